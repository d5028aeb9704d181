//! Reftables against git, with blocks so small that every kind of index is needed.

use crate::support::{Random, Running, Sandbox, git_can_make, oracle, seeds};

/// `$N` and `$M` are numbers, and `$C` is a commit.
const OPERATIONS: &[&str] = &[
    "for n in $(seq $N $((N + M * 4))); do echo \"update refs/tags/t$n $C\"; done | git update-ref --stdin",
    "for n in $(seq $N $((N + M))); do echo \"update refs/heads/b$n $C\"; done | git update-ref --stdin",
    "for n in $(seq $N $((N + M * 2))); do echo \"delete refs/tags/t$n\"; done | git update-ref --stdin",
    "for n in $(seq $N $((N + M))); do echo \"delete refs/heads/b$n\"; done | git update-ref --stdin",
    "GIT_COMMITTER_DATE=\"@17000000$M +0000\" git tag -fam x t$N $C",
    "git checkout -q --detach $C",
    "git checkout -qB b$N $C",
    "git branch -qu b$M",
    "git symbolic-ref refs/heads/link refs/heads/b$N",
    "e $N",
    "echo $N >>a; git stash -qm \"number $N\"",
    "echo $N >>a; git stash -qm \"number $N\"; echo $M >>a; git stash -q",
    "git stash drop -q stash@{$((M % 3))}",
    "git stash clear",
    "git update-ref CHERRY_PICK_HEAD $C",
    "git update-ref -d CHERRY_PICK_HEAD",
    "git pack-refs",
    "git config reftable.restartInterval $((M + 1))",
    "git config reftable.indexObjects $((M % 2))",
];

/// Returns whether git could answer.
fn compare(sandbox: &Sandbox, history: &str) -> bool {
    let Some(expected) = oracle::debug(sandbox) else {
        return false;
    };
    assert_eq!(
        oracle::ours(sandbox, &["-daemon"]).as_ref(),
        Ok(&expected),
        "{history}"
    );
    let ask_git = |arguments: &[&str]| oracle::git(sandbox, arguments).unwrap_or_default();
    // No git process is needed.
    let ours = |flags: &[&str]| {
        crate::support::text(
            &sandbox
                .gitmux(flags)
                .env("PATH", "")
                .output()
                .unwrap()
                .stdout,
        )
    };
    assert_eq!(
        ours(&["-format", "{tag}"]).trim_end(),
        ask_git(&["describe", "--tags", "--exact-match"]),
        "{history}"
    );
    let stashes = ours(&["-summary", "-sections", "stashes"]);
    let messages: Vec<&str> = stashes
        .lines()
        .skip(1)
        .map(|line| line.split_once("} ").unwrap().1.trim())
        .collect();
    assert_eq!(
        messages.join("\n"),
        ask_git(&["stash", "list", "--format=%gs"]),
        "{history}"
    );
    let branches = ours(&["-summary", "-sections", "branches"]);
    let names = branches
        .lines()
        .skip(1)
        .map(|line| line[4..].split(' ').next().unwrap())
        .filter(|name| *name != "(detached");
    let listed = ask_git(&["for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads"]);
    if expected["IsInitial"] == false {
        assert_eq!(names.collect::<Vec<_>>().join("\n"), listed, "{history}");
    }
    true
}

fn walk(setup: &str) {
    if !git_can_make("reftable") {
        return;
    }
    for seed in seeds(0..1) {
        let sandbox = Sandbox::new(&format!(
            "export GIT_DEFAULT_REF_FORMAT=reftable; {setup}; e 1; e 2; e 3; git branch base"
        ));
        let mut random = Random(seed ^ (setup.len() as u64) << 32);
        let mut history = format!("seed {seed}, {setup}\n");
        let mut compared = 0;
        for _ in 0..60 {
            let n = random.below(60);
            let m = random.below(40) + 10;
            let c = random.below(4);
            let step = format!(
                "N={n} M={m} C=$(git rev-parse base~{c}); {}",
                random.pick(OPERATIONS)
            );
            sandbox.try_sh(&step);
            history += &format!("{step}\n");
            compared += usize::from(compare(&sandbox, &history));
        }
        assert!(
            compared >= 50,
            "git could answer in only {compared} states of\n{history}"
        );
    }
}

#[test]
fn in_one_compacted_table_of_small_blocks() {
    walk("new; git config reftable.blockSize 256");
}

#[test]
fn in_a_long_stack_with_tombstones_from_a_linked_worktree() {
    walk(
        "export GIT_TEST_REFTABLE_AUTOCOMPACTION=0; new; git config reftable.blockSize 400; git worktree add -q ../w; cd ../w",
    );
}

#[test]
fn with_sha256() {
    walk("new --object-format=sha256; git config reftable.blockSize 300");
}

#[test]
fn a_compaction_while_we_read_is_no_error() {
    if !git_can_make("reftable") {
        return;
    }
    let sandbox = Sandbox::new("new --ref-format=reftable; stash");
    let script =
        "while [ ! -e ../stop ]; do git branch x; git pack-refs; git branch -qD x; done; echo done";
    let writer = Running::start(sandbox.command("sh").args(["-c", script]));
    for _ in 0..300 {
        assert_eq!(sandbox.show(&["-format", "{branch} {stash}"]), "main 1\n");
    }
    sandbox.sh("touch ../stop");
    assert_eq!(writer.line(), "done");
}

#[test]
fn a_watcher_hears_of_a_new_table() {
    if !git_can_make("reftable") {
        return;
    }
    let sandbox = Sandbox::new("new --ref-format=reftable");
    let watcher = sandbox.watch(&["-format", "{branch} {tag}"]);
    for (step, line) in [
        (":", "main "),
        ("git tag v", "main v"),
        ("git symbolic-ref HEAD refs/heads/x", "x "),
    ] {
        sandbox.sh(step);
        assert_eq!(watcher.line(), line);
    }
}
