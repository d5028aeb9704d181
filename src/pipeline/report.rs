//! All that a run says: stdout, stderr and the exit status.

use std::fmt::Display;
use std::os::fd::BorrowedFd;

use crate::config::Problem;
use crate::git;
use crate::os::printable;
use crate::render::{Failure, Output};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    Success = 0,
    /// Outside a work tree, timed out, or an error.
    Failure = 1,
    Usage = 2,
}

/// What one run has to say.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub stdout: Vec<u8>,
    pub complaint: Option<String>,
    pub exit: Exit,
}

impl Outcome {
    pub fn blank() -> Self {
        Self {
            stdout: Vec::new(),
            complaint: None,
            exit: Exit::Failure,
        }
    }

    pub fn failure(output: &Output, failure: Failure, complaint: Option<String>) -> Self {
        let stdout = output.render_failure(failure);
        let exit = if stdout.is_some() && matches!(failure, Failure::Outside(_)) {
            Exit::Success
        } else {
            Exit::Failure
        };
        Self {
            stdout: stdout.unwrap_or_default(),
            complaint,
            exit,
        }
    }

    pub fn error(output: &Output, message: &str) -> Self {
        Self::failure(output, Failure::Other(message), Some(message.to_owned()))
    }

    pub fn bad_config(output: &Output, problem: &Problem) -> Self {
        Self::failure(
            output,
            Failure::BadConfig(&problem.brief()),
            Some(problem.to_string()),
        )
    }

    pub fn timed_out(output: &Output) -> Self {
        let message = git::Error::TimedOut.to_string();
        Self::failure(
            output,
            Failure::Other(&message),
            is_verbose(output).then(|| message.clone()),
        )
    }
}

/// Whether being outside a work tree, and timing out, are reported on stderr. They are not in a bar
/// or a prompt.
pub fn is_verbose(output: &Output) -> bool {
    matches!(output, Output::Debug | Output::Summary(_))
}

pub fn deliver(output: &Output, outcome: &Outcome) -> Exit {
    if let Some(complaint) = &outcome.complaint {
        complain(output, complaint);
    }
    if print(&outcome.stdout) == Exit::Success {
        outcome.exit
    } else {
        Exit::Failure
    }
}

pub fn print(bytes: &[u8]) -> Exit {
    write_to(rustix::stdio::stdout(), bytes)
}

/// Writes in one call where the reader allows.
pub fn write_to(stream: BorrowedFd, mut bytes: &[u8]) -> Exit {
    while !bytes.is_empty() {
        match rustix::io::retry_on_intr(|| rustix::io::write(stream, bytes)) {
            Ok(written) => bytes = &bytes[written..],
            Err(_) => return Exit::Failure,
        }
    }
    Exit::Success
}

pub fn complain(output: &Output, message: impl Display) {
    // There is nowhere left to report a failure of this.
    write_to(
        rustix::stdio::stderr(),
        complaint_line(output, message).as_bytes(),
    );
}

/// The line for stderr. An error may quote a repository, so it too is made printable.
pub fn complaint_line(output: &Output, message: impl Display) -> String {
    let prefix = if matches!(output, Output::Debug) {
        "error"
    } else {
        "gitmux"
    };
    format!("{prefix}: {}\n", printable(message.to_string().as_bytes()))
}
