//! Threads: single ones, and a [`pool`] for work that can be divided.

pub mod crew;
pub mod pool;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

pub use super::platform::cores;

/// The stack size of our threads. It equals the main thread's, so that a task can run on either.
const STACK_SIZE: usize = 8 << 20;

/// Starts a thread outside any pool, with room for whatever the main thread can run.
pub fn spawn(work: impl FnOnce() + Send + 'static) -> std::io::Result<thread::JoinHandle<()>> {
    thread::Builder::new().stack_size(STACK_SIZE).spawn(work)
}

/// Locks `mutex`. A panic ends the process, so poison needs no handling.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn joined<T>(helper: thread::ScopedJoinHandle<T>) -> T {
    helper
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
