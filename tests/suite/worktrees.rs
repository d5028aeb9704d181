//! The summary's `worktrees`, and what a worktree is called.

use crate::support::{ONE_LINE, Sandbox, Tmux};

fn rows(sandbox: &Sandbox, flag: &str) -> Vec<String> {
    let report = sandbox.show(&["-summary", "-sections", "worktrees", flag]);
    report
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect()
}

#[test]
fn each_worktree_has_a_row_whatever_state_it_is_in() {
    let sandbox = Sandbox::new(
        "new; clone; for name in landed busy clash gone; do git worktree add -q ../$name; (cd ../$name; seq 3 >$name; ci); done
        git merge -q --squash landed; echo other >clash; ci; git push -q origin main:next; git worktree add -q --detach ../review busy
        git -C ../clash rebase main || :; rm -r ../gone; git worktree move ../busy ../moved; cd ../moved; seq 4 >u; echo 1 >>a",
    );
    let wanted = [
        "Worktrees".to_owned(),
        "c main".into(),
        "clash [rebase 1/1] clash 1 in conflict +6 -0".into(),
        "gone gone".into(),
        "landed landed +3 -0 merged safe to remove".into(),
        "* moved busy 1 modified, 1 untracked +8 -0 1 unpushed".into(),
        format!(
            "review (detached at {}) +3 -0 1 unpushed",
            sandbox.sh("git rev-parse --short HEAD")
        ),
    ];
    for flag in ["-dbg=false", "-daemon"] {
        assert_eq!(rows(&sandbox, flag), wanted);
    }
    assert_eq!(sandbox.show(&["-format", "{worktree}"]), "moved\n");
}

#[test]
fn a_worktree_that_hangs_holds_up_no_other() {
    let sandbox = Sandbox::new(
        "new; git clone -q --bare . ../b; cd ../b; git worktree add -q ../fine; git worktree add -q ../stuck; mkfifo ../stuck/.gitignore; touch ../stuck/u; cd ../fine",
    );
    assert_eq!(
        rows(&sandbox, "-dbg=false"),
        [
            "Worktrees",
            "* fine fine safe to remove",
            "stuck stuck still counting"
        ]
    );
}

#[test]
fn the_popup_has_the_worktrees_and_the_current_branch_among_any_number() {
    let sandbox = Sandbox::new(
        "new; for n in $(seq 60); do git branch old-$n; done; git switch -qc zzz; git worktree add -q ../other",
    );
    let tmux = Tmux::start(
        &sandbox,
        &format!("set -g @gitmux-summary-key G\n{ONE_LINE}"),
    );
    tmux.press(&["C-b", "G"]);
    tmux.expect_on_screen("* zzz");
    sandbox.sh("touch ../other/u");
    tmux.expect_on_screen("other  other  1 untracked");
}

#[test]
fn a_detached_head_is_named_after_its_target_and_never_after_another_worktrees_branch() {
    let sandbox = Sandbox::new(
        "new; git branch old; e 1; e 2; git worktree add -qb agent ../other; git worktree add -q --detach ../mine; cd ../mine",
    );
    let names = || {
        sandbox.show(&[
            "-output",
            "plain",
            "-set",
            "symbols.branch=",
            "-set",
            "layout=[{show: nearest-branch}, {show: target}]",
        ])
    };
    for (step, wanted) in [
        (":", "main+0 main"),
        ("e 3; cd ../r; e 4", "main+1 main"),
        ("git branch near; e 5", "near+1 main"),
        ("git bisect start", "[bisect] near+1"),
    ] {
        sandbox.sh(step);
        assert_eq!(names(), wanted, "{step}");
    }
}
