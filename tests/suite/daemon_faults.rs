//! Whatever goes wrong with the daemon costs only time, and it goes away when it should.

use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};

use rustix::process::Signal;

use crate::support::oracle::assert_agrees;
use crate::support::{PATIENCE, Sandbox, eventually, is_running, signal, skip};

const DAEMON: &[&str] = &["-daemon"];

fn with_daemon(recipe: &str) -> (Sandbox, u32) {
    let sandbox = Sandbox::new(recipe);
    assert_agrees(&sandbox, DAEMON, "the first call");
    let daemon = sandbox.daemon();
    (sandbox, daemon)
}

#[track_caller]
fn expect_exit(daemon: u32) {
    eventually(|| is_running(daemon), |is_running| !is_running);
}

#[test]
fn a_killed_daemon_and_its_stale_socket_are_replaced() {
    let (sandbox, daemon) = with_daemon("new");
    signal(daemon, Signal::KILL);
    expect_exit(daemon);
    assert_eq!(sandbox.sockets().len(), 1);
    // The process shows as dead while its last thread still holds the socket.
    eventually(
        || UnixStream::connect(&sandbox.sockets()[0]).is_ok(),
        |is_listening| !is_listening,
    );
    sandbox.sh("touch u");
    assert_agrees(&sandbox, DAEMON, "after the kill");
    assert_ne!(sandbox.daemon(), daemon);
}

#[test]
fn a_stuck_daemon_leaves_time_for_a_scan_and_its_queue_may_overflow() {
    let (sandbox, daemon) = with_daemon("new; mkdir flood; touch flood/.keep; ci");
    signal(daemon, Signal::STOP);
    let queue = std::fs::read_to_string("/proc/sys/fs/inotify/max_queued_events")
        .map_or(0, |text| text.trim().parse().unwrap());
    let mut files =
        ["flood/1", "flood/2"].map(|name| std::fs::File::create(sandbox.dir.join(name)).unwrap());
    (0..queue + 10).for_each(|n: usize| files[n % 2].write_all(b"x").unwrap());
    // This change finds the queue full.
    sandbox.sh("echo 1 >>d/b");
    let while_stuck = crate::support::oracle::ours(&sandbox, DAEMON);
    signal(daemon, Signal::CONT);
    assert_eq!(while_stuck.ok(), crate::support::oracle::debug(&sandbox));
    assert_agrees(&sandbox, DAEMON, "after the overflow");
    assert_eq!(sandbox.daemon(), daemon);
}

#[test]
fn a_daemon_that_speaks_another_protocol_is_ignored() {
    let (sandbox, daemon) = with_daemon("new; touch u");
    let path = sandbox.sockets().remove(0);
    std::fs::remove_file(&path).unwrap();
    expect_exit(daemon);
    let stranger = UnixListener::bind(&path).unwrap();
    for reply in ["{\"version\": 99}\n", "", "no newline"] {
        std::thread::scope(|scope| {
            scope.spawn(|| stranger.accept().unwrap().0.write_all(reply.as_bytes()));
            assert_agrees(&sandbox, DAEMON, reply);
        });
    }
}

#[test]
fn an_unusable_runtime_folder_gives_way_to_a_temporary_one() {
    let spoilers = [
        "rm -r run",
        "touch run/gitmux",
        "mkdir -m 755 run/gitmux",
        "mkdir -m 700 x; ln -s ../x run/gitmux",
        "export XDG_RUNTIME_DIR=$PWD/run/$(printf 'x%.0s' $(seq 100)); mkdir $XDG_RUNTIME_DIR",
    ];
    for spoiler in spoilers {
        let sandbox = Sandbox::new(&format!("{spoiler}; new; touch u"));
        assert_agrees(&sandbox, DAEMON, spoiler);
        let sockets = sandbox.sockets();
        assert!(
            sockets.len() == 1 && sockets[0].starts_with(sandbox.top.join("tmp")),
            "{spoiler}: {sockets:?}"
        );
        assert!(
            sandbox
                .show(&["-check"])
                .contains("XDG_RUNTIME_DIR cannot be used"),
            "{spoiler}"
        );
        sandbox.show(&["-stop"]);
        assert_eq!(sandbox.daemons().len(), 0, "{spoiler}");
    }
}

#[test]
fn without_a_runtime_folder_a_private_temporary_one_is_used() {
    let (sandbox, _) = with_daemon("unset XDG_RUNTIME_DIR; mkdir t; export TMPDIR=$PWD/t; new");
    assert!(
        sandbox
            .sh("ls -ld $TMPDIR/gitmux-$(id -u); gitmux -stop")
            .starts_with("drwx------")
    );
    assert_eq!(sandbox.daemons().len(), 0);
}

