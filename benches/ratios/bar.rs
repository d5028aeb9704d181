//! The bar in a real tmux with its default settings: how soon it is right, and what it costs when
//! idle.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::contender::gitmux;
use crate::live::{self, cpu_ms};
use crate::table::median;
use crate::trees::{self, Trees};

const TURNS: usize = 15;
const IDLE_TIME: Duration = Duration::from_secs(30);

type Words = &'static [&'static str];

/// A server whose client is drawn in the pane of a second one, so that its bar can be read.
struct Tmux {
    dir: PathBuf,
}

impl Tmux {
    fn start(dir: &Path, window_format: &str) -> Self {
        let tmux = Self {
            dir: dir.to_owned(),
        };
        let plugin = concat!("'", env!("CARGO_MANIFEST_DIR"), "/gitmux.tmux'");
        tmux.inner(&["-f", "/dev/null", "new-session", "-d", "-s", "first", "sh"]);
        let binary = gitmux().display().to_string();
        for (option, value) in [
            ("@gitmux-binary", binary.as_str()),
            ("default-command", "sh"),
            ("status-right", "<#{gitmux}>"),
            ("window-status-format", window_format),
        ] {
            tmux.inner(&["set", "-g", option, value]);
        }
        tmux.inner(&["run-shell", plugin]);
        tmux.send(
            "outer",
            &[
                "-f",
                "/dev/null",
                "new-session",
                "-d",
                "-x",
                "150",
                "TMUX= exec tmux -u -L inner attach",
            ],
        );
        tmux
    }

    fn send(&self, server: &str, arguments: &[&str]) -> String {
        let mut command = trees::command("tmux".as_ref(), &self.dir);
        let output = command
            .args(["-u", "-L", server])
            .args(arguments)
            .output()
            .expect("cannot run tmux");
        String::from_utf8_lossy(&output.stdout)
            .trim_end()
            .to_owned()
    }

    fn inner(&self, arguments: &[&str]) -> String {
        self.send("inner", arguments)
    }

    /// All that the server has started, and the daemon of `dir`. Linux only.
    fn processes(&self, dir: &Path) -> Vec<u32> {
        let server = self
            .inner(&["display", "-p", "#{pid}"])
            .parse()
            .expect("tmux has no process");
        let mut processes = descendants(server);
        processes.extend(live::daemon_of(dir));
        processes.sort_unstable();
        processes.dedup();
        processes
    }

    /// How many tmux processes have given the server a command, those that count them aside.
    fn calls(&self) -> usize {
        let messages = self.inner(&["show-messages"]);
        let commands = messages
            .lines()
            .filter(|line| !line.contains("show-messages"));
        commands
            .filter_map(|line| line.split_once("client-")?.1.split_once(" command"))
            .map(|(id, _)| id)
            .collect::<HashSet<_>>()
            .len()
    }

    /// The milliseconds from the start of `act` until the bar has `text`. Each look at it takes a
    /// few.
    fn time(&self, act: impl FnOnce(), text: &str) -> f64 {
        let start = Instant::now();
        act();
        while !self
            .send("outer", &["capture-pane", "-p"])
            .lines()
            .last()
            .is_some_and(|bar| bar.contains(text))
        {
            assert!(
                start.elapsed() < Duration::from_secs(20),
                "the bar never showed {text}"
            );
        }
        start.elapsed().as_secs_f64() * 1e3
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        self.send("outer", &["kill-server"]);
        self.inner(&["kill-server"]);
    }
}

/// The processes that `parent` has started, and theirs.
fn descendants(parent: u32) -> Vec<u32> {
    let mut found = Vec::new();
    for thread in std::fs::read_dir(format!("/proc/{parent}/task"))
        .into_iter()
        .flatten()
        .flatten()
    {
        let listed = std::fs::read_to_string(thread.path().join("children")).unwrap_or_default();
        for child in listed
            .split_whitespace()
            .filter_map(|word| word.parse().ok())
        {
            found.push(child);
            found.extend(descendants(child));
        }
    }
    found
}

fn total_cpu_ms(processes: &[u32]) -> f64 {
    processes.iter().map(|&process| cpu_ms(process)).sum()
}

fn percent_of_a_core(processes: &[u32]) -> f64 {
    let before = total_cpu_ms(processes);
    std::thread::sleep(IDLE_TIME);
    (total_cpu_ms(processes) - before) / IDLE_TIME.as_secs_f64() / 10.0
}

