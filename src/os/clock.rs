//! The time of day, and the processor time that has been used.

use std::time::{Duration, SystemTime};

use rustix::time::{ClockId, clock_gettime};

pub fn seconds_since_1970() -> u64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0, |time| time.as_secs())
}

fn read(clock: ClockId) -> Duration {
    Duration::try_from(clock_gettime(clock)).unwrap_or_default()
}

fn resources(whose: libc::c_int) -> libc::rusage {
    // SAFETY: all zeros is a valid `rusage`, and the pointer is valid for the call.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(whose, &mut usage);
        usage
    }
}

/// The processor time used by the children that this process has waited for.
pub fn of_children() -> Duration {
    let children = resources(libc::RUSAGE_CHILDREN);
    let duration = |time: libc::timeval| {
        Duration::from_secs(time.tv_sec as u64) + Duration::from_micros(time.tv_usec as u64)
    };
    duration(children.ru_utime) + duration(children.ru_stime)
}

/// How a thread has spent its time so far.
#[derive(Clone, Copy)]
pub struct Usage {
    processor_time: Duration,
    /// How often the thread has gone to sleep. Only Linux counts that for a single thread.
    sleeps: Option<u64>,
}

impl Usage {
    pub const NONE: Self = Self {
        processor_time: Duration::ZERO,
        sleeps: Some(0),
    };

    pub fn of_this_thread() -> Self {
        #[cfg(target_os = "linux")]
        let sleeps = Some(resources(libc::RUSAGE_THREAD).ru_nvcsw as u64);
        #[cfg(not(target_os = "linux"))]
        let sleeps = None;
        Self {
            processor_time: read(ClockId::ThreadCPUTime),
            sleeps,
        }
    }

    /// Whether the thread was blocked for a good part of the time since `before`. A thread that
    /// used little processor time but never slept was not blocked: it had to share its core.
    pub fn shows_waiting(&self, before: &Self, elapsed: Duration) -> bool {
        let has_slept = self
            .sleeps
            .zip(before.sleeps)
            .is_none_or(|(now, before)| now > before + 1);
        has_slept && self.processor_time.saturating_sub(before.processor_time) < elapsed * 2 / 3
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_thread_that_sleeps_and_computes_little_is_waiting() {
        let usage = |millis, sleeps| Usage {
            processor_time: Duration::from_millis(millis),
            sleeps: Some(sleeps),
        };
        let verdicts = [usage(2, 9), usage(9, 9), usage(2, 0)]
            .map(|after| after.shows_waiting(&usage(0, 0), Duration::from_millis(10)));
        assert_eq!(verdicts, [true, false, false]);
    }
}
