//! Messages between two processes, each a line of JSON on a Unix socket.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Instant;

use rustix::event::{PollFd, PollFlags};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The size limits for messages. A request can be large because it may hold the caller's
/// environment.
pub const LARGEST_REQUEST: usize = 4 << 20;
pub const LARGEST_REPLY: usize = 256 << 20;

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
            super::poll(&mut [self.descriptor()], Some(left));
        }
    }
}
