//! Asks git's file system monitor what has changed. We never start it, and never run a monitor
//! hook.
//!
//! The protocol is in git's `Documentation/technical/api-simple-ipc.adoc`. Before it answers, the
//! monitor makes and removes a marker in its own folder, so that every change that has finished is
//! in the answer.

use std::io::{self, ErrorKind, Read};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use bstr::{BString, ByteSlice};
use rustix::event::{PollFd, PollFlags};
use rustix::fs::FileType;

use super::repo::Repo;
use crate::git::setup::pkt_line;
use crate::os::events;
use crate::os::files::stamp::Stamp;

/// How long to wait for the monitor's reply. A monitor that takes longer is busy or stuck, and a
/// scan is the surer way.
const REPLY_LIMIT: Duration = Duration::from_millis(50);

#[derive(Clone, PartialEq)]
pub struct Monitor {
    socket: PathBuf,
}

pub struct MonitorReply {
    /// The token that stands for the present. It is the same as the last one if nothing has
    /// changed.
    pub token: BString,
    /// The changed paths, each ending in a NUL. `None` if anything may have changed.
    paths: Option<Vec<u8>>,
}

impl MonitorReply {
    /// The changed paths, relative to the work tree and with no trailing slash. A folder stands for
    /// all that is in it. `None` if anything may have changed.
    pub fn paths(&self) -> Option<impl Iterator<Item = &[u8]>> {
        let paths = self
            .paths
            .as_ref()?
            .split_str("\0")
            .filter(|path| !path.is_empty());
        Some(paths.map(|path| path.strip_suffix(b"/").unwrap_or(path)))
    }
}

impl Monitor {
    /// The monitor of `repo`. `None` unless git is set to use its own monitor. Any other value of
    /// the key names a hook.
    pub fn configured(repo: &Repo) -> Option<Self> {
        repo.config
            .get("core.fsmonitor")
            .filter(|entry| entry.boolean().unwrap_or(false))?;
        Some(Self {
            socket: repo.location.git_dir.join("fsmonitor--daemon.ipc"),
        })
    }

    /// What has changed since the monitor gave `token`.
    pub fn query(&self, token: &[u8]) -> io::Result<MonitorReply> {
        let stamp =
            Stamp::of_link(&self.socket).ok_or_else(|| io::Error::other("it is not running"))?;
        // A repository could hold a link to any socket of the user's.
        if stamp.kind() != FileType::Socket || stamp.user != rustix::process::geteuid().as_raw() {
            return Err(io::Error::other("its socket is not one of your own"));
        }
        // The monitor would take anything but a token for a command, such as `quit`.
        let token = if token.starts_with(b"builtin:") {
            token
        } else {
            b"builtin:fake"
        };
        let stream = events::connect(&self.socket)?;
        pkt_line::write_and_flush(&mut &stream, &[token])?;
        let mut reply = Vec::new();
        let mut source = io::BufReader::with_capacity(
            64 << 10,
            Timed {
                stream,
                deadline: Instant::now() + REPLY_LIMIT,
            },
        );
        pkt_line::read_until_flush(&mut source, |data| reply.extend_from_slice(data))?;
        match reply.split_once_str("\0") {
            Some((token, paths)) if token.starts_with(b"builtin:") => {
                let is_trivial = paths.starts_with(b"/") || paths.contains_str("\0/");
                Ok(MonitorReply {
                    token: token.into(),
                    paths: if is_trivial {
                        None
                    } else {
                        Some(paths.to_vec())
                    },
                })
            }
            _ => Err(io::Error::other("its reply has no token")),
        }
    }
}

/// A non-blocking stream that is read until a deadline.
struct Timed {
    stream: UnixStream,
    deadline: Instant,
}

impl Read for Timed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(left) = self.deadline.checked_duration_since(Instant::now()) {
            if events::poll(&mut [PollFd::new(&self.stream, PollFlags::IN)], Some(left)) {
                return self.stream.read(buffer);
            }
        }
        Err(io::Error::new(
            ErrorKind::TimedOut,
            "it did not reply in time",
        ))
    }
}
