//! `merged`, in stories whose truth is known, and what it does to a stack's target.

use crate::support::Sandbox;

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
            sandbox.placeholders("{merged}"),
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
        sandbox.placeholders("{merged}")
    };
    assert_eq!([bury(4998), bury(1)], ["true", "false"]);
}

/// Each story starts on the new branch `topic`, and `main` has the file `long` of 40 lines.
#[track_caller]
fn assert_each(format: &str, wanted: &str, stories: &[&str]) {
    let words = r#"on() { was=$(git branch --show-current); git switch -q $1; eval "$2"; git switch -q $was; }
        set_line() { perl -pi -e "s/^$1\$/$2/" ${3:-long}; ci; }
        take() { on main "git merge -q --squash $1; git commit -qm squash"; }
        pull() { git branch colleague main~; on colleague 'add theirs 1; git merge -q -m pull main'; on main 'git merge -q colleague'; }"#;
    for story in stories {
        let sandbox = Sandbox::new(&format!(
            "{ADD}; {words}; new; add long 40; git switch -qc topic; {story}"
        ));
        assert_eq!(sandbox.placeholders(format), wanted, "{story}");
    }
}

#[test]
fn work_that_main_has_not_had_is_not_merged() {
    assert_each(
        "{merged}",
        "false",
        &[
            // Commits that are older than a change lack it, as its revert does.
            "git revert --no-edit HEAD; pull",
            "git rm -q long; ci; git branch old main~; on old 'add o 1'; on main 'git merge -q -m m old'",
            "git rm -q long; ci; git switch -q --orphan library; add l 1; git switch -q topic; on main 'git merge -q -m m --allow-unrelated-histories library'",
            "add x 1; git branch other main; on other 'add o 1; git cherry-pick topic; git revert --no-edit HEAD'; on main 'git merge -q --no-ff -m m other'",
            "git rm -q long; ci; on main 'git mv long moved; ci'",
            "git mv long moved; ci; on main 'cp long moved; ci'",
            "git mv long moved; ci; on main 'git mv long elsewhere; ci'",
            "add x 1; add y 2; on main 'e; git cherry-pick topic~; git revert --no-edit HEAD; git cherry-pick topic'",
            // Work is taken back after it has landed.
            "add x 1; add y 2; add z 3; on main 'e; git cherry-pick main..topic'; git rm -q z; ci",
            "add y 1; squash; on main 'add y 2'; add x 1; git rm -q y; ci; on main 'git cherry-pick topic~'",
            // A merge of the target has work of its own, or throws the branch's away.
            "add x 1; squash; git merge -q --no-commit main; add hidden 1",
            "add x 1; on main 'add y 1'; git merge -q --no-commit main; git rm -qf x; git commit -qm m",
            "on main 'attr \"long merge=union\"; ci'; git merge -q main; perl -ni -e 'print unless /^5$/' long; ci; on main 'set_line 5 five'",
            "add x 1; on main 'add y 1'; GIT_SEQUENCE_EDITOR='echo noop >' git rebase -qi main",
            "git branch -m topic lower; add x 1; git switch -qc topic; git rm -q x; ci; on main 'add y 1'; take lower",
            "git branch -m topic lower; set_line 5 five; git switch -qc topic; git revert --no-edit HEAD; on main 'set_line 30 thirty'; take lower",
        ],
    );
}

#[test]
fn a_branch_that_never_had_a_commit_is_not_merged() {
    assert_each(
        "{merged}",
        "false",
        &[
            "on main 'add x 1'; git merge -q main; pull",
            "on main 'add x 1'; git rebase -q main; pull",
            "add mine 1; on main 'add x 1'; git reset -q --hard main; pull",
            "on main 'add x 1'; git merge -q --no-ff -m m main",
            "clone; git switch -qc fresh origin/main; (cd ../r; git switch -q main; add x 1); git pull -q; (cd ../r; git switch -q topic; pull); git fetch -q",
            "add x 1; squash; git switch -qc fresh; git branch -qD topic",
            "add x 1; squash; git switch -qc fresh",
        ],
    );
}

#[test]
fn work_is_found_across_renames_merges_and_later_edits() {
    assert_each(
        "{merged}",
        "true",
        &[
            "set_line 5 five; on main 'git mv long moved; ci'; squash",
            "set_line 5 five; on main 'git mv long moved; ci; git mv moved d/again; set_line 30 thirty d/again'; squash",
            "git mv long moved; ci; on main 'set_line 5 five'; squash",
            "git rm -q long; ci; on main 'add x 1'; squash; on main 'git revert --no-edit HEAD'",
            "git revert --no-edit HEAD; pull; squash",
            "add x 1; squash; on main 'add y 1'; git merge -q -m m main; on main 'add z 1'; git merge -q -m m main",
            "set_line 5 five; squash; on main 'git revert --no-edit HEAD'; git merge -q -m m main",
            "add x 1; squash; pull",
            "add x 1; squash; git rebase -q main",
            "add x 1; on main 'add y 1'; git rebase -q main; on main 'git merge -q topic'",
            "set_line 5 draft; set_line draft final; on main 'e; git cherry-pick main..topic'",
            "add x 20; squash; on main 'set_line 2 two x'; set_line 18 more x; on main 'git cherry-pick topic'",
            "on main 'attr \"long merge=union\"; ci'; echo ours >>long; ci; on main 'echo theirs >>long; ci'; squash",
            "add x 1; git switch -q main; clone; git switch -q topic; (cd ../r; git merge -q --no-ff -m m topic); git fetch -q",
        ],
    );
}

const STACK: &str = "git branch -m lower; add api 20; git switch -qc upper; set_line 18 more api; on main 'add other 1'";

#[test]
fn a_parent_that_has_landed_gives_way_to_its_own_target() {
    let format = "{target} +{target_ahead} -{target_behind} {target_insertions} {merged}";
    for (story, wanted) in [
        (":", "lower +1 -0 1 false"),
        ("take lower", "main +1 -2 1 false"),
        ("on main 'git merge -q -m m lower'", "main +1 -2 1 false"),
        ("take lower; on lower 'add more 1'", "lower +1 -1 1 false"),
        (
            "take lower; on main 'set_line 2 two api; git cherry-pick upper'",
            "main +1 -4 1 true",
        ),
        ("on main 'git cherry-pick main..upper'", "main +1 -3 1 true"),
        ("take upper", "lower +1 -0 1 true"),
        (
            "git switch -qc top; add t 2; take lower; on main 'git cherry-pick upper'",
            "main +1 -3 2 false",
        ),
        (
            "git switch -qc top; add t 2; take lower",
            "upper +1 -0 2 false",
        ),
        // main has the branch's own change, but not what it rests on.
        (
            "git reset -q --hard lower; add fix 1; on main 'git cherry-pick upper'",
            "lower +1 -0 1 false",
        ),
        // A long-lived branch goes on after it is merged.
        (
            "git branch -m lower develop; git config branch.upper.base develop; on main 'git merge -q -m m develop'",
            "develop +1 -0 1 false",
        ),
    ] {
        assert_each(format, wanted, &[&format!("{STACK}; {story}")]);
    }
}

#[test]
fn a_copy_under_another_name_is_no_target_even_if_a_tool_has_recorded_it() {
    assert_each(
        "{target} {merged}",
        "origin/main false",
        &[
            "git switch -q main; clone; git switch -qc fix --track origin/topic; add x 1; git push -q origin HEAD:topic; \
         git config branch.fix.vscode-merge-base origin/topic",
        ],
    );
}
