//! One daemon serves all worktrees of a repository, and none of them can harm another.

use crate::support::{
    ONE_LINE, Random, Running, Sandbox, Tmux, eventually, row_words, seeds, skip,
};

const THREE: &str = "new; for name in one two; do git worktree add -q ../$name; done";
const LIST: [&str; 3] = ["-summary", "-sections", "worktrees"];

/// How many inotify instances and watches a process has.
fn inotify(process: u32) -> (usize, usize) {
    let each = std::fs::read_dir(format!("/proc/{process}/fdinfo"))
        .unwrap()
        .flatten();
    let watches: Vec<usize> = each
        .map(|entry| std::fs::read_to_string(entry.path()).unwrap_or_default())
        .map(|text| text.matches("inotify wd").count())
        .filter(|&count| count > 0)
        .collect();
    (watches.len(), watches.iter().sum())
}

/// Reads a live list up to the next row that has these words.
#[track_caller]
fn expect_row(watcher: &Running, wanted: &str) {
    while row_words(&watcher.line()) != wanted {}
}

#[test]
fn the_worktrees_share_a_daemon_which_stop_ends_from_any_of_them() {
    let sandbox = Sandbox::new(&format!("{THREE}; echo 1 >>../one/a; touch ../two/u"));
    let ask = |dir| {
        sandbox.show(&[
            "-daemon",
            "-format",
            "{branch} {modified} {untracked} {merged}",
            dir,
        ])
    };
    assert_eq!(
        [".", "../one", "../two"].map(ask).concat(),
        "main 0 0 false\none 1 0 false\ntwo 0 1 false\n"
    );
    let daemon = sandbox.daemon();
    if cfg!(target_os = "linux") {
        assert_eq!(inotify(daemon).0, 1);
    }
    sandbox.show(&["-stop", "../two"]);
    assert_eq!(sandbox.daemons().len(), 0);
}

#[test]
fn a_commit_in_one_worktree_is_no_work_for_another() {
    if !cfg!(target_os = "linux") {
        return skip(
            "the work of other worktrees",
            "without file events, each scans anyway",
        );
    }
    // These are made from a branch that only the other worktrees' logs can name.
    let sandbox = Sandbox::new(
        "new; git switch -qc parent; e; for name in one two; do git worktree add -q ../$name; done; sleep 1.1",
    );
    let format = "{target} {target_ahead} {merged}";
    let [one, two] =
        ["../one", "../two"].map(|dir| sandbox.watch(&["-always-print", "-format", format, dir]));
    one.expect("parent 0 false");
    two.expect("parent 0 false");
    for count in 1..=3 {
        sandbox.sh("cd ../one; e");
        one.expect(&format!("parent {count} false"));
    }
    sandbox.sh("cd ../two; e");
    assert_eq!(two.line(), "parent 1 false");
}

#[test]
fn a_blocked_worktree_delays_no_other_and_recovers_in_the_same_daemon() {
    let sandbox = Sandbox::new(THREE);
    let stuck = sandbox.watch(&["-timeout", "2s", "-format", "<{untracked}>", "../one"]);
    let fine = sandbox.watch(&["-format", "<{untracked}>", "../two"]);
    stuck.expect("<0>");
    assert_eq!(fine.line(), "<0>");
    let daemon = sandbox.daemon();
    sandbox.sh("cd .git/worktrees/one; mkfifo pipe; cp index saved; mv pipe index; touch ../../../../one/u");
    assert_eq!(stuck.line(), "");
    sandbox.sh("touch ../two/u");
    assert_eq!(fine.line(), "<1>");
    // The thread that has the pipe open never returns.
    sandbox.sh("cd .git/worktrees/one; mv saved index");
    stuck.expect("<1>");
    assert_eq!(sandbox.daemon(), daemon);
}

#[test]
fn a_live_list_follows_worktrees_that_change_come_move_and_go() {
    let sandbox = Sandbox::new(THREE);
    let list = sandbox.watch(&LIST);
    for (step, row) in [
        (":", "two two safe to remove AGE"),
        ("touch ../two/u", "two two 1 untracked AGE"),
        (
            "git worktree add -q ../three",
            "three three safe to remove AGE",
        ),
        (
            "git worktree move ../two ../moved",
            "moved two 1 untracked AGE",
        ),
        ("rm ../moved/u", "moved two safe to remove AGE"),
        ("mv ../three ../away", "three gone prunable"),
        (
            "touch ../away/u; mv ../away ../three",
            "three three 1 untracked AGE",
        ),
        (
            "git worktree remove ../one; git worktree add -qb again ../one",
            "one again safe to remove AGE",
        ),
        ("echo 1 >>../one/a", "one again 1 modified +1 -0 AGE"),
    ] {
        sandbox.sh(step);
        expect_row(&list, row);
    }
}

