//! The daemon's connections. Nothing here waits, so no caller can keep the server from the others.

use std::collections::BTreeMap;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::daemon::policy::caller::Caller;
use crate::daemon::protocol::DaemonRequest;
use crate::daemon::worker::CallerId;
use crate::os::events::connection::{Connection, LARGEST_REQUEST};

/// How long a peer may take to send its request, or to read a reply.
const TRANSFER_LIMIT: Duration = Duration::from_secs(1);
pub const MOST_ARRIVING: usize = 128;

pub struct Peer {
    pub connection: Connection,
    /// `None` before its question, or if it has none.
    pub caller: Option<Caller>,
    /// Whether it has had its last reply, and is disconnected once all of that has been sent.
    is_served: bool,
    /// Whether it has said that its worktree need not stay warm after it.
    pub has_released: bool,
    /// When the peer is to be disconnected. Set only while we wait for its request, or for it to
    /// read our replies.
    pub expires: Option<Instant>,
}

/// A request that is about the daemon itself.
pub enum Errand {
    Describe,
    Stop,
}

impl Peer {
    fn is_arriving(&self) -> bool {
        self.caller.is_none() && !self.is_served
    }

    /// The caller, while it is owed more.
    pub fn waiting_caller(&mut self) -> Option<&mut Caller> {
        self.caller.as_mut().filter(|_| !self.is_served)
    }

    pub fn send(&mut self, message: &impl Serialize, is_last: bool, now: Instant) {
        self.is_served |= is_last;
        if self.connection.send(message).is_err() {
            self.expires = Some(now);
        } else if self.connection.has_unsent() {
            self.expires.get_or_insert(now + TRANSFER_LIMIT);
        }
    }

    pub fn is_done(&self, now: Instant) -> bool {
        (self.is_served && !self.connection.has_unsent())
            || self.expires.is_some_and(|expires| now >= expires)
    }

    /// Sends what is unsent, and takes the peer's requests.
    pub fn attend(&mut self, now: Instant) -> Option<Errand> {
        loop {
            let flushed = self.connection.flush();
            let received = flushed.and_then(|()| self.connection.try_receive(LARGEST_REQUEST));
            let is_arriving = self.is_arriving();
            match (received, &mut self.caller) {
                (Ok(None), _) if is_arriving => return None,
                (Ok(None), _) => {
                    self.expires = self.connection.has_unsent().then_some(now + TRANSFER_LIMIT);
                    return None;
                }
                (Ok(Some(DaemonRequest::Ask(question))), _) if is_arriving => {
                    self.caller = Some(Caller::new(question, now));
                }
                (Ok(Some(DaemonRequest::Describe)), _) if is_arriving => {
                    return Some(Errand::Describe);
                }
                (Ok(Some(DaemonRequest::Stop)), _) if is_arriving => return Some(Errand::Stop),
                (Ok(Some(DaemonRequest::Ping)), Some(caller)) => caller.ping(now),
                (Ok(Some(DaemonRequest::SetPace(pace))), Some(caller)) => caller.set_pace(pace),
                (Ok(Some(DaemonRequest::Release)), Some(_)) => self.has_released = true,
                _ => {
                    self.expires = Some(now);
                    return None;
                }
            }
        }
    }
}

#[derive(Default)]
pub struct Peers {
    pub all: BTreeMap<CallerId, Peer>,
    last_id: CallerId,
}

impl Peers {
    /// Returns the new peer's id, unless too many have yet to say what they want.
    pub fn admit(&mut self, stream: UnixStream, now: Instant) -> Option<CallerId> {
        if self.all.values().filter(|peer| peer.is_arriving()).count() >= MOST_ARRIVING {
            return None;
        }
        let peer = Peer {
            connection: Connection::new(stream).ok()?,
            caller: None,
            is_served: false,
            has_released: false,
            expires: Some(now + TRANSFER_LIMIT),
        };
        self.last_id += 1;
        self.all.insert(self.last_id, peer);
        Some(self.last_id)
    }

    pub fn callers(&self) -> impl Iterator<Item = &Caller> {
        let waiting = self.all.values().filter(|peer| !peer.is_served);
        waiting.filter_map(|peer| peer.caller.as_ref())
    }

    pub fn has_subscribers(&self) -> bool {
        self.callers().any(Caller::is_subscriber)
    }
}
