//! The publisher: many lines, in the variables of one server.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::world::{World, answer, frame};
use crate::commands::live::pacing::Sink;
use crate::commands::live::state::Event;
use crate::commands::live::subject::Attention::{self, *};
use crate::commands::live::visit::{Rendered, SiteReport};

/// Each pane is in a directory that has its number for a name.
fn set_attention(world: &mut World, attention: &[Attention]) {
    world.set_panes(
        (0..)
            .zip(attention)
            .map(|(pane, &attention)| (pane, pane.to_string(), attention)),
    );
}

fn change(world: &mut World, pane: usize, text: impl std::fmt::Display) {
    let dir = pane.to_string();
    world.report(&dir, answer(frame(&dir, text)));
}

/// A server that has had a line for each pane for 20 s.
fn settled(attention: &[Attention]) -> World {
    let mut world = World::new(Sink::Server, 20);
    set_attention(&mut world, attention);
    for pane in 0..attention.len() {
        change(&mut world, pane, "-");
    }
    world.pass(20_000);
    world.writes.clear();
    world.redraws.clear();
    world.checks.clear();
    world
}

#[test]
fn builds_in_many_windows_are_calmed_as_one_and_hold_back_no_other_edit() {
    let mut world = settled(&[[Shown].as_slice(), &[Listed; 9]].concat());
    for count in 0..80 {
        world.pass(250);
        change(&mut world, 1 + count % 8, count);
    }
    assert_eq!(
        world.redraws.iter().filter(|&&time| time > 23_250).count(),
        5
    );
    for pane in [0, 9] {
        world.pass(150);
        change(&mut world, pane, "edit");
        assert_eq!(world.drawn[&(pane as u32)], format!("{pane}edit"));
    }
    assert_eq!(world.drawn[&8], "879");
}

#[test]
fn a_line_that_no_client_draws_causes_no_redraw_until_one_does() {
    for attention in [Undrawn, Unattended] {
        let mut world = settled(&[attention]);
        for count in 1..=50 {
            world.pass(100);
            change(&mut world, 0, count);
        }
        world.pass(500);
        assert_eq!((world.writes.len(), world.redraws.len()), (11, 0));
        set_attention(&mut world, &[Shown]);
        assert_eq!(world.screen(), "050");
    }
}

#[test]
fn panes_in_one_directory_share_a_worker_and_a_newcomer_waits_for_none() {
    let mut world = settled(&[Shown]);
    world.set_panes([(0, "0", Listed), (7, "0", Shown)]);
    assert_eq!((world.drawn[&7].as_str(), world.starts.len()), ("0-", 1));
    world.pass(200);
    change(&mut world, 0, "new");
    assert_eq!(Vec::from_iter(world.drawn.values()), ["0new", "0new"]);
    assert_eq!(world.redraws.len(), 2);
}

#[test]
fn twenty_hidden_windows_are_checked_in_turn_and_none_without_a_client() {
    let mut world = settled(&[[Shown].as_slice(), &[Listed; 20]].concat());
    world.pass(80_000);
    for pane in 0..=20 {
        let count = world
            .checks
            .iter()
            .filter(|(_, dir)| *dir == pane.to_string())
            .count();
        assert_eq!(count, if pane == 0 { 80 } else { 1 });
    }
    set_attention(&mut world, &[Unattended; 21]);
    assert!(!world.has_alarm());
    world.checks.clear();
    set_attention(&mut world, &[Listed; 21]);
    assert_eq!(world.checks.len(), 21);
}

#[test]
fn the_trees_that_must_be_polled_share_one_budget() {
    let mut world = settled(&[[Shown].as_slice(), &[Listed; 11]].concat());
    for pane in 0..12 {
        let dir = pane.to_string();
        let answer = Rendered {
            frame: frame(&dir, "-"),
            polled_tree: Some(dir.clone().into()),
            ..Rendered::default()
        };
        world.report(&dir, SiteReport::Answer(answer));
    }
    let cost = |world: &World| {
        world
            .workers
            .values()
            .map(|pace| 1.0 / f64::from(pace.slowdown))
            .sum::<f64>()
    };
    assert!(world.workers["0"].slowdown == 1 && (cost(&world) - 1.5).abs() < 1e-9);
    set_attention(&mut world, &[Unattended; 12]);
    assert!(cost(&world) < 0.04);
}

#[test]
fn jobs_share_a_redraw_and_only_a_move_may_crowd_the_last() {
    let mut world = settled(&[]);
    for (pause, is_urgent) in [(0, false), (5, false), (20, false), (100, true)] {
        world.pass(pause);
        world.send(Event::RedrawWanted { is_urgent });
    }
    world.pass(1000);
    assert_eq!(world.redraws, [20_015, 20_115, 20_125]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn panes_that_come_go_and_move_end_with_their_own_lines(
        steps in prop::collection::vec((0..7u8, 0..5u32, 0..4usize, prop_oneof![0..200u64, 0..4000u64]), 0..120),
    ) {
        const DIRS: [&str; 4] = ["a", "b", "c", "d"];
        const ATTENTIONS: [Attention; 4] = [Unattended, Undrawn, Listed, Shown];
        let mut world = World::new(Sink::Server, 20);
        // The directory of each pane, its attention, and when either last changed.
        let mut panes = BTreeMap::<u32, (&str, Attention, u64)>::new();
        for (kind, pane, which, time) in steps {
            let dir = DIRS[which];
            match kind {
                0 => drop(panes.insert(pane, (dir, ATTENTIONS[time as usize % 4], world.now))),
                1 => drop(panes.remove(&pane)),
                2 => drop(panes.entry(pane).and_modify(|old| *old = (old.0, ATTENTIONS[which], world.now))),
                3 | 4 if world.workers.contains_key(dir) => world.report(dir, answer(frame(dir, time % 3))),
                5 if world.workers.contains_key(dir) => world.report(dir, SiteReport::Finished),
                _ => world.pass(time),
            }
            world.set_panes(panes.iter().map(|(&pane, &(dir, attention, _))| (pane, dir, attention)));
            for (pane, &(dir, attention, since)) in &panes {
                let line = world.drawn.get(pane).map_or("", String::as_str);
                let is_elsewhere = line != "blank" && DIRS.iter().any(|other| line.starts_with(other) && *other != dir);
                let limit = if attention == Shown { 150 } else { 250 };
                prop_assert!(!is_elsewhere || !attention.is_drawn() || world.now < since + limit, "{pane} in {dir}: {line}");
            }
        }
        // Every worker comes unstuck, and those that are then started tell the truth.
        for dir in world.workers.clone().keys() {
            world.report(dir, SiteReport::Finished);
        }
        world.pass(1000);
        for dir in world.workers.clone().keys() {
            prop_assert!(panes.values().any(|pane| pane.0 == dir));
            world.report(dir, answer(frame(dir, "true")));
        }
        world.pass(3000);
        for (pane, (dir, attention, _)) in panes {
            let lines = if attention.is_drawn() { &world.drawn } else { &world.lines };
            prop_assert_eq!(&lines[&pane], &format!("{dir}true"));
        }
    }
}
