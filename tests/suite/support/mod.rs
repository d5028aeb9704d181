//! Throw-away repositories, and the means to look at what gitmux does in them.

pub mod monitor;
pub mod oracle;
mod sandbox;
mod story;
pub mod styles;
mod tmux;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Output, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

pub use sandbox::Sandbox;
pub use story::Story;
pub use tmux::Tmux;

pub const GITMUX: &str = env!("CARGO_BIN_EXE_gitmux");

pub const PLUGIN: &str = concat!("run-shell '", env!("CARGO_MANIFEST_DIR"), "/gitmux.tmux'");

pub const ONE_LINE: &str = "run-shell 'gitmux -tmux'";

/// The status as a job, with no `-tmux`.
pub const JOB: &str = "set -g status-right '#(exec gitmux -watch -pane #{pane_id})'";

/// The flags for each way of getting an answer.
pub const ENGINES: [&[&str]; 3] = [&[], &["-daemon"], &["-set", "options.engine=git"]];

pub const THEMES: [&str; 7] = [
    "default",
    "ascii",
    "nerd",
    "powerline",
    "starship",
    "lean",
    "pill",
];

/// Makes a tmux that never redraws by itself.
pub const STILL: &str = "set -g status-interval 0\nset -g automatic-rename off";

/// Far longer than anything takes. It turns a hang into a failure, and measures nothing.
pub const PATIENCE: Duration = Duration::from_secs(30);

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// A row of the list of worktrees, with single spaces. Its age depends on the clock, and becomes `AGE`.
pub fn row_words(row: &str) -> String {
    let mut words: Vec<&str> = row.split_whitespace().collect();
    if let [.., "just", "now"] | [.., _, "ago"] = words[..] {
        words.splice(words.len() - 2.., ["AGE"]);
    }
    words.join(" ")
}

/// Exit status, stdout and stderr.
pub fn parts(output: &Output) -> (i32, String, String) {
    (
        output.status.code().unwrap_or(-1),
        text(&output.stdout),
        text(&output.stderr),
    )
}

/// Goes past the test harness's capture, so that a skip is always seen. With `GITMUX_TEST_MAY_SKIP`
/// set, a skip is a failure unless its name or reason holds one of the words there.
pub fn skip(what: &str, reason: &str) {
    if let Ok(words) = std::env::var("GITMUX_TEST_MAY_SKIP") {
        let is_allowed = words
            .split_whitespace()
            .any(|word| what.contains(word) || reason.contains(word));
        assert!(is_allowed, "{what} may not be skipped, but {reason}");
    }
    std::io::stderr()
        .write_all(format!("skipped {what}: {reason}\n").as_bytes())
        .unwrap();
}

pub fn has_program(name: &str) -> bool {
    std::env::split_paths(&std::env::var_os("PATH").unwrap())
        .any(|folder| folder.join(name).is_file())
}

/// Prints a skip if git is too old for `recipe`.
pub fn git_can_make(recipe: &str) -> bool {
    let version = text(&Command::new("git").arg("version").output().unwrap().stdout);
    let numbers: Vec<u32> = version
        .split([' ', '.'])
        .filter_map(|part| part.trim().parse().ok())
        .collect();
    let can = numbers >= vec![2, 47]
        || !["reftable", "attr.tree", "--incremental"]
            .iter()
            .any(|newer| recipe.contains(newer));
    if !can {
        skip(recipe, "it needs git 2.47");
    }
    can
}

pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// Polls `look` until `is_done` accepts what it sees, and fails with the last sight if that never
/// happens.
#[track_caller]
pub fn eventually<T: std::fmt::Debug>(
    mut look: impl FnMut() -> T,
    is_done: impl Fn(&T) -> bool,
) -> T {
    let start = Instant::now();
    loop {
        let sight = look();
        if is_done(&sight) {
            return sight;
        }
        assert!(
            start.elapsed() < PATIENCE,
            "gave up waiting, with {sight:#?}"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// For a run that is blocked for good, but must get some way before its timeout. `run` is given ever
/// longer timeouts until its result is `wanted`, so a busy machine gets the time that it needs.
#[track_caller]
pub fn expect_by_timeout<T, W>(mut run: impl FnMut(&str) -> T, wanted: W)
where
    T: PartialEq<W> + std::fmt::Debug,
    W: std::fmt::Debug,
{
    if !["500ms", "2s"]
        .into_iter()
        .any(|timeout| run(timeout) == wanted)
    {
        assert_eq!(run("8s"), wanted);
    }
}

/// A zombie does not count: it only waits for its parent.
pub fn is_running(process: u32) -> bool {
    let state = Command::new("ps")
        .args(["-o", "stat=", "-p", &process.to_string()])
        .output()
        .unwrap()
        .stdout;
    !matches!(state.trim_ascii().first(), None | Some(b'Z'))
}

pub fn signal(process: u32, signal: rustix::process::Signal) {
    rustix::process::kill_process(
        rustix::process::Pid::from_raw(process as i32).unwrap(),
        signal,
    )
    .unwrap();
}

/// A process that is killed when this is dropped, and the lines that it prints.
pub struct Running {
    pub child: Child,
    lines: Receiver<String>,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let stdout = child.stdout.take().unwrap();
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            BufReader::new(stdout)
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Self { child, lines }
    }

    #[track_caller]
    pub fn line(&self) -> String {
        self.lines.recv_timeout(PATIENCE).expect("no line came")
    }

    /// Skips the lines for states that a command passes through, and returns them.
    #[track_caller]
    pub fn expect(&self, wanted: &str) -> Vec<String> {
        let mut seen = Vec::new();
        while seen.last().is_none_or(|line| line != wanted) {
            seen.push(
                self.lines
                    .recv_timeout(PATIENCE)
                    .unwrap_or_else(|_| panic!("wanted {wanted:?}, saw {seen:?}")),
            );
        }
        seen.pop();
        seen
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A generator that gives the same numbers everywhere.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    pub fn pick<'a>(&mut self, items: &[&'a str]) -> &'a str {
        items[self.below(items.len())]
    }
}

/// Those that `GITMUX_TEST_SEEDS` names, such as `100..200`, or else the usual ones.
pub fn seeds(usual: std::ops::Range<u64>) -> std::ops::Range<u64> {
    let given = std::env::var("GITMUX_TEST_SEEDS").unwrap_or_default();
    given.split_once("..").map_or(usual, |(from, to)| {
        from.parse().unwrap()..to.parse().unwrap()
    })
}

/// A shell command after which no inotify instance can be made, in a user namespace of its own.
pub const NO_INOTIFY: &str = "echo 0 >/proc/sys/user/max_inotify_instances";

/// Prints a skip of `what` if there is no way to take file events away.
pub fn can_take_events_away(what: &str) -> bool {
    let trial = Command::new("unshare")
        .args(["-Ur", "sh", "-c", NO_INOTIFY])
        .output();
    let can = trial.is_ok_and(|done| done.status.success());
    if !can {
        skip(
            what,
            "file events cannot be taken away in a user namespace here",
        );
    }
    can
}
