//! The file of a listening socket, which another process may remove or replace.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::os::files::{self, stamp};

/// A socket as it was found. Its path may pass to the socket of a successor.
pub struct SocketFile {
    pub path: PathBuf,
    identity: Option<(u64, u64)>,
}

impl SocketFile {
    pub fn at(path: PathBuf) -> Self {
        Self {
            identity: stamp::identity(&path),
            path,
        }
    }

    pub fn is_in_place(&self) -> bool {
        self.identity.is_some() && stamp::identity(&self.path) == self.identity
    }

    /// Removes the socket file, unless it is a successor's by now. That alone ends a listener of ours of any
    /// version, as soon as it can run.
    pub fn remove(&self) {
        if self.is_in_place() {
            // Another process may have been quicker.
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

/// Whether a failure to connect means that nobody listens.
pub fn is_vacant(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::NotFound | ErrorKind::ConnectionRefused
    )
}

/// Listens at `path`, or returns `None` if another process does already. A lock on the folder lets
/// only one of several racing processes win.
pub fn claim(path: &Path, give_up: Instant) -> io::Result<Option<UnixListener>> {
    let folder = File::open(path.parent().unwrap_or(path))?;
    files::lock_by(&folder, give_up)?;
    match super::connect(path) {
        Ok(_) => return Ok(None),
        Err(error) if is_vacant(&error) => {}
        Err(error) => return Err(error),
    }
    // A killed listener leaves its socket behind.
    let _ = std::fs::remove_file(path);
    UnixListener::bind(path).map(Some)
}
