//! Ends the daemon when it is idle or stuck, or has lost its socket or its work tree, and shows that it lives.
//!
//! It does so on a thread of its own, so that it also works while the main one is in a system call.
//! The socket's file carries the signs of life: its time moves with each request, and while an answer is
//! making progress; its mode says whether a watcher is there.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{crowd, socket};
use crate::sys::stamp::identity;
use crate::sys::{clock, process, program};

const IDLE_LIMIT: Duration = Duration::from_secs(600);
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Callers with a short timeout wait only a little longer than this for a sign of progress.
const PULSE_INTERVAL: Duration = Duration::from_millis(20);

/// More processor time than reading the two clocks can be off by.
const LEAST_PROGRESS: Duration = Duration::from_micros(50);

/// A daemon that has made no progress for this long makes way for a new one.
const STUCK_LIMIT: Duration = Duration::from_secs(10);

/// A watcher is away for a moment after each change. It counts as gone after this long.
const WATCHER_GRACE: Duration = Duration::from_millis(1500);

pub struct Lifetime {
    /// The socket comes first. Each path has the device and inode that it had at the start.
    anchors: Vec<(PathBuf, Option<(u64, u64)>)>,
    state: Mutex<State>,
    became_busy: Condvar,
}

struct State {
    last_used: Instant,
    is_busy: bool,
    is_watched: bool,
    /// When a watcher was last there, until the socket's mode says that none is.
    last_watched: Option<Instant>,
}

impl Lifetime {
    pub fn start(socket: PathBuf, folders: [PathBuf; 2]) -> std::io::Result<Arc<Self>> {
        let anchors =
            [socket].into_iter().chain(folders).map(|path| (path.clone(), identity(&path))).collect();
        let state =
            State { last_used: Instant::now(), is_busy: false, is_watched: false, last_watched: None };
        let lifetime = Arc::new(Self { anchors, state: Mutex::new(state), became_busy: Condvar::new() });
        let own = lifetime.clone();
        std::thread::Builder::new().spawn(move || own.supervise())?;
        Ok(lifetime)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn socket(&self) -> &Path {
        &self.anchors[0].0
    }

    fn supervise(&self) -> ! {
        let (idle_limit, program) = (super::interval("GITMUX_DAEMON_IDLE", IDLE_LIMIT), program::own());
        let mut must_thin_out = true;
        loop {
            let state = self.state();
            if !state.is_busy {
                drop(self.became_busy.wait_timeout(state, CHECK_INTERVAL.min(idle_limit)));
            } else {
                drop(state);
            }
            self.pulse_while_busy();
            self.end_if_adrift();
            must_thin_out |= self.unmark_if_unwatched();
            if std::mem::take(&mut must_thin_out) {
                crowd::thin_out(self.socket());
            }
            let state = self.state();
            // After an upgrade, only the watchers that are still running could find us.
            let is_idle = state.last_watched.is_none() && !state.is_busy;
            if is_idle && (state.last_used.elapsed() >= idle_limit || program.is_replaced()) {
                self.end();
            }
        }
    }

    /// Progress is processor time that is spent, or a git process that is running.
    fn pulse_while_busy(&self) {
        if !self.state().is_busy {
            return;
        }
        let (mut spent, mut last_progress) = (clock::other_threads(), Instant::now());
        loop {
            std::thread::sleep(PULSE_INTERVAL);
            if !self.state().is_busy {
                return;
            }
            let now_spent = clock::other_threads();
            if now_spent > spent + LEAST_PROGRESS || process::has_children() {
                (spent, last_progress) = (now_spent, Instant::now());
                socket::touch(self.socket());
            }
            if last_progress.elapsed() > STUCK_LIMIT || !Self::holds(&self.anchors[0]) {
                self.end();
            }
        }
    }

    /// Returns whether the daemon has just stopped counting as watched.
    fn unmark_if_unwatched(&self) -> bool {
        let mut state = self.state();
        if state.is_watched || state.last_watched.is_none_or(|since| since.elapsed() < WATCHER_GRACE) {
            return false;
        }
        state.last_watched = None;
        socket::mark_watched(self.socket(), false);
        true
    }

    pub fn mark_used(&self, by_watcher: bool) {
        let mut state = self.state();
        state.last_used = Instant::now();
        if by_watcher && state.last_watched.replace(Instant::now()).is_none() {
            socket::mark_watched(self.socket(), true);
        }
        socket::touch(self.socket());
    }

    /// Says whether any watcher is waiting, which does not count as idle time.
    pub fn set_watched(&self, is_watched: bool) {
        let mut state = self.state();
        if state.is_watched && !is_watched {
            state.last_used = Instant::now();
            socket::touch(self.socket());
        }
        if (state.is_watched || is_watched) && state.last_watched.replace(Instant::now()).is_none() {
            socket::mark_watched(self.socket(), true);
        }
        state.is_watched = is_watched;
    }

    pub fn while_busy<T>(&self, work: impl FnOnce() -> T) -> T {
        self.state().is_busy = true;
        self.became_busy.notify_one();
        let result = work();
        self.state().is_busy = false;
        result
    }

    fn holds((path, original): &(PathBuf, Option<(u64, u64)>)) -> bool {
        original.is_some() && identity(path) == *original
    }

    /// Watches follow inodes, so they say nothing of another directory that has taken the path.
    pub fn end_if_adrift(&self) {
        if !self.anchors.iter().all(Self::holds) {
            self.end();
        }
    }

    pub fn end(&self) -> ! {
        // The path may belong to a successor by now.
        if Self::holds(&self.anchors[0]) {
            let _ = std::fs::remove_file(self.socket());
        }
        process::exit(0)
    }
}
