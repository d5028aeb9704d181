//! What a config does in made-up states: which of its parts change nothing in any of them.
//!
//! A part is put to the test by changing it. If every state is drawn as before, it has no effect.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use crate::commands::check::findings::Findings;
use crate::config::{Condition, Config, Item, Mapping, Start, Test, all_mappings};
use crate::model::pattern::Pattern;
use crate::model::samples;
use crate::model::status::Status;
use crate::render::{self, Dialect, Output};

const TOPIC: &str = "config";

/// A value that no config has.
const OTHER: &str = "\u{fffc}";

type Change = fn(&mut Mapping) -> bool;

/// For each key of an item, a way to change it, which says whether the item has that key.
const KEY_CHANGES: [(&str, Change); 16] = [
    ("prefix", |keys| change_text(&mut keys.prefix)),
    ("suffix", |keys| change_text(&mut keys.suffix)),
    ("prefix_style", |keys| change_text(&mut keys.prefix_style)),
    ("suffix_style", |keys| change_text(&mut keys.suffix_style)),
    ("separator", |keys| change_text(&mut keys.separator)),
    ("symbol", |keys| change_text(&mut keys.symbol)),
    ("style", |keys| change_text(&mut keys.style)),
    ("fg", |keys| change_text(&mut keys.fg)),
    ("bg", |keys| change_text(&mut keys.bg)),
    ("cap_open", |keys| change_text(&mut keys.cap_open)),
    ("cap_close", |keys| change_text(&mut keys.cap_close)),
    ("kind", |keys| {
        keys.kind
            .as_mut()
            .map(|kinds| *kinds = Vec::new().into())
            .is_some()
    }),
    ("only", |keys| keys.only.take().is_some()),
    ("from", |keys| {
        let other = |start: &mut Start| {
            *start = if *start == Start::Head {
                Start::Target
            } else {
                Start::Head
            }
        };
        keys.from.as_mut().map(other).is_some()
    }),
    ("count", |keys| {
        keys.count.as_mut().map(|count| *count = !*count).is_some()
    }),
    ("max_len", |keys| {
        keys.max_len
            .as_mut()
            .map(|limit| *limit = if *limit == 2 { 3 } else { 2 })
            .is_some()
    }),
];

fn change_text(text: &mut Option<String>) -> bool {
    text.as_mut().map(|text| *text = OTHER.into()).is_some()
}

/// A config, and its line in each state that it can tell from the others.
struct Trial {
    config: Config,
    lines: Vec<(Status, Vec<u8>)>,
}

fn draw(status: &Status, config: &Config) -> Vec<u8> {
    Output::Line(Dialect::Tmux).render(status, config, 0)
}

/// No sample can be made to match any regular expression. So each one under `branch` is replaced by
/// a mark of its own. Returns branch names with none of the marks, each alone, all but each, and
/// all.
fn stand_in_for_patterns(config: &mut Config) -> BTreeSet<String> {
    fn replace(test: &Test, seen: &mut Vec<Pattern>) -> Test {
        match test {
            Test::Word(_) => test.clone(),
            Test::Any(tests) => Test::Any(tests.iter().map(|test| replace(test, seen)).collect()),
            Test::Branch(pattern) => {
                if !seen.contains(pattern) {
                    seen.push(pattern.clone());
                }
                let number = seen.iter().take_while(|other| *other != pattern).count();
                Pattern::try_from(mark(number)).map_or_else(|_| test.clone(), Test::Branch)
            }
        }
    }
    fn mark(number: usize) -> String {
        format!("_{number}_")
    }

    let mut seen = Vec::new();
    for item in &mut config.layout {
        visit_mappings(item, &mut |keys, _| {
            for tests in [&mut keys.when, &mut keys.unless] {
                *tests = tests
                    .iter()
                    .map(|test| replace(test, &mut seen))
                    .collect::<Vec<_>>()
                    .into();
            }
        });
    }
    let name = |has: &dyn Fn(usize) -> bool| {
        let marks: String = (0..seen.len())
            .filter(|&number| has(number))
            .map(mark)
            .collect();
        format!("a-branch-with-a-name-that-is-long{marks}")
    };
    // The number `seen.len()` is no mark's, and so gives the name with no marks and the one with
    // all.
    (0..=seen.len())
        .flat_map(|one| [name(&|number| number == one), name(&|number| number != one)])
        .collect()
}

impl Trial {
    fn of(mut config: Config) -> Self {
        config.options.max_width = 0;
        let names = stand_in_for_patterns(&mut config);
        let built_in =
            [Condition::Clean, Condition::Detached, Condition::NoCommits].map(Test::Word);
        let tests: Vec<&Test> = all_mappings(&config.layout)
            .flat_map(Mapping::tests)
            .chain(&built_in)
            .collect();
        let mut seen = HashSet::new();
        let mut is_new = |status: &Status| {
            let holding: Vec<bool> = tests
                .iter()
                .map(|test| render::condition_holds(test, status))
                .collect();
            let operation = status
                .operation
                .as_ref()
                .map(|operation| std::mem::discriminant(&operation.kind));
            seen.insert((
                holding,
                operation,
                status.tag.is_some(),
                status.branch_here.is_some(),
            ))
        };
        let states = names
            .iter()
            .flat_map(|name| samples::every_combination(name))
            .filter(|status| is_new(status));
        let mut lines = Vec::new();
        for status in states {
            let line = draw(&status, &config);
            lines.push((status, line));
        }
        Self { config, lines }
    }