#[test]
fn a_worktree_is_watched_only_while_a_list_shows_it() {
    if !cfg!(target_os = "linux") {
        return skip("the daemon's watches", "they are Linux's");
    }
    let sandbox = Sandbox::new(&format!(
        "{THREE}; cd ../two; mkdir -p m/{{1..200}}; touch m/{{1..200}}/f; ci; cd ../r"
    ));
    let list = sandbox.watch(&LIST);
    expect_row(&list, "two two AGE");
    let daemon = sandbox.daemon();
    eventually(|| inotify(daemon).1, |&watches| watches > 200);
    drop(list);
    eventually(|| inotify(daemon).1, |&watches| watches < 100);
    sandbox.sh("touch ../two/u");
    assert!(
        sandbox
            .show(&[&LIST[..], &["-daemon"]].concat())
            .contains("1 untracked")
    );
}

#[test]
fn another_index_is_meant_for_the_callers_worktree_alone() {
    let sandbox = Sandbox::new(&format!(
        "{THREE}; export GIT_INDEX_FILE=$PWD/../other; git read-tree HEAD; git rm -q --cached a"
    ));
    for flag in ["-daemon=false", "-daemon"] {
        let report = sandbox.show(&[&LIST[..], &[flag]].concat());
        let rows: Vec<String> = report.lines().skip(1).take(2).map(row_words).collect();
        assert_eq!(
            rows,
            [
                "* r main 1 staged, 1 untracked AGE",
                "one one safe to remove AGE"
            ]
        );
    }
}

#[test]
fn hidden_repositories_take_few_daemons_and_a_switch_to_any_shows_its_status() {
    let sandbox = Sandbox::new(
        "new; for n in $(seq 24); do cp -R . ../r$n; git -C ../r$n switch -qc b$n; done",
    );
    let tmux = Tmux::start(
        &sandbox,
        &format!("set -g window-status-format ''\n{ONE_LINE}"),
    );
    for number in 1..=24 {
        tmux.open_window(&format!("r{number}"));
    }
    for number in (1..=24).rev() {
        sandbox.sh(&format!("touch ../r{number}/u"));
        tmux.ask(&["select-window", "-t", &format!(":{number}")]);
        tmux.expect_on_screen(&format!("b{number} - … 1"));
    }
    eventually(|| sandbox.daemons().len(), |&count| count == 12);
}

const FORMAT: &str = "{branch} {hash} {state} {staged} {modified} {untracked} {conflicted} {stash} {ahead} {behind} {target} \
    {target_ahead} {target_behind} {target_insertions} {changed_insertions} {unpushed} {merged} {safe_to_remove} {would_conflict}";

/// Each runs in some worktree, with `$n` a new number.
const STEPS: [&str; 20] = [
    "echo $n >>a",
    "mkdir -p n$n; echo $n >n$n/f",
    "echo $n >f$n; ci",
    "echo $n >f$n; ci",
    "echo $n >>a; ci",
    "git add -A",
    "git reset -q --hard; git clean -qfd",
    "git stash -qu",
    "git rebase -q origin/main",
    "git rebase --abort",
    "git push -qu origin HEAD",
    "(cd $TOP/r; echo $n >up$n; echo $n >>a; ci); git fetch -qp",
    "name=$(git branch --show-current); git push -q origin HEAD; (cd $TOP/r; git merge -q --squash $name && ci; git reset -q --hard); git fetch -q",
    "git worktree add -q $TOP/w$n",
    "git worktree add -q $TOP/w$n -b w$n origin/main",
    "git worktree move . $TOP/w$n",
    "git worktree remove --force .",
    "git worktree lock . || git worktree unlock .",
    "git switch -qc s$n",
    "git gc -q",
];

#[test]
fn every_warm_answer_equals_a_fresh_one_while_several_worktrees_change_at_once() {
    for seed in seeds(0..2) {
        let sandbox = Sandbox::new(
            "export TOP=$PWD; new; clone; for n in a b c; do git worktree add -q ../w$n; done",
        );
        let mut random = Random(seed);
        let mut history = format!("seed {seed}\n");
        // This keeps each worktree's lanes subscribed, and their inputs watched.
        let _list = sandbox.watch(&LIST);
        let daemon = eventually(|| sandbox.daemons(), |daemons| daemons.len() == 1);
        let worktrees = || sandbox.sh("git worktree list --porcelain | sed -n 's/^worktree //p'");
        for turn in 0..25 {
            let listed = worktrees();
            let dirs: Vec<&str> = listed.lines().collect();
            let first = random.below(dirs.len());
            let chosen = dirs
                .iter()
                .cycle()
                .skip(first)
                .take(dirs.len().min(3))
                .enumerate();
            let script: String = chosen
                .map(|(slot, dir)| {
                    format!("(n={turn}{slot}; cd {dir}; {}) & ", random.pick(&STEPS))
                })
                .collect();
            history += &format!("{script}\n");
            sandbox.try_sh(&format!("{script} wait"));
            for dir in worktrees().lines() {
                let [warm, fresh] = ["-daemon", "-daemon=false"]
                    .map(|flag| sandbox.run(&[flag, "-format", FORMAT, dir]));
                assert_eq!(warm, fresh, "in {dir}, after {history}");
            }
            let [warm, fresh] = ["-daemon", "-daemon=false"]
                .map(|flag| sandbox.show(&[&LIST[..], &[flag]].concat()))
                .map(|list| list.lines().map(row_words).collect::<Vec<_>>());
            assert_eq!(warm, fresh, "after {history}");
        }
        assert_eq!(sandbox.daemons(), daemon);
    }
}
