//! Merge targets.

use crate::support::{Sandbox, is_root, skip};

fn target(sandbox: &Sandbox, flags: &[&str]) -> String {
    sandbox
        .show(
            &[
                &["-format", "{target} {target_ahead} {target_behind}"],
                flags,
            ]
            .concat(),
        )
        .trim()
        .to_owned()
}

#[test]
fn the_default_is_the_remotes_default_branch_else_main_or_master() {
    let sandbox = Sandbox::new(
        "new; git branch -m trunk; e 1; clone; git checkout -qb topic HEAD~; e 2; e 3",
    );
    assert_eq!(target(&sandbox, &[]), "origin/trunk 2 1");
    let layout = "layout=[{show: target}, {show: target-divergence}]";
    assert_eq!(
        sandbox.show(&["-output", "plain", "-set", layout]),
        "origin/trunk ↓·1↑·2"
    );
    let steps = [
        ("git checkout -q trunk", "0 0"),
        (
            "git checkout -q topic; git remote set-head origin -d",
            "0 0",
        ),
        ("git branch master HEAD~", "master 1 0"),
        ("git branch main trunk", "main 2 1"),
        ("git checkout -q main", "0 0"),
    ];
    for (step, expected) in steps {
        sandbox.sh(step);
        assert_eq!(
            [target(&sandbox, &[]), target(&sandbox, &["-daemon"])],
            [expected; 2],
            "{step}"
        );
    }
}

/// Runs each step, and compares the target and what `-check` says of it.
fn follow(sandbox: &Sandbox, steps: &[(&str, &str, &str)]) {
    for (step, expected, reason) in steps {
        sandbox.sh(step);
        assert_eq!(
            [target(sandbox, &[]), target(sandbox, &["-daemon"])],
            [*expected; 2],
            "{step}"
        );
        let name = sandbox.show(&["-format", "{target}"]);
        assert!(expected.starts_with(name.trim()), "{step}: {name}");
        let report = sandbox.show(&["-check"]);
        assert!(
            report
                .lines()
                .any(|line| line.contains("target: ") && line.contains(reason)),
            "{step}: {report}"
        );
    }
}

#[test]
fn of_the_default_branchs_copies_the_nearest_is_the_target() {
    let fork = Sandbox::new(
        "new; clone; git -C ../r branch -m trunk; for n in 1 2 3; do (cd ../r; e $n); done; \
         git remote add up/stream ../r; git fetch -q up/stream; git remote set-head up/stream -d; \
         git checkout -qb topic --no-track up/stream/trunk; e",
    );
    follow(
        &fork,
        &[
            (
                ":",
                "origin/main 4 0",
                "origin/main, from the default branch",
            ),
            (
                "git branch -qu up/stream/trunk main",
                "up/stream/trunk 1 0",
                "of origin/main, up/stream/trunk,",
            ),
            (
                "git branch -f --no-track main up/stream/trunk",
                "main 1 0",
                "fewest commits",
            ),
            (
                "git update-ref refs/remotes/origin/main $(git commit-tree -p main -m 4 main:)",
                "origin/main 1 1",
                "default",
            ),
            ("git checkout -q main", "0 0", "this is the default branch"),
        ],
    );
    let bare = Sandbox::new(
        "new; git clone -q --bare . ../b; e 1; e 2; cd ../b; git fetch -q origin '+refs/heads/*:refs/remotes/origin/*'; \
         git worktree add -qb topic ../w origin/main; cd ../w; e 3",
    );
    follow(
        &bare,
        &[
            (":", "origin/main 1 0", "of main, origin/main,"),
            ("git branch -D main", "origin/main 1 0", "default"),
        ],
    );
    assert!(
        bare.show(&["-summary", "-sections", "branches"])
            .contains("-> origin/main  +1")
    );
}

