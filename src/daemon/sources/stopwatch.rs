//! Measures work for the `budget`.

use std::time::{Duration, Instant};

use crate::daemon::policy::budget::{self, Pause};
use crate::os::clock;
use crate::os::threads::crew;

/// The time of this worker's threads, and of any worker's git.
fn processor_time() -> Duration {
    crew::own_processor_time() + clock::of_children()
}

pub struct Stopwatch {
    pub started: Instant,
    processor_time: Duration,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self {
            started: Instant::now(),
            processor_time: processor_time(),
        }
    }

    pub fn cost(&self) -> Duration {
        let used = processor_time().saturating_sub(self.processor_time);
        budget::cost(used, self.started.elapsed())
    }

    /// The pause after the work that has just ended, if it is to take one part in `share`.
    pub fn pause(&self, shortest: Duration, share: u32) -> Pause {
        Pause::new(self.started, shortest).paying_for(self.cost(), share)
    }
}
