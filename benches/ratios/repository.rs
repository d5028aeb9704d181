//! What the worktrees of one repository cost, with a window for each. Another build can be measured
//! beside ours.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::live::cpu_ms;
use crate::table::{Builds, median};
use crate::tmux::Tmux;
use crate::trees::{self, Trees, shell};
use crate::worktrees::{SETTLING_TIME, worktrees};

/// A view for the window list, with slow facts, that earlier builds can show too.
const CONFIG: &str = "tmux: {views: {work: {layout: [{show: nearest-branch, cases: [{when: dirty, suffix: '*'}]}, \
    {show: changed-stats, from: target, cases: [{when: [merged, clean], text: ' merged'}]}, {show: unpushed, unless: merged}]}}}";
const ENTRY: &str = "#I:#{E:@gitmux_work}";

pub fn run(trees: &Trees, other: Option<&Path>) {
    let Some(builds) = Builds::start_table("one repository", other) else {
        return;
    };
    let config = trees::base().join(".gitmux.conf");
    std::fs::write(&config, CONFIG).expect("cannot write the config");
    let row = |name: &str, measure: &dyn Fn(&Path) -> String| builds.row(name, measure);
    let tiny = fresh(
        "tiny",
        "git init -qb main; echo 1 >f; git add f; git commit -qm 1",
    );
    for count in [1, 10, 20, 50, 64] {
        let dirs = worktrees(&tiny, "tiny", count);
        row(&format!("Worktrees of one file: {count}"), &|program| {
            many(program, &dirs)
        });
    }
    let real = busy_worktrees(trees, 21);
    row(
        "21 worktrees of GIT: a fetch that moves every target",
        &|program| fetch(program, &real),
    );
    row(
        "The same: `-summary -sections worktrees` with 1 GB of addresses",
        &|program| limited(program, &real[1]),
    );
    row(
        "The same: an edit in another worktree, until `-summary -watch` has it",
        &|program| list_delay(program, &real),
    );
    let packages = fresh(
        "packages",
        "git init -qb main; echo 1 >f; git add f; git commit -qm 1; \
         seq 20000 | awk '{print \"node_modules/p\" int($1 / 10) \"/d\" $1}' >.git/list; \
         xargs mkdir -p <.git/list; sed 's,$,/i.js,' .git/list | xargs touch",
    );
    row(
        "An unignored `node_modules` of 22,000 folders, with `changed-stats`",
        &|program| untracked(program, &packages),
    );
    let clone = |number| {
        fresh(
            &format!("other-{number}"),
            &format!("git clone -q ../repository-tiny .; git switch -qc other-{number}-"),
        )
    };
    let others: Vec<PathBuf> = (0..41).map(clone).collect();
    row("40 other repositories in hidden windows", &|program| {
        hidden(program, &others)
    });
    std::fs::remove_file(config).expect("cannot remove the config");
}

/// Worktrees of the real history. Each but the first has one commit, on a base of its own.
pub fn busy_worktrees(trees: &Trees, count: usize) -> Vec<PathBuf> {
    let dirs = worktrees(&trees.history(), "history", count);
    shell(&dirs[0], "git update-ref refs/bench/tip HEAD");
    for (number, dir) in dirs.iter().enumerate().skip(1) {
        let file = &trees::sample(dir, 30)[number];
        shell(
            dir,
            &format!(
                "git reset -q --hard HEAD~{}; echo work >>'{file}'; git commit -qam work",
                30 + number
            ),
        );
    }
    crate::worktrees::refresh(&dirs);
    dirs
}

fn fresh(name: &str, script: &str) -> PathBuf {
    let dir = trees::base().join(format!("repository-{name}"));
    if dir.exists() {
        std::fs::remove_dir_all(&dir).expect("cannot remove the old repository");
    }
    std::fs::create_dir(&dir).expect("cannot make the folder");
    shell(&dir, script);
    dir
}

pub fn stop(program: &Path, dirs: &[PathBuf]) {
    for dir in dirs {
        trees::command(program, dir)
            .arg("-stop")
            .status()
            .expect("cannot run gitmux");
    }
}

/// Measures a tmux that has a window for each of `dirs`, and shows the first.
pub fn with_windows<T>(
    program: &Path,
    dirs: &[PathBuf],
    entry: &str,
    wrapper: &[&str],
    measure: impl FnOnce(&Tmux) -> T,
) -> T {
    let tmux = Tmux::start_with(program, &dirs[0], entry, wrapper);
    for dir in &dirs[1..] {
        tmux.inner(&["new-window", "-d", "-c", &dir.to_string_lossy()]);
    }
    tmux.time(|| (), "⎇");
    sleep(SETTLING_TIME);
    let result = measure(&tmux);
    drop(tmux);
    stop(program, dirs);
    result
}

/// The inotify instances of these processes, and the watches in them.
fn inotify(processes: &[u32]) -> (usize, usize) {
    let mut counts = (0, 0);
    for process in processes {
        for descriptor in std::fs::read_dir(format!("/proc/{process}/fd"))
            .into_iter()
            .flatten()
            .flatten()
        {
            if descriptor
                .path()
                .read_link()
                .is_ok_and(|link| link.ends_with("anon_inode:inotify"))
            {
                let path = format!(
                    "/proc/{process}/fdinfo/{}",
                    descriptor.file_name().display()
                );
                counts.0 += 1;
                counts.1 += std::fs::read_to_string(path)
                    .unwrap_or_default()
                    .matches("inotify wd")
                    .count();
            }
        }
    }
    counts
}