    fn is_changed_by(&self, change: impl FnOnce(&mut Config)) -> bool {
        let mut changed = self.config.clone();
        change(&mut changed);
        self.lines
            .iter()
            .any(|(status, line)| draw(status, &changed) != *line)
    }
}

/// Reports the layout items and keys that have no effect. `base` is what the config would be
/// without the user's own keys.
pub fn examine(config: &Config, base: &Config, findings: &mut Findings) {
    let trial = Trial::of(config.clone());
    let has_own_layout = config.layout != base.layout;
    for position in (0..config.layout.len()).filter(|_| has_own_layout) {
        item(&trial, position, findings);
    }
    overruled_keys(&trial, base, findings);
}

/// Calls `visit` with the item and each mapping within it, and with the number of each that is a
/// case.
fn visit_mappings(item: &mut Item, visit: &mut dyn FnMut(&mut Mapping, Option<usize>)) {
    let Item::Mapping(keys) = item else { return };
    visit(keys, None);
    keys.group
        .iter_mut()
        .flatten()
        .for_each(|member| visit_mappings(member, visit));
    for (number, case) in (1..).zip(&mut keys.cases) {
        visit(case, Some(number));
        case.group
            .iter_mut()
            .flatten()
            .for_each(|member| visit_mappings(member, visit));
    }
}

fn item(trial: &Trial, position: usize, findings: &mut Findings) {
    let mut mappings = Vec::new();
    visit_mappings(
        &mut trial.config.layout[position].clone(),
        &mut |keys, case| mappings.push((keys.clone(), case)),
    );
    for (turn, (keys, case)) in mappings.into_iter().enumerate() {
        let matters = |change: &dyn Fn(&mut Mapping)| {
            trial.is_changed_by(|config| {
                let mut turns = 0..;
                visit_mappings(&mut config.layout[position], &mut |keys, _| {
                    if turns.next() == Some(turn) {
                        change(keys);
                    }
                });
            })
        };
        let name = match (case, turn) {
            (Some(number), _) => format!("case {number} in layout item {}", position + 1),
            (None, 0) => format!("layout item {}", position + 1),
            (None, _) => format!("a member of layout item {}", position + 1),
        };
        if !matters(&|keys| keys.when = vec![Test::Any(Vec::new())].into()) {
            let remedy = "All of a list under `when` must hold at once, only the first case that is met applies, and \
                before the first commit the layout needs options.before_first_commit: layout.";
            // Whatever is within it has no effect either.
            return findings.warning(TOPIC, &format!("{name} shows in no state"), remedy);
        }
        for (key, change) in KEY_CHANGES {
            if change(&mut keys.clone()) && !matters(&|keys| _ = change(keys)) {
                let remedy =
                    "It does not apply to what the item shows, or needs another key. Remove it.";
                findings.warning(TOPIC, &format!("{name}: `{key}` has no effect"), remedy);
            }
        }
    }
}

/// Reports the symbols, styles and labels that the layout's items replace with their own. One for a
/// component that the layout does not have is no mistake: many configs list them all.
fn overruled_keys(trial: &Trial, base: &Config, findings: &mut Findings) {
    let mut plain = trial.config.clone();
    for item in &mut plain.layout {
        visit_mappings(item, &mut |keys, _| {
            (keys.style, keys.fg, keys.bg, keys.symbol) = Default::default()
        });
    }
    if plain.layout == trial.config.layout {
        return;
    }
    let plain = Trial::of(plain);
    let mut own = trial.config.clone();
    let mut base = base.clone();
    let in_base = texts(&mut base);
    for (key, text) in texts(&mut own) {
        let change = |config: &mut Config| {
            if let Some(text) = texts(config).remove(&key) {
                *text = OTHER.into();
            }
        };
        if in_base.get(&key) != Some(&text)
            && !trial.is_changed_by(change)
            && plain.is_changed_by(change)
        {
            findings.warning(
                TOPIC,
                &format!("{key} has no effect, since the layout's items have their own"),
                "Change it in the layout. `gitmux -printcfg -set theme=NAME` prints a theme's.",
            );
        }
    }
}

/// Each symbol, style and label, by a name such as `styles.branch`.
fn texts(config: &mut Config) -> BTreeMap<String, &mut String> {
    let sections = [
        ("symbols", config.symbols.entries_mut()),
        ("styles", config.styles.entries_mut()),
        ("labels", config.labels.entries_mut()),
    ];
    let mut texts = BTreeMap::new();
    for (section, entries) in sections {
        texts.extend(
            entries
                .into_iter()
                .map(|(key, text)| (format!("{section}.{key}"), text)),
        );
    }
    texts
}
