//! Runs tasks that can add more tasks, on a few threads.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Resource, getrlimit};

const MOST_THREADS: usize = 16;

/// Each thread holds up to three descriptors, and packs, sockets and submodules need some too.
const DESCRIPTORS_PER_THREAD: u64 = 4;
const OTHER_DESCRIPTORS: u64 = 32;

/// The helpers that are at work, in all pools together: a submodule's scan is a pool within a pool.
static HELPERS: AtomicUsize = AtomicUsize::new(0);

/// As much as the main thread has, so that a task can run on either.
pub const STACK_SIZE: usize = 8 << 20;

/// A thread that runs dry looks for work this long before it sleeps. Waking one takes longer than a folder
/// does, and often puts it on the core of the thread that woke it.
const SPIN: Duration = Duration::from_micros(300);

pub struct Queue<T> {
    state: Mutex<State<T>>,
    wake: Condvar,
}

struct State<T> {
    tasks: Vec<T>,
    running: usize,
    waiting: usize,
}

impl<T> Queue<T> {
    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn extend(&self, tasks: impl IntoIterator<Item = T>) {
        let mut state = self.lock();
        state.tasks.extend(tasks);
        if state.waiting > 0 && !state.tasks.is_empty() {
            self.wake.notify_all();
        }
    }

    fn drain<S>(&self, mut own: S, work: &impl Fn(T, &Self, &mut S)) -> S {
        let (mut state, mut idle_since) = (self.lock(), None);
        loop {
            if let Some(task) = state.tasks.pop() {
                state.running += 1;
                idle_since = None;
                drop(state);
                work(task, self, &mut own);
                state = self.lock();
                state.running -= 1;
            } else if state.running == 0 {
                if state.waiting > 0 {
                    self.wake.notify_all();
                }
                return own;
            } else if idle_since.get_or_insert_with(Instant::now).elapsed() < SPIN {
                drop(state);
                thread::yield_now();
                state = self.lock();
            } else {
                state.waiting += 1;
                state = self.wake.wait(state).unwrap_or_else(PoisonError::into_inner);
                state.waiting -= 1;
            }
        }
    }
}

/// Works until no task is left, and returns each thread's own state.
///
/// `useful_threads` is how many the amount of work could keep busy; below two, none is started.
pub fn run<T: Send, S: Default + Send>(
    tasks: Vec<T>,
    useful_threads: usize,
    work: impl Fn(T, &Queue<T>, &mut S) + Sync,
) -> Vec<S> {
    let queue = Queue { state: Mutex::new(State { tasks, running: 0, waiting: 0 }), wake: Condvar::new() };
    let drain = || queue.drain(S::default(), &work);
    if useful_threads < 2 {
        return vec![drain()];
    }
    let descriptors =
        getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX).saturating_sub(OTHER_DESCRIPTORS);
    let allowed =
        (descriptors / DESCRIPTORS_PER_THREAD).min(MOST_THREADS.min(super::cores()) as u64) as usize;
    let take_one = |_: &usize| {
        HELPERS.fetch_update(Relaxed, Relaxed, |busy| (busy + 1 < allowed).then_some(busy + 1)).is_ok()
    };
    let granted = (1..useful_threads).take_while(take_one).count();
    let states = thread::scope(|scope| {
        // A thread that cannot be started only leaves more for the others.
        let start = |_| thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, drain).ok();
        let helpers: Vec<_> = (0..granted).filter_map(start).collect();
        [drain()].into_iter().chain(helpers.into_iter().map(joined)).collect()
    });
    HELPERS.fetch_sub(granted, Relaxed);
    states
}

pub fn joined<T>(helper: thread::ScopedJoinHandle<T>) -> T {
    helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Applies `work` to each item, in any order.
pub fn map<T: Send, R: Send>(items: Vec<T>, useful_threads: usize, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    run(items, useful_threads, |item, _, results: &mut Vec<R>| results.push(work(item)))
        .into_iter()
        .flatten()
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn tasks_that_add_tasks_all_run_once() {
        let counts = super::run(vec![12u32], 4, |depth, queue, count: &mut usize| {
            *count += 1;
            if depth > 0 {
                queue.extend([depth - 1; 2]);
            }
        });
        assert_eq!(counts.iter().sum::<usize>(), (1 << 13) - 1);
    }
}
