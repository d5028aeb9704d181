//! The timing rules, on a made-up clock and with a made-up tmux.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::pacing::Write;
use super::reader::Frame;
use super::state::{Action, Event, Report, Rules, StandIns, State};
use crate::daemon::protocol::Trigger;

const TIMEOUT: u64 = 10_000;

/// A frame that is about the directory `dir`, or about none if that is empty.
fn frame(dir: &str, text: impl std::fmt::Display) -> Frame {
    let checkout = (!dir.is_empty()).then(|| (Some(dir.into()), Vec::new()));
    Frame {
        bytes: format!("{dir}{text}").into(),
        checkout,
        ..Frame::default()
    }
}

fn answer(frame: Frame) -> Report {
    let trigger = Trigger {
        age: Duration::from_millis(20),
        is_certain: true,
    };
    Report::Answer {
        frame,
        trigger: Some(trigger),
        is_forced: false,
    }
}

fn partial(dir: &str) -> Report {
    Report::Partial(
        StandIns {
            during_first_wait: Some(frame(dir, "?")),
            after_timeout: None,
        }
        .into(),
    )
}

/// A watcher, and all that it has done. Times are in milliseconds.
struct World {
    state: State,
    start: Instant,
    now: u64,
    writes: Vec<(u64, String)>,
    starts: Vec<u64>,
    /// The directory of each worker that has not ended.
    workers: Vec<PathBuf>,
    others: Vec<(u64, Action)>,
    is_redraw_working: bool,
    /// What tmux shows, and the second in which it last redrew for a line.
    screen: String,
    last_second: u64,
}

impl World {
    fn new(is_bar: bool, debounce: u64) -> Self {
        let state = State::new(Rules {
            debounce: Duration::from_millis(debounce),
            timeout: Some(Duration::from_millis(TIMEOUT)),
            is_bar,
            fills_first_wait: is_bar,
            blank: frame("", "blank"),
            timed_out: frame("", "late"),
        });
        let (now, writes, starts, workers, others, screen, last_second) = Default::default();
        let start = Instant::now();
        let mut world = Self {
            state,
            start,
            now,
            writes,
            starts,
            workers,
            others,
            is_redraw_working: true,
            screen,
            last_second,
        };
        world.move_to("a");
        world
    }

    /// One that has shown `a0` at time 0.
    fn settled(is_bar: bool) -> Self {
        let mut world = Self::new(is_bar, 20);
        world.report("a", answer(frame("a", 0)));
        world
    }

    fn send(&mut self, event: Event) {
        for action in self
            .state
            .step(event, self.start + Duration::from_millis(self.now))
        {
            match action {
                Action::Start(dir) => {
                    assert!(!self.workers.contains(&dir), "a second worker for {dir:?}");
                    self.workers.push(dir);
                    self.starts.push(self.now);
                }
                Action::Dismiss => {}
                Action::Write(Write { frame, redraw }) => {
                    let text = frame.bytes.to_string();
                    let second = self.now / 1000;
                    self.writes.push((self.now, text.clone()));
                    let redraw = redraw.filter(|_| self.is_redraw_working);
                    if std::mem::replace(&mut self.last_second, second) != second
                        || redraw.is_some()
                    {
                        self.screen = text;
                    }
                    redraw
                        .into_iter()
                        .for_each(|redraw| self.send(Event::Redrawn(redraw.line)));
                }
                other => self.others.push((self.now, other)),
            }
        }
    }

    fn move_to(&mut self, dir: &str) {
        self.send(Event::Moved(dir.into()));
    }

    fn report(&mut self, dir: &str, report: Report) {
        if matches!(report, Report::Finished | Report::Lost(_)) {
            self.workers.retain(|other| other != Path::new(dir));
        }
        self.send(Event::Worker(dir.into(), report));
    }

    fn pass(&mut self, time: u64) {
        let end = self.now + time;
        while let Some(alarm) = self
            .state
            .alarm()
            .map(|alarm| (alarm - self.start).as_millis() as u64)
            && alarm <= end
        {
            assert!(alarm > self.now, "an alarm in the past");
            self.now = alarm;
            self.send(Event::Alarm);
        }
        self.now = end;
    }

