//! When the daemon brings its subscribers up to date. It is one round for all of them.

use std::time::{Duration, Instant};

use crate::daemon::protocol::Trigger;

/// The longest rest after a round. Up to this, the rest is as long as the round was, so that a
/// steady stream of changes cannot keep a core busy.
const LONGEST_REST: Duration = Duration::from_secs(1);

/// While git rewrites the work tree, its numbers pass through states that mean nothing. A change is
/// held back for at most this long, and an `index.lock` that is older counts as forgotten.
pub const LONGEST_HOLD: Duration = Duration::from_secs(2);

/// How often to look whether git has finished. That takes two looks in a row, since git moves HEAD
/// only after it has released the index.
const HOLD_STEP: Duration = Duration::from_millis(40);

#[derive(Default)]
pub struct Schedule {
    pending: Option<Pending>,
    /// No round starts before this.
    not_before: Option<Instant>,
}

struct Pending {
    /// When the first change was noticed. The debounce counts from the first change, so that later
    /// ones cannot starve the subscribers.
    since: Instant,
    is_certain: bool,
    was_git_at_work: bool,
}

impl Schedule {
    /// Notes that the answers may have changed. `is_certain` says that a file has.
    pub fn note_change(&mut self, is_certain: bool, now: Instant) {
        let pending = self.pending.get_or_insert(Pending {
            since: now,
            is_certain,
            was_git_at_work: false,
        });
        pending.is_certain |= is_certain;
    }

    /// When the next round should start.
    pub fn due(&self, debounce: Duration) -> Option<Instant> {
        let gathered = self.pending.as_ref()?.since + debounce;
        Some(
            self.not_before
                .map_or(gathered, |not_before| not_before.max(gathered)),
        )
    }

    /// Whether the round must be put off. Ask before it, and again before its answers go out.
    pub fn holds_back(&mut self, is_git_at_work: bool, now: Instant) -> bool {
        let Some(pending) = &mut self.pending else {
            return false;
        };
        let was_git_at_work = std::mem::replace(&mut pending.was_git_at_work, is_git_at_work);
        let is_held = (is_git_at_work || was_git_at_work) && now < pending.since + LONGEST_HOLD;
        if is_held {
            self.not_before = Some(now + HOLD_STEP);
        }
        is_held
    }

    /// Ends a round, and returns the change that it dealt with.
    pub fn finish(&mut self, started: Instant, now: Instant) -> Option<Trigger> {
        self.not_before = Some(now + LONGEST_REST.min(now - started));
        self.pending.take().map(|pending| Trigger {
            age: now - pending.since,
            is_certain: pending.is_certain,
        })
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;

    /// The milliseconds at which rounds end, if each takes `cost` and a file changes in each of
    /// `changes`.
    fn rounds(changes: Range<u64>, git_at_work: Range<u64>, cost: u64) -> Vec<u64> {
        let start = Instant::now();
        let mut schedule = Schedule::default();
        let mut ends = Vec::new();
        let at = |millis| start + Duration::from_millis(millis);
        let mut now = 0;
        let mut noticed = 0;
        while now < 10_000 {
            if (noticed..=now).any(|millis| changes.contains(&millis)) {
                schedule.note_change(true, at(now));
            }
            noticed = now + 1;
            let is_due = schedule
                .due(Duration::from_millis(20))
                .is_some_and(|due| due <= at(now));
            if is_due && !schedule.holds_back(git_at_work.contains(&now), at(now)) {
                schedule.finish(at(now), at(now + cost));
                now += cost;
                ends.push(now);
            }
            now += 1;
        }
        ends
    }

    #[test]
    fn the_debounce_counts_from_the_first_change() {
        assert_eq!(rounds(100..101, 0..0, 0), [120]);
        assert_eq!(rounds(100..150, 0..0, 0), [120, 141, 162]);
    }

    #[test]
    fn slow_rounds_take_half_of_the_time_and_rest_for_a_second_at_most() {
        assert_eq!(rounds(0..1000, 0..0, 300), [320, 920, 1520]);
        assert_eq!(rounds(0..100, 0..0, 3000), [3020, 7020]);
    }

    #[test]
    fn a_checkout_is_one_round_a_little_after_its_end() {
        assert_eq!(rounds(0..700, 0..700, 0), [740]);
    }

    #[test]
    fn git_holds_nothing_back_for_longer_than_the_limit() {
        assert_eq!(rounds(0..1, 0..10_000, 0), [2020]);
    }
}
