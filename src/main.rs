//! The entry point that C would have. Rust's own reads `/proc/self/maps` and maps a signal stack for each
//! thread, only to word the message for a stack overflow, and that is a twentieth of a run in a small repository.

#![no_main]

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

// SAFETY: with `no_main`, nothing else defines this symbol.
#[unsafe(no_mangle)]
extern "C" fn main(count: c_int, words: *const *const c_char) -> c_int {
    // SAFETY: the C runtime passes `count` valid strings.
    let word = |number| unsafe { CStr::from_ptr(*words.add(number)) };
    gitmux::run(
        (1..count as usize).map(|number| OsStr::from_bytes(word(number).to_bytes()).to_owned()).collect(),
    )
}
