//! What `-tmux` costs the tmux server that it runs in. Another build can be measured beside ours.

use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::Duration;

use crate::repository;
use crate::table::Builds;
use crate::tmux::Tmux;
use crate::trees::Trees;

const SWITCHES: usize = 200;
const WRITES: usize = 24;
const IDLE_TIME: Duration = Duration::from_secs(120);

/// The time in which a publisher finishes what its start or a change of an option has caused.
const PAUSE: Duration = Duration::from_secs(2);

pub fn run(trees: &Trees, other: Option<&Path>) {
    let Some(builds) = Builds::start_table("wear on tmux", other) else {
        return;
    };
    let dirs = [trees.on_branch("one"), trees.on_branch("two")];
    let row = |name: &str, measure: &dyn Fn(&Tmux) -> String| {
        builds.row(name, &|program| {
            let result = measure(&two_windows(program, &dirs));
            repository::stop(program, &dirs);
            result
        })
    };
    row("The server's memory", &memory);
    row("Lines in the message log", &messages);
    row(
        "Another plugin sets an option 4 times a second",
        &other_plugin,
    );
    row("One `refresh-client -S` on a narrow client", &refresh);
}

fn two_windows(program: &Path, dirs: &[PathBuf; 2]) -> Tmux {
    let tmux = Tmux::start_with(program, &dirs[0], "#I", &[]);
    tmux.inner(&[
        "set",
        "-g",
        "status-right",
        "a fairly long right side of the bar",
    ]);
    tmux.inner(&["set", "-s", "message-limit", "100000"]);
    tmux.inner(&["new-window", "-c", &dirs[1].to_string_lossy()]);
    tmux.time(|| (), "two");
    sleep(PAUSE);
    tmux
}

fn switch(tmux: &Tmux, times: usize) {
    for _ in 0..times {
        tmux.send("outer", &["send-keys", "C-b", "n"]);
        sleep(Duration::from_millis(60));
    }
}

fn memory(tmux: &Tmux) -> String {
    tmux.inner(&["set", "-s", "message-limit", "0"]);
    let server = tmux.inner(&["display", "-p", "#{pid}"]);
    let kilobytes = || -> i64 {
        let status =
            std::fs::read_to_string(format!("/proc/{server}/status")).expect("tmux has gone");
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("RssAnon:"));
        let number = line.and_then(|line| line.split_whitespace().next()?.parse().ok());
        number.expect("the kernel does not tell a process's memory")
    };
    switch(tmux, 60);
    let first = kilobytes();
    switch(tmux, SWITCHES);
    let second = kilobytes();
    sleep(IDLE_TIME);
    format!(
        "{:+} kB in {SWITCHES} switches, {:+} kB in {} idle seconds",
        second - first,
        kilobytes() - second,
        IDLE_TIME.as_secs()
    )
}

fn messages(tmux: &Tmux) -> String {
    let lines = || tmux.inner(&["show-messages"]).lines().count();
    let before = lines();
    switch(tmux, SWITCHES);
    let each = (lines() - before) as f64 / SWITCHES as f64;
    format!("{each:.1} a switch, with the key's own")
}

fn other_plugin(tmux: &Tmux) -> String {
    let before = tmux.calls();
    for number in 0..WRITES {
        tmux.inner(&["set", "-w", "@badge", &number.to_string()]);
        sleep(Duration::from_millis(250));
    }
    format!(
        "{} tmux clients of ours in {} s",
        tmux.calls() - before - WRITES,
        WRITES / 4
    )
}

/// tmux ends each start of a job with the next, so only its own log can count them.
fn refresh(tmux: &Tmux) -> String {
    tmux.inner(&["set", "-ga", "status-right", "#(echo weather)"]);
    tmux.send("outer", &["resize-window", "-x", "60"]);
    sleep(PAUSE);
    let server = tmux.inner(&["display", "-p", "#{pid}"]);
    let log = std::fs::read_link(format!("/proc/{server}/cwd")).expect("tmux has gone");
    let log = log.join(format!("tmux-server-{server}.log"));
    let toggle_log = || tmux.inner(&["run-shell", &format!("kill -USR2 {server}")]);
    toggle_log();
    tmux.inner(&["refresh-client", "-S"]);
    toggle_log();
    let text = std::fs::read(&log).expect("tmux has written no log");
    std::fs::remove_file(log).expect("cannot remove tmux's log");
    let is_start = |line: &&str| line.contains("run job") && line.contains("echo weather");
    let starts = String::from_utf8_lossy(&text)
        .lines()
        .filter(is_start)
        .count();
    format!("starts the user's job {starts} times")
}
