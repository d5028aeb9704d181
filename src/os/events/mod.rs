//! Waiting for something to happen: on a socket, in another thread, or to a file.

pub mod connection;
pub mod hints;
pub mod mailbox;
pub mod queue;
pub mod socket_file;

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use rustix::event::{PollFd, Timespec};
use rustix::net::{AddressFamily, SocketAddrUnix, SocketType};

pub use super::platform::{
    ChangeAtPath, FileEvent, KernelEvent, KernelEvents, Watch, WatchId, wait_for_hangup,
};

/// Waits until one of `descriptors` is ready or the time is up, and returns whether any is ready.
pub fn poll(descriptors: &mut [PollFd], limit: Option<Duration>) -> bool {
    let limit = limit.and_then(|limit| Timespec::try_from(limit).ok());
    rustix::event::poll(descriptors, limit.as_ref()).is_ok_and(|ready| ready > 0)
}

/// Connects to a Unix socket without blocking, even if the server is stopped and its backlog is
/// full. The stream stays non-blocking.
pub fn connect(path: &Path) -> io::Result<UnixStream> {
    let socket = rustix::net::socket(AddressFamily::UNIX, SocketType::STREAM, None)?;
    rustix::io::fcntl_setfd(&socket, rustix::io::FdFlags::CLOEXEC)?;
    rustix::io::ioctl_fionbio(&socket, true)?;
    match (
        SocketAddrUnix::new(path),
        path.parent().zip(path.file_name()),
    ) {
        // An address has room for about a hundred bytes. On Linux, an open folder has a short path.
        (Err(_), Some((folder, name))) if cfg!(target_os = "linux") => {
            let folder = File::open(folder)?;
            let short = Path::new("/proc/self/fd")
                .join(folder.as_raw_fd().to_string())
                .join(name);
            rustix::net::connect(&socket, &SocketAddrUnix::new(short)?)?;
        }
        (address, _) => rustix::net::connect(&socket, &address?)?,
    }
    Ok(socket.into())
}
