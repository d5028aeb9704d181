//! What the table of all worktrees costs: in the popup, and from a cold start beside git.

use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use crate::contender::gitmux;
use crate::repository::{busy_worktrees, stop};
use crate::table::median;
use crate::tmux::Tmux;
use crate::trees::{Trees, shell};
use crate::worktrees::{SETTLING_TIME, wake_ups};

/// The git commands that give the facts of the table, but for a squashed branch.
const GITS_TABLE: &str =
    "git worktree list --porcelain | sed -n 's/^worktree //p' | while read -r dir; do
    cd \"$dir\"
    git --no-optional-locks status --porcelain=v2 --branch
    git rev-list --left-right --count origin/HEAD...HEAD
    git diff --shortstat --merge-base origin/HEAD
    git rev-list --count HEAD --not --remotes
    git cherry origin/HEAD
    git merge-tree --write-tree origin/HEAD HEAD || :
    git log -g -1 --format=%ct
done >/dev/null";

pub fn run(trees: &Trees) {
    let dirs = busy_worktrees(trees, 20);
    println!(
        "\n| the table of {} worktrees of GIT | measured |\n| --- | --- |",
        dirs.len()
    );
    if !cfg!(target_os = "linux") {
        return println!("| All | not measured: it takes Linux's /proc |");
    }
    cold(&dirs[0]);
    let tmux = Tmux::start(&dirs[0], "#I:#W", &[]);
    tmux.send("outer", &["resize-window", "-x", "150", "-y", "40"]);
    tmux.inner(&["set", "-g", "@gitmux-worktrees-key", "g"]);
    sleep(SETTLING_TIME);
    let last_name = format!("t{} ", dirs.len() - 1);
    let has_names = |screen: &str| screen.contains("WORKTREE") && screen.contains(&last_name);
    let is_whole = |screen: &str| {
        screen.matches("+1 -0").count() >= dirs.len() - 1 && !screen.contains("still counting")
    };
    println!(
        "| From the key to the names, with one window | {:.0} ms |",
        opening_ms(&tmux, has_names)
    );
    println!(
        "| To the whole table, with one window | {:.0} ms |",
        opening_ms(&tmux, is_whole)
    );
    for dir in &dirs[1..] {
        tmux.inner(&["new-window", "-d", "-c", &dir.to_string_lossy()]);
    }
    tmux.inner(&["set", "-g", "@gitmux-windows", "on"]);
    sleep(SETTLING_TIME);
    println!(
        "| To the whole table, with each in the window list | {:.0} ms |",
        opening_ms(&tmux, is_whole)
    );
    println!(
        "| Wake-ups of an open popup in 20 idle seconds | {} |",
        idle_wake_ups(&tmux, is_whole)
    );
    drop(tmux);
    stop(&gitmux(), &dirs[..1]);
}

fn press(tmux: &Tmux, keys: &[&str]) {
    tmux.send("outer", &[&["send-keys"], keys].concat());
}

/// The median time from the key until `is_done` accepts the screen.
fn opening_ms(tmux: &Tmux, is_done: impl Fn(&str) -> bool) -> f64 {
    median((0..7).map(|_| {
        let time = tmux.time_until(|| press(tmux, &["C-b", "g"]), &is_done);
        tmux.time_until(
            || press(tmux, &["q"]),
            |screen| !screen.contains("WORKTREE"),
        );
        sleep(Duration::from_secs(3));
        time
    }))
}

fn idle_wake_ups(tmux: &Tmux, is_whole: impl Fn(&str) -> bool) -> u64 {
    let others = tmux.processes();
    tmux.time_until(|| press(tmux, &["C-b", "g"]), is_whole);
    sleep(SETTLING_TIME);
    let mut popup = tmux.processes();
    popup.retain(|process| !others.contains(process));
    assert!(!popup.is_empty(), "the popup has no process");
    wake_ups(&popup, || sleep(Duration::from_secs(20)))
}

/// The processor time of all children that have ended.
fn childrens_cpu_ms() -> f64 {
    // SAFETY: all zeroes are a valid `rusage`, and the pointer is valid for the call.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    let ms = |time: libc::timeval| time.tv_sec as f64 * 1e3 + time.tv_usec as f64 / 1e3;
    ms(usage.ru_utime) + ms(usage.ru_stime)
}

fn cold(dir: &Path) {
    let ours = format!(
        "'{}' -summary -sections worktrees >/dev/null",
        gitmux().display()
    );
    let cpu_ms = |script: &str| {
        let before = childrens_cpu_ms();
        shell(dir, script);
        childrens_cpu_ms() - before
    };
    let turns: Vec<(f64, f64)> = (0..5)
        .map(|_| (cpu_ms(&ours), cpu_ms(GITS_TABLE)))
        .collect();
    println!(
        "| `-summary -sections worktrees` from cold, in CPU | {:.0} ms, {:.2} of git's {:.0} ms |",
        median(turns.iter().map(|(ours, _)| *ours)),
        median(turns.iter().map(|(ours, gits)| ours / gits)),
        median(turns.iter().map(|(_, gits)| *gits)),
    );
}
