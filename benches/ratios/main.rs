//! Whole-process time and peak memory, as ratios to `git status`, measured in turns within one run.
//!
//! ```text
//! cargo bench                       every case, on generated trees
//! cargo bench -- renames daemon     the cases whose names hold one of these words
//! cargo bench -- --large DIR        a clone of DIR in place of the generated 78,000-file tree
//! cargo bench -- --history DIR      a clone of DIR in place of the generated history
//! cargo bench -- --repo DIR         only DIR, as it is; nothing in it is changed
//! cargo bench -- --beside PROGRAM   another build too, in the rows for one repository and for wear
//! ```
//!
//! gitstatusd, git-status-vars and arl/gitmux join in if they are on PATH. Each answer is compared
//! with git's, and the run fails if one of ours differs.

mod answers;
mod bar;
mod contender;
mod live;
mod popup;
mod question;
mod repository;
mod table;
mod tmux;
mod trees;
mod waiting;
mod wear;
mod worktrees;

use std::path::Path;
use std::process::ExitCode;

use contender::Contender;
use question::Question::{
    self, AllBranches, Branch, Lines, Status, StatusAndLines, StatusAndTag, StatusFromDaemon,
    StatusWithConfig, TargetLines,
};
use table::Table;
use trees::{MakeTree, Trees};

const CASES: &[(&str, Question, MakeTree)] = &[
    ("clean, 250 files", Status, Trees::small),
    (
        "clean, 250 files, with flags and a config",
        StatusWithConfig,
        Trees::small,
    ),
    ("clean, 6,000 files", Status, Trees::medium),
    ("clean, large tree", Status, Trees::large),
    (
        "large tree, core.untrackedCache",
        Status,
        Trees::cached_untracked,
    ),
    (
        "large tree, core.untrackedCache and core.fsmonitor",
        Status,
        Trees::monitored,
    ),
    ("large tree, layout: [branch]", Branch, Trees::large),
    ("clean, 780,000 files", Status, Trees::huge),
    ("5,000 modified and 5,000 untracked", Status, Trees::messy),
    (
        "5,000 modified and 5,000 untracked, with stats",
        StatusAndLines,
        Trees::messy,
    ),
    ("every file touched", Status, Trees::touched),
    ("5,000 staged renames", Status, Trees::renamed),
    (
        "5,000 staged renames with edits",
        Status,
        Trees::renamed_and_edited,
    ),
    ("12,000 commits behind", Status, Trees::behind),
    (
        "12,000 commits behind, commit-graph",
        Status,
        Trees::behind_with_graph,
    ),
    (
        "30,000 commits behind, commit-graph in an alternate",
        Status,
        Trees::behind_with_borrowed_graph,
    ),
    ("50 submodules, one with an edit", Status, Trees::submodules),
    ("50,000 packed refs, with tag", StatusAndTag, Trees::tagged),
    ("reftable, 250 files", Status, Trees::reftable),
    ("reftable, 50,000 tags", Status, Trees::tagged_reftable),
    (
        "reftable, 50,000 tags, with tag",
        StatusAndTag,
        Trees::tagged_reftable,
    ),
    (
        "stats alone, 8,000 commits of changes",
        Lines,
        Trees::rewound,
    ),
    (
        "stats alone, the same with diff.algorithm=histogram",
        Lines,
        Trees::rewound_with_histogram,
    ),
    (
        "target-stats alone, a branch of 50 commits",
        TargetLines,
        Trees::short_branch,
    ),
    (
        "target-stats alone, a branch of 1,000 commits",
        TargetLines,
        Trees::long_branch,
    ),
    (
        "changed-stats alone, 50 commits of changes",
        Question::ChangedLines,
        Trees::uncommitted,
    ),
    (
        "unpushed alone, beside 200 remote branches",
        Question::Unpushed,
        Trees::unpushed,
    ),
    (
        "merged alone, squashed 1,000 commits ago",
        Question::Merged,
        Trees::squashed,
    ),
    (
        "merged alone, the same with more work",
        Question::Merged,
        Trees::unmerged,
    ),
    (
        "would-conflict alone, 300 commits behind, clean",
        Question::WouldConflict,
        Trees::diverged,
    ),
    (
        "would-conflict alone, the same with a conflict",
        Question::WouldConflict,
        Trees::conflicting,
    ),
    (
        "safe-to-remove alone, to our merged and status",
        Question::SafeToRemove,
        Trees::finished_worktree,
    ),
    (
        "summary of 200 branches, to git for-each-ref",
        AllBranches,
        Trees::branched,
    ),
];

fn main() -> ExitCode {
    let mut words = Vec::new();
    let mut large = None;
    let mut history = None;
    let mut given = None;
    let mut beside = None;
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        let mut path = || {
            arguments
                .next()
                .and_then(|path| std::fs::canonicalize(path).ok())
                .expect("the flag needs a path")
        };
        match argument.as_str() {
            "--bench" => {}
            "--large" => large = Some(path()),
            "--history" => history = Some(path()),
            "--repo" => given = Some(path()),
            "--beside" => beside = Some(path()),
            _ => words.push(argument),
        }
    }
    let trees = Trees::new(large, history);
    let table = Table::start(Contender::peers());
    match given {
        Some(repo) => measure_as_it_is(&table, &repo),
        None => {
            let is_chosen = |name: &str| {
                words.is_empty() || words.iter().any(|word| name.contains(word.as_str()))
            };
            measure_cases(&table, &trees, &is_chosen);
            if is_chosen("one repository") {
                repository::run(&trees, beside.as_deref());
            }
            if is_chosen("popup") {
                popup::run(&trees);
            }
            if is_chosen("wear on tmux") {
                wear::run(&trees, beside.as_deref());
            }
        }
    }
    if table.finish() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

fn measure_as_it_is(table: &Table, repo: &Path) {
    for (name, question) in [
        ("default layout", Status),
        ("layout: [branch]", Branch),
        ("with stats", StatusAndLines),
        ("daemon", StatusFromDaemon),
    ] {
        table.row(name, repo, question, &|| ());
    }
    live::stop(repo);
}

fn measure_cases(table: &Table, trees: &Trees, is_chosen: &dyn Fn(&str) -> bool) {
    for &(name, question, make_tree) in CASES.iter().filter(|(name, ..)| is_chosen(name)) {
        if name.contains("fsmonitor") && !trees::git_has_monitor() {
            println!("| {name} | not measured: this git has no monitor |");
            continue;
        }
        let tree = make_tree(trees);
        // arl/gitmux would refresh the index, and so change the case for everyone.
        let lock = trees::git_dir(&tree).join("index.lock");
        std::fs::write(&lock, "").expect("cannot lock the index");
        table.row(name, &tree, question, &|| ());
        std::fs::remove_file(lock).expect("cannot unlock the index");
        trees::stop_monitor(&tree);
    }
    waiting::run(table, trees, is_chosen);
    if is_chosen("daemon") {
        live::run(table, trees);
    }
    if is_chosen("bar") {
        bar::run(trees);
    }
    if is_chosen("worktrees") {
        worktrees::run(trees);
    }
}
