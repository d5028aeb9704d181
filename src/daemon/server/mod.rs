//! The daemon's thread for its connections. It waits nowhere but in `poll`, so no repository and no
//! caller can keep it from the others.

mod peers;
mod staff;

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use self::peers::{Errand, MOST_ARRIVING, Peers};
use self::staff::Staff;
use super::client::eviction;
use super::client::socket::PRIVATE;
use super::policy::caller::Duty;
use super::policy::lifetime::Ending;
use super::policy::parts::Busy;
use super::protocol::{Answer, CollectFailure, Description, Reply};
use super::sources::Backends;
use super::worker::{CallerId, Ticket, WorkerNotice, Workplace};
use crate::os::events::mailbox::{self, Mailbox};
use crate::os::events::socket_file::SocketFile;
use crate::os::process::{self, program};
use crate::os::{events, threads};

/// While a worker is busy, and once after any other event, this is how often to look whether the
/// daemon should end, and whether subscribers must be told to wait.
const TICK: Duration = Duration::from_secs(1);

struct DaemonServer {
    /// The listening socket and its file. A private daemon has neither.
    listener: Option<(UnixListener, SocketFile)>,
    /// False from a failed `accept` until the next tick. The listener stays ready, so trying at
    /// once would spin.
    is_accepting: bool,
    peers: Peers,
    staff: Staff,
    notices: Mailbox<WorkerNotice>,
    last_used: Instant,
    next_tick: Option<Instant>,
    /// Set when this daemon starts or loses a subscriber, either of which may leave too many that
    /// nobody watches.
    must_evict: bool,
}

/// Serves the socket on stdin, which listens at `socket`. Returns only if it cannot start.
pub fn serve(socket: PathBuf) -> io::Result<Infallible> {
    process::raise_open_file_limit();
    // This records our program's stat data, by which an upgrade is noticed later.
    program::own();
    let stdin = io::stdin().as_fd().try_clone_to_owned()?;
    rustix::net::getsockname(&stdin)?;
    rustix::io::ioctl_fionbio(&stdin, true)?;
    // While stdin still refers to the socket, dropping our copy would not close it.
    rustix::stdio::dup2_stdin(std::fs::File::open("/dev/null")?)?;
    let is_private = socket == Path::new(PRIVATE);
    let mut server = DaemonServer::new(Backends::NATIVE, (!is_private).then(|| socket.clone()))?;
    if is_private {
        server.peers.admit(stdin.into(), Instant::now());
    } else {
        server.listener = Some((stdin.into(), SocketFile::at(socket)));
    }
    let ending = server.run();
    let level = if ending == Ending::Stuck {
        log::Level::Error
    } else {
        log::Level::Debug
    };
    log::log!(level, "ending: {ending}");
    if let Some((_, socket)) = server.listener.take() {
        socket.remove();
    }
    // A thread that is stuck on a dead mount can keep the process from ending, so callers are
    // disconnected first.
    server.peers.all.retain(|_, peer| peer.caller.is_none());
    process::exit(0)
}

/// Serves one connection from a thread of this process, which watches nothing. Returns the caller's
/// end.
pub fn serve_in_process() -> io::Result<UnixStream> {
    let (ours, theirs) = UnixStream::pair()?;
    let mut server = DaemonServer::new(Backends::NONE, None)?;
    server.peers.admit(theirs, Instant::now());
    threads::spawn(move || {
        server.run();
    })?;
    Ok(ours)
}

impl DaemonServer {
    fn new(backends: Backends, socket: Option<PathBuf>) -> io::Result<Self> {
        process::tune_allocator_for_workers();
        let (sender, notices) = mailbox::new()?;
        let now = Instant::now();
        Ok(Self {
            listener: None,
            is_accepting: true,
            peers: Peers::default(),
            staff: Staff::new(Workplace {
                backends,
                socket,
                notices: sender,
            }),
            notices,
            last_used: now,
            next_tick: Some(now),
            must_evict: true,
        })
    }

