//! Whatever degrades the daemon is shared between callers, bounded, and mended without help.

use rustix::fs::{Mode, OFlags};

use crate::support::{
    NO_INOTIFY, Running, Sandbox, can_take_events_away, eventually, expect_by_timeout, is_running,
    oracle, skip,
};

const ASK_GIT: [&str; 4] = ["-set", "options.engine=git", "-format", "{modified}"];

/// How often `slow_git` has been asked for the status.
fn scans(sandbox: &Sandbox) -> u64 {
    sandbox.top.join("home/scans").metadata().unwrap().len()
}

#[test]
fn one_callers_options_do_not_blind_the_daemon_for_another() {
    let sandbox = Sandbox::new("new; sub; calm; (cd s; calm)");
    let watcher = sandbox.watch(&["-format", "{modified}"]);
    assert_eq!(watcher.line(), "0");
    // More goals than any one config has.
    for untracked in ["no", "normal", "all"] {
        for format in [
            "{modified}",
            "{untracked}",
            "{insertions} {untracked}",
            "{modified} {untracked}",
        ] {
            let options = format!("options={{ignore_submodules: all, untracked: {untracked}}}");
            sandbox.show(&["-daemon", "-format", format, "-set", &options]);
        }
    }
    sandbox.sh("echo x >>s/f");
    assert_eq!(sandbox.show(&["-daemon", "-format", "{modified}"]), "1\n");
    assert_eq!(watcher.line(), "1");
}

#[test]
fn a_slow_answer_is_computed_once_for_all_who_wait() {
    let sandbox = Sandbox::new("new; calm; slow_git 1.5");
    let watchers = [0, 1, 2].map(|_| sandbox.watch(&ASK_GIT));
    assert_eq!(watchers.each_ref().map(Running::line), ["0"; 3]);
    sandbox.sh(": >~/scans; echo x >>a");
    assert_eq!(sandbox.show(&[&["-daemon"], &ASK_GIT[..]].concat()), "1\n");
    assert_eq!(watchers.each_ref().map(Running::line), ["1"; 3]);
    assert_eq!(sandbox.sh("grep -c '' ~/scans"), "1");
    assert!(
        sandbox
            .show(&["-check"])
            .contains("computed once for all callers")
    );
}

#[test]
fn an_answer_that_outlasts_its_caller_is_there_for_the_next() {
    let sandbox = Sandbox::new("new; calm; slow_git 0; touch ~/hold");
    let call = |timeout: &str| {
        let options = "options={engine: git, on_timeout: partial}";
        let flags = ["-daemon", "-output", "plain", "-set", options];
        let (code, line, _) = sandbox.run(&[&flags[..], &["-timeout", timeout]].concat());
        (code, line)
    };
    expect_by_timeout(call, (1, "⎇ main - ⧗".to_owned()));
    let before = eventually(|| scans(&sandbox), |&count| count > 0);
    // That answer is out of date before it is finished.
    sandbox.sh("git config some.key value; rm ~/hold");
    eventually(|| scans(&sandbox), |&count| count > before);
    eventually(
        || sandbox.show(&["-check"]),
        |report| report.contains("daemon: running"),
    );
    // No new scan could end now.
    sandbox.sh("touch ~/hold");
    assert_eq!(call("10s"), (0, "⎇ main - ✔".to_owned()));
    sandbox.sh("rm ~/hold");
}

#[test]
fn a_daemon_that_is_stuck_in_a_system_call_makes_way() {
    let sandbox = Sandbox::new("new; touch u; mkfifo .gitignore");
    // A pipe can be opened without blocking only while it has a reader, and the caller has gone.
    let writer_once_stuck = || {
        assert_eq!(sandbox.run(&["-daemon", "-timeout", "1s"]).0, 1);
        let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        rustix::fs::open(sandbox.dir.join(".gitignore"), flags, Mode::empty())
    };
    let _writer = eventually(writer_once_stuck, Result::is_ok);
    let stuck = sandbox.daemon();
    sandbox.sh("rm .gitignore");
    oracle::assert_agrees(&sandbox, &["-daemon"], "beside the stuck one");
    assert!(
        !is_running(stuck)
            || sandbox.show(&["-check"]).contains("daemon: stuck")
            || !is_running(stuck)
    );
    eventually(|| is_running(stuck), |is_running| !is_running);
    oracle::assert_agrees(&sandbox, &["-daemon"], "after it");
    assert_ne!(sandbox.daemon(), stuck);
}

#[test]
fn a_watcher_finds_another_folder_when_the_runtime_one_is_removed() {
    let sandbox = Sandbox::new("new");
    let watcher = sandbox.watch(&["-format", "{untracked}"]);
    assert_eq!(watcher.line(), "0");
    let first = sandbox.daemon();
    sandbox.sh("rm -r ../run");
    eventually(
        || sandbox.daemons(),
        |daemons| daemons.len() == 1 && daemons[0] != first,
    );
    sandbox.sh("touch u");
    assert_eq!(watcher.line(), "1");
}

