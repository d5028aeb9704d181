//! git's file system monitor and untracked cache: used when git would use them, and never at the
//! cost of exactness.

use crate::support::monitor::{AnyMonitor, SmallMonitor};
use crate::support::{NO_INOTIFY, Running, Sandbox, can_take_events_away, eventually, oracle};

/// Folders and files are given an old time, so that none is racy.
const AT_REST: &str = "calm; old . d; git status; git status";

fn counts(sandbox: &Sandbox) -> String {
    sandbox.sh("gitmux -format '{modified} {untracked}'")
}

/// The monitor gets only 50 ms to reply, which a busy machine may miss.
#[track_caller]
fn expect_trust(sandbox: &Sandbox, wanted: &str) {
    eventually(|| counts(sandbox), |shown| shown == wanted);
}

fn watch_without_inotify(sandbox: &Sandbox, format: &str) -> Running {
    let script = format!("{NO_INOTIFY}; exec gitmux -watch -format '{format}'");
    Running::start(
        sandbox
            .command("unshare")
            .args(["-Ur", "sh", "-c", &script]),
    )
}

#[test]
fn only_what_the_monitor_names_is_looked_at_and_any_doubt_means_a_full_scan() {
    let sandbox = Sandbox::new("new");
    let monitor = SmallMonitor::start(&sandbox);
    sandbox.sh(AT_REST);
    monitor.state.lock().unwrap().hidden.push("d/b".into());
    sandbox.sh("echo 1 >>d/b; echo 1 >>a");
    assert_eq!(
        sandbox.sh("git --no-optional-locks status --porcelain"),
        " M a",
        "git does not take this monitor's word"
    );
    expect_trust(&sandbox, "1 0");
    let replies: [&[u8]; 6] = [
        b"",
        b"0000",
        b"junk",
        b"0020builtin:cut",
        b"0012builtin:x:1\x00/\x000000",
        b"000cother\x00a\x000000",
    ];
    for reply in replies {
        monitor.state.lock().unwrap().raw_reply = Some(reply.to_vec());
        assert_eq!(counts(&sandbox), "2 0", "{reply:?}");
    }
    monitor.state.lock().unwrap().raw_reply = None;
    expect_trust(&sandbox, "1 0");
    let asked = || monitor.state.lock().unwrap().queries.len();
    for (spoil, mend) in [
        (
            "git config core.fsmonitor false",
            "git config core.fsmonitor true",
        ),
        (
            "git config core.fsmonitor ../hook",
            "git config core.fsmonitor true",
        ),
        (
            "mv .git/*.ipc ../socket; ln -s ../../socket .git/fsmonitor--daemon.ipc",
            "mv ../socket .git/fsmonitor--daemon.ipc",
        ),
    ] {
        sandbox.sh(spoil);
        let before = asked();
        assert_eq!(
            (counts(&sandbox).as_str(), asked()),
            ("2 0", before),
            "{spoil}"
        );
        sandbox.sh(mend);
    }
    monitor.restart();
    assert_eq!(counts(&sandbox), "2 0");
}

#[test]
fn with_both_caches_a_quiet_folder_is_passed_over_as_git_does() {
    let sandbox = Sandbox::new(
        "new; mkdir -p e/f d/empty; touch e/f/t; ci; touch e/f/u; git config core.untrackedCache true",
    );
    let monitor = SmallMonitor::start(&sandbox);
    sandbox.sh(&format!("old e e/f d/empty; {AT_REST}"));
    monitor
        .state
        .lock()
        .unwrap()
        .hidden
        .extend(["d", "d/", "d/hidden"].map(Into::into));
    sandbox.sh("touch d/hidden");
    assert_eq!(
        sandbox.sh("git --no-optional-locks status --porcelain"),
        "?? e/f/u"
    );
    expect_trust(&sandbox, "0 1");
    sandbox.sh("rm d/hidden; touch d/empty/seen");
    assert_eq!(counts(&sandbox), "0 2");
}

#[test]
fn a_monitor_that_is_not_running_is_not_started_and_nothing_is_written() {
    let sandbox = Sandbox::new("new; git config core.untrackedCache true; touch u");
    let monitor = AnyMonitor::start(&sandbox);
    sandbox.sh(AT_REST);
    eventually(
        || sandbox.show(&["-check"]),
        |report| report.contains("monitor says which files"),
    );
    drop(monitor);
    sandbox.sh("echo 1 >>d/b");
    let before = sandbox.fingerprint();
    assert_eq!(counts(&sandbox), "1 1");
    assert!(sandbox.show(&["-check"]).contains("monitor is not used"));
    assert_eq!(sandbox.fingerprint(), before);
}

