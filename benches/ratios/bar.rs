//! The bar in a real tmux with its default settings: how soon it is right, and what it costs when idle.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::live::{self, cpu_ms};
use crate::measure::{gitmux, median};
use crate::trees::{self, Trees};

const TURNS: usize = 15;
const IDLE_TIME: Duration = Duration::from_secs(30);

type Words = &'static [&'static str];

/// A server whose client is drawn in the pane of a second one, so that its bar can be read.
struct Tmux {
    dir: PathBuf,
}

impl Tmux {
    fn start(dir: &Path) -> Self {
        let tmux = Self { dir: dir.to_owned() };
        let plugin = concat!("'", env!("CARGO_MANIFEST_DIR"), "/gitmux.tmux'");
        tmux.inner(&["-f", "/dev/null", "new-session", "-d", "-s", "first", "sh"]);
        let binary = gitmux().display().to_string();
        for (option, value) in
            [("@gitmux-binary", binary.as_str()), ("default-command", "sh"), ("status-right", "<#{gitmux}>")]
        {
            tmux.inner(&["set", "-g", option, value]);
        }
        tmux.inner(&["run-shell", plugin]);
        tmux.send(
            "outer",
            &["-f", "/dev/null", "new-session", "-d", "-x", "150", "TMUX= exec tmux -u -L inner attach"],
        );
        tmux
    }

    fn send(&self, server: &str, arguments: &[&str]) -> String {
        let mut command = trees::command("tmux".as_ref(), &self.dir);
        let output = command.args(["-u", "-L", server]).args(arguments).output().expect("cannot run tmux");
        String::from_utf8_lossy(&output.stdout).trim_end().to_owned()
    }

    fn inner(&self, arguments: &[&str]) -> String {
        self.send("inner", arguments)
    }

    /// The milliseconds from the start of `act` until the bar has `text`. Each look at it takes a few.
    fn time(&self, act: impl FnOnce(), text: &str) -> f64 {
        let start = Instant::now();
        act();
        while !self
            .send("outer", &["capture-pane", "-p"])
            .lines()
            .last()
            .is_some_and(|bar| bar.contains(text))
        {
            assert!(start.elapsed() < Duration::from_secs(20), "the bar never showed {text}");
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
    for thread in std::fs::read_dir(format!("/proc/{parent}/task")).into_iter().flatten().flatten() {
        let listed = std::fs::read_to_string(thread.path().join("children")).unwrap_or_default();
        for child in listed.split_whitespace().filter_map(|word| word.parse().ok()) {
            found.push(child);
            found.extend(descendants(child));
        }
    }
    found
}

fn percent_of_a_core(processes: &[u32]) -> f64 {
    let total = || processes.iter().map(|&process| cpu_ms(process)).sum::<f64>();
    let before = total();
    std::thread::sleep(IDLE_TIME);
    (total() - before) / IDLE_TIME.as_secs_f64() / 10.0
}

pub fn run(trees: &Trees) {
    println!("\n| the bar | measured |\n| --- | --- |");
    let places = [("one", trees.on_branch("one")), ("two", trees.on_branch("two"))];
    let tmux = Tmux::start(&places[0].1);
    tmux.time(|| (), "one");
    // Pauses of many lengths, so that the acts fall anywhere in tmux's second and in our poll.
    let row = |name: &str, turn: &dyn Fn(usize) -> f64| {
        let times = (0..=TURNS).map(|number| {
            std::thread::sleep(Duration::from_millis(300 + number as u64 * 37));
            turn(number)
        });
        println!("| {name} | {:.0} ms |", median(times));
    };
    let goal = |turn: usize| &places[(turn + 1) % 2];
    row("`cd` to another repository", &|turn| {
        let line = format!("cd '{}'", goal(turn).1.display());
        tmux.time(|| assert_eq!(tmux.inner(&["send-keys", &line, "Enter"]), ""), goal(turn).0)
    });
    let second = places[1].1.to_string_lossy();
    let switches: [(&str, Words, [Words; 2]); 3] = [
        ("pane", &["split-window", "-d"], [&["select-pane", "-t", "%1"], &["select-pane", "-t", "%0"]]),
        ("window", &["new-window", "-d"], [&["next-window"], &["previous-window"]]),
        ("session", &["new-session", "-d"], [&["switch-client", "-n"], &["switch-client", "-p"]]),
    ];
    for (name, make, moves) in switches {
        tmux.inner(&[make, &["-c", &second]].concat());
        row(&format!("Switch to another {name}"), &|turn| {
            tmux.time(|| assert_eq!(tmux.inner(moves[turn % 2]), ""), goal(turn).0)
        });
    }
    let new_file = |number: usize| {
        tmux.time(|| trees::append(&places[0].1.join(format!("new-{number}"))), &format!("… {number}>"))
    };
    row("A change just after another is shown", &|turn| {
        new_file(2 * turn + 1);
        new_file(2 * turn + 2)
    });
    live::stop(&places[1].1);
    if cfg!(target_os = "linux") {
        let server = tmux.inner(&["display", "-p", "#{pid}"]).parse().expect("tmux has no process");
        let mut processes = descendants(server);
        processes.extend(live::daemon_of(&places[0].1));
        processes.sort_unstable();
        processes.dedup();
        println!("| Idle: the watcher and the daemon | {:.3}% of a core |", percent_of_a_core(&processes));
    }
    drop(tmux);
    live::stop(&places[0].1);
    without_events(&trees.large());
}

fn without_events(dir: &Path) {
    let name = "Idle without file events: three watchers on the large tree";
    let script = format!(
        "echo 0 >/proc/sys/user/max_inotify_instances || exit; for n in 1 2 3; do '{}' -watch & done; wait",
        gitmux().display()
    );
    let mut command = trees::command("unshare".as_ref(), dir);
    let Ok(mut shell) = command.args(["-Ur", "sh", "-c", &script]).stdout(Stdio::piped()).spawn() else {
        return println!("| {name} | not measured: it takes Linux's unshare |");
    };
    std::thread::sleep(Duration::from_secs(5));
    match descendants(shell.id()) {
        none if none.is_empty() => println!("| {name} | not measured: user namespaces are not allowed |"),
        processes => println!("| {name} | {:.1}% of a core |", percent_of_a_core(&processes)),
    }
    drop(shell.stdout.take());
    shell.wait().expect("the watchers did not end");
    live::stop(dir);
}
