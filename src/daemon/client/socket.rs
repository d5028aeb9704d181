//! Where a repository's daemon listens.

use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::FileType;

use crate::git::{Location, installation};
use crate::os::files::runtime;
use crate::os::files::stamp::{self, Stamp};
use crate::os::process::program;
use crate::os::{bytes_of, env};

/// In place of a socket's path, says that stdin is the connection of the daemon's only caller.
pub const PRIVATE: &str = "private";

/// The socket of the daemon that serves `location` for this process. Callers get the same path only
/// if they would compute the same answer.
pub fn path(location: &Location) -> io::Result<PathBuf> {
    let mut environment: Vec<_> = std::env::vars_os()
        .filter(|(name, _)| installation::can_change_an_answer(name))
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
        installation::program().and_then(stamp::identity),
        env::config_home(),
        &location.common_dir,
        // This variable is meant for the caller's worktree alone.
        std::env::var_os("GIT_INDEX_FILE").map(|_| &location.git_dir),
        environment,
    ));
    Ok(runtime::folder()?.join(name_prefix(home_of(location)) + &variant))
}

/// The folder after which a repository's sockets are named: as a rule, its main work tree.
pub fn home_of(location: &Location) -> &Path {
    location.folder_of_dot_git().unwrap_or(&location.common_dir)
}

/// How the names of all sockets for one folder start. FNV-1a, so that it is the same in every
/// version.
fn name_prefix(home: &Path) -> String {
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!(
        "{:016x}-",
        bytes_of(home).iter().fold(0xcbf2_9ce4_8422_2325, mix)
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

/// The sockets that are named after a folder, whatever their environment or version.
pub fn all_of(home: &Path) -> Vec<PathBuf> {
    let prefix = name_prefix(home);
    let has_prefix = |path: &PathBuf| {
        path.file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(prefix.as_bytes()))
    };
    all().into_iter().filter(has_prefix).collect()
}

/// The sockets of all of the user's daemons.
pub fn all() -> Vec<PathBuf> {
    runtime::candidates()
        .iter()
        .flat_map(|folder| all_in(folder))
        .collect()
}