#[test]
fn the_untracked_cache_is_trusted_just_when_git_trusts_it() {
    // With this setting, a folder that gets its old time back looks unchanged, and hides its new
    // file.
    let setup = "new; git config core.untrackedCache true; git config core.trustctime false; echo x >.gitignore; ci; touch u; \
        calm; old . d; git status; git status; touch d/hidden; old d";
    let cases = [
        (":", 1),
        ("git config --unset core.untrackedCache", 1),
        ("git config core.untrackedCache false", 2),
        ("export GIT_DISABLE_UNTRACKED_CACHE=1", 2),
        ("git config status.showUntrackedFiles all", 2),
        ("echo y >>.gitignore", 2),
        ("echo y >>.git/info/exclude", 2),
        ("echo y >~/ignore; git config core.excludesFile ~/ignore", 2),
        ("mv ../r ../moved; cd ../moved", 2),
        ("touch d", 2),
    ];
    for (change, untracked) in cases {
        let sandbox = Sandbox::new(&format!("{setup}; {change}"));
        oracle::assert_agrees(&sandbox, &[], change);
        assert_eq!(
            sandbox.show(&["-format", "{untracked}"]),
            format!("{untracked}\n"),
            "{change}"
        );
    }
}

#[test]
fn without_file_events_the_daemon_takes_them_from_the_monitor() {
    if !can_take_events_away("the monitor as a source of events") {
        return;
    }
    let sandbox = Sandbox::new("new; sub");
    let monitor = AnyMonitor::start(&sandbox);
    sandbox.sh(AT_REST);
    let watcher = watch_without_inotify(&sandbox, "{modified} {untracked}");
    assert_eq!(watcher.line(), "0 0");
    let inside = |command: &str| {
        sandbox.sh(&format!(
            "nsenter -U --preserve-credentials -t {} {command}",
            watcher.child.id()
        ))
    };
    eventually(
        || inside("gitmux -check"),
        |report| report.contains("with file events from git's monitor"),
    );
    let steps = [
        ("echo 1 >>d/b", "1 0"),
        ("mkdir x; touch x/u; git status", "1 1"),
        ("echo 1 >>s/f", "2 1"),
        ("mv d e", "2 2"),
    ];
    for (step, line) in steps {
        sandbox.sh(step);
        assert_eq!(
            inside("gitmux -daemon -format '{modified} {untracked}'"),
            line,
            "{step}"
        );
        watcher.expect(line);
    }
    monitor.restart();
    sandbox.sh("mv e d");
    watcher.expect("2 1");
    drop(monitor);
    sandbox.sh("echo 1 >>a");
    watcher.expect("3 1");
}

#[test]
fn the_daemons_full_check_does_not_take_the_monitors_word() {
    if !can_take_events_away("the full check under a monitor") {
        return;
    }
    let sandbox = Sandbox::new("new; export GITMUX_DAEMON_RECHECK=2s");
    let monitor = SmallMonitor::start(&sandbox);
    sandbox.sh(AT_REST);
    monitor.state.lock().unwrap().hidden.push("d/b".into());
    let watcher = watch_without_inotify(&sandbox, "{modified}");
    assert_eq!(watcher.line(), "0");
    sandbox.sh("echo 1 >>d/b");
    assert_eq!(watcher.line(), "1");
}

#[test]
fn an_ignore_file_that_changed_behind_the_monitor_is_noticed() {
    for file in [".gitignore", "d/e/.gitignore"] {
        let sandbox = Sandbox::new(&format!(
            "new; mkdir d/e; echo '*.log' >{file}; touch d/e/t d/e/x.log; ci; git config core.untrackedCache true"
        ));
        let _monitor = AnyMonitor::start(&sandbox);
        sandbox.sh(&format!("old d/e; {AT_REST}"));
        sandbox.sh(&format!(
            "echo '# none' >{file}; git -c core.fsmonitor=false add {file}; git commit -qm 2"
        ));
        assert_eq!(
            sandbox.sh("git --no-optional-locks status --porcelain"),
            "?? d/e/x.log"
        );
        assert_eq!(counts(&sandbox), "0 1", "{file}");
    }
}
