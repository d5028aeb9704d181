//! Where `-watch` sends each new answer: a pipe, a tmux job, a terminal or the user's command.

use std::io::IsTerminal;
use std::process::Command;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use bstr::ByteSlice;
use rustix::event::{PollFd, PollFlags};
use rustix::fs::FileType;

use super::plan;
use super::report::{Exit, Outcome, complain, print};
use crate::cli::Args;
use crate::render;
use crate::status::Status;
use crate::sys::stamp::Stamp;
use crate::sys::{self, process};

/// tmux's clock is coarse, and it reads a line a little after we write it.
const CLOCK_MARGIN: Duration = Duration::from_millis(60);

type Variables = Vec<(String, String)>;

pub struct Stream<'a> {
    args: &'a Args,
    is_tmux_job: bool,
    /// What was last shown, and the variables that went with it.
    shown: Option<(Vec<u8>, Variables)>,
    complaint: Option<String>,
    last_write: Instant,
    repeat_at: Option<Instant>,
}

impl<'a> Stream<'a> {
    /// From here on, the process ends as soon as stdout's reader goes, whatever else it is doing.
    pub fn new(args: &'a Args) -> std::io::Result<Self> {
        std::thread::Builder::new().spawn(|| {
            // Errors and hang-ups are reported without being asked for.
            while !sys::poll(
                &mut [PollFd::from_borrowed_fd(rustix::stdio::stdout(), PollFlags::empty())],
                None,
            ) {}
            process::exit(Exit::Success as u8)
        })?;
        Ok(Self {
            args,
            is_tmux_job: is_tmux_job(),
            shown: None,
            complaint: None,
            last_write: Instant::now(),
            repeat_at: None,
        })
    }

    /// Passes on what is new, or everything if `is_forced`.
    pub fn show(&mut self, outcome: &Outcome, status: Option<&Status>, is_forced: bool) {
        if let Some(complaint) = outcome.complaint.as_ref().filter(|_| outcome.complaint != self.complaint) {
            complain(self.args, complaint);
        }
        self.complaint.clone_from(&outcome.complaint);
        let variables = if self.args.exec.is_some() { render::environment(status) } else { Vec::new() };
        let next = Some((self.frame(&outcome.stdout), variables));
        if next == self.shown && !is_forced {
            return;
        }
        let is_first = std::mem::replace(&mut self.shown, next).is_none();
        if self.args.exec.is_some() {
            return self.execute();
        }
        // tmux redraws for a job at most once in a wall-clock second, and not in the one in which it started.
        // It defers nothing, so a line that may have come too soon is said again in the next second.
        let may_be_hidden = is_first || self.last_write.elapsed() < Duration::from_secs(1) + CLOCK_MARGIN;
        self.write();
        let into_second = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |now| now.subsec_nanos());
        let next_second = Instant::now() + Duration::from_secs(1) - Duration::from_nanos(into_second.into());
        self.repeat_at = (self.is_tmux_job && may_be_hidden).then_some(next_second + CLOCK_MARGIN);
    }

    /// Repeats the last line if that is due. Returns the time until it will be, if it is still to come.
    pub fn repeat_if_due(&mut self) -> Option<Duration> {
        if self.repeat_at.take_if(|due| Instant::now() >= *due).is_some() {
            self.write();
        }
        self.repeat_at.map(|due| due.saturating_duration_since(Instant::now()))
    }

    /// Sleeps, without missing a repeat.
    pub fn pause(&mut self, length: Duration) {
        let start = Instant::now();
        while let Some(left) = length.checked_sub(start.elapsed()) {
            std::thread::sleep(self.repeat_if_due().map_or(left, |next| next.min(left)));
        }
    }

    fn frame(&self, output: &[u8]) -> Vec<u8> {
        let text = output.strip_suffix(b"\n").unwrap_or(output);
        if !self.args.summary || self.args.exec.is_some() {
            return [text, b"\n"].concat();
        }
        if !std::io::stdout().is_terminal() {
            return [text, b"\n\n"].concat();
        }
        // Overwriting in place does not flicker, as clearing first would. Each line is cleared before it is
        // written, because clearing after a full one would take its last cell. More rows would scroll.
        let lines: Vec<&[u8]> = text
            .lines()
            .take(plan::terminal_size().map_or(usize::MAX, |(_, rows)| rows.max(2) - 1))
            .collect();
        [b"\x1b[H\x1b[K", &lines.join(&b"\n\x1b[K"[..])[..], b"\n\x1b[J"].concat()
    }

    fn write(&mut self) {
        if self.shown.as_ref().is_some_and(|(frame, _)| print(frame) != Exit::Success) {
            process::exit(Exit::Success as u8);
        }
        self.last_write = Instant::now();
    }

    /// The status travels in the environment, so nothing from the repository is ever read as shell code.
    fn execute(&self) {
        let (Some(script), Some((line, variables))) = (&self.args.exec, &self.shown) else { return };
        let mut command = Command::new("/bin/sh");
        command.arg("-c").arg(script).envs(variables.iter().cloned());
        command.env("GITMUX_OUTPUT", sys::path_of(line.strip_suffix(b"\n").unwrap_or(line)));
        match process::run(&mut command, plan::deadline(self.args)) {
            Ok(status) if status.success() => {}
            Ok(status) => complain(self.args, &format!("-exec: {status}")),
            Err(error) => complain(self.args, &format!("-exec: {error}")),
        }
    }
}

/// tmux gives a job a socket for stdout and `TMUX` without a pane. The second survives a pipe through `sed`.
fn is_tmux_job() -> bool {
    let is_socket = rustix::fs::fstat(rustix::stdio::stdout())
        .is_ok_and(|stat| Stamp::from(stat).kind() == FileType::Socket);
    sys::env_path("TMUX").is_some() && (is_socket || sys::env_path("TMUX_PANE").is_none())
}
