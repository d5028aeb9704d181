//! The daemon's thread for its connections. It waits nowhere but in `poll`, so no repository and no
//! caller can keep it from the others.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};
use serde::Serialize;

use super::caller::Caller;
use super::eviction;
use super::lifetime::{Ending, IDLE_LIMIT, Lifetime, WorkerSigns};
use super::partial::PartialCollectors;
use super::protocol::{Description, Lane, Reply, Request};
use super::repository::Repository;
use super::socket::PRIVATE;
use super::worker::{CallerId, Notice, Order};
use super::workers::Workers;
use crate::os::clock;
use crate::os::events::connection::{Connection, LARGEST_REQUEST};
use crate::os::events::mailbox::{self, Mailbox};
use crate::os::events::socket_file::SocketFile;
use crate::os::events::{self};
use crate::os::process::{self, program};

/// How long a peer may take to send its request, or to read a reply.
const TRANSFER_LIMIT: Duration = Duration::from_secs(1);
const MOST_ARRIVING: usize = 128;

/// While the worker is busy, and once after any other event, this is how often to look whether the
/// daemon should end, and whether subscribers must be told to wait.
const TICK: Duration = Duration::from_secs(1);

struct Peer {
    connection: Connection,
    stage: Stage,
    /// When the peer is to be disconnected. Set only while we wait for its request, or for it to
    /// read our replies.
    expires: Option<Instant>,
}

enum Stage {
    Arriving,
    Asking(Caller),
    /// The peer has had its answer, and is disconnected once all of that has been sent.
    Served,
}

impl Peer {
    fn send(&mut self, message: &impl Serialize, now: Instant) {
        if self.connection.send(message).is_err() {
            self.expires = Some(now);
        } else if self.connection.has_unsent() {
            self.expires.get_or_insert(now + TRANSFER_LIMIT);
        }
    }

    fn caller(&mut self) -> Option<&mut Caller> {
        if let Stage::Asking(caller) = &mut self.stage {
            Some(caller)
        } else {
            None
        }
    }

    fn is_done(&self, now: Instant) -> bool {
        let is_served = matches!(self.stage, Stage::Served) && !self.connection.has_unsent();
        is_served || self.expires.is_some_and(|expires| now >= expires)
    }
}

struct Server {
    /// The listening socket and its file. A private daemon has neither.
    listener: Option<(UnixListener, SocketFile)>,
    /// False from a failed `accept` until the next tick. The listener stays ready, so trying at
    /// once would spin.
    is_accepting: bool,
    peers: BTreeMap<CallerId, Peer>,
    next_id: CallerId,
    workers: Workers,
    partials: PartialCollectors,
    notices: Mailbox<Notice>,
    lifetime: Lifetime,
    next_tick: Option<Instant>,
    /// Set when this daemon starts or loses a subscriber, either of which may leave too many that
    /// nobody watches.
    must_evict: bool,
}

/// Serves the socket on stdin, which listens at `socket`. Returns only if it cannot start.
pub fn serve(socket: PathBuf, repository: Repository) -> io::Result<Infallible> {
    process::return_freed_memory();
    // This records our program's stat data, by which an upgrade is noticed later.
    program::own();
    let stdin = io::stdin().as_fd().try_clone_to_owned()?;
    rustix::net::getsockname(&stdin)?;
    rustix::io::ioctl_fionbio(&stdin, true)?;
    // While stdin still refers to the socket, dropping our copy would not close it.
    rustix::stdio::dup2_stdin(std::fs::File::open("/dev/null")?)?;
    let (sender, notices) = mailbox::new()?;
    let now = Instant::now();
    let is_private = socket == Path::new(PRIVATE);
    let socket_file = (!is_private).then(|| socket.clone());
    let mut server = Server {
        listener: None,
        is_accepting: true,
        peers: BTreeMap::new(),
        next_id: 0,
        workers: Workers::start(repository.clone(), socket_file, sender.clone())?,
        partials: PartialCollectors::new(repository, sender),
        notices,
        lifetime: Lifetime::new(super::interval("GITMUX_DAEMON_IDLE", IDLE_LIMIT), now),
        next_tick: Some(now),
        must_evict: true,
    };
    if is_private {
        server.admit(stdin.into(), now);
    } else {
        server.listener = Some((stdin.into(), SocketFile::at(socket)));
    }
    loop {
        let ready = server.wait();
        let now = Instant::now();
        ready.into_iter().for_each(|id| server.attend(id, now));
        server.accept(now);
        server
            .notices
            .take()
            .into_iter()
            .for_each(|notice| server.deliver(notice, now));
        server.send_pulses(now);
        server.let_go(now);
        if server.next_tick.is_some_and(|tick| now >= tick) {
            server.tick(now);
        }
    }
}

