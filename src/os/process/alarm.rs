//! Calls a function at a set time, whatever the rest of the process is doing.
//!
//! A second thread does that best: a thread that is stuck on a dead network mount runs no signal
//! handler, but it does die when another thread exits. A signal serves where no thread can start.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// It returns `Continue` with a pause to be called again after that.
type Bell = Box<dyn Fn() -> ControlFlow<(), Duration> + Send + Sync>;

static BELL: OnceLock<Bell> = OnceLock::new();

/// Sets the process's one alarm. `bell` may run in a signal handler, so it must neither allocate,
/// free nor wait for a lock.
pub fn set(time: Instant, bell: Bell) {
    let bell = BELL.get_or_init(|| bell);
    let left = move || time.saturating_duration_since(Instant::now());
    let wait_and_ring = move || {
        std::thread::sleep(left());
        while let ControlFlow::Continue(pause) = bell() {
            std::thread::sleep(pause);
        }
    };
    if let Err(error) = std::thread::Builder::new().spawn(wait_and_ring) {
        log::debug!("keeping the timeout by a signal, since no thread can start: {error}");
        signal_after(left());
    }
}

extern "C" fn on_signal(_: libc::c_int) {
    if let Some(ControlFlow::Continue(pause)) = BELL.get().map(|bell| bell()) {
        signal_after(pause);
    }
}

fn signal_after(delay: Duration) {
    // A delay of zero would turn the timer off, and macOS refuses one of many years.
    let delay = delay.clamp(Duration::from_micros(1), Duration::from_secs(100_000_000));
    // SAFETY: all zeros is a valid `itimerval`, which outlives the call that reads it.
    // The handler calls only the bell, which `set` requires to be fit for that.
    unsafe {
        let mut timer: libc::itimerval = std::mem::zeroed();
        timer.it_value.tv_sec = delay.as_secs() as _;
        timer.it_value.tv_usec = delay.subsec_micros() as _;
        libc::signal(libc::SIGALRM, on_signal as *const () as libc::sighandler_t);
        libc::setitimer(libc::ITIMER_REAL, &timer, std::ptr::null_mut());
    }
}
