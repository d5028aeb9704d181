//! The operating system, in the few shapes that the rest needs. It knows nothing of git or tmux.
//!
//! Every call that only Linux has is in `linux`, `mappings` or `procfs`; `macos` and `portable` stand in for it
//! elsewhere.

pub mod bytes;
pub mod clock;
pub mod fault;
pub mod foreground;
pub mod hints;
pub mod inputs;
pub mod links;
pub mod mailbox;
pub mod pool;
pub mod process;
pub mod program;
pub mod runtime;
pub mod stamp;
pub mod users;
pub mod variables;

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(target_os = "linux")]
mod mappings;
#[cfg(any(test, not(target_os = "linux")))]
mod portable;
#[cfg(target_os = "linux")]
mod procfs;

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, Instant};

#[cfg(target_os = "linux")]
pub use linux::{
    KernelEvents, cores, die_with_parent, is_mount_point, list, open_descriptors, return_freed_memory,
    wait_for_hangup,
};
#[cfg(target_os = "macos")]
use macos::{self as others, is_in_mapped_data_file, is_mount_point};
#[cfg(target_os = "linux")]
use mappings::is_in_mapped_data_file;
pub use others::{
    Process, children_of, directory_of, environment_of, program_of, running_file, terminal_path,
};
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
use portable::others::{self, is_in_mapped_data_file, is_mount_point};
#[cfg(not(target_os = "linux"))]
pub use portable::{
    KernelEvents, cores, die_with_parent, list, open_descriptors, return_freed_memory, wait_for_hangup,
};
#[cfg(target_os = "linux")]
use procfs as others;
use rustix::event::{PollFd, Timespec};
use rustix::net::{AddressFamily, SocketAddrUnix, SocketType};

/// What a [`KernelEvents`] or another source of changes reports.
#[derive(Debug, PartialEq)]
pub enum Event {
    Changed(PathBuf, Change),
    /// Events were lost.
    Overflow,
}

/// What happened at a path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code, reason = "only Linux tells files from folders"))]
pub enum Change {
    /// A file that stays where it is got new content or attributes.
    Written,
    /// A file came or went.
    File,
    /// A folder came, went or got new attributes.
    Folder,
    /// Any of these.
    Unknown,
}

pub fn path_of(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

/// A path from the environment. An empty variable counts as unset.
pub fn env_path(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// What `$PWD` would be after a shell's `cd given`. Nothing on disk is looked at, so a stale `$PWD` gives a
/// wrong one.
pub fn logical_path(given: &Path) -> Option<PathBuf> {
    let start = if given.is_absolute() {
        PathBuf::new()
    } else {
        env_path("PWD").filter(|path| path.is_absolute())?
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
    env_path("XDG_CONFIG_HOME").or_else(|| Some(env_path("HOME")?.join(".config")))
}

/// Finds a program in the absolute entries of `search_path`. A relative entry would let the directory
/// that the user has entered supply the program.
pub fn find_program(name: &str, search_path: &OsStr) -> Option<PathBuf> {
    std::env::split_paths(search_path)
        .filter(|folder| folder.is_absolute())
        .map(|folder| folder.join(name))
        .find(|path| {
            rustix::fs::access(path, rustix::fs::Access::EXEC_OK).is_ok()
                && stamp::is_kind(path, rustix::fs::FileType::RegularFile)
        })
}

/// Waits until one of `descriptors` is ready or the time is up, and returns whether any is ready.
pub fn poll(descriptors: &mut [PollFd], limit: Option<Duration>) -> bool {
    let limit = limit.and_then(|limit| Timespec::try_from(limit).ok());
    rustix::event::poll(descriptors, limit.as_ref()).is_ok_and(|ready| ready > 0)
}

/// Locks `file` for as long as it is open. A holder that has been suspended keeps us only until `deadline`.
pub fn lock_by(file: &File, deadline: Instant) -> io::Result<()> {
    while let Err(error) = file.try_lock() {
        if Instant::now() >= deadline {
            return Err(error.into());
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(())
}

/// Connects to a Unix socket without blocking, even if the server is stopped and its backlog is
/// full. The stream stays non-blocking.
pub fn connect(path: &Path) -> io::Result<UnixStream> {
    let socket = rustix::net::socket(AddressFamily::UNIX, SocketType::STREAM, None)?;
    rustix::io::fcntl_setfd(&socket, rustix::io::FdFlags::CLOEXEC)?;
    rustix::io::ioctl_fionbio(&socket, true)?;
    match (SocketAddrUnix::new(path), path.parent().zip(path.file_name())) {
        // An address has room for about a hundred bytes. On Linux, an open folder has a short path.
        (Err(_), Some((folder, name))) if cfg!(target_os = "linux") => {
            let folder = File::open(folder)?;
            let short = Path::new("/proc/self/fd").join(folder.as_raw_fd().to_string()).join(name);
            rustix::net::connect(&socket, &SocketAddrUnix::new(short)?)?;
        }
        (address, _) => rustix::net::connect(&socket, &address?)?,
    }
    Ok(socket.into())
}

/// True for the errors that mean "no such file" to git.
pub fn is_absent(error: &io::Error) -> bool {
    use io::ErrorKind::{NotADirectory, NotFound};
    matches!(error.kind(), NotFound | NotADirectory)
}

/// Reads to the end, or fails with `ErrorKind::FileTooLarge` once more than `limit` bytes have come.
pub fn read_at_most(source: impl Read, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(1024);
    if source.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, format!("larger than {} MiB", limit >> 20)));
    }
    Ok(bytes)
}