    fn run(&mut self) -> Ending {
        let mut now = Instant::now();
        loop {
            let ready = self.wait(now);
            now = Instant::now();
            if let Err(ending) = self.step(ready, now) {
                return ending;
            }
        }
    }

    /// Sleeps until there is something to do, and returns the peers that are ready. All that was due
    /// by `last_step` has been done.
    fn wait(&mut self, last_step: Instant) -> Vec<CallerId> {
        let peers = &self.peers.all;
        let of_callers = self.peers.callers().flat_map(|caller| caller.alarms());
        let alarm = (of_callers.filter(|&alarm| alarm > last_step))
            .chain(peers.values().filter_map(|peer| peer.expires))
            .chain(self.next_tick)
            .min();
        let mut descriptors: Vec<_> = peers
            .values()
            .map(|peer| peer.connection.descriptor())
            .collect();
        descriptors.push(self.notices.descriptor());
        if let Some((listener, _)) = self.listener.as_ref().filter(|_| self.is_accepting) {
            descriptors.push(PollFd::new(listener, PollFlags::IN));
        }
        events::poll(
            &mut descriptors,
            alarm.map(|alarm| alarm.saturating_duration_since(Instant::now())),
        );
        let with_ids = peers.keys().zip(descriptors);
        with_ids
            .filter(|(_, descriptor)| !descriptor.revents().is_empty())
            .map(|(id, _)| *id)
            .collect()
    }

    fn step(&mut self, mut ready: Vec<CallerId>, now: Instant) -> Result<(), Ending> {
        ready.extend(self.accept(now));
        for notice in self.notices.take() {
            self.take_notice(notice, now)?;
        }
        let busy = self.staff.observe(now);
        for id in ready {
            match self
                .peers
                .all
                .get_mut(&id)
                .and_then(|peer| peer.attend(now))
            {
                Some(Errand::Describe) => self.describe_to(id, &busy, now),
                Some(Errand::Stop) => return Err(Ending::Stopped),
                None => {}
            }
        }
        self.serve_callers(&busy, now);
        self.let_go(now);
        self.staff.retire(&busy, now);
        if self.listener.is_none() && self.peers.all.is_empty() {
            return Err(Ending::Idle);
        }
        if self.next_tick.is_some_and(|tick| now >= tick) {
            self.tick(&busy, now)?;
        }
        Ok(())
    }

