//! When the observer asks tmux, and when it renews the lease of the lines. It is given the time.

use std::time::{Duration, Instant};

use crate::tmux::formats::LEASE_SECONDS;
use crate::tmux::link::Cause;

/// Another plugin may set its options all the time, so the options are read at most this often. The
/// limit does not hold for as long after the start, while tmux is still reading its config.
const SHORTEST_INTERVAL: Duration = Duration::from_secs(1);

/// Some changes run no hook, such as `set-window-option`. So the options are also read this often:
/// with a client attached, and without one.
const ATTENDED_INTERVAL: Duration = Duration::from_secs(30);
const UNATTENDED_INTERVAL: Duration = Duration::from_secs(90);

/// A question to tmux renews the lease once it is this many seconds old. When it is this old, one is
/// asked for that purpose.
const EARLIEST_RENEWAL: u64 = 25;
const LATEST_RENEWAL: u64 = 35;

#[derive(Debug, PartialEq)]
pub struct Renewal {
    /// In seconds since 1970.
    pub until: u64,
    /// Whether the lease had run out, so that tmux may be showing the mark.
    pub must_redraw: bool,
}

pub struct Agenda {
    started: Instant,
    owes_panes: bool,
    owes_options: bool,
    /// When the options were last read, or tried.
    last_read: Instant,
    /// After a failure, tmux is not asked before this.
    not_before: Instant,
    /// When the lease was last renewed, in seconds since 1970. That clock, unlike ours, runs on while
    /// the machine sleeps, and is the one that tmux compares the lease with.
    renewed: u64,
}

impl Agenda {
    pub fn new(now: Instant) -> Self {
        Self {
            started: now,
            owes_panes: false,
            owes_options: true,
            last_read: now,
            not_before: now,
            renewed: 0,
        }
    }

    pub fn note(&mut self, cause: Cause) {
        match cause {
            Cause::Panes => self.owes_panes = true,
            Cause::Options => self.owes_options = true,
        }
    }

    /// When a question that is being held back will be due.
    pub fn alarm(&self) -> Option<Instant> {
        let end_of_start = self.started + SHORTEST_INTERVAL;
        let due = if self.last_read < end_of_start {
            Some(end_of_start)
        } else {
            self.owes_options
                .then_some(self.last_read + SHORTEST_INTERVAL)
        };
        due.map(|due| due.max(self.not_before))
    }

    fn age_of_lease(&self, time_of_day: u64) -> u64 {
        // A clock that was set back would make the lease too long.
        time_of_day.checked_sub(self.renewed).unwrap_or(u64::MAX)
    }

    /// What to ask tmux about now, if anything. `keeps_lease` is false while no lease can be given.
    pub fn take_due(
        &mut self,
        has_client: bool,
        keeps_lease: bool,
        now: Instant,
        time_of_day: u64,
    ) -> Option<Cause> {
        if now < self.not_before {
            return None;
        }
        let end_of_start = self.started + SHORTEST_INTERVAL;
        let pause = match (self.owes_options, has_client) {
            (true, _) if now < end_of_start => Duration::ZERO,
            // The rest of tmux's config has been read by then.
            _ if self.last_read < end_of_start => end_of_start - self.last_read,
            (true, _) => SHORTEST_INTERVAL,
            (false, true) => ATTENDED_INTERVAL,
            (false, false) => UNATTENDED_INTERVAL,
        };
        let owes_panes = std::mem::take(&mut self.owes_panes);
        if now >= self.last_read + pause {
            self.owes_options = false;
            self.last_read = now;
            return Some(Cause::Options);
        }
        let owes_lease =
            has_client && keeps_lease && self.age_of_lease(time_of_day) >= LATEST_RENEWAL;
        (owes_panes || owes_lease).then_some(Cause::Panes)
    }

    pub fn renewal(&self, time_of_day: u64) -> Option<Renewal> {
        let age = self.age_of_lease(time_of_day);
        (age >= EARLIEST_RENEWAL).then_some(Renewal {
            until: time_of_day + LEASE_SECONDS,
            must_redraw: age >= LEASE_SECONDS,
        })
    }

