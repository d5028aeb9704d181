//! Whatever blocks, dies or goes missing around a watcher, it carries on, and the cause is in the
//! log.

use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;

use crate::support::{PLUGIN, Running, STILL, Sandbox, Tmux, eventually, is_running, signal};

fn plugin_with(more: &str) -> String {
    format!("{STILL}\n{more}\nset -g status-right '#{{gitmux}}'\n{PLUGIN}")
}

#[test]
fn a_repository_that_stops_answering_holds_neither_the_bar_nor_more_than_one_thread() {
    let sandbox = Sandbox::new("new -b BBB; cd ..; mv r b; new -b AAA");
    let tmux = Tmux::start(&sandbox, &plugin_with(""));
    tmux.expect_status("⎇ AAA - ✔");
    let watcher = tmux.publisher();
    // Opening this blocks, as anything does on a dead mount.
    sandbox.sh("mv .git/config ../saved; mkfifo ../fifo; ln ../fifo .git/config");
    let visit = || {
        tmux.type_line("cd ../b");
        tmux.expect_status("⎇ BBB - ✔");
        tmux.type_line("cd ../r");
        tmux.expect_status("");
    };
    let threads = || std::fs::read_dir(format!("/proc/{watcher}/task")).map_or(0, Iterator::count);
    visit();
    let before = threads();
    (0..4).for_each(|_| visit());
    eventually(threads, |&count| count <= before);
    sandbox.sh("mv ../saved .git/config; : <>../fifo");
    tmux.expect_status("⎇ AAA - ✔");
}

#[test]
fn stop_keeps_its_timeout_and_still_stops() {
    let sandbox = Sandbox::new("new; gitmux -daemon; rm .git/config; mkfifo .git/config");
    let daemon = sandbox.daemon();
    let stop = || {
        let (code, _, stderr) = sandbox.run(&["-stop", "-timeout", "500ms", "d"]);
        assert_eq!((code, stderr.as_str()), (1, "gitmux: timed out\n"));
        is_running(daemon)
    };
    eventually(stop, |is_running| !is_running);
}

#[test]
fn a_helper_that_a_filter_leaves_running_is_not_waited_for() {
    let agent = r#"perl -MPOSIX -e 'fork and exit; setsid; open F, ">>$ENV{HOME}/agents"; print F "$$\n"; close F; close STDOUT; sleep 600'"#;
    let sandbox = Sandbox::new("new; attr 'a filter=x'; ci; old a");
    std::fs::write(
        sandbox.top.join("home/filter"),
        format!("{agent} </dev/null | cat; cat"),
    )
    .unwrap();
    sandbox.sh("git config --global filter.x.clean 'sh ~/filter'");
    let shown =
        ["-dbg=false", "-daemon"].map(|flag| sandbox.run(&[flag, "-format", "{modified}"]).1);
    sandbox.sh("kill $(cat ~/agents)");
    assert_eq!(shown, ["0\n"; 2]);
}

#[test]
fn a_suspended_daemon_is_replaced() {
    let sandbox = Sandbox::new("new");
    let watcher = sandbox.watch(&["-format", "{untracked}", "-timeout", "0"]);
    assert_eq!(watcher.line(), "0");
    let daemon = sandbox.daemon();
    signal(daemon, Signal::STOP);
    sandbox.sh("touch u");
    let line = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| watcher.line()));
    signal(daemon, Signal::CONT);
    assert_eq!(line.unwrap(), "1");
    eventually(|| is_running(daemon), |is_running| !is_running);
}

#[test]
fn a_pack_index_that_crashes_the_daemon_does_not_end_the_watcher() {
    // An offset far beyond the pack is an error to libgit2, and a nearer one has it read outside
    // its mapping.
    for (setup, offset_byte) in [(":", 0x7f), (":", 0x10), ("no_daemon", 0x10)] {
        let sandbox = Sandbox::new(&format!("{setup}; new; git gc -q; chmod -R u+w .git"));
        let path = sandbox.dir.join(sandbox.sh("ls .git/objects/pack/*.idx"));
        let whole = std::fs::read(&path).unwrap();
        // The offsets follow the header, the fan-out table, and each object's name and checksum.
        let count = u32::from_be_bytes(whole[1028..1032].try_into().unwrap()) as usize;
        let mut damaged = whole.clone();
        damaged[1032 + 24 * count..][..4 * count].fill(offset_byte);
        std::fs::write(&path, damaged).unwrap();
        let watcher = sandbox.watch(&["-format", "{subject}"]);
        assert_eq!(watcher.line(), "");
        std::fs::write(&path, whole).unwrap();
        assert_eq!(watcher.line(), "x");
        let names_it = |report: String| {
            report.contains("is damaged") || report.contains("pack index may be damaged")
        };
        assert!(setup == "no_daemon" || names_it(sandbox.show(&["-check"])));
    }
}

