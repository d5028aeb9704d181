//! Spaces repeated work by what it costs, so that it takes a fixed share of a core in a tree of any
//! size.

use std::time::{Duration, Instant};

use crate::os::clock;

/// The least time between two scans that no event asked for.
pub const SHORTEST_PAUSE: Duration = Duration::from_secs(1);

/// Full scans take a thirtieth of a core, and looking at folders a hundredth. That leaves room
/// within 5%.
pub const SCAN_SHARE: u32 = 30;
pub const FOLDERS_SHARE: u32 = 100;

/// A scan on a network filesystem loads the server, not our CPU. So a fifth of its wall time counts
/// as cost.
const WAITING_DISCOUNT: u32 = 5;

pub struct Stopwatch {
    pub started: Instant,
    processor_time: Duration,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self {
            started: Instant::now(),
            processor_time: clock::with_children(),
        }
    }

    pub fn cost(&self) -> Duration {
        let used = clock::with_children().saturating_sub(self.processor_time);
        used.max(self.started.elapsed() / WAITING_DISCOUNT)
    }

    /// When the work that has just ended may next be done, if it is to take one part in `share`.
    pub fn next_turn(&self, share: u32) -> Instant {
        self.started + SHORTEST_PAUSE.max(self.cost() * share)
    }
}
