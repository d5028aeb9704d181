//! The summary's `worktrees`, and what a worktree is called.

use serde_json::{Value, json};

use crate::support::{Sandbox, Tmux, eventually, row_words};

fn rows(sandbox: &Sandbox, flag: &str) -> Vec<String> {
    let report = sandbox.show(&["-summary", "-sections", "worktrees", flag]);
    report.lines().map(row_words).collect()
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
        "c main AGE".into(),
        "clash [rebase 1/1] clash 1 in conflict +6 -0 AGE".into(),
        "gone gone prunable".into(),
        "landed landed +3 -0 merged 1 behind safe to remove AGE".into(),
        "* moved busy 1 modified, 1 untracked +8 -0 1 unpushed 1 behind AGE".into(),
        format!(
            "review (detached at {}) +3 -0 1 unpushed 1 behind AGE",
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
            "* fine fine safe to remove AGE",
            "stuck stuck still counting"
        ]
    );
}

#[test]
fn locked_prunable_and_like_named_worktrees_are_told_apart() {
    let sandbox = Sandbox::new(
        "new; clone; for id in 1 2; do git worktree add -qb t$id ../$id/app; done; for name in usb emptied taken; do git worktree add -q ../$name; done
        git worktree lock ../usb; mv ../usb ../away; git worktree lock ../1/app; rm -r ../emptied ../taken; mkdir ../emptied; git init -q ../taken
        cd ../2/app; echo mine >a; ci; git push -qu origin t2; git push -q origin :t2; cd ../../c; echo theirs >a; ci",
    );
    let wanted = [
        "Worktrees",
        "* c main 1 unpushed AGE",
        "1/app t1 1 behind locked AGE",
        "2/app t2 +1 -50 1 unpushed 1 behind would conflict upstream deleted AGE",
        "emptied gone prunable",
        "taken not in a git work tree: its folder holds another repository",
        "usb not there locked",
    ];
    for flag in ["-dbg=false", "-daemon"] {
        assert_eq!(rows(&sandbox, flag), wanted);
    }
    sandbox.sh("git worktree repair || :; git worktree unlock ../1/app");
    let rows = rows(&sandbox, "-daemon");
    assert!(
        rows[2].contains("safe to remove") && rows[4].contains("2 modified"),
        "{rows:?}"
    );
}

#[test]
fn the_list_is_found_from_a_bare_clone_a_git_directory_and_a_removed_worktree() {
    let sandbox = Sandbox::new(
        "new; mkdir ../p; cd ../p; git clone -q --bare ../r .git; git worktree add -q main; git worktree add -q old
        git config extensions.worktreeConfig true; git config --unset core.bare; git config --worktree core.bare true",
    );
    let names = |script: &str| {
        let list = "gitmux -summary -sections worktrees -output json | jq -r '.worktrees[].path' | sed 's|.*/||' | xargs";
        sandbox.sh(&format!("{script}; {list}"))
    };
    assert_eq!(names(":"), "main old");
    assert_eq!(names("cd main"), "main old");
    // A bare clone has no record of what its remote has.
    assert_eq!(
        sandbox.sh(
            "(cd old; e); for dir in main old; do gitmux -format '<{own_unpushed}>' $dir; done"
        ),
        "<>\n<1>"
    );
    assert_eq!(names("cd ../r/.git"), "r");
    assert_eq!(names("cd old; git worktree remove ."), "main");
    assert_eq!(
        sandbox
            .run(&["-summary", "-sections", "worktrees", "typo"])
            .0,
        1
    );
}

#[test]
fn json_has_each_section_and_a_worktrees_facts_as_format_has_them() {
    let sandbox = Sandbox::new(
        "new; clone; stash; for name in login gone; do git worktree add -q ../$name; done; rm -r ../gone; echo theirs >a; ci
        cd ../login; echo mine >a; ci; git mv a b; touch u",
    );
    let sections = "state,stashes,staged,modified,unmerged,untracked,branches,branch,worktrees";
    let flags = ["-summary", "-output", "json", "-sections", sections];
    let json: Value = serde_json::from_str(&sandbox.show(&flags)).unwrap();
    assert_eq!(json.as_object().unwrap().len(), 9);
    assert_eq!(
        json["staged"],
        json!([{"status": "R", "from": "a", "path": "b"}])
    );
    assert_eq!(
        [&json["state"], &json["branch"]["target_behind"]],
        [&Value::Null, &json!(1)]
    );
    let [_, gone, login] = &json["worktrees"].as_array().unwrap()[..] else {
        panic!("{json}")
    };
    assert_eq!(
        [
            &gone["prunable"],
            &gone["safe_to_remove"],
            &login["would_conflict"]
        ],
        [&json!(true), &Value::Null, &json!(true)]
    );
    let own_keys = [
        "path", "current", "locked", "prunable", "window", "error", "state",
    ];
    for (key, value) in login
        .as_object()
        .unwrap()
        .iter()
        .filter(|(key, _)| !own_keys.contains(&key.as_str()))
    {
        let text = value.as_str().map_or(value.to_string(), str::to_owned);
        assert_eq!(
            sandbox.show(&["-format", &format!("{{{key}}}")]).trim_end(),
            text,
            "{key}"
        );
    }
    let watcher = sandbox.watch(&flags);
    assert_eq!(
        serde_json::from_str::<Value>(&watcher.line()).unwrap(),
        json
    );
    sandbox.sh("touch ../c/new");
    let untracked = || {
        serde_json::from_str::<Value>(&watcher.line()).unwrap()["worktrees"][0]["untracked"].clone()
    };
    eventually(untracked, |count| *count == 1);
    assert_eq!(sandbox.run(&["-summary", "-output", "plain"]).0, 2);
}

#[test]
fn on_a_terminal_it_has_heads_and_windows_and_gives_up_the_least_useful_columns() {
    let sandbox = Sandbox::new(
        "new; clone; git worktree add -qb feature/PROJ-1234-login-page ../login; git worktree add -q ../done
        (cd ../login; echo mine >a; ci; touch u); echo theirs >a; ci",
    );
    let tmux = Tmux::start(&sandbox, "");
    tmux.open_window("login");
    tmux.type_line("exec gitmux -summary -sections worktrees -watch");
    let expect = |heads: &str, login: &str| {
        let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
        let rows = || tmux.screen(false).lines().map(words).collect::<Vec<_>>();
        eventually(rows, |rows| {
            rows.len() > 4 && rows[1] == heads && rows[4].starts_with(login)
        });
    };
    let all = "WORKTREE BRANCH FILES LINES PUSH BEHIND STATE LAST WIN";
    expect(
        all,
        "login feature/PROJ-1234-login-page 1 untracked +1 -50 1 1 would conflict",
    );
    tmux.resize(80, 30);
    expect(
        "WORKTREE BRANCH FILES PUSH BEHIND STATE LAST WIN",
        "login feature/",
    );
    tmux.resize(54, 30);
    expect(
        "WORKTREE FILES PUSH BEHIND STATE WIN",
        "login …1 1 1 would conflict 1",
    );
    tmux.ask(&["move-window", "-s", "1", "-t", "7", "-d"]);
    expect(
        "WORKTREE FILES PUSH BEHIND STATE WIN",
        "login …1 1 1 would conflict 7",
    );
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
