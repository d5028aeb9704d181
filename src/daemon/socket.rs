//! Where a work tree's daemon listens.

use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::FileType;

use crate::git::{Location, installation};
use crate::os::bytes_of;
use crate::os::files::runtime;
use crate::os::files::stamp::{self, Stamp};
use crate::os::process::program;

/// In place of a socket's path, says that stdin is the connection of the daemon's only caller.
pub const PRIVATE: &str = "private";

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

    /// Removes the socket file, unless it is a successor's by now. That alone ends a daemon of any
    /// version, as soon as it can run.
    pub fn remove(&self) {
        if self.is_in_place() {
            // Another process may have been quicker.
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

/// The socket of the daemon that serves `location` for this process. Callers get the same path only
/// if they would compute the same answer.
pub fn path(location: &Location) -> io::Result<PathBuf> {
    let affects_git =
        |name: &[u8]| name.starts_with(b"GIT_") || matches!(name, b"HOME" | b"XDG_CONFIG_HOME");
    let mut environment: Vec<_> = std::env::vars_os()
        .filter(|(name, _)| affects_git(name.as_encoded_bytes()))
        .collect();
    environment.sort();
    let build = (
        env!("CARGO_PKG_VERSION"),
        program::own()
            .stamp
            .map(|stamp| (stamp.size, stamp.modified)),
    );
    let variant = runtime::digest((
        build,
        installation::program(),
        &location.git_dir,
        environment,
    ));
    Ok(runtime::folder()?.join(name_prefix(location.base()) + &variant))
}

/// How the names of all of a work tree's sockets start. FNV-1a, so that it is the same in every
/// version.
fn name_prefix(work_tree: &Path) -> String {
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!(
        "{:016x}-",
        bytes_of(work_tree).iter().fold(0xcbf2_9ce4_8422_2325, mix)
    )
}

/// The sockets in a folder, or none if others can enter the folder.
pub fn all_in(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = runtime::check(folder).and_then(|()| folder.read_dir()) else {
        return Vec::new();
    };
    let is_socket =
        |path: &PathBuf| Stamp::of_link(path).is_some_and(|stamp| stamp.kind() == FileType::Socket);
    entries
        .flatten()
        .map(|entry| entry.path())
        .filter(is_socket)
        .collect()
}

/// The sockets of a work tree's daemons, whatever their environment or version.
pub fn all_of(work_tree: &Path) -> Vec<PathBuf> {
    let prefix = name_prefix(work_tree);
    let has_prefix = |path: &PathBuf| {
        path.file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(prefix.as_bytes()))
    };
    runtime::candidates()
        .iter()
        .flat_map(|folder| all_in(folder))
        .filter(has_prefix)
        .collect()
}