    #[track_caller]
    fn expect_writes(&self, wanted: &[(u64, &str)]) {
        let writes: Vec<_> = self
            .writes
            .iter()
            .map(|(time, text)| (*time, text.as_str()))
            .collect();
        assert_eq!(writes, wanted);
    }
}

#[test]
fn a_slow_first_answer_has_stand_ins_only_where_another_place_is_showing() {
    for (is_bar, wanted) in [
        (true, &[(150, "blank"), (200, "a?"), (2200, "a0")][..]),
        (false, &[(2200, "a0")]),
    ] {
        let mut world = World::new(is_bar, 20);
        world.pass(200);
        world.report("a", partial("a"));
        world.pass(2000);
        world.report("a", answer(frame("a", 0)));
        world.expect_writes(wanted);
    }
}

#[test]
fn a_slow_later_answer_leaves_the_line_until_the_timeout() {
    let mut world = World::settled(true);
    world.pass(2000);
    world.report("a", Report::Busy(Duration::from_millis(500)));
    world.report("a", partial("a"));
    world.pass(20_000);
    world.report("a", answer(frame("a", 0)));
    world.expect_writes(&[(0, "a0"), (1500 + TIMEOUT, "late"), (22_000, "a0")]);
}

#[test]
fn a_status_that_nobody_confirms_does_not_stand_for_ever() {
    let mut world = World::settled(false);
    for _ in 0..10 {
        world.pass(3000);
        world.report("a", answer(frame("a", 0)));
    }
    world.pass(60_000);
    world.expect_writes(&[(0, "a0"), (38_000 + TIMEOUT, "late")]);
}

#[test]
fn a_stuck_worker_gets_no_company_and_holds_up_no_other_directory() {
    let mut world = World::new(true, 20);
    for _ in 0..5 {
        world.move_to("b");
        world.report("b", answer(frame("b", 0)));
        assert_eq!(world.screen, "b0");
        world.move_to("a");
        world.report("b", Report::Finished);
        world.pass(1000);
        assert_eq!((world.screen.as_str(), world.workers.len()), ("blank", 1));
    }
    world.report("a", answer(frame("a", "old")));
    world.report("a", Report::Finished);
    world.report("a", answer(frame("a", 1)));
    assert!(world.screen == "a1" && world.writes.iter().all(|(_, text)| text != "aold"));
}

#[test]
fn a_long_build_slows_the_bar_alone_and_its_end_shows_soon() {
    let build = |is_bar| {
        let mut world = World::settled(is_bar);
        world.pass(900);
        for count in 1..=200 {
            world.pass(100);
            world.report("a", answer(frame("a", count)));
        }
        world.pass(2000);
        world.writes
    };
    assert_eq!(build(false).len(), 201);
    let late: Vec<u64> = build(true)
        .iter()
        .map(|(time, _)| *time)
        .filter(|&time| time >= 3800)
        .collect();
    assert_eq!(
        late,
        [3800, 3900, 6900, 9900, 12_900, 15_900, 18_900, 21_400]
    );
}

#[test]
fn another_branch_shows_at_once_in_the_middle_of_a_build() {
    let mut world = World::settled(true);
    for count in 1..=40 {
        world.pass(100);
        world.report("a", answer(frame("a", count)));
    }
    assert_eq!(world.screen, "a29");
    world.report(
        "a",
        answer(Frame {
            checkout: Some((None, vec!["topic".into()])),
            ..frame("a", "topic")
        }),
    );
    assert_eq!(world.screen, "atopic");
}

#[test]
fn a_longer_debounce_than_the_daemons_is_waited_out_from_the_first_change() {
    let mut world = World::new(false, 300);
    world.report(
        "a",
        Report::Answer {
            frame: frame("a", 0),
            trigger: None,
            is_forced: false,
        },
    );
    for count in 1..=4 {
        world.pass(100);
        world.report("a", answer(frame("a", count)));
    }
    world.pass(1000);
    world.expect_writes(&[(0, "a0"), (380, "a3"), (680, "a4")]);
}