impl Server {
    /// Sleeps until there is something to do, and returns the peers that are ready.
    fn wait(&mut self) -> Vec<CallerId> {
        let mut alarms = vec![self.next_tick];
        for peer in self.peers.values_mut() {
            alarms.push(peer.expires);
            alarms.push(peer.caller().and_then(|caller| caller.next_pulse));
        }
        let alarm = alarms.into_iter().flatten().min();
        let mut descriptors: Vec<_> = self
            .peers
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
        let with_ids = self.peers.keys().zip(descriptors);
        with_ids
            .filter(|(_, descriptor)| !descriptor.revents().is_empty())
            .map(|(id, _)| *id)
            .collect()
    }

    fn accept(&mut self, now: Instant) {
        for _ in 0..MOST_ARRIVING {
            let Some((listener, _)) = &self.listener else {
                return;
            };
            match listener.accept() {
                Ok((stream, _)) => self.admit(stream, now),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                Err(error) => {
                    self.is_accepting = false;
                    self.tick_soon(now);
                    return log::warn!("cannot accept a connection: {error}");
                }
            }
        }
    }

    fn admit(&mut self, stream: UnixStream, now: Instant) {
        let arriving = self
            .peers
            .values()
            .filter(|peer| matches!(peer.stage, Stage::Arriving))
            .count();
        if let Ok(connection) = Connection::new(stream)
            && arriving < MOST_ARRIVING
        {
            self.next_id += 1;
            let peer = Peer {
                connection,
                stage: Stage::Arriving,
                expires: Some(now + TRANSFER_LIMIT),
            };
            self.peers.insert(self.next_id, peer);
            self.attend(self.next_id, now);
        }
    }

    /// Sends a peer what is unsent, and takes its requests.
    fn attend(&mut self, id: CallerId, now: Instant) {
        while self.take_request(id, now) {}
    }

    /// Returns whether the peer has sent a request that may be followed by another.
    fn take_request(&mut self, id: CallerId, now: Instant) -> bool {
        let Some(peer) = self.peers.get_mut(&id) else {
            return false;
        };
        let received = peer
            .connection
            .flush()
            .and_then(|()| peer.connection.try_receive(LARGEST_REQUEST));
        match (received, &mut peer.stage) {
            (Ok(None), Stage::Arriving) => {}
            (Ok(None), _) => {
                peer.expires = peer.connection.has_unsent().then_some(now + TRANSFER_LIMIT)
            }
            (Ok(Some(Request::Ask(question))), Stage::Arriving) => {
                let question = Arc::new(question);
                if let Err(error) = self.workers.open(question.lane()) {
                    log::error!("cannot start a worker: {error}");
                    peer.expires = Some(now);
                    return false;
                }
                self.workers
                    .tell(question.lane(), Order::Ask(id, question.clone()));
                peer.stage = Stage::Asking(Caller::new(question, now));
                peer.expires = None;
                self.lifetime.note_use(now);
                return true;
            }
            (Ok(Some(Request::Ping)), Stage::Asking(caller)) => {
                caller.next_pulse = Some(now);
                return true;
            }
            (Ok(Some(Request::SetPace(pace))), Stage::Asking(caller))
                if caller.question.is_subscription() =>
            {
                self.workers
                    .tell(caller.question.lane(), Order::SetPace(id, pace));
                return true;
            }
            (Ok(Some(Request::Describe)), Stage::Arriving) => {
                peer.stage = Stage::Served;
                let description = self.describe(now);
                self.peers
                    .entry(id)
                    .and_modify(|peer| peer.send(&description, now));
            }
            (Ok(Some(Request::Stop)), Stage::Arriving) => self.end(Ending::Stopped),
            _ => peer.expires = Some(now),
        }
        false
    }

    fn callers(&mut self) -> impl Iterator<Item = &mut Caller> {
        self.peers.values_mut().filter_map(Peer::caller)
    }

    fn has_subscribers(&mut self) -> bool {
        self.callers()
            .any(|caller| caller.question.is_subscription())
    }

    fn observe_worker(&mut self, now: Instant) {
        let busy_since = [Lane::Quick, Lane::Slow]
            .into_iter()
            .filter_map(|lane| self.workers.busy_since(lane))
            .min();
        let signs = WorkerSigns {
            busy_since,
            processor_time: clock::other_threads(),
            is_running_git: process::has_children(),
        };
        self.lifetime.observe(&signs, now);
    }

