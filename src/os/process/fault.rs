//! Keeps a file that shrinks under a mapping, a fault in foreign code, or a panic from ending us by
//! a signal.
//!
//! We, libgit2 and gitoxide all map files, so no list of ours could hold every mapping. The fault
//! handler asks the kernel what lies at the address.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::fmt::Arguments;
use std::io::Write;
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};

/// What Rust's own runtime exits with after a panic.
const PANIC_STATUS: u8 = 101;

/// The codes of a `SIGBUS` for a read past the end of a mapped file. XNU on arm64 calls every one
/// misaligned.
const PAST_THE_END: &[c_int] = if cfg!(target_os = "macos") {
    &[libc::BUS_ADRERR, libc::BUS_ADRALN]
} else {
    &[libc::BUS_ADRERR]
};

pub const CUT_SHORT: &str = "a file of the repository was cut short while it was being read";

static PAGE_SIZE: AtomicUsize = AtomicUsize::new(0);
static LOST_PAGES: AtomicUsize = AtomicUsize::new(0);
/// How many of [`LOST_PAGES`] were lost during work that has ended, and so have been reported.
static REPORTED_PAGES: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// What to say if this thread faults, or null. Without a destructor, a signal handler may read
    /// it.
    static MESSAGE: Cell<*const ()> = const { Cell::new(std::ptr::null()) };
    /// The last fault that this thread was let try again: its address, and how many pages had been
    /// lost by then.
    static RETRIED: Cell<Option<(usize, usize)>> = const { Cell::new(None) };
}

/// Installs a panic hook that logs the panic, kills our children and ends the process.
pub fn handle_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        // Zeros in place of a lost page can make a library panic, if it had checked the bytes that
        // were there before.
        let may_have_read_zeros =
            LOST_PAGES.load(Ordering::SeqCst) > REPORTED_PAGES.load(Ordering::SeqCst);
        if let Some(place) = panic.location().filter(|_| may_have_read_zeros) {
            end_with(format_args!("{CUT_SHORT}, and a panic followed at {place}"));
        }
        report(panic);
        log::error!("{panic}");
        super::exit(PANIC_STATUS)
    }));
}

/// Runs `work`, in which the lost part of a mapped file reads as zeros. Returns `None` if `work`
/// may have read any such zeros.
pub fn unless_cut_short<T>(work: impl FnOnce() -> T) -> Option<T> {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        PAGE_SIZE.store(rustix::param::page_size(), Ordering::SeqCst);
        // SAFETY: all zeros is a valid `sigaction`. The handler returns only to code that was
        // reading a mapped file, and takes no lock that such code can hold.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_fault as *const () as libc::sighandler_t;
            action.sa_flags = libc::SA_SIGINFO;
            libc::sigaction(libc::SIGBUS, &action, std::ptr::null_mut());
            libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut());
        }
    });
    let before = LOST_PAGES.load(Ordering::SeqCst);
    let result = work();
    let after = LOST_PAGES.load(Ordering::SeqCst);
    REPORTED_PAGES.fetch_max(after, Ordering::SeqCst);
    if after == before { Some(result) } else { None }
}

/// Within [`unless_cut_short`], runs `work`. If it reads memory that is not there at all, `message`
/// goes to stderr and the log, and the process ends with status 1.
pub fn explained_as<T>(message: Arguments, work: impl FnOnce() -> T) -> T {
    MESSAGE.set((&raw const message).cast());
    let result = work();
    MESSAGE.set(std::ptr::null());
    result
}

extern "C" fn on_fault(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: with `SA_SIGINFO` the kernel passes a valid one, and a fault's has an address.
    let (code, address) = unsafe { ((*info).si_code, (*info).si_addr()) };
    if signal == libc::SIGBUS && PAST_THE_END.contains(&code) && prepare_retry(address) {
        return;
    }
    // SAFETY: the pointer is set only while `explained_as` is on this thread's stack, with its
    // message.
    match unsafe { MESSAGE.get().cast::<Arguments>().as_ref() } {
        Some(message) => end_with(*message),
        None => super::die_of(signal),
    }
}

/// Returns whether the read that faulted at `address` should be tried again.
fn prepare_retry(address: *mut c_void) -> bool {
    if replace_lost_page(address) {
        LOST_PAGES.fetch_add(1, Ordering::SeqCst);
        return true;
    }
    // If another thread faulted there too and was quicker, the page is no file's any more, and one
    // more try succeeds.
    let fault = (address.addr(), LOST_PAGES.load(Ordering::SeqCst));
    RETRIED.replace(Some(fault)) != Some(fault)
}

/// Puts a page of zeros at `address`, provided that it lies in a data file that is mapped for
/// reading. Zeros in place of code, or of memory that is written to, would do harm.
fn replace_lost_page(address: *mut c_void) -> bool {
    if !crate::os::platform::is_in_mapped_data_file(address.addr()) {
        return false;
    }
    let size = PAGE_SIZE.load(Ordering::SeqCst);
    let page = address.map_addr(|at| at & !(size - 1));
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
    // SAFETY: the page belongs to a read-only mapping, which the faulting code is reading and so
    // cannot have unmapped. Its owner unmaps the new page along with the rest.
    unsafe { libc::mmap(page, size, libc::PROT_READ, flags, -1, 0) != libc::MAP_FAILED }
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

#[cfg(test)]
mod tests {
    use memmap2::{Mmap, MmapMut};

    use crate::os::platform::is_in_mapped_data_file;

    fn large_file() -> std::fs::File {
        let file = tempfile::tempfile().unwrap();
        file.set_len(1 << 20).unwrap();
        file
    }

    #[test]
    fn a_file_that_shrinks_under_its_mapping_spoils_only_that_result() {
        let file = large_file();
        // SAFETY: the file holds only zeros, and so does what takes the place of its lost pages.
        let bytes = unsafe { Mmap::map(&file) }.unwrap();
        let read = |at: usize| {
            super::unless_cut_short(|| std::hint::black_box(std::hint::black_box(&bytes)[at]))
        };
        file.set_len(1).unwrap();
        assert_eq!([read(1 << 19), read(0)], [None, Some(0)]);

        // A second thread's fault on the page that has been replaced gets one more try, and no
        // third.
        let replaced = bytes[1 << 19..].as_ptr().cast_mut().cast();
        assert_eq!(
            [
                super::prepare_retry(replaced),
                super::prepare_retry(replaced)
            ],
            [true, false]
        );
    }

    #[test]
    fn zeros_may_replace_only_a_file_that_is_mapped_for_reading() {
        // SAFETY: nothing else has these files, and neither mapping is read.
        let (read, written) =
            unsafe { (Mmap::map(&large_file()), MmapMut::map_mut(&large_file())) };
        let read = read.unwrap();
        let written = written.unwrap();
        let anonymous = MmapMut::map_anon(1 << 20)
            .unwrap()
            .make_read_only()
            .unwrap();
        assert!(is_in_mapped_data_file(read.as_ptr().addr() + (1 << 20) - 1));
        let others = [
            ("a file mapped for writing", written.as_ptr()),
            ("anonymous memory", anonymous.as_ptr()),
            ("our constants", super::CUT_SHORT.as_ptr()),
            ("our code", large_file as *const u8),
            ("the stack", (&raw const read).cast()),
            ("nothing", std::ptr::null()),
        ];
        for (what, address) in others {
            assert!(!is_in_mapped_data_file(address.addr()), "{what}");
        }
    }
}