#[test]
fn a_dead_pane_that_is_respawned_gets_its_status_back() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(&sandbox, &plugin_with("set -g remain-on-exit on"));
    for _ in 0..3 {
        tmux.expect_status("⎇ main - ✔");
        tmux.type_line("exit");
        tmux.expect_status("");
        tmux.ask(&["respawn-pane"]);
    }
    tmux.expect_status("⎇ main - ✔");
}

#[test]
#[cfg(target_os = "linux")]
fn tmux_is_had_to_make_its_socket_again() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(&sandbox, &plugin_with(""));
    tmux.expect_status("⎇ main - ✔");
    sandbox.sh("rm ../inner; touch u");
    tmux.expect_status("⎇ main - … 1");
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_stays_right_when_another_server_takes_tmuxs_socket() {
    use crate::support::JOB;

    let sandbox = Sandbox::new("new -b BBB; cd ..; mv r b; new -b AAA");
    let tmux = Tmux::start(&sandbox, &format!("{STILL}\n{JOB}"));
    tmux.ask(&[
        "new-window",
        "-d",
        "-c",
        sandbox.top.join("b").to_str().unwrap(),
    ]);
    tmux.expect_status("⎇ AAA - ✔");
    let bars = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        // This server's first pane has the same id as ours.
        sandbox.sh("tmux -S ../other -f /dev/null new-session -d -c / sh; ln ../inner ../hidden; mv ../other ../inner");
        tmux.press(&["C-b", "n"]);
        tmux.expect_status("⎇ BBB - ✔");
        sandbox.sh("touch ../b/u");
        tmux.expect_status("⎇ BBB - … 1");
        tmux.press(&["C-b", "n"]);
        tmux.expect_status("⎇ AAA - ✔");
    }));
    sandbox.sh("tmux -S ../inner kill-server || :; mv ../hidden ../inner");
    bars.unwrap();
}

#[test]
fn daemons_and_watchers_keep_their_errors_in_a_private_file_that_check_shows() {
    let sandbox = Sandbox::new("new; cp .git/index ../saved");
    let watcher = sandbox.watch(&["-format", "{modified}"]);
    assert_eq!(watcher.line(), "0");
    assert!(!sandbox.show(&["-check"]).contains("log:"));
    for (step, line) in [
        ("echo junk >../junk; mv ../junk .git/index", ""),
        ("mv ../saved .git/index", "0"),
        (
            "echo 'tmux: {layout: 1}' >~/next; mv ~/next ~/.gitmux.conf",
            "",
        ),
        ("rm ~/.gitmux.conf", "0"),
    ] {
        sandbox.sh(step);
        assert_eq!(watcher.line(), line, "{step}");
    }
    let report = sandbox.show(&["-check"]);
    let notes: Vec<&str> = report
        .lines()
        .filter(|line| line.starts_with("note     log:"))
        .collect();
    assert!(
        notes[0].contains("daemon of") && notes[0].contains("index is damaged"),
        "{report}"
    );
    assert!(
        notes[1].contains("watcher") && notes[1].contains("expected a list"),
        "{report}"
    );
    let file = std::fs::metadata(notes[2].rsplit(' ').next().unwrap()).unwrap();
    assert_eq!(file.permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_debug_log_explains_any_mode_and_leaves_stdout_alone() {
    let mut sandbox = Sandbox::new("new; export GITMUX_LOG=debug");
    let (code, stdout, stderr) =
        sandbox.run(&["-format", "{modified}", "-set", "options.engine=git"]);
    assert_eq!((code, stdout.as_str()), (0, "0\n"));
    assert!(
        stderr.contains("git is asked, because options.engine is git"),
        "{stderr}"
    );
    assert_eq!(sandbox.sh("ls ../run"), "");

    let watcher = Running::start(
        sandbox
            .gitmux(&["-watch", "-format", "{untracked}"])
            .stderr(std::process::Stdio::null()),
    );
    assert_eq!(watcher.line(), "0");
    sandbox.sh("touch new-file");
    assert_eq!(watcher.line(), "1");
    sandbox
        .sh("grep 'DEBUG daemon of.*new-file' ../run/gitmux/log/*; grep 'DEBUG watcher' ../run/gitmux/log/*");

    sandbox.set("GITMUX_LOG", "yes");
    let (code, _, stderr) = sandbox.run(&[]);
    assert!(
        code == 0 && stderr.starts_with("gitmux: GITMUX_LOG must be"),
        "{stderr}"
    );
}
