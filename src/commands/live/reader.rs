//! Who reads a live output, and in what form: a pipe, tmux, a terminal or the user's command.

use std::ffi::OsString;
use std::io::{self, IsTerminal};

use super::exec::execute;
use super::frame::Frame;
use super::screenful::screenful;
use crate::model::status::Status;
use crate::os::printable;
use crate::os::terminal_size;
use crate::pipeline::Request;
use crate::pipeline::report::{Exit, Outcome, complain, print};
use crate::render::{Audience, Dialect, Output};
use crate::{render, tmux};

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
