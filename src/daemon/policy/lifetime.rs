//! Whether a worker is getting anywhere, and how long it is kept.

use std::time::{Duration, Instant};

use crate::daemon::protocol::Work;

pub const IDLE_LIMIT: Duration = Duration::from_secs(600);

/// A worker that has made no progress for this long makes way for a new one.
const STUCK_LIMIT: Duration = Duration::from_secs(10);

/// Less processor time than this may be mere error in reading the clocks.
const LEAST_PROGRESS: Duration = Duration::from_micros(50);

/// What the server can see of a busy worker.
pub struct WorkerSigns {
    pub busy_since: Instant,
    pub processor_time: Duration,
    pub is_running_git: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Ending {
    #[error("it has made no progress for {STUCK_LIMIT:?}")]
    Stuck,
    #[error("none of its worktrees is in use")]
    Idle,
    #[error("its program was replaced")]
    Replaced,
    #[error("its socket has gone")]
    Orphaned,
    #[error("it was told to")]
    Stopped,
}

pub struct Progress {
    last_progress: Instant,
    processor_time: Duration,
}

impl Progress {
    pub fn new(now: Instant) -> Self {
        Self {
            last_progress: now,
            processor_time: Duration::ZERO,
        }
    }

    pub fn observe(&mut self, signs: &WorkerSigns, now: Instant) -> Work {
        if signs.is_running_git || signs.processor_time > self.processor_time + LEAST_PROGRESS {
            self.processor_time = signs.processor_time;
            self.last_progress = now;
        }
        Work {
            lasted: now - signs.busy_since,
            stalled: now - signs.busy_since.max(self.last_progress),
        }
    }
}

/// Whether a worker is to be given up. Each thread that was left behind at the same place doubles
/// the wait, so that a mount which stays dead for days costs only a few.
pub fn is_stuck(work: Work, left_behind: usize) -> bool {
    work.stalled >= STUCK_LIMIT * (1 << left_behind.min(16))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The second in which a worker counts as stuck, if it does within an hour. `signs` gives its
    /// processor time in milliseconds, and whether it runs git.
    fn stuck_at(left_behind: usize, signs: impl Fn(u64) -> (u64, bool)) -> Option<u64> {
        let busy_since = Instant::now();
        let mut progress = Progress::new(busy_since);
        (1..3600).find(|&second| {
            let (millis, is_running_git) = signs(second);
            let signs = WorkerSigns {
                busy_since,
                processor_time: Duration::from_millis(millis),
                is_running_git,
            };
            let work = progress.observe(&signs, busy_since + Duration::from_secs(second));
            is_stuck(work, left_behind)
        })
    }

    #[test]
    fn only_work_without_progress_counts_as_stuck() {
        assert_eq!(stuck_at(0, |second| (second, false)), None);
        assert_eq!(stuck_at(0, |_| (0, true)), None);
        assert_eq!(stuck_at(0, |second| (second.min(5), false)), Some(15));
    }

    #[test]
    fn each_thread_that_was_left_behind_doubles_the_wait() {
        let waits = [0, 1, 3].map(|left_behind| stuck_at(left_behind, |_| (0, false)));
        assert_eq!(waits, [Some(10), Some(20), Some(80)]);
    }
}
