//! Whether a kept answer may be given again.
//!
//! An answer that a change of the work tree has touched is dropped at once. This is about all else:
//! the files that it was read from, and the changes that nobody would report.

use std::time::Instant;

use super::budget::Pause;
use crate::os::files::inputs::Inputs;

pub struct Freshness {
    pub inputs: Inputs,
    /// Set if the answer rests on something that cannot be listed: files that only git looked at,
    /// or whatever caused a failure. Subscribers then make do with it for this long.
    pub lifetime: Option<Pause>,
    /// Whether a change to any of the inputs raises an event.
    pub are_inputs_watched: bool,
}

/// How fresh an answer must be.
#[derive(Clone, Copy)]
pub enum FreshnessDemand {
    /// The answer must include every change that has finished. `is_tree_covered` says whether all
    /// changes in the work tree are reported to the daemon.
    Exact { is_tree_covered: bool },
    /// The answer may lack a change that raises no event, until the daemon next looks for those.
    Recent,
    /// The answer only has to stay valid for subscribers, so just the inputs that raise no events
    /// are looked at.
    Standing,
}

impl Freshness {
    pub fn meets(&self, demand: FreshnessDemand, slowdown: u32, now: Instant) -> bool {
        let has_expired = self
            .lifetime
            .is_some_and(|lifetime| now >= lifetime.end(slowdown));
        match demand {
            FreshnessDemand::Exact { is_tree_covered } => {
                is_tree_covered && self.lifetime.is_none() && self.inputs.are_unchanged()
            }
            FreshnessDemand::Recent => !has_expired && self.inputs.are_unchanged(),
            FreshnessDemand::Standing => {
                !has_expired && (self.are_inputs_watched || self.inputs.are_unchanged())
            }
        }
    }

    /// Whether the answer can go stale without any event.
    pub fn needs_looking_after(&self) -> bool {
        self.lifetime.is_some() || !self.are_inputs_watched
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn what_cannot_be_vouched_for_serves_only_subscribers_and_only_for_a_while() {
        let now = Instant::now();
        let later = now + Duration::from_secs(1);
        let second = Some(Pause::new(now, later - now));
        let meets = |lifetime, now| {
            let freshness = Freshness {
                inputs: Inputs::recording(),
                lifetime,
                are_inputs_watched: true,
            };
            let [covered, uncovered] =
                [true, false].map(|is_tree_covered| FreshnessDemand::Exact { is_tree_covered });
            [
                covered,
                uncovered,
                FreshnessDemand::Recent,
                FreshnessDemand::Standing,
            ]
            .map(|demand| freshness.meets(demand, 1, now))
        };
        assert_eq!(meets(None, later), [true, false, true, true]);
        assert_eq!(meets(second, now), [false, false, true, true]);
        assert_eq!(meets(second, later), [false; 4]);
    }
}
