//! Where a work tree's daemon listens, and who may reach it.

use std::fs::Permissions;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, FileType, Timespec, Timestamps, UTIME_NOW};

use crate::git::{Location, installation};
use crate::sys::stamp::Stamp;
use crate::sys::{
    program, {self},
};

/// The longest path that every system takes for a socket, and the length of [`name`].
const LONGEST_PATH: usize = 103;
const NAME_LENGTH: usize = 33;

const UNWATCHED_MODE: u32 = 0o600;
const WATCHED_MODE: u32 = 0o700;

/// Where this user's sockets may be, best first. A login's runtime folder goes when tmux outlives it.
pub fn candidates() -> Vec<PathBuf> {
    let runtime = sys::env_path("XDG_RUNTIME_DIR").filter(|path| path.is_absolute());
    let temporary = sys::env_path("TMPDIR").filter(|path| path.is_absolute() && path.is_dir());
    let name = format!("gitmux-{}", rustix::process::geteuid().as_raw());
    let fallback = temporary.map(|path| path.join(&name)).filter(|path| is_short_enough(path));
    let fallback = fallback.unwrap_or_else(|| Path::new("/tmp").join(name));
    runtime.map(|path| path.join("gitmux")).into_iter().chain([fallback]).collect()
}

fn is_short_enough(folder: &Path) -> bool {
    folder.as_os_str().len() + 1 + NAME_LENGTH <= LONGEST_PATH
}

/// The first candidate that can be used.
pub fn folder() -> io::Result<PathBuf> {
    let mut outcome = Err(io::ErrorKind::NotFound.into());
    for path in candidates() {
        outcome = prepare(&path).map(|()| path);
        if outcome.is_ok() {
            break;
        }
    }
    outcome
}

/// Makes the folder if it is missing, and checks it.
pub fn prepare(path: &Path) -> io::Result<()> {
    if !is_short_enough(path) {
        return Err(io::Error::other(format!("{} is too long a path for a socket", path.display())));
    }
    if Stamp::of_link(path).is_none() {
        // Whoever wins a race to make it, the check decides.
        let _ = std::fs::DirBuilder::new().mode(0o700).create(path);
    }
    check(path)
}

/// Refuses a folder unless only the user can enter it.
fn check(path: &Path) -> io::Result<()> {
    let stat = rustix::fs::lstat(path)
        .map_err(|errno| io::Error::new(errno.kind(), format!("{}: {errno}", path.display())));
    let stamp = Stamp::from(stat?);
    if stamp.kind() != FileType::Directory
        || stamp.user != rustix::process::geteuid().as_raw()
        || stamp.mode & 0o077 != 0
    {
        return Err(io::Error::other(format!(
            "{} is not a directory that only you can enter",
            path.display()
        )));
    }
    Ok(())
}

/// The sockets in a folder, if it is a safe one.
pub fn all_in(folder: &Path) -> Vec<(PathBuf, Stamp)> {
    let Ok(entries) = check(folder).and_then(|()| folder.read_dir()) else { return Vec::new() };
    let stamped = entries.flatten().filter_map(|entry| Some((entry.path(), Stamp::of_link(&entry.path())?)));
    stamped.filter(|(_, stamp)| stamp.kind() == FileType::Socket).collect()
}

/// The sockets of a work tree's daemons, whatever their environment or version.
pub fn all_of(work_tree: &Path) -> Vec<PathBuf> {
    let prefix = name_prefix(work_tree);
    let paths = candidates().into_iter().flat_map(|folder| all_in(&folder)).map(|(path, _)| path);
    paths
        .filter(|path| {
            path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(prefix.as_bytes()))
        })
        .collect()
}

/// A sign of life. If the socket is gone, nobody is looking for one.
pub fn touch(socket: &Path) {
    let now = Timespec { tv_sec: 0, tv_nsec: UTIME_NOW };
    let _ = rustix::fs::utimensat(
        CWD,
        socket,
        &Timestamps { last_access: now, last_modification: now },
        AtFlags::empty(),
    );
}

pub fn mark_watched(socket: &Path, is_watched: bool) {
    let mode = if is_watched { WATCHED_MODE } else { UNWATCHED_MODE };
    let _ = std::fs::set_permissions(socket, Permissions::from_mode(mode));
}

pub fn is_watched(socket: &Stamp) -> bool {
    socket.mode & 0o777 == WATCHED_MODE
}

pub fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// How the names of all of a work tree's sockets start. FNV-1a, so that it is the same in every version.
fn name_prefix(work_tree: &Path) -> String {
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}-", sys::bytes_of(work_tree).iter().fold(0xcbf2_9ce4_8422_2325, mix))
}

/// Callers get the same name only if they would compute the same answer.
pub fn name(location: &Location) -> String {
    let affects_git = |name: &[u8]| name.starts_with(b"GIT_") || matches!(name, b"HOME" | b"XDG_CONFIG_HOME");
    let mut environment: Vec<_> =
        std::env::vars_os().filter(|(name, _)| affects_git(name.as_encoded_bytes())).collect();
    environment.sort();
    let build = program::own().stamp.map(|stamp| (stamp.size, stamp.modified));
    let variant =
        hash((env!("CARGO_PKG_VERSION"), build, installation::program(), &location.git_dir, environment));
    format!("{}{variant:016x}", name_prefix(location.base()))
}
