//! Where `-watch` sends each new answer: a pipe, a tmux job, a terminal or the user's command.

use std::io::IsTerminal;
use std::process::Command;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use bstr::ByteSlice;

use super::plan;
use super::report::{Exit, Outcome, complain, print};
use crate::cli::Args;
use crate::render;
use crate::status::Status;
use crate::sys::{self, process};
use crate::tmux::{self, Pane};

/// tmux's clock is coarse, and it reads a line a little after we write it.
const CLOCK_MARGIN: Duration = Duration::from_millis(60);

/// Each redraw takes a tmux process.
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

type Variables = Vec<(String, String)>;

pub struct Stream<'a> {
    args: &'a Args,
    is_tmux_job: bool,
    /// What was last shown, and the variables that went with it.
    shown: Option<(Vec<u8>, Variables)>,
    complaint: Option<String>,
    last_write: Instant,
    /// When to make sure that tmux shows the last line.
    repeat_at: Option<Instant>,
    /// With a pane, we can have tmux redraw.
    pane: Option<Pane>,
    last_redraw: Option<Instant>,
}

impl<'a> Stream<'a> {
    /// From here on, the process ends as soon as stdout's reader goes, whatever else it is doing.
    pub fn new(args: &'a Args, pane: Option<Pane>) -> std::io::Result<Self> {
        std::thread::Builder::new().spawn(|| {
            sys::wait_for_hangup(rustix::stdio::stdout());
            process::exit(Exit::Success as u8)
        })?;
        Ok(Self {
            args,
            is_tmux_job: tmux::is_job(),
            pane,
            last_redraw: None,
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
        let next = Some((self.frame(outcome), variables));
        if next == self.shown && !is_forced {
            return;
        }
        let is_first = std::mem::replace(&mut self.shown, next).is_none();
        if self.args.exec.is_some() {
            return self.execute();
        }
        // tmux redraws for a job at most once in a wall-clock second, and not in the one in which it started.
        let may_be_hidden = is_first || !self.has_been_quiet();
        self.write();
        if !self.is_tmux_job {
            return;
        }
        if self.pane.is_some() {
            self.repeat_at = Some(self.last_redraw.map_or_else(Instant::now, |last| last + REDRAW_INTERVAL));
            self.repeat_if_due();
        } else {
            // It defers nothing, so a line that may have come too soon is said again in the next second.
            self.repeat_at = if may_be_hidden { Some(next_second()) } else { None };
        }
    }

    /// Whether the last line came in an earlier second than this. Only then would tmux redraw for another, or
    /// start the job again if it ended.
    pub fn has_been_quiet(&self) -> bool {
        self.last_write.elapsed() >= Duration::from_secs(1) + CLOCK_MARGIN
    }

    /// Has tmux show the last line, if that is due. Returns the time until it will be, if it is still to come.
    pub fn repeat_if_due(&mut self) -> Option<Duration> {
        if self.repeat_at.take_if(|due| Instant::now() >= *due).is_some() {
            match self.pane.as_ref().map(Pane::redraw) {
                Some(true) => self.last_redraw = Some(Instant::now()),
                Some(false) => (self.pane, self.repeat_at) = (None, Some(next_second())),
                None => self.write(),
            }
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

    fn frame(&self, outcome: &Outcome) -> Vec<u8> {
        let output = &outcome.stdout;
        let text = output.strip_suffix(b"\n").unwrap_or(output);
        if !self.args.summary || self.args.exec.is_some() {
            return [text, b"\n"].concat();
        }
        if !std::io::stdout().is_terminal() {
            return [text, b"\n\n"].concat();
        }
        // The frame would wipe a complaint off the terminal.
        let complaint = outcome.complaint.as_ref().map(|complaint| render::printable(complaint.as_bytes()));
        let text =
            complaint.as_ref().filter(|_| text.is_empty()).map_or(text, |complaint| complaint.as_bytes());
        let mut lines: Vec<&[u8]> = text.lines().collect();
        // More rows would scroll.
        let room = plan::terminal_size().map_or(usize::MAX, |(_, rows)| rows.max(2) - 1);
        let rest = format!("… {} more lines", lines.len().saturating_sub(room - 1));
        if lines.len() > room {
            lines.truncate(room - 1);
            lines.push(rest.as_bytes());
        }
        // Overwriting in place does not flicker, as clearing first would. Each line is cleared before it is
        // written, because clearing after a full one would take its last cell.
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

fn next_second() -> Instant {
    let into_second = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |now| now.subsec_nanos());
    Instant::now() + Duration::from_secs(1) - Duration::from_nanos(into_second.into()) + CLOCK_MARGIN
}
