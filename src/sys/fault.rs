//! Turns a memory fault in foreign code into an error message and exit status 1.

use std::cell::Cell;
use std::fmt::Arguments;
use std::io::Write;
use std::sync::Once;

thread_local! {
    /// What to say if this thread faults, or null. Without a destructor, a signal handler may read it.
    static MESSAGE: Cell<*const ()> = const { Cell::new(std::ptr::null()) };
}

/// Runs `work`. If it faults, `message` goes to stderr and the process ends. Formatting it must not allocate.
pub fn explained_as<T>(message: Arguments, work: impl FnOnce() -> T) -> T {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        for signal in [libc::SIGSEGV, libc::SIGBUS] {
            // SAFETY: the handler formats into its own stack, and makes only async-signal-safe calls.
            unsafe { libc::signal(signal, on_fault as *const () as libc::sighandler_t) };
        }
    });
    MESSAGE.set((&raw const message).cast());
    let result = work();
    MESSAGE.set(std::ptr::null());
    result
}

extern "C" fn on_fault(signal: libc::c_int) {
    // SAFETY: the pointer is set only while `explained_as` is on this thread's stack, with its message.
    let Some(message) = (unsafe { MESSAGE.get().cast::<Arguments>().as_ref() }) else {
        return super::process::die_of(signal);
    };
    let mut buffer = [0; 256];
    let mut line = std::io::Cursor::new(&mut buffer[..]);
    // Nothing more can be done if either fails.
    let _ = writeln!(line, "gitmux: {message}");
    let _ = rustix::io::write(rustix::stdio::stderr(), &line.get_ref()[..line.position() as usize]);
    super::process::exit(1)
}
