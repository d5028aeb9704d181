//! The daemon's loop: one thread takes requests in turn, so that any number of callers cost one computation.

use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use super::lifetime::Lifetime;
use super::protocol::{self, Description, Request};
use super::warm::{Coverage, Warm};
use crate::git::Search;
use crate::sys::{self, Watcher, process};

/// For a request to arrive, and for a reply to be taken.
const TRANSFER_LIMIT: Duration = Duration::from_secs(1);
const MOST_ARRIVING: usize = 128;

const FULL_CHECK_INTERVAL: Duration = Duration::from_secs(120);

/// How often a watcher is sent to ask again when changes cannot be announced.
const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// With nobody waiting, events are taken in batches this far apart.
const BATCH_INTERVAL: Duration = Duration::from_millis(50);

/// A connection, and when it is closed at the latest.
struct Peer {
    stream: UnixStream,
    expires: Instant,
    received: Vec<u8>,
}

struct Server {
    listener: UnixListener,
    lifetime: Arc<Lifetime>,
    warm: Warm,
    arriving: Vec<Peer>,
    held: Vec<Peer>,
    full_check_interval: Duration,
    next_full_check: Instant,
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
    let full_check_interval = super::interval("GITMUX_DAEMON_RECHECK", FULL_CHECK_INTERVAL);
    let mut server = Server {
        listener,
        lifetime: Lifetime::start(socket, [git_dir, work_tree.clone()])?,
        warm: Warm::new(search, work_tree),
        arriving: Vec::new(),
        held: Vec::new(),
        full_check_interval,
        next_full_check: Instant::now() + full_check_interval,
        next_batch: Instant::now(),
    };
    loop {
        server.wait();
        server.accept();
        server.warm.drain();
        server.announce();
        server.take_requests();
    }
}

impl Server {
    /// Sleeps until there is something to do, and lets go of watchers who have left or are due.
    fn wait(&mut self) {
        let now = Instant::now();
        let is_batching = self.held.is_empty() && now < self.next_batch;
        let events = self.warm.watcher().ok().filter(|_| !is_batching).map(Watcher::descriptor);
        let peers = || self.held.iter().chain(&self.arriving);
        let sources = peers().map(|peer| peer.stream.as_fd()).chain([self.listener.as_fd()]).chain(events);
        let mut descriptors: Vec<PollFd> =
            sources.map(|source| PollFd::from_borrowed_fd(source, PollFlags::IN)).collect();
        let due = peers().map(|peer| peer.expires).chain(is_batching.then_some(self.next_batch)).min();
        let mut sleep = || sys::poll(&mut descriptors, due.map(|due| due.saturating_duration_since(now)));
        if self.held.is_empty() {
            sleep()
        } else {
            self.lifetime.while_in_use(sleep)
        };

        let now = Instant::now();
        let is_ready: Vec<bool> =
            descriptors.iter().map(|descriptor| !descriptor.revents().is_empty()).collect();
        if events.is_some() && is_ready.last() == Some(&true) {
            self.next_batch = now + BATCH_INTERVAL;
        }
        let mut has_left = is_ready.into_iter();
        self.held.retain(|peer| has_left.next() == Some(false) && now < peer.expires);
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
                self.arriving.push(Peer {
                    stream,
                    expires: Instant::now() + TRANSFER_LIMIT,
                    received: Vec::new(),
                });
            }
        }
    }

    fn announce(&mut self) {
        if self.warm.take_news() {
            for mut peer in self.held.drain(..) {
                // Closing the connection tells it nearly as much.
                let _ = peer.stream.write(protocol::CHANGED);
            }
        }
    }

    fn take_requests(&mut self) {
        for mut peer in std::mem::take(&mut self.arriving) {
            match protocol::read_available(&peer.stream, &mut peer.received, protocol::LARGEST_REQUEST) {
                Some(true) => drop(self.respond(peer)),
                Some(false) if Instant::now() < peer.expires && self.arriving.len() < MOST_ARRIVING => {
                    self.arriving.push(peer)
                }
                _ => {}
            }
        }
    }

    fn respond(&mut self, peer: Peer) -> Option<()> {
        let transfer_deadline = || Instant::now() + TRANSFER_LIMIT;
        let (needs, time_limit, hold) = match serde_json::from_slice(&peer.received).ok()? {
            Request::Status { needs, time_limit, hold } => (needs, time_limit, hold),
            Request::Describe => {
                let watches = self.warm.watcher().map(Watcher::count).map_err(String::clone);
                return protocol::send(
                    &peer.stream,
                    &Description { process: std::process::id(), watches },
                    transfer_deadline(),
                );
            }
            Request::Stop => self.lifetime.end(),
        };
        // A caller that gave up while we were busy has scanned for itself.
        if sys::poll(&mut [PollFd::new(&peer.stream, PollFlags::IN)], Some(Duration::ZERO)) {
            return None;
        }
        self.lifetime.mark_used();
        self.lifetime.end_if_adrift();
        if self.held.is_empty() {
            self.warm.forget_input_watches();
        }
        if Instant::now() >= self.next_full_check {
            self.next_full_check = Instant::now() + self.full_check_interval;
            self.warm.distrust();
        }
        let answer =
            self.warm.answer(&needs, hold, time_limit.and_then(|limit| Instant::now().checked_add(limit)));
        let sent = answer.and_then(|(status, coverage)| {
            protocol::send(&peer.stream, status, transfer_deadline()).map(|()| coverage)
        });
        // This caller's answer has the news already, but the others must hear of it.
        self.announce();
        let expires =
            if sent? == Coverage::Full { self.next_full_check } else { Instant::now() + POLL_INTERVAL };
        self.held.extend(hold.then(|| Peer { expires, received: Vec::new(), ..peer }));
        Some(())
    }
}
