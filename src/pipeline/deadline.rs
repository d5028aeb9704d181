//! Deadlines that hold even when a system call never returns.

use std::io;
use std::ops::ControlFlow;
use std::os::fd::BorrowedFd;
use std::sync::{Arc, Mutex, MutexGuard, mpsc};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};
use rustix::stdio::{stderr, stdout};

use super::report::{Exit, Outcome, complaint_line, write_to};
use crate::os::process::{self, alarm};
use crate::os::{events, threads};
use crate::render::Output;

/// How long past the deadline an answer may take to print. Only a blocked reader needs more.
const TIME_TO_PRINT: Duration = Duration::from_millis(20);

/// How soon the alarm looks again, if it came while the fallback was being changed.
const RETRY: Duration = Duration::from_millis(1);

/// What to say if time runs out. It improves as facts become known, and is gone once there is an
/// answer.
#[derive(Clone)]
pub struct Fallback {
    output: Output,
    words: Arc<Mutex<Option<LastWords>>>,
}

/// An outcome, made ready for the alarm, which may not allocate.
struct LastWords {
    outcome: Outcome,
    stderr: String,
}

impl LastWords {
    fn new(output: &Output, outcome: Outcome) -> Self {
        let complaint = outcome.complaint.as_ref();
        Self {
            stderr: complaint
                .map(|text| complaint_line(output, text))
                .unwrap_or_default(),
            outcome,
        }
    }
}

impl Fallback {
    pub fn timed_out(output: &Output) -> Self {
        let words = LastWords::new(output, Outcome::timed_out(output));
        Self {
            output: output.clone(),
            words: Arc::new(Mutex::new(Some(words))),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Option<LastWords>> {
        threads::lock(&self.words)
    }

    pub fn improve(&self, outcome: Outcome) {
        let better = LastWords::new(&self.output, outcome);
        if let Some(current) = self.lock().as_mut() {
            *current = better;
        }
    }

    /// Takes the sole right to print. If the alarm is printing, this never returns.
    pub fn claim(&self) -> Outcome {
        self.lock()
            .take()
            .map_or_else(Outcome::blank, |words| words.outcome)
    }

    /// Ends the process at `deadline`, after printing the fallback if nobody has claimed it. A
    /// summary that is already being printed may finish, as it must for a pager.
    pub fn enforce(&self, deadline: Instant) {
        let fallback = self.clone();
        alarm::set(deadline, Box::new(move || fallback.expire(deadline)));
    }

    fn expire(&self, deadline: Instant) -> ControlFlow<(), Duration> {
        let Ok(words) = self.words.try_lock() else {
            return ControlFlow::Continue(RETRY);
        };
        match &*words {
            Some(words) if is_writable(stdout()) && is_writable(stderr()) => {
                write_to(stderr(), words.stderr.as_bytes());
                write_to(stdout(), &words.outcome.stdout);
            }
            None if matches!(self.output, Output::Summary(_)) => return ControlFlow::Break(()),
            None if deadline.elapsed() < TIME_TO_PRINT => {
                return ControlFlow::Continue(TIME_TO_PRINT);
            }
            _ => {}
        }
        process::exit(Exit::Failure as u8)
    }
}

fn is_writable(stream: BorrowedFd) -> bool {
    events::poll(
        &mut [PollFd::from_borrowed_fd(stream, PollFlags::OUT)],
        Some(Duration::ZERO),
    )
}

/// Runs `work` on another thread, and abandons it at `deadline`.
pub fn within<T: Send + 'static>(
    deadline: Option<Instant>,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<Option<T>> {
    let (sender, receiver) = mpsc::channel();
    threads::spawn(move || drop(sender.send(work())))?;
    let limit = deadline.map_or(Duration::MAX, |deadline| {
        deadline.saturating_duration_since(Instant::now())
    });
    Ok(receiver.recv_timeout(limit).ok())
}