#[test]
fn a_watcher_carries_on_as_the_binary_that_replaces_it() {
    let sandbox = Sandbox::new("new; cp \"$(command -v gitmux)\" ../gm; old ../gm");
    let watcher =
        Running::start(
            sandbox
                .command("../gm")
                .args(["-watch", "-format", "{untracked}"]),
        );
    assert_eq!(watcher.line(), "0");
    let first = sandbox.daemon();
    // A program that does not take our flags is no successor.
    sandbox.sh(
        "printf '#!/bin/sh\\necho >>~/tried; exit 2' >../next; chmod +x ../next; mv ../next ../gm",
    );
    eventually(
        || sandbox.top.join("home/tried").exists(),
        |&was_tried| was_tried,
    );
    sandbox.sh("touch u");
    watcher.expect("1");
    sandbox.sh("cp \"$(command -v gitmux)\" ../next; mv ../next ../gm");
    eventually(
        || sandbox.daemons(),
        |daemons| daemons.len() == 1 && daemons[0] != first,
    );
    sandbox.sh("touch v");
    watcher.expect("2");
    assert_eq!(sandbox.sh("../gm -daemon -format {untracked}"), "2");
    assert_eq!(sandbox.daemons().len(), 1);
    // The first daemon was a child of the program before, and must not stay as a zombie.
    eventually(
        || sandbox.try_sh(&format!("ps -p {first}")).status.success(),
        |is_listed| !is_listed,
    );
}

#[test]
fn ignored_files_beside_tracked_ones_cause_no_answer() {
    if !cfg!(target_os = "linux") {
        return skip("ignored writes", "only Linux has file events");
    }
    let sandbox = Sandbox::new(
        "new; printf '*.log\\ncache/\\n' >d/.gitignore; echo '*-journal' >.git/info/exclude; ci; calm; touch u",
    );
    let watcher = sandbox.watch(&["-always-print", "-format", "{untracked}"]);
    assert_eq!(watcher.line(), "1");
    sandbox.sh("for n in $(seq 20); do echo $n >>d/x.log; echo $n >>u; touch db-journal; rm db-journal; mkdir d/cache; rmdir d/cache; sleep .01; done");
    assert!(sandbox.show(&["-check"]).contains("it passed over"));
    // A line for any of those would come first. A file is not what `cache/` ignores.
    sandbox.sh("touch d/cache");
    assert_eq!(watcher.line(), "2");
    sandbox.sh(
        "echo '*.log' >~/rules; mv ~/rules d/.gitignore; : >.git/info/exclude; touch db-journal",
    );
    watcher.expect("3");
}

#[test]
fn sixteen_repositories_stay_warm_besides_those_that_are_watched() {
    let sandbox = Sandbox::new("new; cd ..; for n in $(seq 22); do cp -R r r$n; done");
    let watcher = sandbox.watch(&["-format", "{untracked}", "r"]);
    assert_eq!(watcher.line(), "0");
    let daemon_of = |name: &str| {
        Sandbox::processes(&[
            "-serve",
            &format!("-git-dir {}/{name}/", sandbox.top.display()),
        ])
    };
    let watched = daemon_of("r");
    // The first is used again and again, and so is never the least recent.
    sandbox.sh("gitmux -daemon r1");
    let favourite = daemon_of("r1");
    sandbox.sh("for n in $(seq 2 22); do gitmux -daemon r$n; sleep .02; gitmux -daemon r1; done");
    eventually(|| sandbox.daemons().len(), |&count| count == 17);
    assert_eq!(
        [daemon_of("r"), daemon_of("r1"), daemon_of("r2")],
        [watched, favourite, vec![]]
    );
    assert!(
        sandbox
            .show(&["-check", "r1"])
            .contains("16 repositories are warm")
    );
    drop(watcher);
    eventually(|| sandbox.daemons().len(), |&count| count == 16);
}

#[test]
fn without_file_events_watchers_share_scans_and_miss_nothing() {
    let sandbox = Sandbox::new("new; calm; slow_git 0");
    if !can_take_events_away("shared scans") {
        return;
    }
    let flags = [
        "-set",
        "options.engine=git",
        "-format",
        "{branch} {staged} {modified} {untracked}",
    ];
    // The first watcher starts the daemon, and so gives it the limit. The last line lifts that.
    let script = format!(
        "{NO_INOTIFY}; (while [ -d ~ ] && [ ! -e ~/lift ]; do sleep .1; done; echo 9 >/proc/sys/user/max_inotify_instances) >/dev/null & exec gitmux -watch \"$@\""
    );
    let first = Running::start(
        sandbox
            .command("unshare")
            .args(["-Ur", "sh", "-c", &script, "sh"])
            .args(flags),
    );
    assert_eq!(first.line(), "main 0 0 0");
    let others = [0, 1, 2, 3].map(|_| {
        let mut command = sandbox.command("nsenter");
        command.args([
            "-U",
            "--preserve-credentials",
            "-t",
            &first.child.id().to_string(),
            "gitmux",
            "-watch",
        ]);
        Running::start(command.args(flags))
    });
    for (step, line) in [
        ("touch d/u", "main 0 0 1"),
        ("echo 1 >>a", "main 0 1 1"),
        ("git add a", "main 1 0 1"),
        ("git checkout -qb x", "x 1 0 1"),
    ] {
        sandbox.sh(step);
        others.iter().for_each(|watcher| drop(watcher.expect(line)));
    }
    // Scans are at least a second apart, however many watch.
    let start = std::time::Instant::now();
    sandbox.sh(": >~/scans; sleep 3");
    let count = eventually(|| scans(&sandbox), |&count| count > 0);
    assert!(count <= start.elapsed().as_secs() + 1, "{count} scans");

    let check = format!(
        "nsenter -U --preserve-credentials -t {} gitmux -check",
        first.child.id()
    );
    assert!(
        sandbox
            .sh(&check)
            .contains("out of inotify instances. Watchers share one scan every")
    );
    sandbox.sh("touch ~/lift");
    eventually(|| sandbox.sh(&check), |report| report.contains("watching"));
}
