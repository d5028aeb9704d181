//! The bar in a real tmux with its default settings: how soon it is right, and what it costs when
//! idle.

use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::contender::gitmux;
use crate::live::{self, cpu_ms};
use crate::table::median;
use crate::tmux::{Tmux, descendants};
use crate::trees::{self, Trees};

const TURNS: usize = 15;
const IDLE_TIME: Duration = Duration::from_secs(30);

type Words = &'static [&'static str];

fn total_cpu_ms(processes: &[u32]) -> f64 {
    processes.iter().map(|&process| cpu_ms(process)).sum()
}

pub fn percent_of_a_core(processes: &[u32]) -> f64 {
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
    let tmux = Tmux::start(&places[0].1, "#I", &[]);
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
    tmux.inner(&[
        "kill-session",
        "-a",
        "-t",
        "first",
        ";",
        "kill-window",
        "-a",
        "-t",
        "%0",
        ";",
        "kill-pane",
        "-a",
        "-t",
        "%0",
    ]);
    std::thread::sleep(Duration::from_secs(1));
    live::stop(&places[1].1);
    if cfg!(target_os = "linux") {
        let processes = tmux.processes();
        println!(
            "| Idle: the publisher and the daemon | {:.3}% of a core |",
            percent_of_a_core(&processes)
        );
    }
    drop(tmux);
    live::stop(&places[0].1);
    many_windows(trees);
    without_events(&trees.large());
}

/// What a change costs with the status in the entry of each window, beside what it costs with one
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
    let tmux = Tmux::start(dir, "#I#{E:@gitmux}", &[]);
    tmux.inner(&["set", "-s", "message-limit", "100000"]);
    (1..windows).for_each(|_| drop(tmux.inner(&["new-window"])));
    tmux.time(|| (), "… 1>");
    std::thread::sleep(Duration::from_secs(3));

    let processes = tmux.processes();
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
