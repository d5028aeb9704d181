//! `-watch`: one line, for a pipe or as a job.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::world::{TIMEOUT, World, answer, frame, partial};
use crate::commands::live::frame::Frame;
use crate::commands::live::pacing::Sink;
use crate::commands::live::state::{Effect, Event};
use crate::commands::live::visit::SiteReport;

/// A watcher that has just started in the directory `a`.
fn starting(sink: Sink, debounce: u64) -> World {
    let mut world = World::new(sink, debounce);
    world.move_to("a");
    world
}

/// A watcher that has shown `a0` at time 0.
fn settled(sink: Sink) -> World {
    let mut world = starting(sink, 20);
    world.report("a", answer(frame("a", 0)));
    world
}

#[test]
fn a_slow_first_answer_has_stand_ins_only_where_another_place_is_showing() {
    for (sink, wanted) in [
        (Sink::Job, &[(150, "blank"), (200, "a?"), (2200, "a0")][..]),
        (Sink::Stream, &[(2200, "a0")]),
    ] {
        let mut world = starting(sink, 20);
        world.pass(200);
        world.report("a", partial("a"));
        world.pass(2000);
        world.report("a", answer(frame("a", 0)));
        world.expect_writes(wanted);
    }
}

#[test]
fn a_slow_later_answer_leaves_the_line_until_the_timeout() {
    let mut world = settled(Sink::Job);
    world.pass(2000);
    world.report("a", SiteReport::Busy(Duration::from_millis(500)));
    world.report("a", partial("a"));
    world.pass(20_000);
    world.report("a", answer(frame("a", 0)));
    world.expect_writes(&[(0, "a0"), (1500 + TIMEOUT, "late"), (22_000, "a0")]);
}

#[test]
fn a_status_that_nobody_confirms_does_not_stand_for_ever() {
    let mut world = settled(Sink::Stream);
    world.pass(32_000);
    world.answers_pings = false;
    world.pass(60_000);
    world.expect_writes(&[(0, "a0"), (40_000 + TIMEOUT, "late")]);
}

#[test]
fn a_stuck_worker_gets_no_company_and_holds_up_no_other_directory() {
    let mut world = starting(Sink::Job, 20);
    for _ in 0..5 {
        world.move_to("b");
        world.report("b", answer(frame("b", 0)));
        assert_eq!(world.screen(), "b0");
        world.move_to("a");
        world.report("b", SiteReport::Finished);
        world.pass(1000);
        assert_eq!((world.screen(), world.workers.len()), ("blank", 1));
    }
    world.report("a", answer(frame("a", "old")));
    world.report("a", SiteReport::Finished);
    world.report("a", answer(frame("a", 1)));
    assert!(world.screen() == "a1" && world.writes.iter().all(|(_, text)| text != "aold"));
}

#[test]
fn a_long_build_slows_the_bar_alone_and_its_end_shows_soon() {
    let build = |sink| {
        let mut world = settled(sink);
        world.pass(900);
        for count in 1..=200 {
            world.pass(100);
            world.report("a", answer(frame("a", count)));
        }
        world.pass(2000);
        world.writes
    };
    assert_eq!(build(Sink::Stream).len(), 201);
    let late: Vec<u64> = build(Sink::Job)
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
    let mut world = settled(Sink::Job);
    for count in 1..=40 {
        world.pass(100);
        world.report("a", answer(frame("a", count)));
    }
    assert_eq!(world.screen(), "a29");
    world.report(
        "a",
        answer(Frame {
            checkout: Some((None, vec!["topic".into()])),
            ..frame("a", "topic")
        }),
    );
    assert_eq!(world.screen(), "atopic");
}

#[test]
fn a_longer_debounce_than_the_daemons_is_waited_out_from_the_first_change() {
    let mut world = starting(Sink::Stream, 300);
    world.report("a", answer(frame("a", 0)));
    for count in 1..=4 {
        world.pass(100);
        world.report("a", answer(frame("a", count)));
    }
    world.pass(1000);
    world.expect_writes(&[(0, "a0"), (380, "a3"), (680, "a4")]);
}

#[test]
fn a_failed_redraw_costs_one_repeat_and_the_next_is_quick_again() {
    let mut world = settled(Sink::Job);
    world.is_redraw_working = false;
    world.report("a", answer(frame("a", 1)));
    world.pass(1500);
    world.is_redraw_working = true;
    world.report("a", answer(frame("a", 2)));
    assert_eq!(world.screen(), "a2");
    world.pass(5000);
    world.expect_writes(&[(0, "a0"), (0, "a1"), (1060, "a1"), (1500, "a2")]);
}

#[test]
fn a_lost_daemon_is_replaced_quietly_and_one_that_keeps_failing_seldom() {
    let mut world = settled(Sink::Stream);
    world.pass(1000);
    let lost = || {
        SiteReport::Lost(Frame {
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
    assert_eq!(world.others, [(1250, Effect::Complain("lost".into()))]);
}

#[test]
fn it_yields_only_when_tmux_would_start_it_again() {
    let mut world = settled(Sink::Job);
    world.pass(300);
    world.send(Event::Superseded);
    world.pass(2000);
    assert_eq!(world.others[0], (1060, Effect::Exit));
}

#[test]
fn an_upgrade_waits_for_a_stuck_worker() {
    let mut world = starting(Sink::Job, 20);
    world.move_to("b");
    world.send(Event::Successor("new".into()));
    world.pass(500);
    world.report("a", SiteReport::Finished);
    assert_eq!(world.others, [(500, Effect::Become("new".into()))]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_order_of_events_ends_with_the_true_line_shown(
        debounce in prop_oneof![Just(20), 0..2000u64],
        steps in prop::collection::vec((0..9u8, 0..3usize, prop_oneof![0..200u64, 0..2000u64, 0..20_000u64]), 0..80),
    ) {
        const DIRS: [&str; 3] = ["a", "b", "c"];
        let mut world = starting(Sink::Job, debounce);
        let mut versions = [0; 3];
        let mut here = 0;
        let mut arrived = 0;
        for (kind, which, time) in steps {
            let dir = DIRS[which];
            let earlier_writes = world.writes.len();
            let has_worker = world.workers.contains_key(dir);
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
                4 if has_worker => world.report(dir, SiteReport::Busy(Duration::from_millis(time.min(world.now)))),
                5 if has_worker => world.report(dir, partial(dir)),
                6 if has_worker => world.report(dir, if time % 2 == 0 { SiteReport::Finished } else { SiteReport::Lost(frame("", "lost")) }),
                _ => world.pass(time),
            }
            // Another place's line is soon gone, and is never written again once it is.
            let is_elsewhere = |text: &str| text != "blank" && DIRS.iter().any(|dir| text.starts_with(dir) && *dir != DIRS[here]);
            let limit = arrived + 150;
            prop_assert!(world.writes[earlier_writes..].iter().all(|(time, text)| *time <= limit || !is_elsewhere(text)));
            prop_assert!(world.now < limit || !world.writes.last().is_some_and(|(_, text)| is_elsewhere(text)));
        }
        // Every worker comes unstuck, and the one that is then started keeps telling the truth.
        for dir in world.workers.clone().keys() {
            world.report(dir, SiteReport::Finished);
        }
        let truth = frame(DIRS[here], versions[here] + 1);
        for _ in 0..10 {
            if !world.workers.is_empty() {
                world.report(DIRS[here], answer(truth.clone()));
            }
            world.pass(1000);
        }
        prop_assert_eq!(world.screen(), truth.bytes.to_string());
        prop_assert_eq!(Vec::from_iter(world.workers.keys()), [DIRS[here]]);
    }
}