#[test]
fn a_base_that_a_tool_recorded_comes_before_the_default_branch() {
    let sandbox = Sandbox::new(
        "new; e 1; git branch one; e 2; git branch two; e 3; git branch three; git reset -q HEAD~3; clone; \
         git branch --no-track three origin/three; git checkout -qb fix three; e",
    );
    let commit = format!("{} 2 0", sandbox.sh("git rev-parse --short origin/two"));
    follow(
        &sandbox,
        &[
            (
                "git config git-town-branch.fix.parent three",
                "three 1 0",
                "git-town-branch.fix.parent",
            ),
            (
                "git config branch.fix.workmux-base $(git rev-parse origin/two)",
                &commit,
                "workmux-base",
            ),
            (
                "git config branch.fix.vscode-merge-base origin/one",
                "origin/one 3 0",
                "vscode-merge-base",
            ),
            (
                "git config branch.fix.gh-merge-base two",
                "origin/two 2 0",
                "branch.fix.gh-merge-base",
            ),
            // A stale local copy does not count for more than it does with the default branch.
            (
                "git branch two main",
                "origin/two 2 0",
                "of two, origin/two,",
            ),
            (
                "git config branch.fix.gh-merge-base gone",
                "origin/one 3 0",
                "vscode-merge-base",
            ),
            (
                "git config branch.fix.gh-merge-base fix",
                "origin/one 3 0",
                "vscode-merge-base",
            ),
            ("git branch -qu origin/one", &commit, "workmux-base"),
            (
                r#"echo '{"defaultTarget": "main"}' >.gitsummaryconfig"#,
                "main 4 0",
                ".gitsummaryconfig",
            ),
        ],
    );
}

#[test]
fn the_config_comes_before_gitsummaryconfig_and_the_first_match_decides() {
    let sandbox = Sandbox::new(
        "new; git branch develop; git branch release; e; git checkout -qb hotfix-1; e 2; cd d",
    );
    let file = r#"{
        // The order is for -summary.
        "branchOrder": ["^main$", "^rel"], "defaultTarget": "develop",
        "branches": [{"name": "^hotfix-", "target": "release"}, {"name": "fix", "target": "main"}]
    }"#;
    std::fs::write(sandbox.top.join(".gitsummaryconfig"), file).unwrap();
    assert_eq!(target(&sandbox, &[]), "release 2 0");
    assert_eq!(
        target(
            &sandbox,
            &[
                "-set",
                "targets=[{branch: ^x, target: develop}, {branch: '1$', target: main}]"
            ]
        ),
        "main 1 0"
    );
    assert_eq!(
        target(&sandbox, &["-set", "targets=[{branch: hot, target: ''}]"]),
        "0 0"
    );
    assert_eq!(
        sandbox.show(&["-summary", "-sections", "branches"]),
        "Branches\n    main      -> develop  +1\n    release   -> develop  =\n    develop\n  * hotfix-1  -> release  +2\n"
    );

    // A nearer file that is of no use is passed over.
    std::fs::write(
        sandbox.dir.join(".gitsummaryconfig"),
        "// broken\n{\n  \"branches\": 1\n}",
    )
    .unwrap();
    assert_eq!(target(&sandbox, &[]), "release 2 0");
    let report = sandbox.show(&["-check"]);
    assert!(
        report.contains("warning  config: passed over /")
            && report.contains(".gitsummaryconfig:3: "),
        "{report}"
    );
}

#[test]
fn another_users_gitsummaryconfig_above_the_repository_counts_only_if_git_would_trust_its_folder() {
    if !is_root() {
        return skip("another user's .gitsummaryconfig", "only root can make one");
    }
    let sandbox = Sandbox::new(
        r#"echo '{"defaultTarget": "old"}' >.gitsummaryconfig; chown 1 .gitsummaryconfig; new; git branch old; git checkout -qb x"#,
    );
    assert_eq!(target(&sandbox, &[]), "main 0 0");
    assert!(
        sandbox
            .show(&["-check"])
            .contains("belongs to another user")
    );
    sandbox.sh(r#"git config --global safe.directory "$(dirname "$PWD")""#);
    assert_eq!(target(&sandbox, &[]), "old 0 0");
}
