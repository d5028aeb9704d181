//! The daemon's loop: one thread takes requests in turn, so that any number of callers cost one computation.

use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use super::lifetime::Lifetime;
use super::protocol::{self, Question, Request};
use super::warm::{News, Warm};
use crate::git::Search;
use crate::sys::{self, process};

/// For a request to arrive, and for a reply to be taken.
const TRANSFER_LIMIT: Duration = Duration::from_secs(1);
const MOST_ARRIVING: usize = 128;

/// After events that nobody had to hear of, the next are left to gather for this long.
const BATCH_INTERVAL: Duration = Duration::from_millis(50);

/// A connection whose request has not come whole.
struct Arriving {
    stream: UnixStream,
    expires: Instant,
    received: Vec<u8>,
}

struct Server {
    listener: UnixListener,
    lifetime: Arc<Lifetime>,
    warm: Warm,
    arriving: Vec<Arriving>,
    /// The connections of watchers, who wait to hear that their answer is out of date.
    held: Vec<UnixStream>,
    next_batch: Instant,
}

/// Serves the listening socket on stdin, which is bound to `socket`. Returns only if it cannot start.
pub fn serve(socket: PathBuf, git_dir: PathBuf, work_tree: PathBuf) -> io::Result<std::convert::Infallible> {
    process::detach();
    sys::return_freed_memory();
    let listener = UnixListener::from(io::stdin().as_fd().try_clone_to_owned()?);
    listener.local_addr()?;
    listener.set_nonblocking(true)?;
    let search =
        Search { dir: work_tree.clone(), git_dir: Some(git_dir.clone()), work_tree: Some(work_tree.clone()) };
    let lifetime = Lifetime::start(socket, [git_dir, work_tree.clone()])?;
    let mut server = Server {
        listener,
        warm: Warm::new(search, work_tree, lifetime.clone()),
        lifetime,
        arriving: Vec::new(),
        held: Vec::new(),
        next_batch: Instant::now(),
    };
    loop {
        let has_events = server.wait();
        server.accept();
        server.warm.drain();
        if !server.held.is_empty() {
            server.warm.tick();
        }
        if !server.announce() && has_events {
            server.next_batch = Instant::now() + BATCH_INTERVAL;
        }
        server.take_requests();
    }
}

impl Server {
    /// Sleeps until there is something to do, and lets go of watchers who have left.
    /// Returns whether file events are waiting.
    fn wait(&mut self) -> bool {
        let now = Instant::now();
        let readable = |descriptor| PollFd::from_borrowed_fd(descriptor, PollFlags::IN);
        let mut descriptors = vec![readable(self.listener.as_fd())];
        let mut alarms = Vec::new();
        for peer in &self.arriving {
            descriptors.push(readable(peer.stream.as_fd()));
            alarms.push(peer.expires);
        }
        let first_held = descriptors.len();
        descriptors.extend(self.held.iter().map(|stream| readable(stream.as_fd())));
        if !self.held.is_empty() {
            alarms.push(self.warm.next_tick());
        }
        let events = descriptors.len();
        if now < self.next_batch {
            alarms.push(self.next_batch);
        } else if let Some(watcher) = self.warm.watcher() {
            descriptors.push(readable(watcher.descriptor()));
        }

        self.lifetime.set_watched(!self.held.is_empty());
        sys::poll(
            &mut descriptors,
            alarms.into_iter().min().map(|alarm| alarm.saturating_duration_since(now)),
        );

        let is_ready: Vec<bool> =
            descriptors.iter().map(|descriptor| !descriptor.revents().is_empty()).collect();
        // A watcher sends nothing after its request, so a readable connection is a closed one.
        let streams = std::mem::take(&mut self.held);
        for (stream, &has_left) in streams.into_iter().zip(&is_ready[first_held..]) {
            if !has_left {
                self.held.push(stream);
            }
        }
        is_ready.get(events) == Some(&true)
    }

    fn accept(&mut self) {
        for _ in 0..MOST_ARRIVING {
            let stream = match self.listener.accept() {
                Ok((stream, _)) => stream,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return,
                // Out of descriptors, most likely. The listener stays ready, so do not spin on it.
                Err(_) => return std::thread::sleep(BATCH_INTERVAL),
            };
            if stream.set_nonblocking(true).is_ok() {
                self.arriving.push(Arriving {
                    stream,
                    expires: Instant::now() + TRANSFER_LIMIT,
                    received: Vec::new(),
                });
            }
        }
    }

    /// Sends the watchers to ask again if there is news. Returns whether any was sent.
    fn announce(&mut self) -> bool {
        let news = self.warm.take_news();
        if news == News::None || self.held.is_empty() {
            return false;
        }
        for mut stream in self.held.drain(..) {
            if news == News::Changed {
                // Closing the connection tells it nearly as much.
                let _ = stream.write(protocol::CHANGED);
            }
        }
        true
    }

    /// Reads all requests before it answers any, so that one scan is current for all of them.
    fn take_requests(&mut self) {
        let mut requests = Vec::new();
        for mut peer in std::mem::take(&mut self.arriving) {
            match protocol::read_available(&peer.stream, &mut peer.received, protocol::LARGEST_REQUEST) {
                Some(true) => requests.push(peer),
                Some(false) if Instant::now() < peer.expires && self.arriving.len() < MOST_ARRIVING => {
                    self.arriving.push(peer);
                }
                Some(false) | None => {}
            }
        }
        let asked = Instant::now();
        for Arriving { stream, received, .. } in requests {
            match serde_json::from_slice(&received) {
                Ok(Request::Status(question)) => self.answer(stream, &question, asked),
                Ok(Request::Describe) => {
                    protocol::send(&stream, &self.warm.describe(), Instant::now() + TRANSFER_LIMIT);
                }
                Ok(Request::Stop) => self.lifetime.end(),
                Err(_) => {}
            }
        }
    }

    /// A caller that has timed out is answered too, so that the next one need not wait.
    fn answer(&mut self, stream: UnixStream, question: &Question, asked: Instant) {
        self.lifetime.end_if_adrift();
        self.lifetime.mark_used(question.is_watcher);
        if self.held.is_empty() {
            self.warm.forget_input_watches();
        }
        let is_sent = match self.warm.answer(question, asked) {
            Some(status) => protocol::send(&stream, status, Instant::now() + TRANSFER_LIMIT).is_some(),
            None => false,
        };
        // This caller's answer has the news already, but the others must hear of it.
        self.announce();
        if is_sent && question.is_watcher {
            self.held.push(stream);
        }
    }
}
