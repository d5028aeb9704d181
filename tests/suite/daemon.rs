//! The daemon's answers are never stale, and are shared by exactly those who may share them.

use std::process::Stdio;

use crate::support::{Sandbox, has_program, oracle, skip, text};

/// Each step must change the status, and the daemon must have it at once.
#[track_caller]
fn follow(sandbox: &Sandbox, steps: &[&str]) {
    let mut before = oracle::ours(sandbox, &["-daemon"]).unwrap();
    let daemon = sandbox.daemon();
    for step in steps {
        sandbox.sh(step);
        let after = oracle::ours(sandbox, &["-daemon"]).unwrap();
        assert_eq!(Some(&after), oracle::debug(sandbox).as_ref(), "{step}");
        assert_ne!(after, before, "{step}");
        before = after;
    }
    assert_eq!(sandbox.daemon(), daemon);
}

#[test]
fn a_plain_run_leaves_nothing_behind() {
    let sandbox = Sandbox::new("new");
    sandbox.show(&[]);
    assert_eq!(sandbox.sh("ls ../run"), "");
    sandbox.show(&["-set", "options.daemon=true"]);
    assert_eq!(sandbox.daemons().len(), 1);
}

#[test]
fn files_and_renamed_directories() {
    let steps = [
        "mkdir -p x/y/z; touch x/y/z/f",
        "mv x/y/z/f ..",
        "mv x w; touch w/y/z/g",
        "mv d ../away",
        "echo 1 >>../away/b; mv ../away d",
        "echo 2 >>d/b",
        "rm -r d; ln -s w d",
        "rm d; git checkout -q d",
        "git add w",
        "echo 1 >w/y/z/g",
        "mkdir n; git -C n init -q",
        "rm n/.git/HEAD",
    ];
    follow(&Sandbox::new("new"), &steps);
}

#[test]
fn refs_stashes_and_operations() {
    let steps = [
        "e",
        "git update-ref refs/remotes/origin/main HEAD",
        "git pack-refs --all; edit \"s/^[0-9a-f]*/$(git rev-parse HEAD~)/ if /origin.main/\" .git/packed-refs",
        "git update-ref -d refs/remotes/origin/main",
        "stash; stash",
        "git stash drop -q stash@{1}",
        "clash; git merge t || :",
        "git merge --abort",
        "git bisect start",
        "git branch -qu t",
        "git replace --graft HEAD t",
    ];
    follow(&Sandbox::new("new; clone"), &steps);
}

#[test]
fn rules_and_config_wherever_they_live() {
    let steps = [
        "echo u >.git/info/exclude",
        "mkdir -p ~/.config/git; echo v >~/.config/git/ignore",
        "echo w >~/other; git config --global core.excludesFile ~/other; echo x/ >>~/other; touch y z",
        "echo y >>~/other",
        "echo '!x/' >.gitignore",
        "rm x/f",
        "mv ~/.gitconfig ~/real; ln -s real ~/.gitconfig; git config --global include.path later; echo 1 >>a",
        "echo 'a -diff' >~/.config/git/attributes",
        "echo 'a diff' >.git/info/attributes",
        "git config -f ~/later status.showUntrackedFiles no",
        "printf '[status]\\nshowUntrackedFiles = all\\n' >>~/real",
    ];
    follow(&Sandbox::new("new; mkdir x; touch u v w x/f"), &steps);
}

#[test]
fn submodules_and_linked_worktrees() {
    let steps = [
        "git submodule -q update --init",
        "git -C s checkout -q f; git -C ../r stash -q",
        "touch s/u",
        "git config submodule.s.ignore untracked",
        "git -C s add u",
        "git -C s commit -qm u",
        "git add s",
        "git -C ../r branch -qu main w",
        "git -C ../r commit -q --allow-empty -m x",
        "mv s ../s2",
        "mv ../s2 s; echo 1 >>s/u; touch z",
    ];
    let sandbox = Sandbox::new("new; sub; git worktree add -q ../w; echo 1 >>a; cd ../w");
    oracle::assert_agrees(&sandbox, &["-daemon"], "before the submodule is there");
    sandbox.sh(steps[0]);
    oracle::assert_agrees(&sandbox, &["-daemon"], "with a new submodule");
    follow(&sandbox, &steps[1..]);
}

#[test]
fn a_rewrite_within_the_same_tick_is_seen() {
    let sandbox = Sandbox::new("new; printf 1 >f; ci");
    let script = "for n in $(seq 100); do printf $((n % 2)) >f; gitmux -daemon -format {modified}; done | tr -d '\\n'";
    assert_eq!(sandbox.sh(script), "01".repeat(50));
}

