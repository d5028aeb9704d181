//! The environment variables of this process, and the paths that they lead to.

pub mod variables;

use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

/// A path from the environment. An empty variable counts as unset.
pub fn path_in(name: &str) -> Option<PathBuf> {
    std::env::var_os(name)
        .filter(|value| !value.is_empty())
        .map(PathBuf::from)
}

/// Removes a variable from our environment. The process must have no other thread.
pub fn remove(name: &str) {
    // SAFETY: with no other thread, nothing reads the environment meanwhile.
    unsafe { std::env::remove_var(name) }
}

/// What `$PWD` would be after a shell's `cd given`. Nothing on disk is looked at, so a stale `$PWD`
/// gives a wrong one.
pub fn logical_path(given: &Path) -> Option<PathBuf> {
    let start = if given.is_absolute() {
        PathBuf::new()
    } else {
        path_in("PWD").filter(|path| path.is_absolute())?
    };
    let mut logical = PathBuf::new();
    for part in start.join(given).components() {
        if part == Component::ParentDir {
            logical.pop();
        } else {
            logical.push(part);
        }
    }
    Some(logical)
}

/// `$XDG_CONFIG_HOME`, else `~/.config`.
pub fn config_home() -> Option<PathBuf> {
    path_in("XDG_CONFIG_HOME").or_else(|| Some(path_in("HOME")?.join(".config")))
}

/// Finds a program in the absolute entries of `search_path`. A relative entry would let the
/// directory that the user has entered supply the program.
pub fn find_program(name: &str, search_path: &OsStr) -> Option<PathBuf> {
    std::env::split_paths(search_path)
        .filter(|folder| folder.is_absolute())
        .map(|folder| folder.join(name))
        .find(|path| {
            rustix::fs::access(path, rustix::fs::Access::EXEC_OK).is_ok() && path.is_file()
        })
}
