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

/// glibc's name service loads plug-ins, which crashes a static program. libgit2 and the standard library refer to
/// it, for host names and home directories that we never ask them for. These functions take the place of its entry
/// points and find nothing, so that it is not even linked.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod no_name_service {
    use std::ffi::{c_char, c_int};

    use libc::{addrinfo, passwd, uid_t};

    // SAFETY: it has the signature of the function that it replaces.
    #[unsafe(no_mangle)]
    extern "C" fn getpwuid_r(
        _: uid_t,
        _: *mut passwd,
        _: *mut c_char,
        _: usize,
        _: *mut *mut passwd,
    ) -> c_int {
        libc::ENOENT
    }

    // SAFETY: it has the signature of the function that it replaces.
    #[unsafe(no_mangle)]
    extern "C" fn getpwnam_r(
        _: *const c_char,
        _: *mut passwd,
        _: *mut c_char,
        _: usize,
        _: *mut *mut passwd,
    ) -> c_int {
        libc::ENOENT
    }

    // SAFETY: it has the signature of the function that it replaces.
    #[unsafe(no_mangle)]
    extern "C" fn getaddrinfo(
        _: *const c_char,
        _: *const c_char,
        _: *const addrinfo,
        _: *mut *mut addrinfo,
    ) -> c_int {
        libc::EAI_FAIL
    }

    // SAFETY: it has the signature of the function that it replaces.
    #[unsafe(no_mangle)]
    extern "C" fn freeaddrinfo(_: *mut addrinfo) {}
}
