//! One line of JSON each way, on a connection of its own. Both ends are the same build of gitmux.

use std::io::{ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use bstr::BString;
use rustix::event::{PollFd, PollFlags};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::needs::Needs;
use crate::sys;

pub const LARGEST_REQUEST: usize = 256 << 10;
const LARGEST_REPLY: usize = 256 << 20;

/// Sent on a held connection, before it is closed, if the reason is a real change.
pub const CHANGED: &[u8] = b"!";

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// The reply is a `Status`. After an error there is none, and the caller meets that error for itself.
    Status(Question),
    /// The reply is a [`Description`].
    Describe,
    Stop,
}

#[derive(Serialize, Deserialize)]
pub struct Question {
    pub subject: Subject,
    /// The caller's timeout.
    pub time_limit: Option<Duration>,
    /// Keep the connection open after the reply, and close it when the answer may be out of date.
    pub is_watcher: bool,
}

/// Callers with the same subject get the same answer.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Subject {
    pub needs: Needs,
    /// The git directory as the caller reached it, if that was through a link.
    pub spelled_git_dir: Option<BString>,
}

#[derive(Serialize, Deserialize)]
pub struct Description {
    pub process: u32,
    pub sight: Sight,
    pub last_answer_time: Duration,
    /// How many changes to ignored and untracked files were passed over.
    pub bystanders: u64,
}

/// How the daemon learns of changes.
#[derive(Serialize, Deserialize)]
pub enum Sight {
    Events {
        directories: usize,
    },
    /// `cause` is why it has no file events of its own.
    Monitor {
        cause: String,
    },
    Polling {
        cause: String,
        interval: Duration,
    },
}

fn wait(stream: &UnixStream, readiness: PollFlags, deadline: Instant) -> Option<()> {
    let left = deadline.checked_duration_since(Instant::now())?;
    sys::poll(&mut [PollFd::new(stream, readiness)], Some(left));
    Some(())
}

/// For a non-blocking stream, as are those below.
pub fn send(mut stream: &UnixStream, message: &impl Serialize, deadline: Instant) -> Option<()> {
    let mut bytes = serde_json::to_vec(message).ok()?;
    bytes.push(b'\n');
    let mut rest = bytes.as_slice();
    while !rest.is_empty() {
        match stream.write(rest) {
            Ok(written) => rest = &rest[written..],
            Err(error) if error.kind() == ErrorKind::WouldBlock => wait(stream, PollFlags::OUT, deadline)?,
            Err(_) => return None,
        }
    }
    Some(())
}

/// Appends what has arrived, and says whether that makes a whole line. `None` if it never will.
pub fn read_available(mut stream: &UnixStream, line: &mut Vec<u8>, limit: usize) -> Option<bool> {
    let mut buffer = [0; 4096];
    while line.len() <= limit {
        match stream.read(&mut buffer) {
            Ok(0) => break,
            Ok(length) => {
                let end = buffer[..length].iter().position(|&byte| byte == b'\n');
                line.extend_from_slice(&buffer[..end.unwrap_or(length)]);
                if end.is_some() {
                    return Some(true);
                }
            }
            Err(error) => return (error.kind() == ErrorKind::WouldBlock).then_some(false),
        }
    }
    None
}

/// Waits for as long as `patience` gives another deadline.
pub fn receive<T: DeserializeOwned>(
    stream: &UnixStream,
    mut patience: impl FnMut() -> Option<Instant>,
) -> Option<T> {
    let mut line = Vec::new();
    loop {
        let limit = patience()?.saturating_duration_since(Instant::now());
        sys::poll(&mut [PollFd::new(stream, PollFlags::IN)], Some(limit));
        if read_available(stream, &mut line, LARGEST_REPLY)? {
            return serde_json::from_slice(&line).ok();
        }
    }
}
