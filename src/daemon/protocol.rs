//! What a caller and the daemon say to each other: one request, and then replies, each a line of
//! JSON. Both ends are the same build of gitmux.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bstr::BString;
use rustix::event::{PollFd, PollFlags};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::model::needs::Needs;
use crate::model::status::Status;
use crate::os::env::variables::Variables;
use crate::os::events;

/// The size limits for messages. A request can be large because it holds the caller's environment.
pub const LARGEST_REQUEST: usize = 4 << 20;
pub const LARGEST_REPLY: usize = 256 << 20;

/// A subscriber hears something about this often, even if nothing changes.
pub const HEARTBEAT: Duration = Duration::from_millis(2500);

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// Answered with [`Reply`]s.
    Ask(Question),
    /// Answered with a [`Description`].
    Describe,
    Stop,
}

#[derive(Serialize, Deserialize)]
pub struct Question {
    pub subject: Subject,
    /// The caller's environment, in which clean filters are run.
    pub variables: Variables,
    /// The caller's timeout.
    pub time_limit: Option<Duration>,
    pub interest: Interest,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Subject {
    pub needs: Needs,
    /// The git directory as the caller reached it, if that was through a link.
    pub spelled_git_dir: Option<BString>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Interest {
    /// One answer, which has every change that finished before the question. Until then, a sign of
    /// life every `pulse`.
    Once { pulse: Duration },
    /// An answer now, and another whenever it differs or, with `is_always_told`, a file has
    /// changed.
    Subscription {
        debounce: Duration,
        is_always_told: bool,
    },
}

impl Question {
    pub fn is_subscription(&self) -> bool {
        matches!(self.interest, Interest::Subscription { .. })
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Reply {
    Answer(Answer),
    /// The last answer still stands.
    Same,
    /// The caller is being kept waiting.
    Busy(Work),
    /// What a subscriber can be told while it waits.
    Partial(Box<Status>),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub result: SharedResult,
    /// The change that led to this answer, or `None` for a caller's first answer.
    pub trigger: Option<Trigger>,
}

pub type SharedResult = Arc<Result<Status, Failure>>;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Failure {
    TimedOut,
    Other(String),
}

/// What led to a subscriber's answer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trigger {
    /// How long ago the first of the changes was noticed.
    pub age: Duration,
    /// Whether a file event showed it. Otherwise the daemon only looked again.
    pub is_certain: bool,
}

/// How long the daemon has been busy. Both times are zero while it is idle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Work {
    pub lasted: Duration,
    /// For how long it has used no processor time, and run no git.
    pub stalled: Duration,
}

#[derive(Serialize, Deserialize)]
pub struct Description {
    pub process: u32,
    pub work: Work,
    /// How long the daemon has had no caller, or `None` while it has a subscriber.
    pub unused_for: Option<Duration>,
    pub statistics: Statistics,
}

/// What only the daemon's worker knows.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Statistics {
    /// How the daemon learns of changes, or `None` until the worker has started.
    pub coverage: Option<Coverage>,
    pub last_answer_time: Duration,
    /// How many changes to ignored and untracked files were passed over.
    pub ignored_events: u64,
}

/// How the daemon learns of changes. `cause` is why it has no file events of its own, and
/// `interval` that of its full scans.
#[derive(Clone, Serialize, Deserialize)]
pub enum Coverage {
    Events { directories: usize },
    Monitor { cause: String },
    Hints { interval: Duration },
    Polling { cause: String, interval: Duration },
}

/// One end of a connection. Only the methods that take a deadline ever wait.
pub struct Connection {
    stream: BufReader<UnixStream>,
    received: Vec<u8>,
    unsent: Vec<u8>,
}

impl Connection {
    pub fn new(stream: UnixStream) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        Ok(Self {
            stream: BufReader::new(stream),
            received: Vec::new(),
            unsent: Vec::new(),
        })
    }

    /// A descriptor to poll, which is ready when there is something to read, or room for what is
    /// unsent. Lines that have already been read from the socket do not count, so call
    /// [`Connection::try_receive`] until it has none before waiting.
    pub fn descriptor(&self) -> PollFd<'_> {
        let flags = if self.has_unsent() {
            PollFlags::IN | PollFlags::OUT
        } else {
            PollFlags::IN
        };
        PollFd::new(self.stream.get_ref(), flags)
    }

    pub fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    /// Sends a message without blocking. What does not fit into the socket is left for
    /// [`Connection::flush`].
    pub fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        serde_json::to_writer(&mut self.unsent, message)?;
        self.unsent.push(b'\n');
        self.flush()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        while self.has_unsent() {
            match self.stream.get_ref().write(&self.unsent) {
                Ok(written) => drop(self.unsent.drain(..written)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// The next message, if all of it has come. A message of more than `limit` bytes is an error.
    pub fn try_receive<T: DeserializeOwned>(&mut self, limit: usize) -> io::Result<Option<T>> {
        let room = limit.saturating_sub(self.received.len()) as u64;
        match (&mut self.stream)
            .take(room)
            .read_until(b'\n', &mut self.received)
        {
            Ok(_) if self.received.ends_with(b"\n") => Ok(Some(serde_json::from_slice(
                &std::mem::take(&mut self.received),
            )?)),
            Ok(_) => Err(io::Error::new(
                ErrorKind::UnexpectedEof,
                "the connection was closed",
            )),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Sends what is unsent, and waits for a reply.
    pub fn receive<T: DeserializeOwned>(&mut self, deadline: Instant) -> io::Result<T> {
        loop {
            self.flush()?;
            if let Some(message) = self.try_receive(LARGEST_REPLY)? {
                return Ok(message);
            }
            let left = deadline
                .checked_duration_since(Instant::now())
                .ok_or(ErrorKind::TimedOut)?;
            events::poll(&mut [self.descriptor()], Some(left));
        }
    }
}
