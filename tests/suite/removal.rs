//! `safe-to-remove`, tried hardest where `git status` keeps quiet about work.

use crate::support::{Sandbox, is_root, skip};

/// A linked worktree whose one commit has been squashed into main. `before` runs in the main one.
fn finished(before: &str) -> Sandbox {
    Sandbox::new(&format!(
        "new; echo '*.o' >.gitignore; ci; {before}; git worktree add -q ../topic; cd ../topic; echo work >work; ci; \
         (cd ../r; git merge -q --squash topic; git commit -qm squash)"
    ))
}

/// The worktree is safe before `step`, and the daemon knows that it is.
#[track_caller]
fn after(before: &str, step: &str) -> String {
    let sandbox = finished(before);
    assert_eq!(sandbox.placeholders("{safe_to_remove}"), "true", "{before}");
    sandbox.sh(step);
    sandbox.placeholders("{safe_to_remove}")
}

#[test]
fn work_that_git_does_not_list_is_not_safe() {
    let same_size = "cp -p a ../saved; tr 1 x <../saved >../edited; sleep 1.1; cat ../edited >a; touch -r ../saved a";
    let old = "touch -t 202001010000 a; git update-index -q --refresh";
    for (before, step) in [
        (
            "git config status.showUntrackedFiles no",
            "echo idea >d/notes",
        ),
        (":", "git update-index --assume-unchanged a; echo idea >>a"),
        (":", "git update-index --skip-worktree a; echo idea >>a"),
        ("git config core.ignoreStat true", "echo idea >>a"),
        ("git config core.fileMode false", "chmod +x a"),
        (
            "git config core.ignoreCase true",
            "echo idea >A; [ ! A -ef a ] || git update-index --assume-unchanged a",
        ),
        (
            "git config core.trustCtime false",
            &format!("{old}; {same_size}"),
        ),
        (
            "git config core.checkStat minimal",
            &format!("{old}; {same_size}"),
        ),
        (
            "git config sparse.expectFilesOutsideOfPatterns true",
            "git sparse-checkout set --sparse-index nothing; mkdir d; echo idea >d/b",
        ),
        (
            ":",
            "git init -q d; git -C d commit -q --allow-empty -m idea",
        ),
        (":", "mkdir -p n/.git; echo idea >n/.git/notes"),
        (":", "git update-ref refs/worktree/idea HEAD"),
        ("sub", "echo idea >s/notes"),
        (
            "sub",
            "git submodule -q update --init; git -C s branch idea",
        ),
        (
            "sub",
            "git submodule -q update --init; git submodule -q deinit s",
        ),
    ] {
        assert_eq!(
            after(
                before,
                &format!("{step}; test -z \"$(git status --porcelain)\"")
            ),
            "false",
            "{before}; {step}"
        );
    }
}

#[test]
fn a_folder_that_cannot_be_read_is_not_safe() {
    if is_root() {
        return skip("an unreadable folder", "root can read it");
    }
    let sandbox = finished(":");
    sandbox.sh("mkdir n; echo idea >n/notes; chmod 0 n");
    let said = sandbox.placeholders("{safe_to_remove}");
    sandbox.sh("chmod 700 n");
    assert_eq!(said, "false");
}

#[test]
fn open_work_a_lock_and_an_operation_are_not_safe() {
    for step in [
        "echo more >>work; ci",
        "git switch -q --detach; echo more >>work; ci",
        "echo more >>a",
        "echo more >>a; git add a; git show HEAD:a >a",
        "touch n; git add -N n",
        "git worktree lock .",
        "git bisect start",
        "git -C ../r switch -q --detach; git switch -q main",
    ] {
        assert_eq!(after(":", step), "false", "{step}");
    }
}

#[test]
fn landed_work_and_no_work_are_safe_in_a_linked_worktree() {
    for (before, step) in [
        (":", "echo built >x.o; mkdir empty; touch a"),
        (":", "git switch -qc fresh main"),
        (":", "git switch -q --detach main~"),
        (":", "git merge -q -m m main"),
        (
            ":",
            "git update-index --assume-unchanged a; git sparse-checkout set --sparse-index nothing",
        ),
        (":", "echo idea >>a; git stash -q"),
        ("sub", ":"),
    ] {
        assert_eq!(after(before, step), "true", "{before}; {step}");
    }
    let main = Sandbox::new("new; git switch -qc fresh");
    assert_eq!(main.placeholders("{safe_to_remove}"), "false");
}

#[test]
fn our_own_options_hide_nothing_either_and_a_live_line_follows() {
    let sandbox = finished(":");
    let flags = ["-set", "options.untracked=no", "-set", "options.engine=git"];
    let watcher = sandbox.watch(&[&flags[..], &["-format", "{safe_to_remove}"]].concat());
    assert_eq!(watcher.line(), "true");
    for (step, wanted) in [
        ("mkdir -p n/m; echo idea >n/m/notes", "false"),
        ("rm n/m/notes", "true"),
        ("git worktree lock .", "false"),
        ("git worktree unlock .", "true"),
    ] {
        sandbox.sh(step);
        watcher.expect(wanted);
    }
}
