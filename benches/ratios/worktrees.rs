//! What a tmux with a window for each worktree costs: at rest, during builds, and without file
//! events.

use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::Duration;

use crate::bar::percent_of_a_core;
use crate::contender::gitmux;
use crate::repository::with_windows;
use crate::tmux::Tmux;
use crate::trees::{self, Trees};

const ENTRY: &str = "#I:#{E:@gitmux_brief}";
pub const SETTLING_TIME: Duration = Duration::from_secs(6);

/// Runs a command where no inotify instance can be made.
const WITHOUT_EVENTS: [&str; 6] = [
    "unshare",
    "-Ur",
    "sh",
    "-c",
    "echo 0 >/proc/sys/user/max_inotify_instances && exec \"$@\"",
    "sh",
];

pub fn run(trees: &Trees) {
    println!("\n| a window for each worktree | measured |\n| --- | --- |");
    if !cfg!(target_os = "linux") {
        return println!("| All | not measured: it takes Linux's /proc |");
    }
    let small = worktrees(&trees.small(), "small", 20);
    at_rest(&small);
    builds(&small[..9]);
    let trial = trees::command(WITHOUT_EVENTS[0].as_ref(), &small[0])
        .args(&WITHOUT_EVENTS[1..])
        .arg("true")
        .status();
    if trial.is_ok_and(|status| status.success()) {
        without_events(&worktrees(&trees.medium(), "medium", 12));
        idle_filter(&small[0]);
    } else {
        println!("| Without file events | not measured: user namespaces are not allowed |");
    }
}

/// A fresh clone of `source`, and worktrees of it on the branches `t1`, `t2` and so on.
pub fn worktrees(source: &Path, name: &str, count: usize) -> Vec<PathBuf> {
    let top = trees::base().join(format!("worktrees-{name}"));
    if top.exists() {
        std::fs::remove_dir_all(&top).expect("cannot remove the old worktrees");
    }
    std::fs::create_dir(&top).expect("cannot make the folder");
    trees::git(&top, &["clone", "-q", &source.to_string_lossy(), "t0"]);
    let dirs: Vec<PathBuf> = (0..count)
        .map(|number| top.join(format!("t{number}")))
        .collect();
    for dir in &dirs[1..] {
        trees::git(&dirs[0], &["worktree", "add", "-q", &dir.to_string_lossy()]);
    }
    refresh(&dirs);
    dirs
}

/// Writes each index anew, since files that are as new as it would be read at every scan.
pub fn refresh(dirs: &[PathBuf]) {
    sleep(Duration::from_millis(1100));
    dirs.iter()
        .for_each(|dir| trees::git(dir, &["update-index", "-q", "--refresh"]));
}

fn in_tmux<T>(dirs: &[PathBuf], wrapper: &[&str], measure: impl FnOnce(&Tmux) -> T) -> T {
    with_windows(&gitmux(), dirs, ENTRY, wrapper, measure)
}

/// How often the threads of these processes go to sleep, and so are woken, during `act`.
pub fn wake_ups(processes: &[u32], act: impl FnOnce()) -> u64 {
    let of_thread = |thread: std::fs::DirEntry| {
        let status = std::fs::read_to_string(thread.path().join("status")).ok()?;
        status
            .split_once("\nvoluntary_ctxt_switches:")?
            .1
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()
    };
    let so_far = || -> u64 {
        let threads = processes
            .iter()
            .flat_map(|process| std::fs::read_dir(format!("/proc/{process}/task")));
        threads.flatten().flatten().filter_map(of_thread).sum()
    };
    let before = so_far();
    act();
    so_far().saturating_sub(before)
}

fn at_rest(dirs: &[PathBuf]) {
    // A new file in the home folder does wake each worker once, since it might be `.gitconfig`.
    let history = trees::base().join(".history");
    trees::append(&history);
    in_tmux(dirs, &[], |tmux| {
        let processes = tmux.processes();
        let per_second = || wake_ups(&processes, || sleep(Duration::from_secs(20))) as f64 / 20.0;
        let attached = per_second();
        tmux.inner(&["detach-client", "-s", "first"]);
        sleep(SETTLING_TIME);
        println!(
            "| {} idle windows | {} processes; {attached:.1} wake-ups a second, and {:.1} when detached |",
            dirs.len(),
            processes.len(),
            per_second()
        );
        // The publisher comes before the daemons that it has started.
        let woken = wake_ups(&processes[1..], || {
            for _ in 0..50 {
                trees::append(&history);
                sleep(Duration::from_millis(100));
            }
        });
        println!(
            "| 50 writes to a history file in the home folder | {woken} wake-ups of a daemon |"
        );
    });
}

fn lines_in(file: &Path) -> usize {
    std::fs::read_to_string(file)
        .unwrap_or_default()
        .lines()
        .count()
}

fn builds(dirs: &[PathBuf]) {
    let runs = trees::base().join("runs-of-a-job");
    let hidden = &dirs[1..];
    let count = in_tmux(dirs, &[], |tmux| {
        let job = format!("#(echo >>'{}')", runs.display());
        tmux.inner(&[
            "set",
            "-g",
            "status-interval",
            "60",
            ";",
            "set",
            "-g",
            "status-left",
            &job,
        ]);
        tmux.inner(&["set", "-g", "window-status-format", "#{E:@gitmux}"]);
        sleep(SETTLING_TIME);
        let before = lines_in(&runs);
        for number in 0..80 {
            trees::append(&hidden[number % hidden.len()].join(format!("object-{number}")));
            sleep(Duration::from_millis(250));
        }
        lines_in(&runs) - before
    });
    println!(
        "| Builds in {} hidden windows, for 20 s | another job of the bar runs {count} times |",
        hidden.len()
    );
}

fn without_events(dirs: &[PathBuf]) {
    let [one, all] = [&dirs[..1], dirs].map(|dirs| {
        in_tmux(dirs, &WITHOUT_EVENTS, |tmux| {
            percent_of_a_core(&tmux.processes())
        })
    });
    println!(
        "| {} idle windows without file events | {all:.1}% of a core, {:.2} times one window's |",
        dirs.len(),
        all / one
    );
}

fn idle_filter(dir: &Path) {
    let runs = trees::base().join("runs-of-a-filter");
    let file = &trees::sample(dir, 10)[0];
    std::fs::write(
        dir.join(".git/info/attributes"),
        format!("/{file} filter=counted\n"),
    )
    .expect("cannot write the attribute");
    trees::git(
        dir,
        &[
            "config",
            "--global",
            "filter.counted.clean",
            &format!("echo >>'{}'; cat", runs.display()),
        ],
    );
    // The size stays the same, so that only the filter can tell whether the file has changed.
    let path = dir.join(file);
    std::fs::write(&path, std::fs::read(&path).expect("cannot read the file"))
        .expect("cannot write the file");
    let at_start = lines_in(&runs);
    let count = in_tmux(&[dir.to_owned()], &WITHOUT_EVENTS, |_| {
        let before = lines_in(&runs);
        assert!(before > at_start, "the filter was never needed");
        sleep(Duration::from_secs(10));
        lines_in(&runs) - before
    });
    trees::git(
        dir,
        &["config", "--global", "--remove-section", "filter.counted"],
    );
    println!(
        "| 10 idle seconds with a clean filter, without file events | the filter runs {count} times |"
    );
}
