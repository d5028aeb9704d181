//! The daemon's one inotify instance, and each worker's share of it.
//!
//! The kernel has one watch for an inode, however many workers need it. Each event goes only to
//! those whose answers were made from that file. Nothing that can block is done under the lock.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use rustix::event::{PollFd, PollFlags};

use super::BATCH_INTERVAL;
use crate::os::events::queue::EventQueue;
use crate::os::events::{self, ChangeAtPath, FileEvent, KernelEvent, KernelEvents, Watch, WatchId};
use crate::os::{bytes_of, path_of, threads};

/// It is made when it is first needed, and stays for as long as the process.
static HUB: Mutex<Option<Arc<Hub>>> = Mutex::new(None);

struct Hub {
    kernel: KernelEvents,
    table: Mutex<WatchTable>,
    /// Ends the rest that the hub's thread takes after each batch.
    alarm: Condvar,
}

type ListenerId = u64;

#[derive(Default)]
struct WatchTable {
    wishes: HashMap<WatchId, Vec<Wish>>,
    queues: HashMap<ListenerId, EventQueue>,
    last_listener: ListenerId,
    /// Grows whenever a watch ends, since that may be one which a worker is just adding.
    endings: u64,
}

/// What one worker wants to hear from one watch.
struct Wish {
    listener: ListenerId,
    watch: Watch,
    path: PathBuf,
}

impl Wish {
    /// A folder that has moved is wanted under its new path only.
    fn is_replaced_by(&self, new: &Self) -> bool {
        (self.listener, self.watch) == (new.listener, new.watch)
            && (self.watch == Watch::Contents || bytes_of(&self.path) == bytes_of(&new.path))
    }

    /// The path to report when something happens to `name` within the watched folder.
    fn path_of_child(&self, name: &[u8]) -> Option<PathBuf> {
        let is_awaited = || {
            let folder = bytes_of(&self.path).strip_suffix(name);
            folder.is_some_and(|folder| folder.ends_with(b"/"))
        };
        match self.watch {
            Watch::Contents => Some(self.path.join(path_of(name))),
            Watch::Arrival if is_awaited() => Some(self.path.clone()),
            Watch::Arrival | Watch::Presence | Watch::File => None,
        }
    }
}

impl Hub {
    fn shared() -> io::Result<Arc<Self>> {
        let mut shared = threads::lock(&HUB);
        if let Some(hub) = &*shared {
            return Ok(hub.clone());
        }
        let hub = Arc::new(Self {
            kernel: KernelEvents::new()?,
            table: Mutex::default(),
            alarm: Condvar::new(),
        });
        let own = hub.clone();
        threads::spawn(move || {
            loop {
                let queue = PollFd::from_borrowed_fd(own.kernel.descriptor(), PollFlags::IN);
                events::poll(&mut [queue], None);
                own.dispatch();
                drop(own.alarm.wait_timeout(own.table(), BATCH_INTERVAL));
            }
        })?;
        Ok(shared.insert(hub).clone())
    }

    fn table(&self) -> MutexGuard<'_, WatchTable> {
        threads::lock(&self.table)
    }

    /// Moves the kernel's events into the queues of those whom they concern.
    fn dispatch(&self) {
        let table = &mut *self.table();
        self.kernel.drain(|event| match event {
            KernelEvent::Inside(id, name, change) => {
                for wish in table.wishes.get(&id).into_iter().flatten() {
                    if let Some(path) = wish.path_of_child(name) {
                        table.queues[&wish.listener]
                            .push(FileEvent::Changed(path, change), Some(id));
                    }
                }
            }
            KernelEvent::Ended(id) => {
                self.kernel.remove(id);
                table.endings += 1;
                for wish in table.wishes.remove(&id).into_iter().flatten() {
                    let change = if wish.watch == Watch::File {
                        ChangeAtPath::File
                    } else {
                        ChangeAtPath::Folder
                    };
                    table.queues[&wish.listener].push(FileEvent::Changed(wish.path, change), None);
                }
            }
            KernelEvent::Overflow => {
                for queue in table.queues.values() {
                    queue.push(FileEvent::Overflow, None);
                }
            }
        });
    }
}

