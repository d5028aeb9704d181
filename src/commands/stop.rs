//! `-stop`. Having no daemon to stop is no failure.

use std::io;
use std::path::PathBuf;

use crate::cli::Args;
use crate::daemon::{client, socket};
use crate::git::{self, Context, Location};
use crate::os::env::logical_path;
use crate::os::files::inputs::Inputs;
use crate::pipeline::report::{Exit, complain};
use crate::pipeline::{deadline, locate};

pub fn run(args: &Args) -> io::Result<Exit> {
    let (deadline, own_args) = (deadline::of(args), args.clone());
    if let Some(work_tree) = deadline::within(deadline, move || work_tree(&locate::with_pane(&own_args)))? {
        socket::all_of(&work_tree).iter().for_each(|socket| client::stop(socket, deadline));
        return Ok(Exit::Success);
    }
    // The disk does not answer, but the path alone may lead to a daemon.
    let dir = logical_path(args.dir()).filter(|_| args.pane.is_none()).unwrap_or_default();
    let sockets = dir.ancestors().map(socket::all_of).find(|sockets| !sockets.is_empty());
    sockets.iter().flatten().for_each(|socket| client::stop(socket, deadline));
    complain(args, &git::Error::TimedOut.to_string());
    Ok(Exit::Failure)
}

fn work_tree(args: &Args) -> PathBuf {
    match Location::find(&locate::search(args), Context::new(&Inputs::default(), None)) {
        Ok(location) => location.base().to_owned(),
        // The repository may be gone or damaged while its daemon is still there.
        Err(_) => args.dir().canonicalize().unwrap_or_default(),
    }
}
