//! Measures work for the `budget`.

use std::time::{Duration, Instant};

use super::budget::{self, Pause};
use crate::os::clock;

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
        budget::cost(used, self.started.elapsed())
    }

    /// The pause after the work that has just ended, if it is to take one part in `share`.
    pub fn pause(&self, shortest: Duration, share: u32) -> Pause {
        Pause::new(self.started, shortest).paying_for(self.cost(), share)
    }
}
