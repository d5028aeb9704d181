//! Whole-process time and peak memory, as ratios to `git status`, measured in turns within one run.
//!
//! ```text
//! cargo bench                       every case, on generated trees
//! cargo bench -- renames daemon     the cases whose names hold one of these words
//! cargo bench -- --large DIR        a clone of DIR in place of the generated 78,000-file tree
//! cargo bench -- --history DIR      a clone of DIR in place of the generated history
//! cargo bench -- --repo DIR         only DIR, as it is; nothing in it is changed
//! ```
//!
//! gitstatusd, git-status-vars and arl/gitmux join in if they are on PATH.

mod bar;
mod live;
mod measure;
mod trees;
mod waiting;

use std::path::PathBuf;

use measure::{Contender, Table};
use trees::Trees;

const BRANCH: &[&str] = &["-set", "layout=[branch]"];
const STATS: &[&str] = &["-set", "layout=[branch, remote, flags, stats]"];
const ONLY_STATS: &[&str] = &["-set", "layout=[stats]"];
const TARGET_STATS: &[&str] = &["-set", "layout=[{show: target-stats}]"];
const TAG: &[&str] = &["-set", "layout=[branch, remote, flags, {show: tag}]"];

struct Case {
    name: &'static str,
    flags: &'static [&'static str],
    tree: fn(&Trees) -> PathBuf,
}

const fn case(name: &'static str, flags: &'static [&'static str], tree: fn(&Trees) -> PathBuf) -> Case {
    Case { name, flags, tree }
}

const CASES: &[Case] = &[
    case("clean, 250 files", &[], Trees::small),
    case("clean, 6,000 files", &[], Trees::medium),
    case("clean, large tree", &[], Trees::large),
    case("large tree, core.untrackedCache", &[], Trees::cached_untracked),
    case("large tree, core.untrackedCache and core.fsmonitor", &[], Trees::monitored),
    case("large tree, layout: [branch]", BRANCH, Trees::large),
    case("clean, 780,000 files", &[], Trees::huge),
    case("5,000 modified and 5,000 untracked", &[], Trees::messy),
    case("5,000 modified and 5,000 untracked, with stats", STATS, Trees::messy),
    case("every file touched", &[], Trees::touched),
    case("5,000 staged renames", &[], Trees::renamed),
    case("5,000 staged renames with edits", &[], Trees::renamed_and_edited),
    case("12,000 commits behind", &[], Trees::behind),
    case("12,000 commits behind, commit-graph", &[], Trees::behind_with_graph),
    case("30,000 commits behind, commit-graph in an alternate", &[], Trees::behind_with_borrowed_graph),
    case("50 submodules", &[], Trees::submodules),
    case("50,000 packed refs, with tag", TAG, Trees::tagged),
    case("reftable, 250 files", &[], Trees::reftable),
    case("reftable, 50,000 tags", &[], Trees::tagged_reftable),
    case("reftable, 50,000 tags, with tag", TAG, Trees::tagged_reftable),
    case("stats alone, 8,000 commits of changes", ONLY_STATS, Trees::rewound),
    case("stats alone, the same with diff.algorithm=histogram", ONLY_STATS, Trees::rewound_with_histogram),
    case("target-stats alone, a branch of 50 commits", TARGET_STATS, Trees::short_branch),
    case("target-stats alone, a branch of 1,000 commits", TARGET_STATS, Trees::long_branch),
];

fn main() {
    let (mut words, mut large, mut history, mut given) = (Vec::new(), None, None, None);
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        let mut path = || {
            arguments
                .next()
                .and_then(|path| std::fs::canonicalize(path).ok())
                .expect("the flag needs a directory")
        };
        match argument.as_str() {
            "--bench" => {}
            "--large" => large = Some(path()),
            "--history" => history = Some(path()),
            "--repo" => given = Some(path()),
            _ => words.push(argument),
        }
    }
    let trees = Trees::new(large, history);
    let table = Table::start(Contender::peers());
    if let Some(repo) = given {
        for (name, flags) in [
            ("default layout", &[][..]),
            ("layout: [branch]", BRANCH),
            ("with stats", STATS),
            ("daemon", &["-daemon"]),
        ] {
            table.row(name, &repo, flags, &|| ());
        }
        return live::stop(&repo);
    }
    let is_chosen = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word.as_str()));
    for case in CASES.iter().filter(|case| is_chosen(case.name)) {
        if case.name.contains("fsmonitor") && !trees::git_has_monitor() {
            println!("| {} | not measured: this git has no monitor |", case.name);
            continue;
        }
        let tree = (case.tree)(&trees);
        // arl/gitmux would refresh the index, and so change the case for everyone.
        let lock = tree.join(".git/index.lock");
        std::fs::write(&lock, "").expect("cannot lock the index");
        table.row(case.name, &tree, case.flags, &|| ());
        std::fs::remove_file(lock).expect("cannot unlock the index");
        trees::stop_monitor(&tree);
    }
    waiting::run(&table, &trees, &is_chosen);
    if is_chosen("summary of 200 branches") {
        table.branches(&trees.branched());
    }
    if is_chosen("daemon") {
        live::run(&table, &trees);
    }
    if is_chosen("bar") {
        bar::run(&trees);
    }
}