    pub fn note_renewal(&mut self, renewal: &Renewal) {
        self.renewed = renewal.until - LEASE_SECONDS;
    }

    pub fn note_failure(&mut self, now: Instant) {
        self.owes_options = true;
        self.not_before = now + SHORTEST_INTERVAL;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EPOCH: u64 = 1_800_000_000;

    /// Runs an observer that looks five times a second. `wake` and `time_of_day` are given the
    /// milliseconds since the start. Returns when it asks what, and each renewal.
    fn run(
        seconds: u64,
        has_client: bool,
        wake: impl Fn(u64) -> Option<Cause>,
        time_of_day: impl Fn(u64) -> u64,
    ) -> Vec<(u64, Cause, Option<Renewal>)> {
        let start = Instant::now();
        let mut agenda = Agenda::new(start);
        let mut asked = Vec::new();
        for millis in (0..seconds * 1000).step_by(200) {
            wake(millis)
                .into_iter()
                .for_each(|cause| agenda.note(cause));
            let now = start + Duration::from_millis(millis);
            if let Some(cause) = agenda.take_due(has_client, true, now, time_of_day(millis)) {
                let renewal = agenda.renewal(time_of_day(millis));
                renewal
                    .iter()
                    .for_each(|renewal| agenda.note_renewal(renewal));
                asked.push((millis, cause, renewal));
            }
        }
        asked
    }

    fn steady(millis: u64) -> u64 {
        EPOCH + millis / 1000
    }

    fn times(asked: &[(u64, Cause, Option<Renewal>)], wanted: Cause) -> Vec<u64> {
        let of_cause = asked.iter().filter(|(_, cause, _)| *cause == wanted);
        of_cause.map(|(millis, ..)| *millis).collect()
    }

    #[test]
    fn at_rest_the_lease_rides_on_the_regular_question_and_never_runs_out() {
        let asked = run(100, true, |_| None, steady);
        assert_eq!(
            times(&asked, Cause::Options),
            [0, 1000, 31_000, 61_000, 91_000]
        );
        assert!(times(&asked, Cause::Panes).is_empty());
        let late = asked[2..]
            .iter()
            .map(|(.., renewal)| renewal.as_ref().unwrap().must_redraw);
        assert_eq!(late.collect::<Vec<_>>(), [false; 3]);
        assert_eq!(
            times(&run(100, false, |_| None, steady), Cause::Options),
            [0, 1000, 91_000]
        );
    }

    #[test]
    fn options_are_read_once_a_second_at_most_and_never_delay_the_panes() {
        let wake = |millis| match millis {
            5400 => Some(Cause::Panes),
            5000..7000 => Some(Cause::Options),
            _ => None,
        };
        let asked = run(10, true, wake, steady);
        assert_eq!(times(&asked, Cause::Options), [0, 1000, 5000, 6000, 7000]);
        assert_eq!(times(&asked, Cause::Panes), [5400]);
    }

    #[test]
    fn after_a_sleep_or_a_change_of_the_clock_the_lease_is_renewed_at_the_next_look() {
        for jumped in [EPOCH + 3600, EPOCH - 3600] {
            let clock = |millis| {
                if millis < 5000 {
                    steady(millis)
                } else {
                    jumped
                }
            };
            let renewal = Renewal {
                until: jumped + LEASE_SECONDS,
                must_redraw: true,
            };
            assert_eq!(
                run(10, true, |_| None, clock)[2..],
                [(5000, Cause::Panes, Some(renewal))]
            );
        }
    }

    #[test]
    fn a_failure_is_tried_again_after_a_second() {
        let start = Instant::now();
        let mut agenda = Agenda::new(start);
        agenda.note_failure(start);
        let due = [SHORTEST_INTERVAL / 2, SHORTEST_INTERVAL]
            .map(|time| agenda.take_due(true, true, start + time, EPOCH));
        assert_eq!(due, [None, Some(Cause::Options)]);
    }
}
