//! `would-conflict`, with git's own merge as the oracle.

use crate::support::{Random, Sandbox, seeds};

const START: &str = "new; mkdir -p lib/deep; for name in doc lib/one lib/two lib/deep/three; do seq 40 | sed \"s|^|$name |\" >$name; done; \
    printf 'a\\0' >binary; ln -s doc link; ci; git tag start";

/// Each is something that one side may do. One that no longer applies does nothing.
const CHANGES: [&str; 24] = [
    "perl -pi -e 's/ 5$/ five/' doc",
    "perl -pi -e 's/ 5$/ other/' doc",
    "perl -pi -e 's/ 6$/ six/' doc",
    "perl -pi -e 's/ 30$/ thirty/' doc",
    "perl -pi -e 's/ 9$/ nine/' lib/one",
    "rm doc",
    "mv doc moved",
    "mv doc lib/doc",
    "mv lib/one moved",
    "mv doc moved; echo more >>moved",
    "chmod +x doc",
    "rm doc; ln -s a doc",
    "rm doc; mkdir doc; echo inner >doc/inner",
    "mv lib src",
    "mv lib/deep deep",
    "rm -r lib",
    "rm -r lib; echo file >lib",
    "echo new >lib/new",
    "echo new >lib/deep/new",
    "echo new >new",
    "echo other >new",
    "mkdir -p new/in; echo new >new/in/file",
    "printf 'b\\0' >>binary",
    "ln -sf a link",
];

/// Makes `topic` and `main` from the start, and returns whether git's merge of them stops.
fn diverge(sandbox: &Sandbox, ours: &str, theirs: &str) -> String {
    let side = |name: &str, change: &str| {
        format!(
            "git switch -qC {name} start; ({change}) 2>/dev/null || :; echo {name} >on-{name}; ci"
        )
    };
    sandbox.sh(&format!(
        "{}; git switch -q --detach; {}; git switch -q --detach main; \
         if git merge -q -m m topic >/dev/null 2>&1; then echo false; else echo true; fi; git reset -q --hard; git switch -q topic",
        side("main", theirs),
        side("topic", ours),
    ))
}

#[test]
fn a_merge_would_stop_just_where_gits_does() {
    let sandbox = Sandbox::new(START);
    let mut answers = Vec::new();
    for seed in seeds(0..2) {
        let mut random = Random(seed);
        for _ in 0..40 {
            let [ours, theirs] = [0, 1].map(|_| {
                let changes: Vec<&str> = (0..=random.below(2))
                    .map(|_| random.pick(&CHANGES))
                    .collect();
                changes.join("; ")
            });
            let gits = diverge(&sandbox, &ours, &theirs);
            assert_eq!(
                sandbox.placeholders("{would_conflict}"),
                gits,
                "{ours} against {theirs}"
            );
            answers.push(gits);
        }
    }
    answers.dedup();
    assert!(answers.len() > 10, "{answers:?}");
}

#[test]
fn attributes_and_config_steer_the_merge_as_they_do_gits() {
    let [five, other, _, thirty, ..] = CHANGES;
    for (setup, ours, theirs, wanted) in [
        (
            "attr 'doc merge=union'; ci; git tag -f start",
            five,
            other,
            "false",
        ),
        (
            "echo 'doc -merge' >.git/info/attributes",
            five,
            thirty,
            "true",
        ),
        (":", "echo new >lib/new", "mv lib src", "true"),
        (
            "git config merge.directoryRenames true",
            "echo new >lib/new",
            "mv lib src",
            "false",
        ),
    ] {
        let sandbox = Sandbox::new(&format!("{START}; {setup}"));
        assert_eq!(diverge(&sandbox, ours, theirs), wanted, "{setup}");
        assert_eq!(sandbox.placeholders("{would_conflict}"), wanted, "{setup}");
    }
}

#[test]
fn renames_are_turned_off_only_if_the_installed_git_heeds_that() {
    let sandbox = Sandbox::new(&format!("{START}; git config merge.renames false"));
    let gits = diverge(&sandbox, CHANGES[0], "mv doc moved");
    assert_eq!(sandbox.placeholders("{would_conflict}"), gits);
}

#[test]
fn nothing_is_written_no_driver_runs_and_a_landed_branch_has_no_conflict() {
    let sandbox = Sandbox::new(START);
    let [five, _, _, thirty, ..] = CHANGES;
    diverge(&sandbox, five, thirty);
    sandbox.sh(
        "git config merge.mine.driver 'touch ran'; echo 'doc merge=mine' >.git/info/attributes",
    );
    let before = sandbox.fingerprint();
    assert_eq!(
        sandbox.placeholders("{would_conflict} {merged}"),
        "false false"
    );
    assert_eq!(sandbox.fingerprint(), before);

    sandbox.sh("echo 'doc -merge' >.git/info/attributes");
    assert_eq!(sandbox.placeholders("{would_conflict}"), "true");
    sandbox.sh(
        "rm .git/info/attributes; git switch -q main; git merge -q --squash topic; ci; echo later >doc; ci; git switch -q topic",
    );
    assert_eq!(
        sandbox.placeholders("{would_conflict} {merged}"),
        "false true"
    );
    sandbox.sh("git switch -q --orphan unrelated; e");
    assert_eq!(sandbox.placeholders("<{would_conflict}>"), "<>");
}
