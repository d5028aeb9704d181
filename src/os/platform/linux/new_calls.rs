//! Lets us run under a container runtime that answers `EPERM` to system calls that it does not know.
//!
//! glibc, rustix and the standard library try a new call first, and turn to the old one only on
//! `ENOSYS`. Under such a runtime glibc could start no thread at all, for want of `clone3`. The
//! runtime's answer comes from a seccomp filter, and of two filters that fail a call the later one
//! gives the error. So we add one that says `ENOSYS`.

use libc::{BPF_ABS, BPF_JGE, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter, sock_fprog};

/// The calls that came with Linux 5.1 and later. They have the same numbers on all our
/// architectures. ARM has private calls far above them.
const FIRST_NEW_CALL: u32 = 403;
const PAST_THE_NEW_CALLS: u32 = 1024;

/// Must run before any thread starts. It changes nothing where new calls work, or fail as they
/// should. Elsewhere the filter is inherited by children, and bars them from gaining privileges.
pub fn tolerate_refused_calls() {
    if ![libc::SYS_clone3, libc::SYS_faccessat2]
        .into_iter()
        .any(is_refused)
    {
        return;
    }
    let step = |code: u32, k: u32, jt: u8, jf: u8| sock_filter {
        code: code as u16,
        jt,
        jf,
        k,
    };
    let mut steps = [
        // Load the call's number. Each jump says how many steps to skip if true, and if false.
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0, 0),
        step(BPF_JMP | BPF_JGE | BPF_K, FIRST_NEW_CALL, 0, 2),
        step(BPF_JMP | BPF_JGE | BPF_K, PAST_THE_NEW_CALLS, 1, 0),
        step(
            BPF_RET | BPF_K,
            libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32,
            0,
            0,
        ),
        step(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0, 0),
    ];
    let filter = sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    // If either call fails, we go on as a process that cannot start threads.
    let _ = rustix::thread::set_no_new_privs(true);
    let mode = libc::c_ulong::from(libc::SECCOMP_MODE_FILTER);
    // SAFETY: the kernel copies the filter, which is alive and has the length that it states.
    unsafe { libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const filter) };
}

fn is_refused(call: libc::c_long) -> bool {
    let zero: libc::c_long = 0;
    // SAFETY: with null arguments, each of the calls that are tried fails before it does anything.
    let result = unsafe { libc::syscall(call, zero, zero, zero, zero) };
    result < 0 && std::io::Error::last_os_error().raw_os_error() == Some(libc::EPERM)
}
