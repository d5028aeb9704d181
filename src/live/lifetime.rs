//! Ends the daemon when it is idle, or has lost its socket or its work tree.
//!
//! It checks on a thread of its own, so that it also ends a daemon that is stuck in a system call.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::sys::process;
use crate::sys::stamp::identity;

const IDLE_LIMIT: Duration = Duration::from_secs(600);
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

pub struct Lifetime {
    /// The socket comes first. Each path has the device and inode that it had at the start.
    anchors: Vec<(PathBuf, Option<(u64, u64)>)>,
    /// `None` while a watcher is waiting.
    idle_since: Mutex<Option<Instant>>,
}

impl Lifetime {
    pub fn start(socket: PathBuf, folders: [PathBuf; 2]) -> std::io::Result<Arc<Self>> {
        let anchors =
            [socket].into_iter().chain(folders).map(|path| (path.clone(), identity(&path))).collect();
        let lifetime = Arc::new(Self { anchors, idle_since: Mutex::new(Some(Instant::now())) });
        let (own, limit) = (lifetime.clone(), super::interval("GITMUX_DAEMON_IDLE", IDLE_LIMIT));
        std::thread::Builder::new().spawn(move || {
            while own.idle_since().is_none_or(|since| since.elapsed() < limit) {
                own.end_if_adrift();
                std::thread::sleep(CHECK_INTERVAL.min(limit));
            }
            own.end()
        })?;
        Ok(lifetime)
    }

    fn idle_since(&self) -> MutexGuard<'_, Option<Instant>> {
        self.idle_since.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn mark_used(&self) {
        *self.idle_since() = Some(Instant::now());
    }

    /// Runs `wait`, which does not count as idle time.
    pub fn while_in_use<T>(&self, wait: impl FnOnce() -> T) -> T {
        *self.idle_since() = None;
        let result = wait();
        self.mark_used();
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
            let _ = std::fs::remove_file(&self.anchors[0].0);
        }
        process::exit(0)
    }
}
