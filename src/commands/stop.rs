//! `-stop`. Having no daemon to stop is no failure.

use std::io;
use std::path::PathBuf;

use crate::config::Layers;
use crate::daemon::{client, socket};
use crate::git::{self, Context, Location};
use crate::os::env::logical_path;
use crate::os::files::inputs::Inputs;
use crate::pipeline::report::{Exit, complain};
use crate::pipeline::{DirSource, Request, deadline};

pub fn run(request: &Request) -> io::Result<Exit> {
    let deadline = request.deadline();
    let own = request.clone();
    if let Some(work_tree) = deadline::within(deadline, move || work_tree(&own))? {
        socket::all_of(&work_tree)
            .iter()
            .for_each(|socket| client::stop(socket, deadline));
        return Ok(Exit::Success);
    }
    // The disk does not answer, but the path alone may lead to a daemon.
    let dir = match &request.dir {
        DirSource::Path(path) => logical_path(path).unwrap_or_default(),
        DirSource::Pane(_) => PathBuf::new(),
    };
    let sockets = dir
        .ancestors()
        .map(socket::all_of)
        .find(|sockets| !sockets.is_empty());
    sockets
        .iter()
        .flatten()
        .for_each(|socket| client::stop(socket, deadline));
    complain(&request.output, git::Error::TimedOut);
    Ok(Exit::Failure)
}

fn work_tree(request: &Request) -> PathBuf {
    let dir = request.dir.current(&Layers::default());
    match Location::find(
        &request.search(&dir),
        Context::new(&Inputs::default(), None),
    ) {
        Ok(location) => location.base().to_owned(),
        // The repository may be gone or damaged while its daemon is still there.
        Err(_) => dir.canonicalize().unwrap_or_default(),
    }
}
