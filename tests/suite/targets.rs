//! Merge targets.

use crate::support::{Sandbox, git_can_make, is_root, skip};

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
        ("git branch -D master; git branch main trunk", "main 2 1"),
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
fn of_a_branchs_copies_the_one_that_has_moved_on_furthest_is_shown() {
    let fork = Sandbox::new(
        "new; clone; git -C ../r branch -m trunk; for n in 1 2 3; do (cd ../r; e $n); done; \
         git remote add up/stream ../r; git fetch -q up/stream; git remote set-head up/stream -d; \
         git checkout -qb topic $(git rev-parse up/stream/trunk); e",
    );
    follow(
        &fork,
        &[
            (
                ":",
                "origin/main 4 0",
                "origin/main, from being a default branch",
            ),
            (
                "git branch -qu up/stream/trunk main",
                "up/stream/trunk 1 0",
                "of origin/main, up/stream/trunk,",
            ),
            (
                "git branch -f --no-track main up/stream/trunk",
                "main 1 0",
                "moved on furthest",
            ),
            (
                "git update-ref refs/remotes/origin/main $(git commit-tree -p main~3 -m 4 main:)",
                "origin/main 1 1",
                "default",
            ),
            // Neither a deployment nor a push of the branch itself makes a target.
            (
                "git remote add live ../r; git update-ref refs/remotes/live/main HEAD; git update-ref refs/remotes/origin/topic HEAD",
                "origin/main 1 1",
                "default",
            ),
            (
                "git config branch.topic.vscode-merge-base live/main",
                "origin/main 1 1",
                "vscode-merge-base",
            ),
            ("git checkout -q main", "0 0", "this is a default branch"),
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
            ("git branch -D main", "origin/main 1 0", "from"),
        ],
    );
    assert!(
        bare.show(&["-summary", "-sections", "branches"])
            .contains("-> origin/main  +1")
    );
}

#[test]
fn of_all_recorded_bases_the_nearest_wins_and_of_equals_the_most_explicit() {
    let sandbox = Sandbox::new(
        "new; for name in one two three four; do e $name; git branch $name; done; git reset -q HEAD~4; clone; \
         git checkout -qb fix $(git rev-parse origin/four); e",
    );
    let commit = format!("{} 3 0", sandbox.sh("git rev-parse --short origin/two"));
    follow(
        &sandbox,
        &[
            (
                "git config branch.fix.gh-merge-base gone",
                "origin/main 5 0",
                "default",
            ),
            (
                "git config branch.fix.gh-merge-base fix",
                "origin/main 5 0",
                "default",
            ),
            (
                "git config git-town-branch.fix.parent one",
                "origin/one 4 0",
                "git-town-branch.fix.parent",
            ),
            (
                "git config branch.fix.workmux-base $(git rev-parse origin/two)",
                &commit,
                "main, from being a default branch, leaves 5",
            ),
            (
                "git config gitflow.branch.fix.base three; git branch three main",
                "origin/three 2 0",
                "of three, origin/three,",
            ),
            (
                "git config branch.fix.base four",
                "origin/four 1 0",
                "branch.fix.base",
            ),
            (
                "git branch same origin/four; git config branch.fix.vscode-merge-base same",
                "same 1 0",
                "as many, but is less explicit",
            ),
            (
                "git branch -qD same; git branch -qu origin/four",
                "origin/four 1 0",
                "branch.fix.base",
            ),
            (
                r#"echo '{"defaultTarget": "main"}' >.gitsummaryconfig"#,
                "main 5 0",
                ".gitsummaryconfig",
            ),
        ],
    );
}

#[test]
fn the_reflog_names_a_parent_in_each_format_but_never_the_branchs_own_copy() {
    for format in ["--ref-format=files", "--ref-format=reftable"]
        .into_iter()
        .filter(|format| git_can_make(format))
    {
        let sandbox = Sandbox::new(&format!(
            "new {format}; git init -q --bare ../up; git remote add origin ../up; git switch -qc lower; e 1"
        ));
        follow(
            &sandbox,
            &[
                ("git switch -qc upper; e 2", "lower 1 0", "from the reflog"),
                (
                    "git switch -q lower; git commit -q --amend --allow-empty -m other; git switch -q upper",
                    "lower 1 1",
                    "from the reflog",
                ),
                // People reset a default branch to move work off it.
                (
                    "git switch -q main; e 3; git switch -qc rescued; git branch -f main main~",
                    "main 1 0",
                    "main",
                ),
                (
                    "git push -q origin HEAD:refs/heads/me/x; git switch -qc x origin/me/x",
                    "main 1 0",
                    "default",
                ),
            ],
        );
    }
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
