//! Who reads a live output, and in what form: a pipe, tmux, a terminal or the user's command.

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::Command;

use bstr::{BString, ByteSlice};

use crate::model::status::Status;
use crate::os::terminal_size;
use crate::os::{path_of, printable, process};
use crate::pipeline::Request;
use crate::pipeline::report::{Exit, Outcome, complain, print};
use crate::render::{Audience, Dialect, Output};
use crate::{render, tmux};

/// Linux starts no program whose environment has a variable over 128 KiB, name included.
const LARGEST_EXEC_VALUE: usize = (128 << 10) - 32;

#[derive(Clone, PartialEq)]
pub enum Reader {
    /// A pipe or file, which gets each output and a newline.
    Lines,
    /// tmux, through a `#()`. It gets lines too, but must be told to redraw before it shows one.
    Job {
        /// Whether the line is sure to be expanded as a format.
        is_expanded: bool,
    },
    /// tmux, which keeps each line in a variable.
    Variables,
    /// A pipe or file, which gets each summary and an empty line.
    Paragraphs,
    /// A terminal, on which each summary takes the place of the last.
    Screen,
    Command(OsString),
}

/// One output, ready for its reader.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub bytes: BString,
    /// The text of each of its view's variables in tmux, if it shows a status.
    pub variants: Vec<BString>,
    /// The environment for `-exec`.
    pub variables: Vec<(String, BString)>,
    pub complaint: Option<String>,
    /// The work tree and the branch that it is about. `None` if it shows no status.
    pub checkout: Option<(Option<BString>, Vec<BString>)>,
}

impl Frame {
    pub fn looks_like(&self, other: &Self) -> bool {
        self.bytes == other.bytes
            && self.variants == other.variants
            && self.variables == other.variables
    }
}

impl Reader {
    pub fn of(output: &Output, exec: Option<OsString>) -> Self {
        let is_summary =
            matches!(output, Output::Summary(report) if report.audience != Audience::Json);
        match exec {
            Some(script) => Self::Command(script),
            None if is_summary && std::io::stdout().is_terminal() => Self::Screen,
            None if is_summary => Self::Paragraphs,
            None if tmux::is_job() => Self::Job {
                is_expanded: tmux::is_surely_job()
                    || matches!(
                        output,
                        Output::Line(Dialect::Tmux) | Output::Template(_, Dialect::Tmux)
                    ),
            },
            None => Self::Lines,
        }
    }

    /// `status` is what `outcome` was made from.
    pub fn frame(&self, outcome: &Outcome, status: Option<&Status>) -> Frame {
        let text = outcome
            .stdout
            .strip_suffix(b"\n")
            .unwrap_or(&outcome.stdout);
        let bytes = match self {
            // tmux loses an empty line that it reads together with the line before it. This format
            // expands to nothing.
            Self::Job { is_expanded: true } if text.is_empty() => b"#{l:}\n".to_vec(),
            Self::Lines | Self::Job { .. } => [text, b"\n"].concat(),
            Self::Paragraphs => [text, b"\n\n"].concat(),
            Self::Command(_) | Self::Variables => text.to_vec(),
            // An empty frame would wipe the error on stderr off the terminal, so the error becomes
            // the frame.
            Self::Screen => match outcome.complaint.as_ref().filter(|_| text.is_empty()) {
                Some(complaint) => {
                    let columns = terminal_size().map_or(usize::MAX, |size| size.columns);
                    screenful(
                        render::wrap(&printable(complaint.as_bytes()), columns)
                            .join("\n")
                            .as_bytes(),
                    )
                }
                None => screenful(text),
            },
        };
        // A second copy on the same terminal would garble the first.
        let is_complaint_shown =
            *self == Self::Screen && text.is_empty() && io::stderr().is_terminal();
        let whole_status = status.filter(|_| outcome.exit == Exit::Success);
        Frame {
            bytes: bytes.into(),
            variants: Vec::new(),
            variables: if matches!(self, Self::Command(_)) {
                render::environment(whole_status)
            } else {
                Vec::new()
            },
            complaint: outcome.complaint.clone().filter(|_| !is_complaint_shown),
            checkout: status
                .map(|status| (status.place.work_tree.clone(), status.head.trail.clone())),
        }
    }

    /// Fails once the reader has gone.
    pub fn write(&self, request: &Request, frame: &Frame) -> Exit {
        let Self::Command(script) = self else {
            return print(&frame.bytes);
        };
        if let Err(error) = execute(script, frame, request) {
            log::warn!("-exec: {error}");
            complain(&request.output, format!("-exec: {error}"));
        }
        Exit::Success
    }
}

fn screenful(text: &[u8]) -> Vec<u8> {
    let mut lines: Vec<&[u8]> = text.lines().collect();
    // More rows would scroll.
    let room = terminal_size().map_or(usize::MAX, |size| size.rows.max(2) - 1);
    let rest = format!("… {} more lines", lines.len().saturating_sub(room - 1));
    if lines.len() > room {
        lines.truncate(room - 1);
        lines.push(rest.as_bytes());
    }
    // Overwriting in place does not flicker, as clearing first would. Each line is cleared before
    // it is written, because clearing after a full one would take its last cell.
    [
        b"\x1b[H\x1b[K",
        &lines.join(&b"\n\x1b[K"[..])[..],
        b"\n\x1b[J",
    ]
    .concat()
}

/// As many whole characters of `value` as a variable can hold.
fn shortened(value: &[u8]) -> &Path {
    let ends = value.char_indices().map(|(_, end, _)| end);
    let end = ends.take_while(|&end| end <= LARGEST_EXEC_VALUE).last();
    path_of(&value[..end.unwrap_or(0)])
}

/// The status travels in the environment, so nothing from the repository is ever read as shell
/// code.
fn execute(script: &OsStr, frame: &Frame, request: &Request) -> io::Result<()> {
    let mut command = Command::new("/bin/sh");
    command.arg("-c").arg(script);
    for (name, value) in &frame.variables {
        command.env(name, shortened(value));
    }
    command.env("GITMUX_OUTPUT", shortened(&frame.bytes));
    let status = process::run(&mut command, request.deadline())?;
    if status.success() {
        Ok(())
    } else {
        Err(io::Error::other(status.to_string()))
    }
}