#[test]
fn racing_callers_and_different_configs_share_one_daemon() {
    let sandbox = Sandbox::new("new; mkdir x; touch x/1 x/2");
    let modes = [("no", "0\n"), ("normal", "1\n"), ("all", "2\n")];
    let start = |(mode, _): &(&str, &str)| {
        sandbox
            .gitmux(&[
                "-daemon",
                "-format",
                "{untracked}",
                "-set",
                &format!("options.untracked={mode}"),
                "d",
            ])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap()
    };
    let callers: Vec<_> = modes.iter().cycle().take(24).map(start).collect();
    for (caller, (_, count)) in callers.into_iter().zip(modes.iter().cycle()) {
        // Reading to the end also shows that the daemon does not hold the pipe.
        assert_eq!(text(&caller.wait_with_output().unwrap().stdout), *count);
    }
    assert_eq!((sandbox.daemons().len(), sandbox.sockets().len()), (1, 1));
}

#[test]
fn another_environment_or_build_gets_its_own_daemon_and_stop_ends_them_all() {
    let sandbox =
        Sandbox::new("new; chmod +x a; cp \"$(command -v gitmux)\" ../other; old ../other");
    let script = "gitmux -daemon -format {modified}; ../other -daemon -format {modified}; \
        GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=core.fileMode GIT_CONFIG_VALUE_0=false gitmux -daemon -format {modified}";
    assert_eq!(sandbox.sh(script), "1\n1\n0");
    assert_eq!(sandbox.daemons().len(), 3);
    assert_eq!(sandbox.show(&["-stop", "d"]), "");
    assert_eq!((sandbox.daemons(), sandbox.sockets()), (vec![], vec![]));
    assert_eq!(sandbox.show(&["-stop"]), "");
}

#[test]
fn nothing_is_computed_twice() {
    // Once the objects are damaged, any attempt to walk history or diff `a` again would fail.
    let sandbox = Sandbox::new(
        "new; seq 9 >k; ci; e 1; e 2; clone; git reset -q --hard HEAD~2; calm; echo 1 >>a",
    );
    let ask = |flag| sandbox.run(&[flag, "-format", "{behind} {insertions}"]).1;
    assert_eq!(ask("-daemon"), "2 1\n");
    sandbox.sh("for name in origin/main~ :a; do rm -f .git/objects/$(git rev-parse $name | sed 's|..|&/|'); done; echo 1 >>k; git config x.y z");
    assert_eq!([ask("-daemon"), ask("-dbg=false")], ["2 2\n", ""]);
}

#[test]
fn the_daemon_keeps_no_descriptor_of_its_caller_and_watches_no_ignored_directory() {
    if !cfg!(target_os = "linux") || !has_program("flock") {
        return skip("the daemon's descriptors", "it takes Linux and flock");
    }
    let sandbox = Sandbox::new("new; echo build >.gitignore; mkdir -p build/{1..50}");
    sandbox.sh("flock ../lock gitmux -daemon; flock -n ../lock true");
    assert!(sandbox.show(&["-check"]).contains("watching 2 directories"));
}

#[test]
fn a_filter_runs_in_each_callers_own_environment() {
    let sandbox = Sandbox::new(
        "new; mkdir ../venv; printf '#!/bin/sh\\ngrep -v \"${NOISE:-none}\"\\n' >../venv/strip; chmod +x ../venv/strip; \
         git config --global filter.x.clean strip-or-not; ln -s strip ../venv/strip-or-not; \
         attr 'a filter=x'; echo noise >>a; PATH=$PWD/../venv:$PATH NOISE=noise ci; old a",
    );
    let callers = [
        ("", "1"),
        ("PATH=$PWD/../venv:$PATH NOISE=noise", "0"),
        ("PATH=$PWD/../venv:$PATH", "1"),
    ];
    for (variables, modified) in callers.repeat(2) {
        let script = format!(
            "export X=1 {variables}; gitmux -daemon -format {{modified}}; gitmux -format {{modified}}"
        );
        assert_eq!(
            sandbox.sh(&script),
            format!("{modified}\n{modified}"),
            "{variables}"
        );
    }
    assert_eq!(sandbox.daemons().len(), 1);
}

#[test]
fn lines_are_counted_once_a_partial_clone_has_fetched_their_blob() {
    let sandbox = Sandbox::new(
        "new; git config uploadpack.allowFilter true; git clone -q -n --filter=blob:none file://$PWD ../c; cd ../c; \
         git read-tree HEAD; cp -R ../r/a .; echo 1 >>a; old a",
    );
    let flags = ["-format", "{insertions} {deletions}"];
    let watcher = sandbox.watch(&flags);
    assert_eq!(watcher.line(), "0 0");
    sandbox.sh("git cat-file -p :a; git cat-file -p :d/b");
    assert_eq!(sandbox.show(&[&["-daemon"], &flags[..]].concat()), "1 51\n");
    watcher.expect("1 51");
}

#[test]
fn only_a_variable_that_can_change_an_answer_asks_for_another_daemon() {
    let sandbox = Sandbox::new(
        "new; gitmux -daemon; GIT_EDITOR=ed GIT_PAGER=cat GIT_AUTHOR_NAME=x gitmux -daemon",
    );
    assert_eq!(sandbox.daemons().len(), 1);
    sandbox.sh("GIT_CONFIG_GLOBAL=/dev/null gitmux -daemon");
    assert_eq!(sandbox.daemons().len(), 2);
}
