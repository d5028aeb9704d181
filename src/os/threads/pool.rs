//! Runs tasks that can add more tasks, on as many threads as there are cores, and on more while
//! those keep waiting.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use rustix::process::{Resource, getrlimit};

use super::STACK_SIZE;
use super::crew::Crew;
use crate::os::clock;

/// The limits on threads: for work that keeps a core busy, and for work that mostly waits for a
/// disk or a network.
const MOST_BUSY_THREADS: usize = 16;
const MOST_WAITING_THREADS: usize = 32;

/// A thread looks at its processor time, which takes a system call, after this much work. A warm
/// scan of a small tree is over before then.
const SAMPLE: Duration = Duration::from_millis(2);

/// How many threads are added at a time when one finds that it mostly waits.
const GROWTH: usize = 8;

/// Each thread holds up to three descriptors, and packs, sockets and submodules need some too.
const DESCRIPTORS_PER_THREAD: u64 = 4;
const OTHER_DESCRIPTORS: u64 = 32;

/// The helpers that are at work, in all pools together: a submodule's scan is a pool within a pool.
static HELPERS: AtomicUsize = AtomicUsize::new(0);

/// A thread without a task looks for one this long before it sleeps. Waking one takes longer than
/// scanning a folder, and often puts it on the core of the thread that woke it.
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
        super::lock(&self.state)
    }

    pub fn extend(&self, tasks: impl IntoIterator<Item = T>) {
        let mut state = self.lock();
        state.tasks.extend(tasks);
        if state.waiting > 0 && !state.tasks.is_empty() {
            self.wake.notify_all();
        }
    }

    /// Runs tasks until all are done, and returns what this thread has gathered in `own`.
    /// `on_waiting` is called with the number of queued tasks, whenever this thread has spent most
    /// of its time blocked.
    fn drain<S>(
        &self,
        mut own: S,
        work: &impl Fn(T, &Self, &mut S),
        on_waiting: impl Fn(usize),
    ) -> S {
        let mut state = self.lock();
        let mut idle_since = None::<Instant>;
        let mut meter = WaitMeter::unread();
        loop {
            if let Some(task) = state.tasks.pop() {
                state.running += 1;
                let queued = state.tasks.len();
                drop(state);
                if idle_since.take().is_some() {
                    meter = WaitMeter::new();
                } else if queued > 0 && meter.has_mostly_waited() {
                    on_waiting(queued);
                }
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
                state = self
                    .wake
                    .wait(state)
                    .unwrap_or_else(PoisonError::into_inner);
                state.waiting -= 1;
            }
        }
    }
}

thread_local! {
    /// Whether [`note_shared_locks`] has been called since this thread's meter was last read.
    static HAS_SHARED_LOCKS: Cell<bool> = const { Cell::new(false) };
}

/// Says that the calling task takes locks which other tasks take too. A thread that sleeps on those
/// looks as if it waited for a disk, but more threads would only make it wait longer.
pub fn note_shared_locks() {
    HAS_SHARED_LOCKS.set(true);
}

/// Tells a thread that is blocked in its tasks from one that computes, or only waits for a core.
struct WaitMeter {
    since: Instant,
    usage: clock::Usage,
}

impl WaitMeter {
    fn new() -> Self {
        Self {
            since: Instant::now(),
            usage: clock::Usage::of_this_thread(),
        }
    }

    /// A meter that starts without reading the thread's clock, so its first sample counts all that
    /// the thread has ever used. Asking Linux for a thread's time can hand its core to another,
    /// which would cost a run on 250 files 0.15 ms.
    fn unread() -> Self {
        Self {
            since: Instant::now(),
            usage: clock::Usage::NONE,
        }
    }

    fn has_mostly_waited(&mut self) -> bool {
        let elapsed = self.since.elapsed();
        if elapsed < SAMPLE {
            return false;
        }
        let before = std::mem::replace(self, Self::new());
        !HAS_SHARED_LOCKS.take() && self.usage.shows_waiting(&before.usage, elapsed)
    }
}

