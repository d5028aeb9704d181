//! `unpushed`, `merged` and `changed-stats`, and that no quicker fact waits for them.

use crate::support::{ONE_LINE, Random, STILL, Sandbox, Tmux, seeds};

/// The line of a layout, which must be the same from the daemon.
#[track_caller]
fn line(sandbox: &Sandbox, layout: &str) -> String {
    let setting = format!("layout=[{layout}]");
    let [own, daemons] = ["-dbg=false", "-daemon"]
        .map(|flag| sandbox.show(&["-output", "plain", "-set", &setting, flag]));
    assert_eq!(own, daemons);
    own
}

const ADD: &str = r#"add() { seq "$2" >"$1"; ci; }; squash() { git switch -q main; git merge -q --squash topic; git commit -qm squash; git switch -q topic; }"#;

#[test]
fn a_branch_is_merged_only_while_the_target_has_had_all_of_its_changes() {
    let edit = |line: u32, text: &str| format!("perl -pi -e 's/^{line}$/{text}/' long; ci");
    let on_main = |script: &str| format!("git switch -q main; {script}; git switch -q topic");
    let stories = [
        (":".to_owned(), false),
        (
            format!("{}; git merge -q main", on_main("add other 1")),
            false,
        ),
        ("e".into(), false),
        (format!("add x 1; {}", on_main("git merge -q topic")), true),
        (
            format!(
                "add x 1; {}; git reflog expire --expire=now --all",
                on_main("git merge -q --no-ff -m m topic")
            ),
            true,
        ),
        (
            format!(
                "add x 1; {}; git switch -qc fresh",
                on_main("git merge -q --no-ff -m m topic")
            ),
            false,
        ),
        ("add x 1; git reset -q --hard main".into(), false),
        (
            format!(
                "{}; {}; squash; {}",
                edit(5, "ours"),
                on_main(&edit(30, "theirs")),
                on_main("git rm -q long; ci")
            ),
            true,
        ),
        (
            format!("{}; {}", edit(5, "ours"), on_main(&edit(5, "theirs"))),
            false,
        ),
        (
            format!(
                "{}; {}; squash; git checkout -q HEAD~ long; ci",
                edit(5, "one"),
                edit(30, "two")
            ),
            false,
        ),
        ("add x 1; add y 1; squash; git rm -q y; ci".into(), false),
        (
            format!(
                "add x 1; add y 1; {}; git rm -q y; ci",
                on_main("e; git cherry-pick main..topic")
            ),
            false,
        ),
        (
            format!("add x 1; add y 1; {}", on_main("e; git cherry-pick topic~")),
            false,
        ),
        ("add x 1; squash; chmod +x x; ci".into(), false),
        (
            "git mv long moved; printf '\\0' >binary; ln -s a link; ci; squash".into(),
            true,
        ),
        (
            format!(
                "add x 1; {}; git merge -q -m m main; add y 1; squash",
                on_main(&edit(30, "theirs"))
            ),
            true,
        ),
    ];
    for (story, is_merged) in stories {
        let sandbox = Sandbox::new(&format!(
            "{ADD}; new; add long 40; git switch -qc topic; {story}"
        ));
        assert_eq!(
            line(
                &sandbox,
                "{text: 'false', cases: [{when: merged, text: 'true'}]}"
            ),
            is_merged.to_string(),
            "{story}"
        );
    }
}

#[test]
fn a_squash_that_lies_beyond_the_bound_is_not_found() {
    let sandbox = Sandbox::new(&format!(
        "{ADD}; new; git switch -qc topic; add x 1; squash; git switch -q main; add x 2; git switch -q topic"
    ));
    let bury = |count: usize| {
        sandbox.sh(&format!(
            r#"for n in $(seq {count}); do printf 'commit refs/heads/main\ncommitter t <t> 1800000000 +0000\ndata 0\n'
            if [ $n = 1 ]; then echo from refs/heads/main^0; fi; done | git fast-import --quiet"#
        ));
        line(&sandbox, "{text: merged, when: merged}")
    };
    assert_eq!([bury(4998), bury(1)], ["merged", ""]);
}