impl WatchTable {
    /// Drops the wishes in one watch that are not `is_kept`, and the watch with the last of them.
    fn prune(&mut self, kernel: &KernelEvents, id: WatchId, is_kept: impl Fn(&Wish) -> bool) {
        let wishes = self.wishes.entry(id).or_default();
        wishes.retain(is_kept);
        if wishes.is_empty() {
            self.wishes.remove(&id);
            self.endings += 1;
            kernel.remove(id);
        }
    }
}

/// One worker's watches. They end when this is dropped, as far as no other worker needs them.
pub struct Watches {
    hub: Arc<Hub>,
    id: ListenerId,
    /// How many folders have their contents watched, as of the last [`Watches::recount`].
    folders: usize,
    must_recount: bool,
}

impl Watches {
    pub fn new(queue: EventQueue) -> io::Result<Self> {
        let hub = Hub::shared()?;
        let mut table = hub.table();
        table.last_listener += 1;
        let id = table.last_listener;
        table.queues.insert(id, queue);
        drop(table);
        Ok(Self {
            hub,
            id,
            folders: 0,
            must_recount: false,
        })
    }

    /// Starts watching `path`, and says whether that is new. An error means that changes would be
    /// missed.
    pub fn add(&mut self, path: &Path, watch: Watch) -> io::Result<bool> {
        let kernel = &self.hub.kernel;
        let watched = match watch {
            Watch::Arrival => path.parent().unwrap_or(path),
            Watch::Contents | Watch::Presence | Watch::File => path,
        };
        let new = Wish {
            listener: self.id,
            watch,
            path: path.to_owned(),
        };
        let is_same = |known: &Wish| known.is_replaced_by(&new) && known.path == path;
        loop {
            let endings = self.hub.table().endings;
            let Some(id) = kernel.add(watched, watch)? else {
                return Ok(false);
            };
            if self
                .hub
                .table()
                .wishes
                .get(&id)
                .is_some_and(|known| known.iter().any(is_same))
            {
                return Ok(false);
            }
            let filesystem = kernel.check_filesystem(watched);
            let mut table = self.hub.table();
            if let Err(error) = filesystem {
                table.prune(kernel, id, |_| true);
                return Err(error);
            }
            if table.endings == endings || table.wishes.contains_key(&id) {
                let wishes = table.wishes.entry(id).or_default();
                wishes.retain(|known| !known.is_replaced_by(&new));
                wishes.push(new);
                self.must_recount |= watch == Watch::Contents;
                return Ok(true);
            }
        }
    }

    /// Stops watching the contents of `folder`, whose watch is `id`.
    pub fn forget(&mut self, id: WatchId, folder: &Path) {
        self.hub.table().prune(&self.hub.kernel, id, |known| {
            known.listener != self.id || known.watch != Watch::Contents || known.path != folder
        });
        self.must_recount = true;
    }

    /// After this, the worker's queue has an event for every change that has finished.
    pub fn catch_up(&self) {
        self.hub.dispatch();
    }

    /// Has the next event passed on as soon as it comes, without waiting for its batch.
    pub fn end_batch(&self) {
        self.hub.alarm.notify_one();
    }

    /// How many folders have their contents watched.
    pub fn recount(&mut self) -> usize {
        if std::mem::take(&mut self.must_recount) {
            let table = self.hub.table();
            let wishes = table.wishes.values().flatten();
            let own = wishes.filter(|known| known.listener == self.id);
            self.folders = own.filter(|known| known.watch == Watch::Contents).count();
        }
        self.folders
    }
}

impl Drop for Watches {
    fn drop(&mut self) {
        let mut table = self.hub.table();
        let ids: Vec<WatchId> = table.wishes.keys().copied().collect();
        for id in ids {
            table.prune(&self.hub.kernel, id, |known| known.listener != self.id);
        }
        table.queues.remove(&self.id);
    }
}
