//! Whether the daemon's worker is getting anywhere, and when the daemon should end.

use std::time::{Duration, Instant};

use super::protocol::Work;

pub const IDLE_LIMIT: Duration = Duration::from_secs(600);

/// A daemon that has made no progress for this long makes way for a new one.
const STUCK_LIMIT: Duration = Duration::from_secs(10);

/// Less processor time than this may be mere error in reading the clocks.
const LEAST_PROGRESS: Duration = Duration::from_micros(50);

/// What the server can see of the workers.
pub struct WorkerSigns {
    /// The earliest of their times.
    pub busy_since: Option<Instant>,
    /// The processor time used by all threads but the server's.
    pub processor_time: Duration,
    pub is_running_git: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Ending {
    #[error("it has made no progress for {STUCK_LIMIT:?}")]
    Stuck,
    #[error("nobody has used it for a while")]
    Idle,
    #[error("its program was replaced")]
    Replaced,
    #[error("its socket or its repository has gone")]
    Orphaned,
    #[error("it was told to")]
    Stopped,
}

pub struct Lifetime {
    idle_limit: Duration,
    last_used: Instant,
    last_progress: Instant,
    processor_time: Duration,
    pub work: Work,
}

impl Lifetime {
    pub fn new(idle_limit: Duration, now: Instant) -> Self {
        Self {
            idle_limit,
            last_used: now,
            last_progress: now,
            processor_time: Duration::ZERO,
            work: Work::default(),
        }
    }

    pub fn note_use(&mut self, now: Instant) {
        self.last_used = now;
    }

    pub fn unused_for(&self, now: Instant) -> Duration {
        now - self.last_used
    }

    /// When the daemon will have been idle for too long, if nobody uses it until then.
    pub fn idle_deadline(&self) -> Option<Instant> {
        self.last_used.checked_add(self.idle_limit)
    }

    pub fn observe(&mut self, signs: &WorkerSigns, now: Instant) {
        if signs.is_running_git || signs.processor_time > self.processor_time + LEAST_PROGRESS {
            self.processor_time = signs.processor_time;
            self.last_progress = now;
        }
        self.work = self.work_since(signs.busy_since, now);
    }

    /// How the work of a worker stands that has been busy since then, if at all.
    pub fn work_since(&self, busy_since: Option<Instant>, now: Instant) -> Work {
        match busy_since {
            Some(since) => Work {
                lasted: now - since,
                stalled: now - since.max(self.last_progress),
            },
            None => Work::default(),
        }
    }

    /// Why the daemon should end now, if it should. After an upgrade no new caller can find this
    /// daemon, so it stays only for those that it has.
    pub fn ending(&self, has_callers: bool, is_replaced: bool, now: Instant) -> Option<Ending> {
        if self.work.stalled >= STUCK_LIMIT {
            Some(Ending::Stuck)
        } else if has_callers || !self.work.lasted.is_zero() {
            None
        } else if is_replaced {
            Some(Ending::Replaced)
        } else {
            (self.unused_for(now) >= self.idle_limit).then_some(Ending::Idle)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The second in which a daemon ends, if it does within an hour of these signs.
    fn end(
        has_callers: bool,
        signs: impl Fn(Instant, u64) -> WorkerSigns,
    ) -> Option<(u64, Ending)> {
        let start = Instant::now();
        let mut lifetime = Lifetime::new(IDLE_LIMIT, start);
        (1..3600).find_map(|second| {
            let now = start + Duration::from_secs(second);
            lifetime.observe(&signs(start, second), now);
            Some((second, lifetime.ending(has_callers, false, now)?))
        })
    }

    #[test]
    fn only_work_without_progress_counts_as_stuck() {
        let working = |start, millis, is_running_git| WorkerSigns {
            busy_since: Some(start),
            processor_time: Duration::from_millis(millis),
            is_running_git,
        };
        assert_eq!(
            end(false, |start, second| working(start, second, false)),
            None
        );
        assert_eq!(end(false, |start, _| working(start, 0, true)), None);
        assert_eq!(
            end(true, |start, second| working(start, second.min(5), false)),
            Some((15, Ending::Stuck))
        );
    }

    #[test]
    fn it_is_idle_only_without_callers() {
        let resting = |_, _| WorkerSigns {
            busy_since: None,
            processor_time: Duration::ZERO,
            is_running_git: false,
        };
        assert_eq!(
            [end(true, resting), end(false, resting)],
            [None, Some((600, Ending::Idle))]
        );
    }
}
