//! The calls that only Linux has: `getdents64`, CPU affinity, inotify and the parent-death signal.

mod mappings;
mod procfs;

use std::collections::HashMap;
use std::ffi::CStr;
use std::io;
use std::mem::MaybeUninit;
use std::ops::ControlFlow;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::event::{PollFd, PollFlags};
use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};
use rustix::fs::{AtFlags, FileType, RawDir, StatxAttributes, StatxFlags};
use rustix::io::Errno;
use rustix::process::{Signal, set_parent_process_death_signal};

pub use self::mappings::is_in_mapped_data_file;
pub use self::procfs::*;
use super::{Change, Event};
use crate::os::path_of;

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

/// Has each large block go back to the system when it is freed. glibc would otherwise keep the room
/// of every old copy of the index.
pub fn return_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it only sets a threshold, under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 512 << 10);
    }
}

/// Has the kernel kill the child if we are killed with no chance to do it ourselves.
pub fn die_with_parent(command: &mut Command) {
    // SAFETY: the closure makes one system call and allocates nothing.
    unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?)) };
}

pub fn open_descriptors() -> Vec<i32> {
    let listed = std::fs::read_dir("/proc/self/fd")
        .into_iter()
        .flatten()
        .flatten();
    listed
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect()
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

/// Watches single directories. Events are read on the caller's thread: the kernel queues one before
/// the call that caused it returns, so after [`KernelEvents::drain`] every finished change has been
/// reported.
pub struct KernelEvents {
    queue: OwnedFd,
    folders: HashMap<i32, PathBuf>,
}

impl KernelEvents {
    pub fn new() -> io::Result<Self> {
        match inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK) {
            Ok(queue) => Ok(Self {
                queue,
                folders: HashMap::new(),
            }),
            Err(Errno::MFILE) => Err(io::Error::other("out of inotify instances")),
            Err(errno) => Err(errno.into()),
        }
    }

    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.queue.as_fd()
    }

    pub fn count(&self) -> usize {
        self.folders.len()
    }

    /// Starts watching `folder`, and says whether that is new. An error means that changes would be
    /// missed.
    pub fn add(&mut self, folder: &Path) -> io::Result<bool> {
        // Open and access events are left out, because our own reads would raise them.
        let events = WatchFlags::CREATE
            | WatchFlags::DELETE
            | WatchFlags::MODIFY
            | WatchFlags::ATTRIB
            | WatchFlags::MOVE
            | WatchFlags::DELETE_SELF
            | WatchFlags::MOVE_SELF;
        let flags =
            events | WatchFlags::ONLYDIR | WatchFlags::DONT_FOLLOW | WatchFlags::EXCL_UNLINK;
        let id = match inotify::add_watch(&self.queue, folder, flags) {
            Ok(id) => id,
            // A folder that cannot be read cannot change the status. If it becomes readable, the
            // watch on its parent reports that.
            Err(Errno::NOENT | Errno::NOTDIR | Errno::ACCESS | Errno::NAMETOOLONG) => {
                return Ok(false);
            }
            Err(Errno::NOSPC) => return Err(io::Error::other("out of inotify watches")),
            Err(errno) => return Err(errno.into()),
        };
        if self.folders.get(&id).is_some_and(|known| known == folder) {
            return Ok(false);
        }
        if rustix::fs::statfs(folder).is_ok_and(|filesystem| is_remote(filesystem.f_type as u32)) {
            let cause = "a network or FUSE filesystem does not report every change";
            return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
        }
        self.folders.insert(id, folder.to_owned());
        Ok(true)
    }

    /// Reports every queued event. `handle` returns whether the directory is still worth watching.
    pub fn drain(&mut self, mut handle: impl FnMut(Event) -> bool) {
        let mut buffer = [MaybeUninit::uninit(); 16 * 1024];
        let mut reader = inotify::Reader::new(&self.queue, &mut buffer);
        // Events that arrive while we read must not keep us here for ever.
        let mut budget =
            rustix::io::ioctl_fionread(&self.queue).map_or(u64::MAX, |bytes| bytes / 16);
        while budget > 0 || !reader.is_buffer_empty() {
            let Ok(event) = reader.next() else { break };
            budget = budget.saturating_sub(1);
            let id = event.wd();
            let flags = event.events();
            if flags.contains(ReadFlags::QUEUE_OVERFLOW) {
                handle(Event::Overflow);
            }
            let Some(folder) = self.folders.get(&id) else {
                continue;
            };
            let gone = ReadFlags::DELETE_SELF
                | ReadFlags::MOVE_SELF
                | ReadFlags::UNMOUNT
                | ReadFlags::IGNORED;
            let keep = match event.file_name() {
                Some(name) => handle(Event::Changed(
                    folder.join(path_of(name.to_bytes())),
                    change(flags),
                )),
                None if flags.intersects(gone) => {
                    handle(Event::Changed(folder.clone(), Change::Folder));
                    false
                }
                None => true,
            };
            if !keep {
                self.folders.remove(&id);
                // The kernel has already dropped the watch of a deleted directory.
                let _ = inotify::remove_watch(&self.queue, id);
            }
        }
    }
}

fn change(flags: ReadFlags) -> Change {
    if flags.contains(ReadFlags::ISDIR) {
        Change::Folder
    } else if flags.intersects(ReadFlags::MODIFY | ReadFlags::ATTRIB) {
        Change::Written
    } else {
        Change::File
    }
}

/// Whether files can change behind the kernel's back. The numbers are the kernel's `*_SUPER_MAGIC`.
fn is_remote(magic: u32) -> bool {
    const REMOTE: [u32; 15] = [
        0x0000_6969, // NFS
        0x0000_517b, // SMB
        0xff53_4d42, // CIFS
        0xfe53_4d42, // SMB2
        0x6573_5546, // FUSE, virtiofs
        0x0102_1997, // 9P
        0x00c3_6400, // Ceph
        0x5346_414f, // OpenAFS
        0x6b41_4653, // kAFS
        0x7375_7245, // Coda
        0x0116_1970, // GFS2
        0x7461_636f, // OCFS2
        0x0bd0_0bd0, // Lustre
        0x4750_4653, // GPFS
        0x786f_4256, // VirtualBox shared folders
    ];
    REMOTE.contains(&magic)
}