/// Takes up to `wanted` helpers from what all pools share, so that at most `limit` threads are at
/// work.
fn take_helpers(wanted: usize, limit: usize) -> usize {
    let descriptors = getrlimit(Resource::Nofile)
        .current
        .unwrap_or(u64::MAX)
        .saturating_sub(OTHER_DESCRIPTORS);
    let allowed = (descriptors / DESCRIPTORS_PER_THREAD).min(limit as u64) as usize;
    let take_one = |_: &usize| {
        HELPERS
            .fetch_update(Relaxed, Relaxed, |busy| {
                (busy + 1 < allowed).then_some(busy + 1)
            })
            .is_ok()
    };
    (0..wanted).take_while(take_one).count()
}

struct Pool<T, S, W> {
    queue: Queue<T>,
    work: W,
    /// What each thread that has finished had gathered.
    finished: Mutex<Vec<S>>,
}

impl<T: Send, S: Default + Send, W: Fn(T, &Queue<T>, &mut S) + Sync> Pool<T, S, W> {
    fn take_part<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let add_more = |queued: usize| {
            self.add_helpers(
                scope,
                take_helpers(queued.min(GROWTH), MOST_WAITING_THREADS),
            )
        };
        let own = self.queue.drain(S::default(), &self.work, add_more);
        super::lock(&self.finished).push(own);
    }

    fn add_helpers<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>, count: usize) {
        for _ in 0..count {
            let crew = Crew::current();
            let help = move || {
                match crew {
                    Some(crew) => crew.join_for(|| self.take_part(scope)),
                    None => self.take_part(scope),
                }
                HELPERS.fetch_sub(1, Relaxed);
            };
            // A thread that cannot be started only leaves more for the others.
            if thread::Builder::new()
                .stack_size(STACK_SIZE)
                .spawn_scoped(scope, help)
                .is_err()
            {
                HELPERS.fetch_sub(1, Relaxed);
            }
        }
    }
}

/// Works until no task is left. Each thread gathers its results in an `S` of its own, and those are
/// returned.
///
/// `useful_threads` is how many cores the amount of work could keep busy; below two, no thread is
/// started unless the work turns out to wait.
pub fn run<T: Send, S: Default + Send>(
    tasks: Vec<T>,
    useful_threads: usize,
    work: impl Fn(T, &Queue<T>, &mut S) + Sync,
) -> Vec<S> {
    let queue = Queue {
        state: Mutex::new(State {
            tasks,
            running: 0,
            waiting: 0,
        }),
        wake: Condvar::new(),
    };
    let pool = Pool {
        queue,
        work,
        finished: Mutex::default(),
    };
    thread::scope(|scope| {
        if useful_threads > 1 {
            pool.add_helpers(
                scope,
                take_helpers(useful_threads - 1, MOST_BUSY_THREADS.min(super::cores())),
            );
        }
        pool.take_part(scope);
    });
    pool.finished
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
}

/// Applies `work` to each item, in any order.
pub fn map<T: Send, R: Send>(
    items: Vec<T>,
    useful_threads: usize,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    run(items, useful_threads, |item, _, results: &mut Vec<R>| {
        results.push(work(item))
    })
    .into_iter()
    .flatten()
    .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn tasks_that_sleep_get_more_threads_than_they_asked_for() {
        // A task on a slow disk waits several times. A single sleep may be on the queue's own lock,
        // and does not count.
        let nap = || (0..3).for_each(|_| std::thread::sleep(super::Duration::from_millis(1)));
        let counts = super::run(vec![(); 200], 1, |(), _, count: &mut usize| {
            nap();
            *count += 1;
        });
        assert!(
            (2..=super::MOST_WAITING_THREADS).contains(&counts.len()),
            "{counts:?}"
        );
        assert_eq!(counts.iter().sum::<usize>(), 200);
    }

    #[test]
    fn tasks_that_sleep_on_shared_locks_get_no_more_threads() {
        let counts = super::run(vec![(); 40], 1, |(), _, count: &mut usize| {
            super::note_shared_locks();
            (0..3).for_each(|_| std::thread::sleep(super::Duration::from_millis(1)));
            *count += 1;
        });
        assert_eq!(counts, [40]);
    }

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
