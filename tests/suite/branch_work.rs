//! `unpushed`, `changed-stats` and `active`, and that no quicker fact waits for them.

use crate::support::{ONE_LINE, Random, STILL, Sandbox, Tmux, expect_by_timeout, seeds};

/// The line of a layout, which must be the same from the daemon.
#[track_caller]
fn line(sandbox: &Sandbox, layout: &str) -> String {
    let setting = format!("layout=[{layout}]");
    let [own, daemons] = ["-dbg=false", "-daemon"]
        .map(|flag| sandbox.show(&["-output", "plain", "-set", &setting, flag]));
    assert_eq!(own, daemons);
    own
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
    sandbox.sh("yes | head -c 20000000 >data; echo 'data -diff' >.git/info/attributes");
    assert_eq!(line(&sandbox, both), "Σ7 Σ27");
    sandbox.sh("yes | head -c 20000000 >text");
    assert_eq!(line(&sandbox, both), "Σ7+ Σ27+");
    sandbox.sh("rm text data binary n/new; cd n; for name in $(seq 2001); do echo >$name; done");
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
        "SafeToRemove",
        "WouldConflict",
        "Activity",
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
        let partial = "options.on_timeout=partial";
        let run = |timeout: &str| {
            sandbox
                .run(&[
                    "-output", "plain", "-timeout", timeout, "-set", partial, flag,
                ])
                .1
        };
        expect_by_timeout(run, "… 1 ⧗");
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

#[test]
fn the_last_activity_is_the_later_of_heads_move_and_a_write_to_a_changed_file() {
    let sandbox = Sandbox::new(
        "new; echo '*.o' >.gitignore; ci; GIT_COMMITTER_DATE='@1720000000 +0000' git worktree add -q ../w; cd ../w",
    );
    let write = "write() { echo more >>$1; perl -e \"utime $2, $2, '$1'\"; }";
    for (step, time) in [
        (":", "1720000000"),
        (
            "write a 1700000000; write x.o 1790000000; touch d/b",
            "1720000000",
        ),
        ("write a 1730000000", "1730000000"),
        ("git add a", "1730000000"),
        ("mkdir -p n/m; write n/m/new 1740000000", "1740000000"),
        ("write n/m/new 1750000000", "1750000000"),
        (
            "git add .; GIT_COMMITTER_DATE='@1745000000 +0000' git commit -qm c",
            "1745000000",
        ),
        ("git reflog expire --expire=now --all", "1745000000"),
    ] {
        sandbox.sh(&format!("{write}; {step}"));
        assert_eq!(sandbox.placeholders("{active_time}"), time, "{step}");
    }
    sandbox.sh("echo new >n/late; perl -e '$then = time - 9000; utime $then, $then, \"n/late\"'");
    assert_eq!(line(&sandbox, "{show: active}"), "2h");
}

#[test]
fn a_branch_that_was_pushed_from_a_narrow_clone_is_not_never_pushed() {
    let sandbox =
        Sandbox::new("new; cd ..; git clone -q --single-branch r c; cd c; git switch -qc topic; e");
    let layout = "{text: never, when: never-pushed}";
    assert_eq!(line(&sandbox, layout), "never");
    sandbox.sh("git push -qu origin topic");
    assert_eq!(line(&sandbox, layout), "");
}

#[test]
fn the_search_for_new_files_ends_at_the_counts_limit() {
    let sandbox =
        Sandbox::new("new; mkdir -p m/{1..60}/{1..60}; for dir in m/*/*; do echo >$dir/f; done");
    assert_eq!(sandbox.placeholders("{changed_insertions}"), "2000+");
    if cfg!(target_os = "linux") {
        let watches = sandbox.sh(&format!(
            "cat /proc/{}/fdinfo/* | grep -c ^inotify",
            sandbox.daemon()
        ));
        assert!(
            (2000..2200).contains(&watches.parse::<usize>().unwrap()),
            "{watches}"
        );
    }
}
