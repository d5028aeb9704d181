//! The lines that a branch's commits change, against `git diff --shortstat TARGET...HEAD`.
//!
//! `GITMUX_TEST_SEEDS=100..200` runs other seeds than the usual ones.

use crate::support::{ENGINES, Random, Sandbox, oracle, seeds};

const FORMAT: [&str; 2] = ["-format", "{target_insertions} {target_deletions}"];

/// `$F` and `$G` are files, `$B` is a branch and `$N` a number. Each is followed by a commit.
const OPERATIONS: &[&str] = &[
    "put $F; seq $N $((N + 40)) >$F",
    "put $F; seq $N $((N + 40)) >$F",
    "echo $N >>$F",
    "edit s/$((N % 10))/x/ $F",
    "put $F; mv $G $F",
    "put $F; mv $G $F; echo $N >>$F",
    "put $F; cp $G $F; echo $N >>$F",
    "put $F; ln -s $G $F",
    "rm -rf $F",
    "mv d g$N",
    "chmod +x $F",
    "printf '\\0' >>$F",
    "git checkout -qf $B",
    "git checkout -qf $B",
    "git checkout -qf t",
    "git merge -q $B",
    "git merge -q $B~",
    "git merge -q main~",
    "git commit-graph write --reachable",
    "git config diff.renames $(echo true false copies true | cut -d' ' -f$((N % 4 + 1)))",
    "git config diff.algorithm $(echo myers patience histogram | cut -d' ' -f$((N % 3 + 1)))",
    "echo 'a -diff' >d/.gitattributes",
    "git update-index --add --cacheinfo 160000,$(git rev-parse HEAD),s; mkdir s",
];

const PATHS: [&str; 7] = ["a", "b", "d/a", "d/b", "d/e", "d/e/c", "d-1"];

fn lines(sandbox: &Sandbox, flags: &[&str]) -> String {
    sandbox.show(&[&FORMAT, flags].concat()).trim().to_owned()
}

fn gits_lines(sandbox: &Sandbox, target: &str) -> String {
    let [insertions, deletions] = oracle::shortstat(sandbox, &[&format!("{target}...HEAD")]);
    format!("{insertions} {deletions}")
}

fn run_seed(seed: u64) {
    let sandbox = Sandbox::new("new; git branch u; git checkout -qb t");
    let mut random = Random(seed);
    let mut history = format!("seed {seed}\n");
    for step in 0..60 {
        let f = random.pick(&PATHS);
        let g = random.pick(&PATHS);
        let branch = random.pick(&["main", "t", "u"]);
        // Dates mostly rise, but are often equal and sometimes wrong.
        let date = 1_700_000_000 + step / 2 - if random.below(8) == 0 { 20 } else { 0 };
        let script = format!(
            "export GIT_COMMITTER_DATE='{date} +0000'; F={f} G={g} B={branch} N={}; {{ {}; }} || :; ci",
            random.below(30) + 1,
            random.pick(OPERATIONS),
        );
        sandbox.try_sh(&format!(
            "put() {{ rm -rf $1; mkdir -p $(dirname $1); }}; {script}"
        ));
        history += &format!("{script}\n");
        let is_on_main = sandbox.sh("git branch --show-current") == "main";
        let expected = if is_on_main {
            String::new()
        } else {
            gits_lines(&sandbox, "main")
        };
        for flags in ENGINES {
            assert_eq!(
                lines(&sandbox, flags),
                expected,
                "{flags:?} after\n{history}"
            );
        }
    }
}

#[test]
fn random_histories_with_merges_and_renames() {
    seeds(0..4).for_each(run_seed);
}

#[test]
fn of_several_merge_bases_it_takes_gits() {
    for (ours, theirs) in [(1, 2), (2, 1), (1, 1)] {
        let sandbox = Sandbox::new(&format!(
            "new; at() {{ export GIT_COMMITTER_DATE=\"200000000$1 +0000\"; }}; git branch t; \
             at {theirs}; seq 3 >m; ci; git checkout -q t; at {ours}; seq 5 >n; ci; at 3; \
             git merge -q main; git checkout -q main; git merge -q t~; git checkout -q t"
        ));
        assert_eq!(
            sandbox.sh("git merge-base --all main t | wc -l").trim(),
            "2"
        );
        assert_eq!(lines(&sandbox, &[]), gits_lines(&sandbox, "main"));
        let report = sandbox.show(&["-check", FORMAT[0], FORMAT[1]]);
        assert_eq!(
            report.contains("several merge bases"),
            ours == theirs,
            "{report}"
        );
    }
}

#[test]
fn what_cannot_be_known_shows_nothing() {
    let work = "new; git checkout -qb t; seq 9 >>a; ci; git checkout -q main; e; git checkout -q t";
    let clone = "git config uploadpack.allowFilter true; git clone -q";
    let to_c = "file://$PWD ../c; cd ../c; git remote set-head origin main";
    let states = [
        (
            "new; git checkout -q --orphan t; git commit -qm other".to_owned(),
            None,
        ),
        (
            format!("{work}; {clone} --depth 1 --no-single-branch {to_c}"),
            Some("git fetch -q --unshallow"),
        ),
        (
            format!("{work}; {clone} --filter=blob:none {to_c}"),
            Some("git diff origin/main..."),
        ),
        (
            format!("{work}; {clone} --filter=tree:0 {to_c}"),
            Some("git diff origin/main..."),
        ),
    ];
    for (recipe, fetch) in states {
        let sandbox = Sandbox::new(&recipe);
        let all = || ENGINES.map(|flags| lines(&sandbox, flags));
        assert_eq!(all(), [""; 3], "{recipe}");
        assert_eq!(
            sandbox.show(&[
                "-output",
                "plain",
                "-set",
                "layout=[{show: target-stats, zero: true}]"
            ]),
            ""
        );
        if let Some(fetch) = fetch {
            sandbox.sh(fetch);
            assert_eq!(all(), ["9 0"; 3], "{recipe}");
        }
    }
}

#[test]
fn it_is_counted_only_when_shown_and_again_only_when_it_may_have_changed() {
    // With copy detection, each count is a git process.
    let sandbox = Sandbox::new(
        r#"new; git checkout -qb t; cp a n; echo 1 >>a; ci; git config diff.renames copies; git config status.renames true
        printf '#!/bin/sh\ncase "$*" in *...*) echo >>~/counts;; esac\nexec %s "$@"\n' "$(command -v git)" >~/git
        chmod +x ~/git; mv ~/git ~/../bin/git; : >~/counts"#,
    );
    let counts = || sandbox.sh("wc -l <~/counts").trim().to_owned();
    assert!(
        !sandbox
            .show(&["-output", "json"])
            .contains("target_insertions")
    );
    assert_eq!(counts(), "0");
    let steps = [
        (":", "1 0", "1"),
        ("echo 2 >>a; touch u", "1 0", "1"),
        ("git add a; git branch other", "1 0", "1"),
        ("git commit -qm 3", "2 0", "2"),
        ("echo 'a -diff' >.gitattributes", "0 0", "3"),
    ];
    for (step, expected, count) in steps {
        sandbox.sh(step);
        assert_eq!(
            [lines(&sandbox, &["-daemon"]), counts()],
            [expected, count],
            "{step}"
        );
    }
}