pub fn run(trees: &Trees) {
    println!("\n| the bar | measured |\n| --- | --- |");
    let places = [
        ("one", trees.on_branch("one")),
        ("two", trees.on_branch("two")),
    ];
    let tmux = Tmux::start(&places[0].1, "#I");
    tmux.time(|| (), "one");
    // Pauses of many lengths, so that the acts fall anywhere in tmux's second and in our poll. None
    // is so short that the acts would count as one long build.
    let row = |name: &str, turn: &dyn Fn(usize) -> f64| {
        let times = (0..=TURNS).map(|number| {
            std::thread::sleep(Duration::from_millis(600 + number as u64 * 37));
            turn(number)
        });
        println!("| {name} | {:.0} ms |", median(times));
    };
    let goal = |turn: usize| &places[(turn + 1) % 2];
    row("`cd` to another repository", &|turn| {
        let line = format!("cd '{}'", goal(turn).1.display());
        tmux.time(
            || assert_eq!(tmux.inner(&["send-keys", &line, "Enter"]), ""),
            goal(turn).0,
        )
    });
    let second = places[1].1.to_string_lossy();
    let switches: [(&str, Words, [Words; 2]); 3] = [
        (
            "pane",
            &["split-window", "-d"],
            [&["select-pane", "-t", "%1"], &["select-pane", "-t", "%0"]],
        ),
        (
            "window",
            &["new-window", "-d"],
            [&["next-window"], &["previous-window"]],
        ),
        (
            "session",
            &["new-session", "-d"],
            [&["switch-client", "-n"], &["switch-client", "-p"]],
        ),
    ];
    for (name, make, moves) in switches {
        tmux.inner(&[make, &["-c", &second]].concat());
        row(&format!("Switch to another {name}"), &|turn| {
            tmux.time(|| assert_eq!(tmux.inner(moves[turn % 2]), ""), goal(turn).0)
        });
    }
    let new_file = |number: usize| {
        tmux.time(
            || trees::append(&places[0].1.join(format!("new-{number}"))),
            &format!("… {number}>"),
        )
    };
    row("A change just after another is shown", &|turn| {
        new_file(2 * turn + 1);
        new_file(2 * turn + 2)
    });
    live::stop(&places[1].1);
    if cfg!(target_os = "linux") {
        let processes = tmux.processes(&places[0].1);
        println!(
            "| Idle: the watcher and the daemon | {:.3}% of a core |",
            percent_of_a_core(&processes)
        );
    }
    drop(tmux);
    live::stop(&places[0].1);
    many_windows(trees);
    without_events(&trees.large());
}

/// What a change costs with `#{gitmux}` in the entry of each window, beside what it costs with one
/// window.
fn many_windows(trees: &Trees) {
    let names = [
        "A build that changes no text, in ms of CPU a second",
        "50 new files in 5 s, in tmux processes",
    ];
    if !cfg!(target_os = "linux") {
        return names
            .iter()
            .for_each(|name| println!("| {name} | not measured: it takes Linux's /proc |"));
    }
    let [one, thirty] = [1, 30].map(|windows| cost_of_changes(&trees.on_branch("many"), windows));
    for (name, (one, thirty)) in names.iter().zip(one.into_iter().zip(thirty)) {
        println!(
            "| {name} | {one:.0} with one window, {thirty:.0} with 30: {:.2} times |",
            thirty / one
        );
    }
}

fn cost_of_changes(dir: &Path, windows: usize) -> [f64; 2] {
    let create = |name: String, pause| {
        trees::append(&dir.join(name));
        std::thread::sleep(Duration::from_millis(pause));
    };
    std::fs::create_dir(dir.join("objects")).expect("cannot make the folder");
    create("objects/first".into(), 0);
    let tmux = Tmux::start(dir, "#I#{gitmux}");
    tmux.inner(&["set", "-s", "message-limit", "100000"]);
    (1..windows).for_each(|_| drop(tmux.inner(&["new-window"])));
    tmux.time(|| (), "… 1>");
    std::thread::sleep(Duration::from_secs(3));

    let processes = tmux.processes(dir);
    let start = Instant::now();
    let before = total_cpu_ms(&processes);
    (0..1000).for_each(|number| create(format!("objects/{number}"), 10));
    let build = (total_cpu_ms(&processes) - before) / start.elapsed().as_secs_f64();

    let before = tmux.calls();
    (0..50).for_each(|number| create(format!("new-{number}"), 100));
    tmux.time(|| (), "… 51>");
    let calls = tmux.calls() - before;
    drop(tmux);
    live::stop(dir);
    [build, calls as f64]
}

fn without_events(dir: &Path) {
    let name = "Idle without file events: three watchers on the large tree";
    let script = format!(
        "echo 0 >/proc/sys/user/max_inotify_instances || exit; for n in 1 2 3; do '{}' -watch & done; wait",
        gitmux().display()
    );
    let mut command = trees::command("unshare".as_ref(), dir);
    let Ok(mut shell) = command
        .args(["-Ur", "sh", "-c", &script])
        .stdout(Stdio::piped())
        .spawn()
    else {
        return println!("| {name} | not measured: it takes Linux's unshare |");
    };
    std::thread::sleep(Duration::from_secs(5));
    match descendants(shell.id()) {
        none if none.is_empty() => {
            println!("| {name} | not measured: user namespaces are not allowed |")
        }
        processes => println!(
            "| {name} | {:.1}% of a core |",
            percent_of_a_core(&processes)
        ),
    }
    drop(shell.stdout.take());
    shell.wait().expect("the watchers did not end");
    live::stop(dir);
}