#[test]
fn unpushed_is_gits_count_whatever_the_dates_and_refs() {
    for seed in seeds(0..3) {
        let mut random = Random(seed);
        let mut script = "new; git remote add origin /nowhere; git tag -am t t; git update-ref refs/remotes/x/tag t; \
            git update-ref refs/remotes/x/tree HEAD:; c0=$(git rev-parse HEAD)\n".to_owned();
        for number in 1..40 {
            let parents = [
                number - 1 - random.below(number.min(4)),
                random.below(number),
            ];
            let parents: String = parents[..1 + random.below(4) / 3]
                .iter()
                .map(|parent| format!(" -p $c{parent}"))
                .collect();
            let date = 1_710_000_000 + number / 3;
            script += &format!(
                "c{number}=$(GIT_COMMITTER_DATE='@{date} +0000' git commit-tree{parents} -m {number} HEAD:); git tag c{number} $c{number}\n"
            );
        }
        let sandbox = Sandbox::new(&script);
        for turn in 0..12 {
            let [ours, theirs] = [0, 1].map(|_| 1 + random.below(39));
            let graph = if turn == 6 {
                "git commit-graph write --reachable"
            } else {
                ":"
            };
            let gits = sandbox.sh(&format!(
                "{graph}; git checkout -q c{ours}; git update-ref refs/remotes/origin/b{} c{theirs}; git rev-list --count HEAD --not --remotes",
                turn % 3
            ));
            assert_eq!(
                line(&sandbox, "{show: unpushed, symbol: '', zero: true}"),
                gits,
                "seed {seed}, turn {turn}"
            );
        }
    }
    assert_eq!(Sandbox::new("new").show(&["-format", "{unpushed}"]), "0\n");
}

#[test]
fn changed_lines_are_gits_after_add_all_and_the_same_before() {
    let recipes = [
        "seq 9 >>a; git add a; seq 3 >a; mkdir -p n/m; seq 30 >n/m/new; echo '*.o' >.gitignore; seq 9 >x.o",
        "seq 99 >long; ci; mv long moved; echo more >>moved",
        "seq 99 >long; ci; git mv long moved; echo more >>moved; mv moved again",
        "git rm -q --cached a; echo 1 >>a; seq 4 >promised; git add -N promised",
        "seq 3 >n; git add n; rm n; rm -r d; seq 2 >d; rm a; mkdir a; seq 5 >a/x",
        "clash; git merge t || :",
        "printf 'a\\0' >binary; ln -s a link; printf 'no newline' >>a; chmod +x d/b",
        "attr '* text=auto' 'lock -diff'; ci; printf '1\\r\\n2\\r\\n' >crlf; seq 9 >lock; perl -pi -e 's/$/\\r/' a",
        "git config diff.algorithm histogram; seq 900 >x; seq 2 900 >y; ci; perl -pi -e 's/5$/x/' x y; mv y z",
        "sub; (cd s; e); git init -q inner; (cd inner; e)",
        "git checkout -q --orphan fresh; seq 5 >n",
    ];
    for recipe in recipes {
        let sandbox = Sandbox::new(&format!("new; {recipe}"));
        let ours = || {
            ["-dbg=false", "-daemon"].map(|flag| {
                sandbox.show(&["-format", "{changed_insertions} {changed_deletions}", flag])
            })
        };
        let before = ours();
        let gits = sandbox.sh("git add -A 2>/dev/null; git diff --cached --numstat | awk '{i += $1; d += $2} END {print i + 0, d + 0}'");
        assert_eq!([before, ours()].concat(), vec![gits + "\n"; 4], "{recipe}");
    }
}

#[test]
fn changed_lines_follow_a_new_file_and_show_where_they_stop() {
    let sandbox =
        Sandbox::new("new; git switch -qc topic; seq 20 >done; ci; mkdir n; seq 3 >n/new");
    let watcher = sandbox.watch(&["-format", "{changed_insertions}"]);
    assert_eq!(watcher.line(), "3");
    sandbox.sh("seq 4 >>n/new");
    watcher.expect("7");
    let both = "{show: changed-stats}, {from: target, group: [{show: changed-stats}]}";
    sandbox.sh("head -c 20000000 /dev/zero >binary");
    assert_eq!(line(&sandbox, both), "Σ7 Σ27");
    sandbox.sh("yes | head -c 20000000 >text");
    assert_eq!(line(&sandbox, both), "Σ7+ Σ27+");
    sandbox.sh("rm text binary n/new; cd n; for name in $(seq 2001); do echo >$name; done");
    watcher.expect("2000+");
}

