//! The kernel's file events.

use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};
use rustix::io::Errno;

use crate::os::platform::{ChangeAtPath, KernelEvent, Watch, WatchId};

/// One inotify instance. The kernel queues an event before the call that caused it returns, so after
/// [`KernelEvents::drain`] every finished change has been reported.
pub struct KernelEvents {
    queue: OwnedFd,
}

/// Open and access events are left out, because our own reads would raise them.
fn events_of(watch: Watch) -> WatchFlags {
    let departure = WatchFlags::DELETE_SELF | WatchFlags::MOVE_SELF;
    let write = WatchFlags::MODIFY | WatchFlags::ATTRIB;
    let folder = departure | WatchFlags::ONLYDIR;
    match watch {
        Watch::Contents => {
            folder | write | WatchFlags::CREATE | WatchFlags::DELETE | WatchFlags::MOVE
        }
        Watch::Arrival => folder | WatchFlags::CREATE | WatchFlags::MOVED_TO,
        Watch::Presence => folder,
        // A file that loses its name while it is open gets only a new link count, which is an
        // attribute.
        Watch::File => departure | write,
    }
}

impl KernelEvents {
    pub fn new() -> io::Result<Self> {
        match inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK) {
            Ok(queue) => Ok(Self { queue }),
            Err(Errno::MFILE) => Err(io::Error::other("out of inotify instances")),
            Err(errno) => Err(errno.into()),
        }
    }

    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.queue.as_fd()
    }

    /// Has the inode at `path` report these events too. `None` if there is nothing to watch. An
    /// error means that changes would be missed. The call blocks on a dead mount.
    pub fn add(&self, path: &Path, watch: Watch) -> io::Result<Option<WatchId>> {
        let options = WatchFlags::MASK_ADD | WatchFlags::DONT_FOLLOW | WatchFlags::EXCL_UNLINK;
        match inotify::add_watch(&self.queue, path, events_of(watch) | options) {
            Ok(id) => Ok(Some(WatchId(id))),
            // What cannot be read cannot change the status. If a folder of the work tree becomes
            // readable, the watch on its parent reports that.
            Err(Errno::NOENT | Errno::NOTDIR | Errno::ACCESS | Errno::NAMETOOLONG) => Ok(None),
            Err(Errno::NOSPC) => Err(io::Error::other("out of inotify watches")),
            Err(errno) => Err(errno.into()),
        }
    }

    /// Fails if `path` can change without an event.
    pub fn check_filesystem(&self, path: &Path) -> io::Result<()> {
        if rustix::fs::statfs(path).is_ok_and(|filesystem| is_remote(filesystem.f_type as u32)) {
            let cause = "a network or FUSE filesystem does not report every change";
            return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
        }
        Ok(())
    }

    pub fn remove(&self, WatchId(id): WatchId) {
        // The kernel has already dropped the watch of a deleted directory.
        let _ = inotify::remove_watch(&self.queue, id);
    }

    /// Reports every queued event.
    pub fn drain(&self, mut handle: impl FnMut(KernelEvent)) {
        let mut buffer = [MaybeUninit::uninit(); 16 * 1024];
        let mut reader = inotify::Reader::new(&self.queue, &mut buffer);
        // Events that arrive while we read must not keep us here for ever.
        let mut budget =
            rustix::io::ioctl_fionread(&self.queue).map_or(u64::MAX, |bytes| bytes / 16);
        while budget > 0 || !reader.is_buffer_empty() {
            let Ok(event) = reader.next() else { break };
            budget = budget.saturating_sub(1);
            let id = WatchId(event.wd());
            let flags = event.events();
            let gone = ReadFlags::DELETE_SELF
                | ReadFlags::MOVE_SELF
                | ReadFlags::UNMOUNT
                | ReadFlags::IGNORED;
            match event.file_name() {
                _ if flags.contains(ReadFlags::QUEUE_OVERFLOW) => handle(KernelEvent::Overflow),
                Some(name) => handle(KernelEvent::Inside(id, name.to_bytes(), change(flags))),
                None if flags.intersects(gone) || !flags.contains(ReadFlags::ISDIR) => {
                    handle(KernelEvent::Ended(id))
                }
                None => {}
            }
        }
    }
}

fn change(flags: ReadFlags) -> ChangeAtPath {
    if flags.contains(ReadFlags::ISDIR) {
        ChangeAtPath::Folder
    } else if flags.intersects(ReadFlags::MODIFY | ReadFlags::ATTRIB) {
        ChangeAtPath::Written
    } else {
        ChangeAtPath::File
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