#[test]
fn a_failed_redraw_costs_one_repeat_and_the_next_is_quick_again() {
    let mut world = World::settled(true);
    world.is_redraw_working = false;
    world.report("a", answer(frame("a", 1)));
    world.pass(1500);
    world.is_redraw_working = true;
    world.report("a", answer(frame("a", 2)));
    assert_eq!(world.screen, "a2");
    world.pass(5000);
    world.expect_writes(&[(0, "a0"), (0, "a1"), (1060, "a1"), (1500, "a2")]);
}

#[test]
fn a_lost_daemon_is_replaced_quietly_and_one_that_keeps_failing_seldom() {
    let mut world = World::settled(false);
    world.pass(1000);
    let lost = || {
        Report::Lost(Frame {
            complaint: Some("lost".into()),
            ..frame("", "lost")
        })
    };
    while world.now < 5000 {
        if !world.workers.is_empty() {
            world.report("a", lost());
        }
        world.pass(10);
    }
    assert_eq!(world.starts, [0, 1000, 1250, 2250, 3250, 4250]);
    world.expect_writes(&[(0, "a0"), (1250, "lost")]);
    assert_eq!(world.others, [(1250, Action::Complain("lost".into()))]);
}

#[test]
fn it_yields_only_when_tmux_would_start_it_again() {
    let mut world = World::settled(true);
    world.pass(300);
    world.send(Event::Superseded);
    world.pass(2000);
    assert_eq!(world.others, [(1060, Action::Exit)]);
}

#[test]
fn an_upgrade_waits_for_a_stuck_worker() {
    let mut world = World::new(true, 20);
    world.move_to("b");
    world.report("b", Report::Successor("new".into()));
    world.pass(500);
    world.report("a", Report::Finished);
    assert_eq!(world.others, [(500, Action::Become("new".into()))]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_order_of_events_ends_with_the_true_line_shown(
        debounce in prop_oneof![Just(20), 0..2000u64],
        steps in prop::collection::vec((0..9u8, 0..3usize, prop_oneof![0..200u64, 0..2000u64, 0..20_000u64]), 0..80),
    ) {
        const DIRS: [&str; 3] = ["a", "b", "c"];
        let mut world = World::new(true, debounce);
        let mut versions = [0; 3];
        let mut here = 0;
        let mut arrived = 0;
        for (kind, which, time) in steps {
            let dir = DIRS[which];
            let earlier_writes = world.writes.len();
            let has_worker = world.workers.contains(&dir.into());
            match kind {
                0 if which != here => {
                    here = which;
                    arrived = world.now;
                    world.move_to(dir);
                }
                1 => world.is_redraw_working ^= true,
                2 | 3 if has_worker => {
                    versions[which] += time % 2;
                    world.report(dir, answer(frame(dir, versions[which])));
                }
                4 if has_worker => world.report(dir, Report::Busy(Duration::from_millis(time.min(world.now)))),
                5 if has_worker => world.report(dir, partial(dir)),
                6 if has_worker => world.report(dir, if time % 2 == 0 { Report::Finished } else { Report::Lost(frame("", "lost")) }),
                _ => world.pass(time),
            }
            // Another place's line is soon gone, and is never written again once it is.
            let is_elsewhere = |text: &str| text != "blank" && DIRS.iter().any(|dir| text.starts_with(dir) && *dir != DIRS[here]);
            let limit = arrived + 150;
            prop_assert!(world.writes[earlier_writes..].iter().all(|(time, text)| *time <= limit || !is_elsewhere(text)));
            prop_assert!(world.now < limit || !world.writes.last().is_some_and(|(_, text)| is_elsewhere(text)));
        }
        // Every worker comes unstuck, and the one that is then started keeps telling the truth.
        for dir in world.workers.clone() {
            world.report(dir.to_str().unwrap(), Report::Finished);
        }
        let truth = frame(DIRS[here], versions[here] + 1);
        for _ in 0..10 {
            if !world.workers.is_empty() {
                world.report(DIRS[here], answer(truth.clone()));
            }
            world.pass(1000);
        }
        prop_assert_eq!(world.screen, truth.bytes.to_string());
        prop_assert_eq!(world.workers, [PathBuf::from(DIRS[here])]);
    }
}
