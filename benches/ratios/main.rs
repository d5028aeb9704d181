//! Whole-process time and peak memory, as ratios to `git status`, measured in turns within one run.
//!
//! ```text
//! cargo bench                       every case, on generated trees
//! cargo bench -- renames daemon     the cases whose names hold one of these words
//! cargo bench -- --large DIR        a clone of DIR in place of the generated 78,000-file tree
//! cargo bench -- --repo DIR         only DIR, as it is; nothing in it is changed
//! ```
//!
//! gitstatusd, git-status-vars and arl/gitmux join in if they are on PATH.

mod bar;
mod live;
mod measure;
mod trees;

use std::path::PathBuf;

use measure::{Contender, Table};
use trees::Trees;

const BRANCH: &[&str] = &["-set", "layout=[branch]"];
const STATS: &[&str] = &["-set", "layout=[branch, remote, flags, stats]"];
const TAG: &[&str] = &["-set", "layout=[branch, remote, flags, {show: tag}]"];

struct Case {
    name: &'static str,
    target: f64,
    flags: &'static [&'static str],
    tree: fn(&Trees) -> PathBuf,
}

const fn case(
    name: &'static str,
    target: f64,
    flags: &'static [&'static str],
    tree: fn(&Trees) -> PathBuf,
) -> Case {
    Case { name, target, flags, tree }
}

const CASES: &[Case] = &[
    case("clean, 250 files", 0.6, &[], Trees::small),
    case("clean, 6,000 files", 0.6, &[], Trees::medium),
    case("clean, large tree", 0.5, &[], Trees::large),
    case("clean, large tree, git with its untracked cache", 1.0, &[], Trees::cached_untracked),
    case("large tree, layout: [branch]", 0.02, BRANCH, Trees::large),
    case("clean, 780,000 files", 0.6, &[], Trees::huge),
    case("5,000 modified and 5,000 untracked", 0.6, &[], Trees::messy),
    case("5,000 modified and 5,000 untracked, with stats", 0.6, STATS, Trees::messy),
    case("every file touched", 0.8, &[], Trees::touched),
    case("5,000 staged renames", 1.0, &[], Trees::renamed),
    case("5,000 staged renames with edits", 1.0, &[], Trees::renamed_and_edited),
    case("12,000 commits behind", 1.0, &[], Trees::behind),
    case("12,000 commits behind, commit-graph", 1.0, &[], Trees::behind_with_graph),
    case("50 submodules", 0.5, &[], Trees::submodules),
    case("50,000 packed refs, with tag", 1.0, TAG, Trees::tagged),
];

fn main() {
    let (mut words, mut large, mut given) = (Vec::new(), None, None);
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
            "--repo" => given = Some(path()),
            _ => words.push(argument),
        }
    }
    let trees = Trees::new(large);
    let table = Table::start(Contender::peers());
    if let Some(repo) = given {
        for (name, flags) in [
            ("default layout", &[][..]),
            ("layout: [branch]", BRANCH),
            ("with stats", STATS),
            ("daemon", &["-daemon"]),
        ] {
            table.row(name, None, &repo, flags, &mut || ());
        }
        return live::stop(&repo);
    }
    let is_chosen = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word.as_str()));
    for case in CASES.iter().filter(|case| is_chosen(case.name)) {
        let tree = (case.tree)(&trees);
        // arl/gitmux would refresh the index, and so change the case for everyone.
        let lock = tree.join(".git/index.lock");
        std::fs::write(&lock, "").expect("cannot lock the index");
        table.row(case.name, Some(case.target), &tree, case.flags, &mut || ());
        std::fs::remove_file(lock).expect("cannot unlock the index");
    }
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
