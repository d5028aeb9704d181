//! Runs the contenders in turns, and prints each one's median ratio to git.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::trees;

const STATUS: &[&str] = &["--no-optional-locks", "status", "--porcelain=v2", "--branch"];
const SHORTSTAT: &[&str] =
    &["--no-optional-locks", "-c", "diff.autoRefreshIndex=false", "diff", "--shortstat"];

/// A row runs for about this long, but within these numbers of turns.
const ROW_TIME: Duration = Duration::from_secs(6);
const TURNS: std::ops::RangeInclusive<usize> = 7..=1000;

#[derive(Clone, Copy)]
pub struct Sample {
    pub seconds: f64,
    pub peak_bytes: f64,
}

pub struct Contender {
    name: &'static str,
    program: PathBuf,
    arguments: Vec<String>,
}

fn on_path(name: &str) -> impl Iterator<Item = PathBuf> {
    let folders: Vec<PathBuf> =
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    folders.into_iter().map(move |folder| folder.join(name)).filter(|path| path.is_file())
}

/// A copy of `program`, made once in each run. How a file came into the page cache decides in what pieces it is
/// mapped, which moves a small case's ratio by up to 0.15. So every contender starts as a fresh installation does.
fn installed(name: &str, program: &Path) -> PathBuf {
    static COPIED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    let folder = trees::base().join("programs").join(name);
    let (copy, mut copied) =
        (folder.join(program.file_name().unwrap_or_default()), COPIED.lock().expect("poisoned"));
    if !copied.contains(&copy) {
        let _ = std::fs::remove_file(&copy);
        std::fs::create_dir_all(folder)
            .and_then(|()| std::fs::copy(program, &copy))
            .expect("cannot copy a program");
        copied.push(copy.clone());
    }
    copy
}

pub fn gitmux() -> PathBuf {
    installed("gitmux-rs", env!("CARGO_BIN_EXE_gitmux").as_ref())
}

impl Contender {
    fn new(name: &'static str, program: PathBuf, arguments: &[&str]) -> Self {
        let program = installed(name, &program);
        Self { name, program, arguments: arguments.iter().map(ToString::to_string).collect() }
    }

    /// By its full path, so that no contender pays for a search.
    fn git(arguments: &[&str]) -> Self {
        Self::new("git", on_path("git").next().expect("git is not on PATH"), arguments)
    }

    pub fn git_status() -> Self {
        Self::git(STATUS)
    }

    pub fn ours(flags: &[&str]) -> Self {
        Self::new("gitmux-rs", gitmux(), flags)
    }

    pub fn peers() -> Vec<Self> {
        let is_the_go_one = |path: &PathBuf| {
            Command::new(path).arg("-schema").output().is_ok_and(|output| !output.status.success())
        };
        let threads =
            format!("--num-threads={}", 2 * std::thread::available_parallelism().map_or(1, usize::from));
        // By default gitstatusd stops counting at one.
        let full_counts = [&threads, "-s-1", "-u-1", "-c-1", "-d-1", "--log-level=FATAL"];
        let found = [
            on_path("gitstatusd").next().map(|path| Self::new("gitstatusd", path, &full_counts)),
            on_path("git-status-vars")
                .next()
                .map(|path| Self::new("git-status-vars", path, &["--timeout=none"])),
            on_path("gitmux").find(is_the_go_one).map(|path| Self::new("arl/gitmux", path, &[])),
        ];
        found.into_iter().flatten().collect()
    }

    #[expect(clippy::zombie_processes, reason = "wait4 reaps it")]
    pub fn run(&self, dir: &Path) -> Sample {
        let mut command = trees::command(&self.program, dir);
        let (request, mut writer) = std::io::pipe().expect("cannot make a pipe");
        // Only gitstatusd reads it. It answers this one request and exits.
        write!(writer, "\x1f{}\x1e", dir.display()).expect("cannot write the request");
        drop(writer);
        command.args(&self.arguments).stdin(request).stdout(Stdio::null());
        let start = Instant::now();
        let child = command.spawn().expect("cannot start a contender");
        let mut status = 0;
        // SAFETY: all zeros is a valid `rusage`, and both pointers outlive the call.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::wait4(child.id() as i32, &mut status, 0, &mut usage);
            usage
        };
        let seconds = start.elapsed().as_secs_f64();
        assert_eq!(status, 0, "{} failed in {}", self.name, dir.display());
        Sample {
            seconds,
            peak_bytes: usage.ru_maxrss as f64 * if cfg!(target_os = "macos") { 1.0 } else { 1024.0 },
        }
    }
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub struct Table {
    peers: Vec<Contender>,
}