fn proportional_mb(processes: &[u32]) -> f64 {
    let kilobytes = |process: &u32| {
        let text = std::fs::read_to_string(format!("/proc/{process}/smaps_rollup")).ok()?;
        text.split_once("\nPss:")?
            .1
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()
    };
    processes.iter().filter_map(kilobytes).sum::<f64>() * 1024.0 / 1e6
}

/// The median processor time that `act` costs these processes within three seconds.
fn cost_ms(processes: &[u32], act: impl Fn(usize)) -> f64 {
    let so_far = || {
        processes
            .iter()
            .map(|&process| cpu_ms(process))
            .sum::<f64>()
    };
    median((0..5).map(|turn| {
        let before = so_far();
        act(turn);
        sleep(Duration::from_secs(3));
        so_far() - before
    }))
}

fn many(program: &Path, dirs: &[PathBuf]) -> String {
    with_windows(program, dirs, ENTRY, &[], |tmux| {
        let processes = tmux.processes();
        let (instances, watches) = inotify(&processes);
        let last = &dirs[dirs.len() - 1];
        // The publisher comes before the daemons that it has started.
        let cost = cost_ms(&processes[1..], |_| {
            shell(last, "echo more >>f; git commit -qam more")
        });
        format!(
            "{} processes, {instances} inotify, {watches} watches; {cost:.1} ms for a commit",
            processes.len()
        )
    })
}

fn fetch(program: &Path, dirs: &[PathBuf]) -> String {
    let move_target = |back: usize| {
        shell(
            &dirs[0],
            &format!(
                "git update-ref $(git symbolic-ref refs/remotes/origin/HEAD) refs/bench/tip~{back}"
            ),
        );
    };
    shell(&dirs[0], "git reset -q --hard refs/bench/tip~30");
    move_target(30);
    with_windows(program, dirs, ENTRY, &[], |tmux| {
        let processes = tmux.processes();
        let cost = cost_ms(&processes, |turn| move_target(25 - 5 * turn));
        format!("{cost:.0} ms, then {:.0} MB", proportional_mb(&processes))
    })
}

fn limited(program: &Path, dir: &Path) -> String {
    let script = "ulimit -v 1000000; exec \"$0\" -summary -sections worktrees -timeout 30s";
    let start = Instant::now();
    let output = trees::command("sh".as_ref(), dir)
        .args(["-c", script])
        .arg(program)
        .output()
        .expect("cannot run sh");
    let rows = String::from_utf8_lossy(&output.stdout)
        .matches("1 unpushed")
        .count();
    if output.status.success() {
        format!(
            "{rows} of 20 rows in {:.2} s",
            start.elapsed().as_secs_f64()
        )
    } else {
        format!("fails: {}", output.status)
    }
}

fn watcher(program: &Path, dir: &Path, flags: &[&str]) -> Child {
    let mut command = trees::command(program, dir);
    command
        .arg("-watch")
        .args(flags)
        .stdout(Stdio::piped())
        .spawn()
        .expect("cannot run gitmux")
}

fn end(mut watcher: Child) {
    watcher
        .kill()
        .and_then(|()| watcher.wait())
        .expect("cannot end the watcher");
}

fn list_delay(program: &Path, dirs: &[PathBuf]) -> String {
    let mut child = watcher(program, &dirs[1], &["-summary", "-sections", "worktrees"]);
    let mut lines = BufReader::new(child.stdout.take().expect("it was piped"))
        .lines()
        .map_while(Result::ok);
    sleep(SETTLING_TIME);
    let file = dirs[2].join("new-file");
    let start = Instant::now();
    trees::append(&file);
    lines
        .find(|line| line.contains("1 untracked"))
        .expect("the watcher has ended");
    let delay = start.elapsed();
    end(child);
    std::fs::remove_file(file).expect("cannot remove the file");
    stop(program, &dirs[1..2]);
    format!("{:.2} s", delay.as_secs_f64())
}

fn untracked(program: &Path, dir: &Path) -> String {
    let child = watcher(program, dir, &["-format", "{changed_insertions}"]);
    sleep(SETTLING_TIME);
    let daemons = crate::tmux::descendants(child.id());
    let cost = cost_ms(&daemons, |_| trees::append(&dir.join("f")));
    let (_, watches) = inotify(&daemons);
    end(child);
    stop(program, &[dir.to_owned()]);
    format!("{watches} watches; {cost:.0} ms for a save")
}

fn hidden(program: &Path, dirs: &[PathBuf]) -> String {
    with_windows(program, dirs, "#I", &[], |tmux| {
        tmux.inner(&[
            "set",
            "-g",
            "window-status-format",
            "",
            ";",
            "set",
            "-g",
            "status-right-length",
            "100",
        ]);
        let (at_first, _) = inotify(&tmux.processes());
        let switch = |number: usize| {
            let select = || drop(tmux.inner(&["select-window", "-t", &format!(":{number}")]));
            sleep(Duration::from_millis(300));
            tmux.time(select, &format!("other-{number}-"))
        };
        let slowest = (1..dirs.len()).rev().map(switch).fold(0.0, f64::max);
        sleep(SETTLING_TIME);
        let (at_last, _) = inotify(&tmux.processes());
        format!(
            "{at_first} inotify, and {at_last} after a visit to each; the slowest switch takes {slowest:.0} ms"
        )
    })
}
