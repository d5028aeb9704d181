//! Cost follows what changed, not how many are looking, and the bar passes over states that mean
//! nothing.
//!
//! Where a rate is bounded, the bound grows with the time that the test really took.

use std::time::{Duration, Instant};

use crate::support::{PLUGIN, Running, STILL, Sandbox, Tmux, eventually};

#[test]
fn watchers_of_a_repository_that_keeps_changing_share_each_scan() {
    let sandbox = Sandbox::new("new; calm; slow_git .3");
    let flags = ["-set", "options.engine=git", "-format", "{untracked}"];
    let watchers = [0, 1, 2, 3].map(|_| sandbox.watch(&flags));
    assert_eq!(watchers.each_ref().map(Running::line), ["0"; 4]);
    let start = Instant::now();
    sandbox.sh(": >~/scans; for n in $(seq 100); do echo $n >>a; sleep .03; done; touch u");
    assert_eq!(watchers.each_ref().map(Running::line), ["1"; 4]);
    // Each scan is followed by a rest of its own length.
    let scans: u32 = sandbox.sh("grep -c '' ~/scans").parse().unwrap();
    assert!(
        Duration::from_millis(600) * (scans - 1) <= start.elapsed(),
        "{scans} scans"
    );
}

#[test]
fn the_jobs_of_many_windows_share_each_redraw() {
    const WINDOWS: usize = 12;
    let sandbox = Sandbox::new("new");
    let job = "'<#(exec gitmux -watch -pane #{pane_id} -format {untracked})>'";
    let conf =
        format!("set -g window-status-format {job}\nset -g window-status-current-format {job}");
    let tmux = Tmux::start(
        &sandbox,
        &format!("{STILL}\nset -s message-limit 100000\n{conf}"),
    );
    (1..WINDOWS).for_each(|_| drop(tmux.ask(&["new-window", "-d"])));
    let expect_all = |text| {
        eventually(
            || tmux.screen(false),
            |screen| screen.matches(text).count() == WINDOWS,
        )
    };
    let redraws = || {
        tmux.ask(&["show-messages"])
            .matches("command: run-shell -C")
            .count()
    };
    expect_all("<0>");
    let start = Instant::now();
    let before = redraws();
    sandbox.sh("for n in $(seq 15); do touch u$n; sleep .1; done");
    expect_all("<15>");
    // The first lines may still have been asking for theirs.
    let count = redraws() - before;
    assert!(
        (1..=WINDOWS + 1 + start.elapsed().as_millis() as usize / 100).contains(&count),
        "{count} redraws"
    );
}

#[test]
fn a_checkout_is_one_line_and_a_forgotten_lock_hides_nothing() {
    let sandbox = Sandbox::new(
        "new; touch 1 2 3 4; ci; fork 'echo t | tee 1 2 3 4' 'echo m >a'; calm; \
         echo '[1-4] filter=slow' >.git/info/attributes; git config filter.slow.smudge 'sleep .1; cat'",
    );
    let watcher = sandbox.watch(&["-format", "{branch} {staged} {modified} {untracked}"]);
    assert_eq!(watcher.line(), "main 0 0 0");
    // A machine that is too busy to end a checkout within the limit gets another try.
    let mut branches = ["t", "main"].into_iter().cycle();
    let checkout = || {
        let branch = branches.next().unwrap();
        let start = Instant::now();
        sandbox.sh(&format!("git checkout -q {branch}"));
        (
            watcher.expect(&format!("{branch} 0 0 0")),
            start.elapsed(),
            branch,
        )
    };
    let (skipped, _, branch) = eventually(checkout, |(_, time, _)| *time < Duration::from_secs(2));
    assert_eq!(skipped, [""; 0]);
    sandbox.sh("touch .git/index.lock u");
    assert_eq!(watcher.line(), format!("{branch} 0 0 1"));
}

#[test]
fn a_slow_repository_shows_its_branch_first_even_behind_another_callers_scan() {
    let sandbox = Sandbox::new("new -b BBB; touch u; mkfifo .gitignore; cd ..; mv r b; new -b AAA");
    let tmux = Tmux::start(
        &sandbox,
        &format!("{STILL}\nset -g status-right '#{{gitmux}}'\n{PLUGIN}"),
    );
    tmux.expect_status("⎇ AAA - ✔");
    assert_eq!(
        sandbox
            .run(&[
                "-daemon",
                "-timeout",
                "1s",
                "-format",
                "{untracked}",
                "../b"
            ])
            .0,
        1
    );
    tmux.type_line("cd ../b");
    tmux.expect_status("⎇ BBB - ⧗");
    // A reader of the pipe finds it empty once a writer has come and gone.
    sandbox.sh("mv ../b/.gitignore ../fifo; : <>../fifo");
    tmux.expect_status("⎇ BBB - … 1");
}
