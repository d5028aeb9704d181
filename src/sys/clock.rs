//! The time of day, and the processor time that has been used.

use std::time::{Duration, SystemTime};

use rustix::time::{ClockId, clock_gettime};

pub fn seconds_since_1970() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs())
}

fn read(clock: ClockId) -> Duration {
    Duration::try_from(clock_gettime(clock)).unwrap_or_default()
}

/// By all threads but the calling one.
pub fn other_threads() -> Duration {
    let own = read(ClockId::ThreadCPUTime);
    read(ClockId::ProcessCPUTime).saturating_sub(own)
}

/// By this process, and the children that it has waited for.
pub fn with_children() -> Duration {
    // SAFETY: all zeros is a valid `rusage`, and the pointer is valid for the call.
    let children = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    let duration = |time: libc::timeval| {
        Duration::from_secs(time.tv_sec as u64) + Duration::from_micros(time.tv_usec as u64)
    };
    read(ClockId::ProcessCPUTime) + duration(children.ru_utime) + duration(children.ru_stime)
}
