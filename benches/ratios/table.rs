//! Checks each contender's answer, times them in turns, and prints each one's ratio to git.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::answers::Answer;
use crate::contender::{Contender, Sample, gitmux};
use crate::question::Question;

/// A row runs for about this long, but within these numbers of turns.
const ROW_TIME: Duration = Duration::from_secs(6);
const TURNS: std::ops::RangeInclusive<usize> = 7..=1000;

const GIT: &str = "git";
const OURS: &str = "gitmux-rs";

/// One sample of each contender that took part, by its name.
type Turn = BTreeMap<&'static str, Sample>;

/// Each contender's commands, by its name. Only git may have several.
type Field = BTreeMap<&'static str, Vec<Contender>>;

/// The value below which this share of `values` lies.
fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() as f64 * share) as usize]
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

pub struct Table {
    peers: Vec<Contender>,
    /// Each answer that was not git's.
    differences: RefCell<Vec<String>>,
    were_we_wrong: Cell<bool>,
}

impl Table {
    pub fn start(peers: Vec<Contender>) -> Self {
        let names: String = peers
            .iter()
            .map(|peer| format!(" {} |", peer.name))
            .collect();
        println!("| case | git, ms | ours, ms | ratio | spread | git, MB | ours, MB |{names}");
        println!("|{}", " --- |".repeat(7 + peers.len()));
        Self {
            peers,
            differences: RefCell::default(),
            were_we_wrong: Cell::default(),
        }
    }

    /// `prepare` runs, untimed, before each run of any contender.
    pub fn row(&self, case: &str, dir: &Path, question: Question, prepare: &dyn Fn()) {
        prepare();
        let gits = question.gits_answer(dir);
        let ours = question.ours(dir);
        if !self.check(case, ours.name, &ours.answer(dir), &gits) {
            self.were_we_wrong.set(true);
            return println!("| {case} | not measured: our answer is wrong |");
        }
        let mut field = Field::from([(GIT, question.baseline(dir)), (OURS, vec![ours])]);
        let mut entries = Vec::new();
        for peer in &self.peers {
            let Some(peer) = question.for_peer(peer, dir) else {
                entries.push(Entry::NotAsked);
                continue;
            };
            let answer = peer.answer(dir);
            if answer.is_empty() && !gits.is_empty() {
                entries.push(Entry::Refuses);
                continue;
            }
            let is_right = self.check(case, peer.name, &answer, &gits);
            entries.push(Entry::Timed {
                name: peer.name,
                is_right,
            });
            field.insert(peer.name, vec![peer]);
        }
        print_row(case, &take_turns(&field, dir, prepare), &entries);
    }

    /// Returns whether `answer` is git's, and notes how it differs if it is not.
    fn check(&self, case: &str, name: &str, answer: &Answer, gits: &Answer) -> bool {
        let differences = answer.differences(gits);
        if !differences.is_empty() {
            self.differences
                .borrow_mut()
                .push(format!("{case}: {name} says {}", differences.join("; ")));
        }
        differences.is_empty()
    }

    /// Lists the answers that were not git's, and returns whether all of ours were.
    pub fn finish(self) -> bool {
        let differences = self.differences.into_inner();
        if !differences.is_empty() {
            println!(
                "\nAnswers that are not git's, marked * above:\n{}",
                differences.join("\n")
            );
        }
        !self.were_we_wrong.get()
    }
}

/// What stands in a peer's column.
enum Entry {
    NotAsked,
    Refuses,
    Timed { name: &'static str, is_right: bool },
}

fn take_turns(field: &Field, dir: &Path, prepare: &dyn Fn()) -> Vec<Turn> {
    let run = |command: &Contender| {
        prepare();
        command.run(dir)
    };
    // A child starts out with its parent's peak memory. Linux lets us reset that.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let start = Instant::now();
    let mut turns = Vec::new();
    while turns.len() < *TURNS.start() || (turns.len() < *TURNS.end() && start.elapsed() < ROW_TIME)
    {
        // Peers can be slow, and get only the first half of the time.
        let has_peers = turns.len() < *TURNS.start() || start.elapsed() < ROW_TIME / 2;
        let mut order: Vec<_> = field
            .iter()
            .filter(|(name, _)| has_peers || [GIT, OURS].contains(name))
            .collect();
        // A new order for each turn, since a program runs faster or slower for what ran before it.
        let random = RandomState::new();
        order.sort_by_key(|(name, _)| random.hash_one(name));
        turns.push(
            order
                .into_iter()
                .map(|(&name, commands)| (name, commands.iter().map(run).sum()))
                .collect(),
        );
    }
    turns
}

fn print_row(case: &str, turns: &[Turn], peers: &[Entry]) {
    let ratio = |name: &str, share| {
        quantile(
            turns
                .iter()
                .filter_map(|turn| Some(turn.get(name)?.seconds / turn[GIT].seconds)),
            share,
        )
    };
    let [git_ms, our_ms] =
        [GIT, OURS].map(|name| median(turns.iter().map(|turn| turn[name].seconds * 1e3)));
    let [git_mb, our_mb] =
        [GIT, OURS].map(|name| median(turns.iter().map(|turn| turn[name].peak_bytes / 1e6)));
    let [low, middle, high] = [0.25, 0.5, 0.75].map(|share| ratio(OURS, share));
    let digits = if middle < 0.1 { 3 } else { 2 };
    print!(
        "| {case} | {git_ms:.2} | {our_ms:.2} | {middle:.digits$} | {low:.digits$}–{high:.digits$} |"
    );
    print!(" {git_mb:.0} | {our_mb:.0} |");
    for peer in peers {
        match peer {
            Entry::NotAsked => print!(" |"),
            Entry::Refuses => print!(" no answer |"),
            Entry::Timed { name, is_right } => {
                print!(
                    " {:.2}{} |",
                    ratio(name, 0.5),
                    if *is_right { "" } else { "*" }
                )
            }
        }
    }
    println!();
}

/// A table with a column for our program, and one for another build if there is one.
pub struct Builds(Vec<PathBuf>);

impl Builds {
    /// Prints the table's head. Returns `None` where its rows cannot be measured.
    pub fn start_table(title: &str, other: Option<&Path>) -> Option<Self> {
        let programs: Vec<PathBuf> = [gitmux()]
            .into_iter()
            .chain(other.map(Path::to_owned))
            .collect();
        let other_title = other.map_or("", |_| " the other build |");
        println!(
            "\n| {title} | ours |{other_title}\n|{}",
            " --- |".repeat(1 + programs.len())
        );
        if !cfg!(target_os = "linux") {
            println!("| All | not measured: it takes Linux's /proc |");
            return None;
        }
        Some(Self(programs))
    }

    pub fn row(&self, name: &str, measure: &dyn Fn(&Path) -> String) {
        let cells: Vec<String> = self.0.iter().map(|program| measure(program)).collect();
        println!("| {name} | {} |", cells.join(" | "));
    }
}