    fn accept(&mut self, now: Instant) -> Vec<CallerId> {
        let mut admitted = Vec::new();
        for _ in 0..MOST_ARRIVING {
            let Some((listener, _)) = &self.listener else {
                break;
            };
            match listener.accept() {
                Ok((stream, _)) => admitted.extend(self.peers.admit(stream, now)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => {
                    log::warn!("cannot accept a connection: {error}");
                    self.is_accepting = false;
                    self.tick_soon(now);
                    break;
                }
            }
        }
        admitted
    }

    fn take_notice(&mut self, notice: WorkerNotice, now: Instant) -> Result<(), Ending> {
        match notice {
            WorkerNotice::Answers(worker, answers) => {
                let Some(post) = self.staff.post_of(worker) else {
                    return Ok(());
                };
                for (ticket, answer) in answers {
                    self.staff.note_answer(&post, ticket);
                    let peer = self.peers.all.get_mut(&ticket.caller);
                    if let Some(caller) = peer.and_then(|peer| peer.waiting_caller()) {
                        caller.take_answer(&post, ticket.role, answer, now);
                    }
                }
            }
            WorkerNotice::Busy => self.tick_soon(now),
            WorkerNotice::TreeGone(worker) => {
                if let Some(post) = self.staff.post_of(worker) {
                    self.staff.release(&post);
                }
            }
            WorkerNotice::SocketGone => return Err(Ending::Orphaned),
        }
        Ok(())
    }

    fn describe_to(&mut self, id: CallerId, busy: &Busy, now: Instant) {
        let description = Description {
            process: std::process::id(),
            unused_for: (!self.peers.has_subscribers()).then(|| now - self.last_used),
            workers: self.staff.describe(busy),
        };
        if let Some(peer) = self.peers.all.get_mut(&id) {
            peer.send(&description, true, now);
        }
    }

    /// Does what each caller is owed by now.
    fn serve_callers(&mut self, busy: &Busy, now: Instant) {
        for (&id, peer) in &mut self.peers.all {
            let Some(caller) = peer.waiting_caller() else {
                continue;
            };
            let is_subscriber = caller.is_subscriber();
            let ticket = |role| Ticket { caller: id, role };
            for duty in caller.advance(busy, now) {
                match duty {
                    Duty::Ask(post, role, question) => {
                        self.last_used = now;
                        if let Err(error) = self.staff.ask(&post, ticket(role), question, now) {
                            log::error!("cannot start a worker: {error}");
                            let failure =
                                CollectFailure::Other(format!("cannot start a thread: {error}"));
                            let answer = Answer {
                                result: Arc::new(Err(failure)),
                                trigger: None,
                                must_poll: false,
                            };
                            peer.send(&Reply::Answer(answer), true, now);
                            break;
                        }
                    }
                    Duty::Withdraw(post, role) => self.staff.withdraw(&post, ticket(role), now),
                    Duty::SetPace(post, role, pace) => {
                        self.staff.set_pace(&post, ticket(role), pace)
                    }
                    Duty::Send(reply) => {
                        let is_last = !is_subscriber && matches!(reply, Reply::Answer(_));
                        peer.send(&reply, is_last, now);
                    }
                }
            }
        }
    }

    fn let_go(&mut self, now: Instant) {
        let mut has_lost_subscriber = false;
        for (id, peer) in self.peers.all.extract_if(.., |_, peer| peer.is_done(now)) {
            let Some(caller) = peer.caller.filter(|caller| caller.is_subscriber()) else {
                continue;
            };
            for (post, role) in caller.posts() {
                self.staff.withdraw(post, Ticket { caller: id, role }, now);
                if peer.has_released {
                    self.staff.release(post);
                }
            }
            has_lost_subscriber = true;
        }
        if has_lost_subscriber {
            self.last_used = now;
            self.must_evict = true;
            self.tick_soon(now);
        }
    }

    fn tick_soon(&mut self, now: Instant) {
        let soon = now + TICK;
        self.next_tick = Some(self.next_tick.map_or(soon, |tick| tick.min(soon)));
    }

    fn tick(&mut self, busy: &Busy, now: Instant) -> Result<(), Ending> {
        self.is_accepting = true;
        process::reap_zombies();
        if self.staff.is_all_stuck(busy) {
            return Err(Ending::Stuck);
        }
        self.staff.replace_stuck(busy, now);
        if self.peers.all.is_empty() && busy.is_empty() {
            // After an upgrade no new caller can find this daemon.
            if program::own().is_replaced() {
                return Err(Ending::Replaced);
            }
            // The first caller connects only after it has started the daemon.
            if self.staff.is_empty() && now >= self.last_used + TICK {
                return Err(Ending::Idle);
            }
        }
        // A worker hears of each caller that comes, so it wakes us for those too.
        self.next_tick = if self.staff.keep_an_eye_on_busy() || self.staff.is_empty() {
            Some(now + TICK)
        } else {
            process::return_freed_memory();
            self.staff
                .next_retirement()
                .map(|time| time.max(now + TICK))
        };
        if let Some((_, socket)) = &self.listener
            && !self.peers.has_subscribers()
            && std::mem::take(&mut self.must_evict)
        {
            let folder = socket.path.parent().unwrap_or(&socket.path).to_owned();
            // If no thread can be started, the next daemon to start evicts them.
            let _ = std::thread::Builder::new().spawn(move || eviction::evict_surplus(&folder));
        }
        Ok(())
    }
}
