//! The private folder for what lasts only while gitmux runs: sockets and the log.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use rustix::fs::FileType;

use super::stamp::Stamp;
use crate::os::env::path_in;

/// The longest path that every system takes for a socket, and the longest name that we give one.
const LONGEST_PATH: usize = 103;
const LONGEST_NAME: usize = 33;

/// The paths that the runtime folder may have, best first. There is a second because a login's
/// runtime folder is removed when tmux outlives the login.
pub fn candidates() -> Vec<PathBuf> {
    let runtime = path_in("XDG_RUNTIME_DIR").filter(|path| path.is_absolute());
    let temporary = path_in("TMPDIR").filter(|path| path.is_absolute() && path.is_dir());
    let name = format!("gitmux-{}", rustix::process::geteuid().as_raw());
    let fallback = temporary
        .map(|path| path.join(&name))
        .filter(|path| is_short_enough(path));
    let fallback = fallback.unwrap_or_else(|| Path::new("/tmp").join(name));
    runtime
        .map(|path| path.join("gitmux"))
        .into_iter()
        .chain([fallback])
        .collect()
}

fn is_short_enough(folder: &Path) -> bool {
    folder.as_os_str().len() + 1 + LONGEST_NAME <= LONGEST_PATH
}

/// The runtime folder: the first of the [`candidates`] that can be used.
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

/// A folder inside [`folder`], made if it is missing.
pub fn subfolder(name: &str) -> io::Result<PathBuf> {
    let path = folder()?.join(name);
    std::fs::DirBuilder::new()
        .mode(0o700)
        .recursive(true)
        .create(&path)?;
    Ok(path)
}

/// Makes the folder at `path` if it is missing, and checks that it is private.
pub fn prepare(path: &Path) -> io::Result<()> {
    if !is_short_enough(path) {
        return Err(io::Error::other(format!(
            "{} is too long a path for a socket",
            path.display()
        )));
    }
    if Stamp::of_link(path).is_none() {
        // Another process may make the folder first. Either way, the check below decides whether it
        // can be used.
        let _ = std::fs::DirBuilder::new().mode(0o700).create(path);
    }
    check(path)
}

/// Refuses a folder unless only the user can enter it.
pub fn check(path: &Path) -> io::Result<()> {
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

/// Sixteen characters that stand for `value`, in every process of one build.
pub fn digest(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}
