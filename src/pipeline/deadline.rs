//! Deadlines that hold even when a system call never returns.
//!
//! They rest on a second thread and not on a signal: a thread stuck on a dead network mount runs no
//! signal handler, but it does die when another thread exits.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use super::report::{Exit, Outcome, deliver};
use crate::os::{events, process, threads};
use crate::render::Output;

/// What to say if time runs out. It improves as facts become known, and is gone once there is an
/// answer.
#[derive(Clone)]
pub struct Fallback(Arc<Mutex<Option<Outcome>>>);

impl Fallback {
    pub fn new(outcome: Outcome) -> Self {
        Self(Arc::new(Mutex::new(Some(outcome))))
    }

    fn lock(&self) -> MutexGuard<'_, Option<Outcome>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn improve(&self, outcome: Outcome) {
        if let Some(current) = self.lock().as_mut() {
            *current = outcome;
        }
    }

    /// Whoever gets `Some` has the sole right to print.
    pub fn claim(&self) -> Option<Outcome> {
        self.lock().take()
    }
}

/// Ends the process at `deadline`, after printing `fallback` if nobody has claimed it.
/// A summary that is already being printed may finish, as it must for a pager.
pub fn enforce(output: Output, deadline: Instant, fallback: Fallback) -> io::Result<()> {
    let guard = move || {
        std::thread::sleep(deadline.saturating_duration_since(Instant::now()));
        let is_writable = |stream| {
            events::poll(
                &mut [PollFd::from_borrowed_fd(stream, PollFlags::OUT)],
                Some(Duration::ZERO),
            )
        };
        match fallback.claim() {
            Some(outcome)
                if is_writable(rustix::stdio::stdout()) && is_writable(rustix::stdio::stderr()) =>
            {
                deliver(&output, &outcome);
            }
            None if matches!(output, Output::Summary(_)) => return,
            // The main thread is printing the answer. Only a blocked reader makes that take longer
            // than this.
            None => std::thread::sleep(Duration::from_millis(20)),
            Some(_) => {}
        }
        process::exit(Exit::Failure as u8)
    };
    std::thread::Builder::new().spawn(guard).map(drop)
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
