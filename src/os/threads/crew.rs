//! The threads and child processes that do one job together, so that another thread can see whether
//! that job is getting anywhere.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, ThreadId};
use std::time::Duration;

use crate::os::platform::ThreadClock;

thread_local! {
    static CURRENT: RefCell<Option<Crew>> = const { RefCell::new(None) };
}

#[derive(Clone, Default)]
pub struct Crew(Arc<Mutex<Members>>);

#[derive(Default)]
struct Members {
    threads: Vec<(ThreadId, ThreadClock)>,
    /// The processor time of the threads that have left.
    finished: Duration,
    programs: usize,
}

/// Counts a child process as part of a crew until it is dropped.
pub struct RunningProgram(Option<Crew>);

impl Crew {
    /// The crew of the calling thread, if it is in one.
    pub fn current() -> Option<Self> {
        CURRENT.with_borrow(Clone::clone)
    }

    fn members(&self) -> MutexGuard<'_, Members> {
        super::lock(&self.0)
    }

    /// Runs `work` as a member. The calling thread must be a new one.
    pub fn join_for(&self, work: impl FnOnce()) {
        let own = thread::current().id();
        let clock = ThreadClock::own();
        self.members().threads.push((own, clock));
        CURRENT.set(Some(self.clone()));
        work();
        let mut members = self.members();
        members.threads.retain(|(thread, _)| *thread != own);
        members.finished += clock.read();
    }

    pub fn processor_time(&self) -> Duration {
        let members = self.members();
        let running = members.threads.iter().map(|(_, clock)| clock.read());
        members.finished + running.sum::<Duration>()
    }

    pub fn is_running_program(&self) -> bool {
        self.members().programs > 0
    }
}

/// The processor time of the calling thread's crew, or of that thread if it is in none.
pub fn own_processor_time() -> Duration {
    Crew::current().map_or_else(|| ThreadClock::own().read(), |crew| crew.processor_time())
}

impl RunningProgram {
    pub fn start() -> Self {
        let crew = Crew::current();
        if let Some(crew) = &crew {
            crew.members().programs += 1;
        }
        Self(crew)
    }
}

impl Drop for RunningProgram {
    fn drop(&mut self) {
        if let Some(crew) = &self.0 {
            crew.members().programs -= 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crew_counts_its_own_threads_and_programs_alone() {
        const WORK: Duration = Duration::from_millis(20);
        let [busy, idle] = [Crew::default(), Crew::default()];
        let spin = || {
            let program = RunningProgram::start();
            while own_processor_time() < WORK {}
            assert!(busy.is_running_program() && !idle.is_running_program());
            drop(program);
        };
        thread::scope(|scope| drop(scope.spawn(|| busy.join_for(spin))));
        assert!(busy.processor_time() >= WORK && !busy.is_running_program());
        assert_eq!(idle.processor_time(), Duration::ZERO);
    }
}
