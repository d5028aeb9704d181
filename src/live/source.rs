//! Where the daemon learns which paths may have changed: from the kernel if it can, else from git's file system
//! monitor, and else by polling.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::pace::SHORTEST_PAUSE;
use super::poller::Poller;
use super::subscription::Subscription;
use crate::git::Monitor;
use crate::sys::{Event, Watcher};

/// Each failed try for watches doubles the wait for the next, up to this: a try takes all that are left.
const LONGEST_RETRY: Duration = Duration::from_secs(30);

pub struct Source {
    /// Or why there is none.
    watcher: Result<Watcher, String>,
    subscription: Option<Subscription>,
    poller: Poller,
    subscribe_at: Instant,
    retry_at: Instant,
    retry_pause: Duration,
}

impl Source {
    pub fn new() -> Self {
        let watcher = Watcher::new().map_err(|error| error.to_string());
        Self {
            watcher,
            subscription: None,
            poller: Poller::new(),
            subscribe_at: Instant::now(),
            retry_at: Instant::now(),
            retry_pause: SHORTEST_PAUSE,
        }
    }

    pub fn watcher(&self) -> Result<&Watcher, &String> {
        self.watcher.as_ref()
    }

    pub fn watcher_mut(&mut self) -> Option<&mut Watcher> {
        self.watcher.as_mut().ok()
    }

    /// Whether [`Source::drain`] or [`Source::ask_monitor`] reports every change that has finished.
    pub fn is_exact(&self) -> bool {
        self.watcher.is_ok() || self.subscription.is_some()
    }

    /// Call it before reading a folder of the work tree.
    pub fn watch(&mut self, folder: &Path) {
        if let Ok(watcher) = &mut self.watcher
            && let Err(error) = watcher.add(folder)
        {
            self.give_up(&error);
        }
        if !self.is_exact() {
            self.poller.add(folder);
        }
    }

    /// Half a set of watches is no use to us, and other programs need them too.
    fn give_up(&mut self, error: &io::Error) {
        self.watcher = Err(error.to_string());
        self.retry_at = Instant::now() + self.retry_pause;
        self.retry_pause = LONGEST_RETRY.min(self.retry_pause * 2);
    }

    /// Call it only before a full scan, which is what adds the watches.
    pub fn retry(&mut self) {
        if self.watcher.is_err() && Instant::now() >= self.retry_at {
            self.watcher = Watcher::new().map_err(|error| error.to_string());
        }
    }

    /// When git's monitor should next be asked on behalf of watchers, if it is our source.
    pub fn monitor_due(&self) -> Option<Instant> {
        self.subscription.as_ref().map(|subscription| subscription.due)
    }

    /// The changes that git's monitor has seen, if the kernel does not tell us. `configured` is the monitor and
    /// the index's token. Gaining or losing it counts as an overflow.
    pub fn ask_monitor(&mut self, root: &Path, configured: Option<(&Monitor, &[u8])>) -> Vec<Event> {
        let was_subscribed = self.subscription.is_some();
        match (configured.filter(|_| self.watcher.is_err()), &mut self.subscription) {
            (Some((_, token)), Some(subscription)) => match subscription.events(root, token) {
                Some(events) => return events,
                None => self.subscription = None,
            },
            (Some((monitor, _)), None) if Instant::now() >= self.subscribe_at => {
                self.subscription = Subscription::start(monitor);
                self.subscribe_at = Instant::now() + SHORTEST_PAUSE;
            }
            (Some(_), None) => {}
            (None, _) => self.subscription = None,
        }
        if self.subscription.is_some() == was_subscribed { Vec::new() } else { vec![Event::Overflow] }
    }

    /// `handle` returns whether the event's directory is still worth watching.
    pub fn drain(&mut self, handle: impl FnMut(Event) -> bool) {
        if let Ok(watcher) = &mut self.watcher {
            watcher.drain(handle);
        }
    }

    /// Some of the changes that are not reported, if it is time to look for them.
    pub fn poll(&mut self) -> Vec<Event> {
        if self.is_exact() || Instant::now() < self.poller.due { Vec::new() } else { self.poller.poll() }
    }
}