    fn describe(&mut self, now: Instant) -> Description {
        self.observe_worker(now);
        let unused_for = if self.has_subscribers() {
            None
        } else {
            Some(self.lifetime.unused_for(now))
        };
        let statistics = self.workers.statistics();
        Description {
            process: std::process::id(),
            work: self.lifetime.work,
            unused_for,
            statistics,
        }
    }

    fn deliver(&mut self, notice: Notice, now: Instant) {
        match notice {
            Notice::Answers(answers) => {
                for (id, answer) in answers {
                    let Some(peer) = self.peers.get_mut(&id) else {
                        continue;
                    };
                    let Some(caller) = peer.caller() else {
                        continue;
                    };
                    let Some(reply) = caller.answer(answer, now) else {
                        continue;
                    };
                    if !caller.question.is_subscription() {
                        peer.stage = Stage::Served;
                    }
                    peer.send(&reply, now);
                }
            }
            Notice::Partial(subject, status) => {
                let reply = Reply::Partial(status);
                for peer in self.peers.values_mut() {
                    if peer.caller().is_some_and(|to| {
                        to.is_waiting_subscriber() && to.question.subject == subject
                    }) {
                        peer.send(&reply, now);
                    }
                }
            }
            Notice::Busy => self.tick_soon(now),
            Notice::Orphaned => self.end(Ending::Orphaned),
        }
    }

    fn send_pulses(&mut self, now: Instant) {
        self.observe_worker(now);
        // One partial answer serves all who begin to wait for the same subject at once.
        let mut started = Vec::new();
        for peer in self.peers.values_mut() {
            let pulse = |caller: &mut Caller| {
                let busy_since = self.workers.busy_since(caller.question.lane());
                caller.pulse(self.lifetime.work_since(busy_since, now), now)
            };
            if let Some(reply) = peer.caller().and_then(pulse) {
                peer.send(&reply, now);
            }
            if let Some(caller) = peer.caller().filter(|caller| {
                caller.is_waiting_subscriber()
                    && !caller.has_partial
                    && caller.question.lane() == Lane::Quick
            }) {
                let subject = &caller.question.subject;
                if !started.contains(subject) && self.partials.start(subject) {
                    started.push(subject.clone());
                }
                caller.has_partial = started.contains(subject);
            }
        }
    }

    fn let_go(&mut self, now: Instant) {
        for (id, peer) in self.peers.extract_if(.., |_, peer| peer.is_done(now)) {
            if let Stage::Asking(caller) = peer.stage
                && caller.question.is_subscription()
            {
                self.workers
                    .tell(caller.question.lane(), Order::Unsubscribe(id));
                self.lifetime.note_use(now);
                self.must_evict = true;
            }
        }
        if self.listener.is_none() && self.peers.is_empty() {
            self.end(Ending::Idle);
        }
    }

    fn tick_soon(&mut self, now: Instant) {
        let soon = now + TICK;
        self.next_tick = Some(self.next_tick.map_or(soon, |tick| tick.min(soon)));
    }

    fn tick(&mut self, now: Instant) {
        self.is_accepting = true;
        process::reap_zombies();
        let has_callers = self.callers().next().is_some();
        if let Some(ending) = self
            .lifetime
            .ending(has_callers, program::own().is_replaced(), now)
        {
            self.end(ending);
        }
        let is_busy = self.workers.observe();
        // The worker hears of each caller that comes and of each subscriber that goes, so it wakes
        // us for those too.
        self.next_tick = if is_busy {
            Some(now + TICK)
        } else if self.has_subscribers() {
            None
        } else {
            self.lifetime
                .idle_deadline()
                .map(|deadline| deadline.max(now + TICK))
        };
        let Some((_, socket)) = &self.listener else {
            return;
        };
        let folder = socket.path.parent().unwrap_or(&socket.path).to_owned();
        if !self.has_subscribers() && std::mem::take(&mut self.must_evict) {
            // If no thread can be started, the next daemon to start evicts them.
            let _ = std::thread::Builder::new().spawn(move || eviction::evict_surplus(&folder));
        }
    }

    fn end(&mut self, ending: Ending) -> ! {
        log::log!(
            if ending == Ending::Stuck {
                log::Level::Error
            } else {
                log::Level::Debug
            },
            "ending: {ending}"
        );
        if let Some((_, socket)) = self.listener.take() {
            socket.remove();
        }
        // A thread that is stuck on a dead mount can keep the process from ending, so callers are
        // disconnected first.
        self.peers.retain(|_, peer| peer.caller().is_none());
        process::exit(0)
    }
}