impl Table {
    pub fn start(peers: Vec<Contender>) -> Self {
        let names: String = peers.iter().map(|peer| format!(" {} |", peer.name)).collect();
        println!("| case | git, ms | ours, ms | ratio | git, MB | ours, MB |{names}");
        println!("|{}", " --- |".repeat(6 + peers.len()));
        Self { peers }
    }

    /// `prepare` runs, untimed, before each run of any contender.
    pub fn row(&self, name: &str, dir: &Path, flags: &[&str], prepare: &dyn Fn()) {
        let baseline = match flags.last() {
            Some(&"layout=[stats]") => vec![Contender::git(SHORTSTAT)],
            Some(layout) if layout.contains("target-stats") => {
                vec![Contender::git(&["diff", "--shortstat", "main...HEAD"])]
            }
            Some(layout) if layout.contains("stats") => {
                vec![Contender::git_status(), Contender::git(SHORTSTAT)]
            }
            _ => vec![Contender::git_status()],
        };
        // A peer cannot be asked for the same output as a special layout gives.
        let peers = if flags.is_empty() { &self.peers[..] } else { &[] };
        self.print(name, dir, &baseline, &Contender::ours(flags), peers, prepare);
    }

    pub fn branches(&self, dir: &Path) {
        let git = Contender::git(&[
            "for-each-ref",
            "--format=%(upstream:track) %(ahead-behind:main)",
            "refs/heads",
        ]);
        let ours = Contender::ours(&["-summary", "-sections", "branches"]);
        self.print("summary of 200 branches, to git for-each-ref", dir, &[git], &ours, &[], &|| ());
    }

    fn print(
        &self,
        name: &str,
        dir: &Path,
        baseline: &[Contender],
        ours: &Contender,
        peers: &[Contender],
        prepare: &dyn Fn(),
    ) {
        let sum = |a: Sample, b: Sample| Sample {
            seconds: a.seconds + b.seconds,
            peak_bytes: a.peak_bytes.max(b.peak_bytes),
        };
        let run = |contender: &Contender| {
            prepare();
            contender.run(dir)
        };
        let turn = |with_peers: bool| -> Vec<Sample> {
            let others = [ours].into_iter().chain(peers.iter().filter(|_| with_peers));
            baseline.iter().map(run).reduce(sum).into_iter().chain(others.map(run)).collect()
        };
        // A child starts out with its parent's peak memory. Linux lets us reset that.
        let _ = std::fs::write("/proc/self/clear_refs", "5");
        // One turn warms the caches.
        turn(true);
        let (start, mut turns) = (Instant::now(), Vec::new());
        while turns.len() < *TURNS.start() || (turns.len() < *TURNS.end() && start.elapsed() < ROW_TIME) {
            // A slow peer gets the least number of turns.
            turns.push(turn(turns.len() < *TURNS.start() || start.elapsed() < ROW_TIME / 2));
        }
        let column = |position: usize, value: fn(&Sample) -> f64| {
            median(turns.iter().map(|turn| value(&turn[position])))
        };
        let ratio = |position: usize| {
            median(turns.iter().filter_map(|turn| Some(turn.get(position)?.seconds / turn[0].seconds)))
        };
        let peers: String = (0..self.peers.len())
            .map(|n| if n < peers.len() { format!(" {:.2} |", ratio(2 + n)) } else { " |".into() })
            .collect();
        let ([git_ms, our_ms], [git_mb, our_mb]) = (
            [0, 1].map(|n| column(n, |s| s.seconds * 1e3)),
            [0, 1].map(|n| column(n, |s| s.peak_bytes / 1e6)),
        );
        let digits = if ratio(1) < 0.1 { 3 } else { 2 };
        println!(
            "| {name} | {git_ms:.2} | {our_ms:.2} | {:.digits$} | {git_mb:.1} | {our_mb:.1} |{peers}",
            ratio(1)
        );
    }
}
