//! The kernel's file events.

use std::collections::HashMap;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};
use rustix::io::Errno;

use crate::os::path_of;
use crate::os::platform::{Change, Event, Watch};

/// Watches single folders and files. Events are read on the caller's thread: the kernel queues one before
/// the call that caused it returns, so after [`KernelEvents::drain`] every finished change has been
/// reported.
pub struct KernelEvents {
    queue: OwnedFd,
    watches: HashMap<i32, Watched>,
}

struct Watched {
    path: PathBuf,
    /// The events of every [`Watch`] that was asked for, since the kernel has one for each inode.
    events: WatchFlags,
}

impl Watched {
    fn is_folder(&self) -> bool {
        self.events.contains(WatchFlags::ONLYDIR)
    }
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
        Watch::Arrivals => folder | WatchFlags::CREATE | WatchFlags::MOVED_TO,
        Watch::Presence => folder,
        // A file that loses its name while it is open gets only a new link count, which is an
        // attribute.
        Watch::File => departure | write,
    }
}

impl KernelEvents {
    pub fn new() -> io::Result<Self> {
        match inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK) {
            Ok(queue) => Ok(Self {
                queue,
                watches: HashMap::new(),
            }),
            Err(Errno::MFILE) => Err(io::Error::other("out of inotify instances")),
            Err(errno) => Err(errno.into()),
        }
    }

    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.queue.as_fd()
    }

    /// How many folders have their contents watched.
    pub fn count(&self) -> usize {
        let contents = events_of(Watch::Contents);
        self.watches
            .values()
            .filter(|watched| watched.events == contents)
            .count()
    }

    /// Starts watching `path`, and says whether that is new. An error means that changes would be
    /// missed.
    pub fn add(&mut self, path: &Path, watch: Watch) -> io::Result<bool> {
        let mut events = events_of(watch);
        let options = WatchFlags::MASK_ADD | WatchFlags::DONT_FOLLOW | WatchFlags::EXCL_UNLINK;
        let id = match inotify::add_watch(&self.queue, path, events | options) {
            Ok(id) => id,
            // What cannot be read cannot change the status. If a folder of the work tree becomes
            // readable, the watch on its parent reports that.
            Err(Errno::NOENT | Errno::NOTDIR | Errno::ACCESS | Errno::NAMETOOLONG) => {
                return Ok(false);
            }
            Err(Errno::NOSPC) => return Err(io::Error::other("out of inotify watches")),
            Err(errno) => return Err(errno.into()),
        };
        if let Some(known) = self.watches.get(&id) {
            if known.path == path && known.events.contains(events) {
                return Ok(false);
            }
            events |= known.events;
        }
        if rustix::fs::statfs(path).is_ok_and(|filesystem| is_remote(filesystem.f_type as u32)) {
            let cause = "a network or FUSE filesystem does not report every change";
            return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
        }
        let path = path.to_owned();
        self.watches.insert(id, Watched { path, events });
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
            let Some(watched) = self.watches.get(&id) else {
                continue;
            };
            let gone = ReadFlags::DELETE_SELF
                | ReadFlags::MOVE_SELF
                | ReadFlags::UNMOUNT
                | ReadFlags::IGNORED;
            let keep = match event.file_name() {
                Some(name) => handle(Event::Changed(
                    watched.path.join(path_of(name.to_bytes())),
                    change(flags),
                )),
                None if !watched.is_folder() => {
                    handle(Event::Changed(watched.path.clone(), Change::File));
                    false
                }
                None if flags.intersects(gone) => {
                    handle(Event::Changed(watched.path.clone(), Change::Folder));
                    false
                }
                None => true,
            };
            if !keep {
                self.watches.remove(&id);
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
