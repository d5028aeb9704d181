//! One program with its arguments: what it answers, and what one run of it costs.

use std::io::Write;
use std::iter::Sum;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Mutex;
use std::time::Instant;

use crate::answers::{self, Answer};
use crate::trees;

const GO_GITMUX: &str = "arl/gitmux";

#[derive(Clone, Copy, Default)]
pub struct Sample {
    pub seconds: f64,
    pub peak_bytes: f64,
}

/// For commands that run one after the other.
impl Sum for Sample {
    fn sum<I: Iterator<Item = Self>>(samples: I) -> Self {
        samples.fold(Self::default(), |total, next| Self {
            seconds: total.seconds + next.seconds,
            peak_bytes: total.peak_bytes.max(next.peak_bytes),
        })
    }
}

#[derive(Clone)]
pub struct Contender {
    pub name: &'static str,
    pub program: PathBuf,
    pub arguments: Vec<String>,
    pub read: answers::Read,
}

fn on_path(name: &str) -> impl Iterator<Item = PathBuf> {
    let folders: Vec<PathBuf> =
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    folders
        .into_iter()
        .map(move |folder| folder.join(name))
        .filter(|path| path.is_file())
}

/// A copy of `program`, made once in each run. How a file came into the page cache decides in what
/// pieces it is mapped, which moves a small case's ratio by up to 0.15. So every contender starts
/// as a fresh installation does.
fn installed(name: &str, program: &Path) -> PathBuf {
    static COPIED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    let folder = trees::base().join("programs").join(name);
    let copy = folder.join(program.file_name().unwrap_or_default());
    let mut copied = COPIED.lock().expect("poisoned");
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
    fn new(name: &'static str, program: PathBuf, arguments: &[&str], read: answers::Read) -> Self {
        let program = installed(name, &program);
        Self {
            name,
            program,
            arguments: arguments.iter().map(ToString::to_string).collect(),
            read,
        }
    }

    /// By its full path, so that no contender pays for a search.
    pub fn git(arguments: &[&str], read: answers::Read) -> Self {
        Self::new(
            "git",
            on_path("git").next().expect("git is not on PATH"),
            arguments,
            read,
        )
    }

    pub fn ours(flags: &[&str]) -> Self {
        Self::new("gitmux-rs", gitmux(), flags, answers::line)
    }

    pub fn with(mut self, arguments: Vec<String>) -> Self {
        self.arguments.extend(arguments);
        self
    }

    pub fn takes_our_flags(&self) -> bool {
        self.name == GO_GITMUX
    }

    pub fn peers() -> Vec<Self> {
        let is_the_go_one = |path: &PathBuf| {
            Command::new(path)
                .arg("-schema")
                .output()
                .is_ok_and(|output| !output.status.success())
        };
        let threads = format!(
            "--num-threads={}",
            2 * std::thread::available_parallelism().map_or(1, usize::from)
        );
        // By default gitstatusd stops counting at one.
        let full_counts = [
            &threads,
            "-s-1",
            "-u-1",
            "-c-1",
            "-d-1",
            "--log-level=FATAL",
        ];
        let found = [
            on_path("gitstatusd")
                .next()
                .map(|path| Self::new("gitstatusd", path, &full_counts, answers::gitstatusd)),
            on_path("git-status-vars").next().map(|path| {
                Self::new(
                    "git-status-vars",
                    path,
                    &["--timeout=none"],
                    answers::git_status_vars,
                )
            }),
            on_path("gitmux")
                .find(is_the_go_one)
                .map(|path| Self::new(GO_GITMUX, path, &[], answers::line)),
        ];
        found.into_iter().flatten().collect()
    }

    fn command(&self, dir: &Path) -> Command {
        let mut command = trees::command(&self.program, dir);
        let (request, mut writer) = std::io::pipe().expect("cannot make a pipe");
        // Only gitstatusd reads it. It answers this one request and exits.
        write!(writer, "\x1f{}\x1e", dir.display()).expect("cannot write the request");
        command.args(&self.arguments).stdin(request);
        command
    }

    /// `git merge-tree` exits with 1 when its answer is a conflict.
    fn accepts(&self, status: ExitStatus) -> bool {
        let is_merge = self.arguments.iter().any(|word| word == "merge-tree");
        status.success() || (is_merge && status.code() == Some(1))
    }

    /// Empty if it fails.
    pub fn answer(&self, dir: &Path) -> Answer {
        let output = self
            .command(dir)
            .output()
            .expect("cannot start a contender");
        if self.accepts(output.status) {
            (self.read)(&String::from_utf8_lossy(&output.stdout))
        } else {
            Answer::default()
        }
    }

    #[expect(clippy::zombie_processes, reason = "wait4 reaps it")]
    pub fn run(&self, dir: &Path) -> Sample {
        let mut command = self.command(dir);
        command.stdout(Stdio::null());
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
        assert!(
            self.accepts(ExitStatus::from_raw(status)),
            "{} failed in {}",
            self.name,
            dir.display()
        );
        Sample {
            seconds,
            peak_bytes: usage.ru_maxrss as f64
                * if cfg!(target_os = "macos") {
                    1.0
                } else {
                    1024.0
                },
        }
    }
}
