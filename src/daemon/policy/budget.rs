//! Spaces repeated work by what it costs, so that it takes a fixed share of a core in a tree of any
//! size. A subscriber that uses several daemons slows each of them, so that the share holds for all
//! of them together.

use std::time::{Duration, Instant};

/// The least time between two scans that no event asked for.
pub const SHORTEST_PAUSE: Duration = Duration::from_secs(1);

/// Full scans take a thirtieth of a core, and looking at folders a hundredth. That leaves room
/// within 5%.
pub const SCAN_SHARE: u32 = 30;
pub const FOLDERS_SHARE: u32 = 100;

/// A scan on a network filesystem loads the server, not our CPU. So a fifth of its wall time counts
/// as cost.
const WAITING_DISCOUNT: u32 = 5;

/// What work counts as, if it used `processor_time` within `wall_time`.
pub fn cost(processor_time: Duration, wall_time: Duration) -> Duration {
    processor_time.max(wall_time / WAITING_DISCOUNT)
}

/// The wait before some repeated work is done again.
#[derive(Clone, Copy)]
pub struct Pause {
    pub since: Instant,
    pub length: Duration,
}

impl Pause {
    pub fn new(since: Instant, length: Duration) -> Self {
        Self { since, length }
    }

    /// A pause that is at least as long as this one, and long enough for work of this `cost` to take
    /// one part in `share`.
    pub fn paying_for(self, cost: Duration, share: u32) -> Self {
        Self::new(self.since, self.length.max(cost * share))
    }

    /// When the pause ends, if it is made `slowdown` times as long.
    pub fn end(self, slowdown: u32) -> Instant {
        self.since + self.length * slowdown
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The time that scans of this cost take in an hour.
    fn spent(cost_in_millis: u64, slowdown: u32) -> Duration {
        let cost = Duration::from_millis(cost_in_millis);
        let start = Instant::now();
        let mut now = start;
        let mut spent = Duration::ZERO;
        while now < start + Duration::from_secs(3600) {
            spent += cost;
            now = Pause::new(now, SHORTEST_PAUSE)
                .paying_for(cost, SCAN_SHARE)
                .end(slowdown);
        }
        spent
    }

    #[test]
    fn a_tree_of_any_size_keeps_to_its_share() {
        assert_eq!(
            [10, 100, 4000].map(|cost| spent(cost, 1).as_secs()),
            [36, 120, 120]
        );
    }

    #[test]
    fn daemons_that_are_slowed_by_their_number_cost_as_much_as_one() {
        for cost in [10, 100, 1000] {
            assert_eq!(spent(cost, 12) * 12, spent(cost, 1));
        }
    }

    #[test]
    fn waiting_for_a_file_server_counts_in_part() {
        let millis = Duration::from_millis;
        assert_eq!(cost(millis(10), millis(20)), millis(10));
        assert_eq!(cost(millis(10), millis(500)), millis(100));
    }
}
