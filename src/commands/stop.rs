//! `-stop`. Having no daemon to stop is no failure.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};

use crate::config::Layers;
use crate::daemon::client::{control, socket};
use crate::git::{self, Context, Location};
use crate::os::env::logical_path;
use crate::os::files::inputs::Inputs;
use crate::pipeline::report::{Exit, complain};
use crate::pipeline::{DirSource, Request, deadline};

pub fn run(request: &Request) -> io::Result<Exit> {
    let deadline = request.deadline();
    let own = request.clone();
    let found = deadline::within(deadline, move || sockets(&own))?;
    let has_timed_out = found.is_none();
    // If the disk does not answer, the path alone may lead to a daemon.
    let sockets = found.unwrap_or_else(|| match &request.dir {
        DirSource::Path(path) => {
            sockets_by_path(logical_path(path).unwrap_or_default().ancestors())
        }
        DirSource::Pane(_) => Vec::new(),
    });
    for socket in sockets {
        control::stop(&socket, deadline);
    }
    if has_timed_out {
        complain(&request.output, git::Error::TimedOut);
        return Ok(Exit::Failure);
    }
    Ok(Exit::Success)
}

fn sockets(request: &Request) -> Vec<PathBuf> {
    let dir = request.dir.current(&Layers::default());
    match Location::find(
        &request.search(&dir),
        Context::new(&Inputs::default(), None),
    ) {
        // Earlier versions have a daemon for each work tree.
        Ok(location) => [socket::home_of(&location), location.base()]
            .map(socket::all_of)
            .concat(),
        // The repository may be gone or damaged while its daemon is still there.
        Err(_) => sockets_by_path([&*dir.canonicalize().unwrap_or_default()]),
    }
}

/// The daemons of the first of `folders` that has any: those that are named after it, or say that
/// they serve it. Each daemon is asked at most once, since one that is stuck is slow to fail.
fn sockets_by_path<'a>(folders: impl IntoIterator<Item = &'a Path>) -> Vec<PathBuf> {
    let mut descriptions = HashMap::new();
    for folder in folders {
        let mut serves_it = |socket: &PathBuf| {
            let description = descriptions
                .entry(socket.clone())
                .or_insert_with(|| control::describe(socket));
            let mut workers = description.iter().flat_map(|daemon| &daemon.workers);
            workers.any(|worker| worker.post.tree.root() == folder)
        };
        let named = socket::all_of(folder);
        let mut sockets = socket::all();
        sockets.retain(|socket| named.contains(socket) || serves_it(socket));
        if !sockets.is_empty() {
            return sockets;
        }
    }
    Vec::new()
}
