//! Has a file that shrinks under a mapping, a fault in foreign code, or a panic end us with a message
//! and not by a signal. A daemon that ends so is replaced by its next caller.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::fmt::Arguments;
use std::io::Write;
use std::sync::Once;

/// What Rust's own runtime exits with after a panic.
const PANIC_STATUS: u8 = 101;

/// The codes of a `SIGBUS` for a read past the end of a mapped file. XNU on arm64 calls every one
/// misaligned.
const PAST_THE_END: &[c_int] = if cfg!(target_os = "macos") {
    &[libc::BUS_ADRERR, libc::BUS_ADRALN]
} else {
    &[libc::BUS_ADRERR]
};

const CUT_SHORT: &str = "a file of the repository was cut short while it was being read";

thread_local! {
    /// What to say if this thread faults, or null. Without a destructor, a signal handler may read
    /// it.
    static MESSAGE: Cell<*const ()> = const { Cell::new(std::ptr::null()) };
}

/// Installs a panic hook that logs the panic, kills our children and ends the process.
pub fn handle_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        log::error!("{panic}");
        super::exit(PANIC_STATUS)
    }));
}

/// Installs the handler for faults. Call it before a file is mapped.
pub fn handle_faults() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // SAFETY: all zeros is a valid `sigaction`, and the handler never returns to the fault.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_fault as *const () as libc::sighandler_t;
            action.sa_flags = libc::SA_SIGINFO;
            libc::sigaction(libc::SIGBUS, &action, std::ptr::null_mut());
            libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut());
        }
    });
}

/// After [`handle_faults`], runs `work`. If it reads memory that is not there at all, `message`
/// goes to stderr and the log, and the process ends with status 1.
pub fn explained_as<T>(message: Arguments, work: impl FnOnce() -> T) -> T {
    MESSAGE.set((&raw const message).cast());
    let result = work();
    MESSAGE.set(std::ptr::null());
    result
}

extern "C" fn on_fault(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: with `SA_SIGINFO` the kernel passes a valid one.
    let code = unsafe { (*info).si_code };
    if signal == libc::SIGBUS && PAST_THE_END.contains(&code) {
        end_with(format_args!("{CUT_SHORT}"));
    }
    // SAFETY: the pointer is set only while `explained_as` is on this thread's stack, with its
    // message.
    match unsafe { MESSAGE.get().cast::<Arguments>().as_ref() } {
        Some(message) => end_with(*message),
        None => super::die_of(signal),
    }
}

fn end_with(message: Arguments) -> ! {
    let mut buffer = [0; 256];
    let mut line = std::io::Cursor::new(&mut buffer[..]);
    // Nothing more can be done if either fails.
    let _ = writeln!(line, "gitmux: {message}");
    let _ = rustix::io::write(
        rustix::stdio::stderr(),
        &line.get_ref()[..line.position() as usize],
    );
    // The log allocates, and so comes last: a fault inside the allocator would leave its lock held.
    log::error!("{message}");
    super::exit(1)
}
