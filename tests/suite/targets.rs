//! Merge targets.

use crate::support::{Sandbox, is_root, skip};

fn target(sandbox: &Sandbox, flags: &[&str]) -> String {
    sandbox.show(&[&["-format", "{target} {target_ahead} {target_behind}"], flags].concat()).trim().to_owned()
}

#[test]
fn the_default_is_the_remotes_default_branch_else_main_or_master() {
    let sandbox =
        Sandbox::new("new; git branch -m trunk; e 1; clone; git checkout -qb topic HEAD~; e 2; e 3");
    assert_eq!(target(&sandbox, &[]), "origin/trunk 2 1");
    let layout = "layout=[{show: target}, {show: target-divergence}]";
    assert_eq!(sandbox.show(&["-output", "plain", "-set", layout]), "origin/trunk ↓·1↑·2");
    let steps = [
        ("git checkout -q trunk", "0 0"),
        ("git checkout -q topic; git remote set-head origin -d", "0 0"),
        ("git branch master HEAD~", "master 1 0"),
        ("git branch main trunk", "main 2 1"),
        ("git checkout -q main", "0 0"),
    ];
    for (step, expected) in steps {
        sandbox.sh(step);
        assert_eq!([target(&sandbox, &[]), target(&sandbox, &["-daemon"])], [expected; 2], "{step}");
    }
}

#[test]
fn the_config_comes_before_gitsummaryconfig_and_the_first_match_decides() {
    let sandbox =
        Sandbox::new("new; git branch develop; git branch release; e; git checkout -qb hotfix-1; e 2; cd d");
    let file = r#"{
        // The order is for -summary.
        "branchOrder": ["^main$", "^rel"], "defaultTarget": "develop",
        "branches": [{"name": "^hotfix-", "target": "release"}, {"name": "fix", "target": "main"}]
    }"#;
    std::fs::write(sandbox.top.join(".gitsummaryconfig"), file).unwrap();
    assert_eq!(target(&sandbox, &[]), "release 2 0");
    assert_eq!(
        target(&sandbox, &["-set", "targets=[{branch: ^x, target: develop}, {branch: '1$', target: main}]"]),
        "main 1 0"
    );
    assert_eq!(target(&sandbox, &["-set", "targets=[{branch: hot, target: ''}]"]), "0 0");
    assert_eq!(
        sandbox.show(&["-summary", "-sections", "branches"]),
        "Branches\n    main      -> develop  +1\n    release   -> develop  =\n    develop\n  * hotfix-1  -> release  +2\n"
    );

    // A nearer file that is of no use is passed over.
    std::fs::write(sandbox.dir.join(".gitsummaryconfig"), "// broken\n{\n  \"branches\": 1\n}").unwrap();
    assert_eq!(target(&sandbox, &[]), "release 2 0");
    let report = sandbox.show(&["-check"]);
    assert!(
        report.contains("warning  config: passed over /") && report.contains(".gitsummaryconfig:3: "),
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
    assert!(sandbox.show(&["-check"]).contains("belongs to another user"));
    sandbox.sh(r#"git config --global safe.directory "$(dirname "$PWD")""#);
    assert_eq!(target(&sandbox, &[]), "old 0 0");
}
