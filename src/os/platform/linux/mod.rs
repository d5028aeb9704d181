//! The calls that only Linux has: `getdents64`, CPU affinity, inotify and the parent-death signal.

mod inotify;
mod new_calls;
mod procfs;

use std::ffi::CStr;
use std::io;
use std::mem::MaybeUninit;
use std::ops::ControlFlow;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use rustix::event::{PollFd, PollFlags};
use rustix::fs::{AtFlags, FileType, RawDir, StatxAttributes, StatxFlags};
use rustix::io::Errno;
use rustix::process::{Signal, set_parent_process_death_signal};

pub use self::inotify::KernelEvents;
pub use self::new_calls::tolerate_refused_calls;
pub use self::procfs::*;

/// Calls `visit` with each entry of a freshly opened directory, `.` and `..` among them.
pub fn list(
    folder: BorrowedFd,
    mut visit: impl FnMut(&CStr, FileType) -> ControlFlow<()>,
) -> io::Result<()> {
    let mut buffer = [MaybeUninit::uninit(); 16 * 1024];
    let mut entries = RawDir::new(folder, &mut buffer);
    while let Some(entry) = entries.next() {
        let entry = entry?;
        if visit(entry.file_name(), entry.file_type()).is_break() {
            break;
        }
    }
    Ok(())
}

/// The number of cores that this process may use. The standard library's function would also read
/// the cgroup's quota, from three files.
pub fn cores() -> usize {
    rustix::thread::sched_getaffinity(None).map_or(1, |allowed| allowed.count() as usize)
}

/// Has each large block go back to the system when it is freed, since glibc would keep the room of
/// every old copy of the index. Also limits its arenas, each of which reserves 64 MiB of addresses.
pub fn tune_allocator_for_workers() {
    #[cfg(target_env = "gnu")]
    // SAFETY: these only set limits, under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 512 << 10);
        libc::mallopt(libc::M_ARENA_MAX, cores().min(4) as libc::c_int);
    }
}

/// Gives the allocator's free pages back to the system.
pub fn return_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it frees only what is not in use, under the allocator's own lock.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Has the kernel kill the child if we are killed with no chance to do it ourselves.
pub fn die_with_parent(command: &mut Command) {
    // SAFETY: the closure makes one system call and allocates nothing.
    unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?)) };
}

/// The process that made the other end of a socket.
pub fn peer_of(socket: BorrowedFd) -> Option<u32> {
    let mut peer = libc::ucred {
        pid: 0,
        uid: 0,
        gid: 0,
    };
    let mut size = size_of_val(&peer) as libc::socklen_t;
    // SAFETY: the buffer is this option's struct, and has the size that is passed.
    let code = unsafe {
        libc::getsockopt(
            socket.as_raw_fd(),
            libc::SOL_SOCKET,
            libc::SO_PEERCRED,
            (&raw mut peer).cast(),
            &mut size,
        )
    };
    (code == 0).then_some(peer.pid as u32)
}

/// `None` without `/proc`.
pub fn open_descriptors() -> Option<Vec<i32>> {
    let listed = std::fs::read_dir("/proc/self/fd").ok()?.flatten();
    Some(
        listed
            .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
            .collect(),
    )
}

/// Returns once nobody can read what is written to `stream`.
pub fn wait_for_hangup(stream: BorrowedFd) {
    // Errors and hang-ups are reported without being asked for.
    while rustix::event::poll(
        &mut [PollFd::from_borrowed_fd(stream, PollFlags::empty())],
        None,
    )
    .is_err()
    {}
}

/// Whether `path` is a mount point. The file system is not asked, so a dead one cannot block the
/// call. Where the kernel cannot tell, the answer is yes.
pub fn is_mount_point(path: &Path) -> bool {
    let flags = AtFlags::STATX_DONT_SYNC | AtFlags::NO_AUTOMOUNT | AtFlags::SYMLINK_NOFOLLOW;
    match rustix::fs::statx(rustix::fs::CWD, path, flags, StatxFlags::empty()) {
        Ok(found) => {
            !found
                .stx_attributes_mask
                .contains(StatxAttributes::MOUNT_ROOT)
                || found
                    .stx_attributes
                    .intersects(StatxAttributes::MOUNT_ROOT | StatxAttributes::AUTOMOUNT)
        }
        Err(errno) => !matches!(errno, Errno::NOENT | Errno::NOTDIR),
    }
}