#[test]
fn a_silent_endless_or_senseless_request_is_dropped() {
    let (sandbox, daemon) = with_daemon("new");
    let connect = || {
        UnixStream::connect(&sandbox.sockets()[0])
            .inspect(|stream| stream.set_read_timeout(Some(PATIENCE)).unwrap())
            .unwrap()
    };
    let mut silent = connect();
    let mut senseless = connect();
    senseless.write_all(b"{\"Status\": 1}\n").unwrap();
    let mut endless = connect();
    assert!((0..1000).any(|_| endless.write_all(&[b' '; 1 << 16]).is_err()));
    assert_agrees(&sandbox, DAEMON, "beside them");
    // A read with a timeout fails with EINTR when a child of another test's thread exits while that
    // thread is starting its next: SIGCHLD is blocked there, and so goes here. `read_to_end` tries
    // again.
    for stream in [&mut silent, &mut senseless] {
        assert_eq!(stream.read_to_end(&mut Vec::new()).unwrap(), 0);
    }
    assert_eq!(sandbox.daemon(), daemon);
}

#[test]
fn it_exits_when_idle_or_when_its_work_tree_goes() {
    let sandbox = Sandbox::new("new; export GITMUX_DAEMON_IDLE=1s");
    let watcher = sandbox.watch(&["-format", "{modified}"]);
    watcher.expect("0");
    let daemon = sandbox.daemon();
    drop(watcher);
    expect_exit(daemon);
    assert_eq!(sandbox.sockets().len(), 0);

    for removal in ["rm -rf ../r", "rm -rf .git", "mv ../r ../elsewhere"] {
        let (sandbox, daemon) = with_daemon("new");
        sandbox.sh(removal);
        expect_exit(daemon);
    }
}

#[test]
fn another_repository_at_the_same_path_is_not_mistaken_for_the_old() {
    for replacement in [
        "cd ..; rm -rf r; new",
        "cd ../..; mv p q; mkdir p; cd p; new",
    ] {
        let (sandbox, _) = with_daemon("mkdir p; cd p; new; touch u");
        sandbox.sh(replacement);
        assert_agrees(&sandbox, DAEMON, replacement);
        sandbox.sh("echo 1 >>d/b");
        assert_agrees(&sandbox, DAEMON, replacement);
    }
}

#[test]
fn a_write_that_raises_no_event_is_found_by_the_full_check() {
    let (sandbox, _) = with_daemon("new; ln d/b ../link; export GITMUX_DAEMON_RECHECK=1s");
    let watcher = sandbox.watch(&["-format", "{modified}"]);
    assert_eq!(watcher.line(), "0");
    sandbox.sh("echo 1 >>../link");
    assert_eq!(watcher.line(), "1");
}

/// Starts the daemon after `setup` has run in namespaces of its own, and checks that it scans for
/// each call.
fn check_without_events(what: &str, setup: &str, reason: &str) {
    let sandbox = Sandbox::new("new; mkdir -p x/y/z; touch x/y/z/f; ci");
    let inside = |script: &str| {
        sandbox
            .command("unshare")
            .args(["-Urm", "sh", "-ec", &format!("{setup}; {script}")])
            .output()
    };
    if !inside(":").is_ok_and(|done| done.status.success()) {
        return skip(what, "it cannot be set up in a user namespace here");
    }
    let steps = "for step in : 'echo 1 >>x/y/z/f' 'rm d/b'; do eval \"$step\"; gitmux -daemon -format {modified}; done; gitmux -check; gitmux -stop";
    let shown = crate::support::text(&inside(steps).unwrap().stdout);
    assert!(
        shown.starts_with("0\n1\n2\n") && shown.contains(&format!("scans for each call: {reason}")),
        "{shown}"
    );
}

#[test]
fn out_of_watches_it_scans_for_each_call() {
    check_without_events(
        "running out of watches",
        "echo 2 >/proc/sys/user/max_inotify_watches",
        "out of inotify watches",
    );
    check_without_events(
        "running out of instances",
        "echo 0 >/proc/sys/user/max_inotify_instances",
        "",
    );
}

#[test]
fn on_a_filesystem_that_may_change_unseen_it_scans_for_each_call() {
    // FUSE is judged as NFS and SMB are, and needs no server.
    let setup = "mkdir -p ../view; bindfs . ../view; view=$(cd ../view; pwd); trap 'cd /; umount -l $view' EXIT; cd $view";
    check_without_events("a FUSE mount", setup, "a network or FUSE filesystem");
}
