//! The daemon: the cost of an answer, the delay of `-watch`, and what the process itself uses.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::contender::{Contender, gitmux};
use crate::question::Question::{Status, StatusFromDaemon};
use crate::table::{Table, median};
use crate::trees::{self, Trees};

const DAEMON: &[&str] = &["-daemon"];

pub fn stop(dir: &Path) {
    Contender::ours(&["-stop"]).run(dir);
}

pub fn run(table: &Table, trees: &Trees) {
    let small = trees.small();
    let huge = trees.huge();
    let caller = Contender::ours(DAEMON);
    let turns: Vec<[f64; 2]> = (0..500)
        .map(|_| [&small, &huge].map(|dir| caller.run(dir).seconds * 1e3))
        .collect();
    let [small_ms, huge_ms] = [0, 1].map(|which| median(turns.iter().map(|turn| turn[which])));
    [small, huge].iter().for_each(|dir| stop(dir));

    let dir = trees.scratch();
    let files = trees::sample(&dir, 500);
    let edit = |turn: usize| trees::append(&dir.join(&files[turn % files.len()]));
    table.row(
        "daemon, nothing changed, large tree",
        &dir,
        StatusFromDaemon,
        &|| (),
    );
    table.row("daemon, one file edited", &dir, StatusFromDaemon, &|| {
        edit(0)
    });
    table.row(
        "daemon, one file added to the index",
        &dir,
        StatusFromDaemon,
        &|| {
            edit(0);
            trees::git(&dir, &["add", &files[0]]);
        },
    );

    let mut command = trees::command(&gitmux(), &dir);
    let mut watcher = command
        .args(["-watch", "-format", "{untracked}"])
        .stdout(Stdio::piped())
        .spawn()
        .expect("cannot start -watch");
    let mut lines = BufReader::new(watcher.stdout.take().expect("it was piped")).lines();
    lines.next();
    let delay = median((0..41).map(|turn| {
        std::thread::sleep(Duration::from_millis(100));
        let start = Instant::now();
        trees::append(&dir.join(format!("new-{turn}")));
        lines
            .next()
            .expect("-watch ended")
            .expect("-watch printed no text");
        start.elapsed().as_secs_f64() * 1e3
    }));
    println!(
        "\nAn unchanged answer, in turns: {small_ms:.2} ms for 250 files, {huge_ms:.2} ms for 780,000."
    );
    println!("From a write to the -watch line: {delay:.0} ms.");

    let daemon = daemon_of(&dir).filter(|_| cfg!(target_os = "linux"));
    if let Some(daemon) = daemon {
        std::fs::write(dir.join(".git/info/exclude"), "/build-output/\n")
            .expect("cannot write the rule");
        std::fs::create_dir(dir.join("build-output")).expect("cannot make the folder");
        std::thread::sleep(Duration::from_secs(2));
        let start = Instant::now();
        let before = cpu_ms(daemon);
        let mut written = 0;
        while start.elapsed() < Duration::from_secs(10) {
            trees::append(&dir.join(format!("build-output/{}", written % 1000)));
            written += 1;
        }
        println!(
            "Daemon's CPU during 10 s of {written} ignored writes: {:.2} ms.",
            cpu_ms(daemon) - before
        );
        std::fs::write(dir.join(".git/info/exclude"), "/build-output/\n*.log\n")
            .expect("cannot write the rule");
        std::thread::sleep(Duration::from_secs(2));
        let before = cpu_ms(daemon);
        for _ in 0..1000 {
            trees::append(&dir.join("server.log"));
            std::thread::sleep(Duration::from_millis(10));
        }
        println!(
            "The same for 1,000 lines to an ignored log beside tracked files: {:.1} ms.",
            cpu_ms(daemon) - before
        );
    }
    drop(lines);
    watcher.wait().expect("-watch did not end");

    if let Some(daemon) = daemon {
        let git_peak = Status.baseline(&dir)[0].run(&dir).peak_bytes / 1e6;
        let resident = [0..1000, 1000..11_000].map(|turns| {
            for turn in turns {
                edit(turn);
                Contender::ours(DAEMON).run(&dir);
            }
            resident_mb(daemon)
        });
        let [before, after] = resident;
        println!(
            "Daemon's memory: {before:.1} MB, and {after:.1} MB after 10,000 more changes; {:.2} of git's peak.",
            after / git_peak
        );
    }
    stop(&dir);
}

pub fn daemon_of(dir: &Path) -> Option<u32> {
    let report = trees::command(&gitmux(), dir)
        .arg("-check")
        .output()
        .ok()?
        .stdout;
    String::from_utf8_lossy(&report)
        .split_once("running as process ")?
        .1
        .split(',')
        .next()?
        .parse()
        .ok()
}

/// The processor time of all threads, also those that have ended. Linux only.
pub fn cpu_ms(process: u32) -> f64 {
    // The clock that `clock_getcpuclockid` names.
    let clock = ((!(process as i32) << 3) | 2) as libc::clockid_t;
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the pointer is valid for the call.
    let code = unsafe { libc::clock_gettime(clock, &mut time) };
    assert_eq!(code, 0, "process {process} has gone");
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 / 1e6
}

/// Linux only.
fn resident_mb(process: u32) -> f64 {
    let status =
        std::fs::read_to_string(format!("/proc/{process}/status")).expect("the daemon has gone");
    let kilobytes = status
        .split_once("VmRSS:")
        .and_then(|(_, rest)| rest.split_whitespace().next()?.parse::<f64>().ok());
    kilobytes.expect("no VmRSS") * 1024.0 / 1e6
}