#[test]
fn every_count_is_a_condition() {
    let sandbox = Sandbox::new(
        "new; clone; git config push.default current; git switch -qc topic --no-track",
    );
    let words = "changed never-pushed unpushed push-ahead push-behind target-ahead target-behind insertions deletions \
        staged-insertions staged-deletions changed-insertions changed-deletions target-insertions target-deletions";
    let layout: Vec<String> = words
        .split_whitespace()
        .map(|word| format!("{{text: {word}, when: {word}}}"))
        .collect();
    for (step, holding) in [
        (":", "never-pushed"),
        ("seq 2 >n", "never-pushed changed-insertions"),
        (
            "git add n; rm a",
            "changed never-pushed deletions staged-insertions changed-insertions changed-deletions",
        ),
        (
            "ci",
            "never-pushed unpushed target-ahead target-insertions target-deletions",
        ),
        (
            "git push -q origin topic; git reset -q --hard HEAD~; git branch -f main origin/topic",
            "push-behind target-behind",
        ),
        (
            "e; git rm -q a; echo 1 >>d/b",
            "changed unpushed push-ahead push-behind target-ahead target-behind insertions staged-deletions changed-insertions changed-deletions",
        ),
    ] {
        sandbox.sh(step);
        assert_eq!(
            line(
                &sandbox,
                &format!("{{separator: ' ', group: [{}]}}", layout.join(", "))
            ),
            holding,
            "{step}"
        );
    }
}

#[test]
fn json_and_exec_compute_no_slow_fact() {
    let mut sandbox = Sandbox::new("new; clone; git switch -qc topic; e");
    sandbox.set("GITMUX_LOG", "debug");
    let (_, _, log) = sandbox.run(&["-output", "json"]);
    let facts = log
        .lines()
        .find(|line| line.contains("collecting"))
        .unwrap();
    assert!(facts.contains("TargetDivergence"), "{facts}");
    for fact in [
        "Unpushed",
        "Merged",
        "ChangedLines",
        "WholeLines",
        "TargetLines",
    ] {
        assert!(!facts.contains(fact), "{facts}");
    }
}

#[test]
fn while_the_branchs_lines_are_counted_the_flags_go_on_in_the_bar_and_for_other_callers() {
    let sandbox = Sandbox::new(
        r#"new; seq 900 >f; ci; git switch -qc topic; perl -pi -e 's/5$/x/' f; ci; git config diff.algorithm histogram; touch ~/hold
        printf '#!/bin/sh\ncase "$*" in *...*) while [ -e ~/hold ]; do sleep .05; done;; esac\nexec %s "$@"\n' "$(command -v git)" >../git
        chmod +x ../git; mv ../git ../bin; echo 'tmux: {layout: [flags, {show: target-stats, only: insertions}]}' >~/.gitmux.conf"#,
    );
    let tmux = Tmux::start(&sandbox, &format!("{STILL}\n{ONE_LINE}"));
    tmux.expect_status("✔ ⧗");
    sandbox.sh("touch u");
    tmux.expect_status("… 1 ⧗");
    assert_eq!(sandbox.show(&["-daemon", "-format", "{untracked}"]), "1\n");
    for flag in ["-dbg=false", "-daemon"] {
        assert_eq!(
            sandbox
                .run(&[
                    "-output",
                    "plain",
                    "-timeout",
                    "2s",
                    "-set",
                    "options.on_timeout=partial",
                    flag
                ])
                .1,
            "… 1 ⧗"
        );
    }
    sandbox.sh("rm ~/hold");
    tmux.expect_status("… 1 Σ90");
}

#[test]
fn the_themes_with_no_upstreams_name_mark_a_branch_that_was_never_pushed_or_is_gone() {
    let sandbox = Sandbox::new("new; clone; git switch -qc topic; e");
    let looks = [
        "git status",
        "git push -qu origin topic",
        "git push -q origin :topic",
    ]
    .map(|step| {
        sandbox.sh(step);
        ["nerd", "powerline", "pill"]
            .map(|theme| sandbox.show(&["-set", &format!("theme={theme}")]))
    });
    for theme in 0..3 {
        let [never, in_step, gone] = looks.each_ref().map(|look| &look[theme]);
        assert!(
            never != in_step && in_step != gone && gone != never,
            "{never} {gone}"
        );
    }
}

#[test]
fn more_room_never_shows_less_of_a_long_name() {
    for pushed in [":", "git push -qu origin HEAD; e"] {
        let sandbox = Sandbox::new(&format!(
            "new; clone; git switch -qc PROJ-1234-ADD-LOGIN-PAGE; {pushed}; touch u; echo x >>a"
        ));
        let letters = |width: usize| {
            let line = sandbox.show(&["-output", "plain", "-max-width", &width.to_string()]);
            let name = line
                .split(' ')
                .find(|word| word.starts_with('P'))
                .unwrap_or_default();
            name.trim_end_matches(['…', '›']).len()
        };
        let counts: Vec<usize> = (8..90).map(letters).collect();
        assert!(counts.is_sorted() && counts.contains(&24), "{counts:?}");
    }
}
