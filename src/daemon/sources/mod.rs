//! Where a worker learns which paths may have changed: from the kernel if it can, else from git's
//! file system monitor, and else by polling. Where the system has `hints`, changes show sooner than
//! those two alone would find them.

mod input_watches;
mod monitor;
mod poller;
mod stopwatch;
mod watches;

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

pub use self::input_watches::InputWatches;
use self::monitor::MonitorFeed;
use self::poller::Poller;
pub use self::stopwatch::Stopwatch;
pub use self::watches::Watches;
use crate::daemon::policy::budget::{Pause, SHORTEST_PAUSE};
use crate::daemon::protocol::{Coverage, Tree};
use crate::git::Monitor;
use crate::os::events::queue::{EventQueue, Queued};
use crate::os::events::{FileEvent, Watch, hints};

/// Once file events have been read, newer ones stay queued for this long, unless a round reads them
/// sooner. The inotify thread and the workers share it, so that each wakes once for a batch.
pub const BATCH_INTERVAL: Duration = Duration::from_millis(50);

/// The pause before trying the kernel's watches again doubles with each failure, up to this. A try
/// that fails has briefly used up all of the user's watches.
const LONGEST_RETRY: Duration = Duration::from_secs(30);

/// The sources of events that the system offers. Tests put others in their place.
#[derive(Clone, Copy)]
pub struct Backends {
    pub kernel: fn(EventQueue) -> io::Result<Watches>,
    pub hints: Option<hints::Start>,
}

impl Backends {
    pub const NATIVE: Self = Self {
        kernel: Watches::new,
        hints: hints::START,
    };
    pub const NONE: Self = Self {
        kernel: |_| Err(io::ErrorKind::Unsupported.into()),
        hints: None,
    };
}

enum CurrentSource {
    Kernel(Watches),
    Monitor(MonitorFeed),
    Polling(Poller),
}

/// The best source that can be had, and when to try for a better one.
pub struct Sources {
    backends: Backends,
    current: CurrentSource,
    /// Where the kernel's events or the hints wait.
    queue: EventQueue,
    hints: Option<hints::Stream>,
    /// Why the kernel's events could not be had when that was last tried.
    cause: String,
    kernel_retry_at: Instant,
    kernel_retry_pause: Duration,
    monitor_retry_at: Instant,
}

impl Sources {
    pub fn new(backends: Backends, tree: &Tree, queue: EventQueue, now: Instant) -> Self {
        let hints = backends.hints.and_then(|start| {
            start_hints(start, tree, queue.clone())
                .inspect_err(|error| log::warn!("no hints of changes: {error}"))
                .ok()
        });
        let mut sources = Self {
            backends,
            queue,
            hints,
            current: CurrentSource::Polling(Poller::new(now)),
            cause: String::new(),
            kernel_retry_at: now,
            kernel_retry_pause: SHORTEST_PAUSE,
            monitor_retry_at: now,
        };
        sources.retry_kernel(now);
        sources
    }

    pub fn kernel(&mut self) -> Option<&mut Watches> {
        if let CurrentSource::Kernel(kernel) = &mut self.current {
            Some(kernel)
        } else {
            None
        }
    }

    /// The events that have come. If they are the kernel's, every finished change is among them.
    pub fn take_events(&mut self) -> Vec<Queued> {
        if let Some(kernel) = self.kernel() {
            kernel.catch_up();
        }
        self.queue.take()
    }

    /// Whether every change that has finished is reported by the kernel or by
    /// [`Sources::ask_monitor`].
    pub fn is_exact(&self) -> bool {
        !matches!(self.current, CurrentSource::Polling(_))
    }

    /// Describes the current source, for `-check`. `interval` is the time between full scans.
    pub fn coverage(&mut self, interval: Duration) -> Coverage {
        match &mut self.current {
            CurrentSource::Kernel(kernel) => Coverage::Events {
                directories: kernel.recount(),
            },
            CurrentSource::Monitor(_) => Coverage::Monitor {
                cause: self.cause.clone(),
            },
            CurrentSource::Polling(_) if self.hints.is_some() => Coverage::Hints { interval },
            CurrentSource::Polling(_) => Coverage::Polling {
                cause: self.cause.clone(),
                interval,
            },
        }
    }

    /// Has changes in a folder of the work tree reported from now on. Call this before reading the
    /// folder.
    pub fn watch(&mut self, folder: &Path) {
        if let Some(Err(error)) = self
            .kernel()
            .map(|kernel| kernel.add(folder, Watch::Contents))
        {
            // Half a set of watches is no use to us, and other programs need them too.
            let now = Instant::now();
            self.current = CurrentSource::Polling(Poller::new(now));
            self.kernel_retry_at = now + self.kernel_retry_pause;
            self.kernel_retry_pause = LONGEST_RETRY.min(self.kernel_retry_pause * 2);
            self.note_cause(&error);
        }
        if let CurrentSource::Polling(poller) = &mut self.current {
            poller.add(folder);
        }
    }

    fn note_cause(&mut self, error: &io::Error) {
        if std::mem::replace(&mut self.cause, error.to_string()) == self.cause {
            return;
        }
        // A filesystem or a system that never has events is no fault.
        let level = if error.kind() == io::ErrorKind::Unsupported {
            log::Level::Debug
        } else {
            log::Level::Warn
        };
        log::log!(level, "no file events: {error}");
    }

    /// Tries again to get the kernel's events, if that is due. Call this only before a full scan,
    /// since a scan is what adds the watches.
    pub fn retry_kernel(&mut self, now: Instant) {
        if self.kernel().is_none() && now >= self.kernel_retry_at {
            match (self.backends.kernel)(self.queue.clone()) {
                Ok(kernel) => self.current = CurrentSource::Kernel(kernel),
                Err(error) => self.note_cause(&error),
            }
        }
    }

    /// The changes that git's monitor has seen, if the kernel does not tell us. `configured` is the
    /// monitor and the index's token. Gaining or losing it counts as an overflow.
    pub fn ask_monitor(
        &mut self,
        root: &Path,
        configured: Option<(&Monitor, &[u8])>,
        now: Instant,
    ) -> Vec<FileEvent> {
        match (&mut self.current, configured) {
            (CurrentSource::Monitor(feed), _) => {
                if let Some(events) = configured.and_then(|(_, token)| feed.events(root, token)) {
                    return events;
                }
                log::debug!("git's monitor has gone, so changes are found by polling");
                self.current = CurrentSource::Polling(Poller::new(now));
            }
            (CurrentSource::Polling(_), Some((monitor, _))) if now >= self.monitor_retry_at => {
                self.monitor_retry_at = now + SHORTEST_PAUSE;
                let Some(feed) = MonitorFeed::start(monitor) else {
                    return Vec::new();
                };
                log::debug!("changes now come from git's monitor");
                self.current = CurrentSource::Monitor(feed);
            }
            _ => return Vec::new(),
        }
        vec![FileEvent::Overflow]
    }

    /// The pause before the next [`Sources::look`]. `None` if changes announce themselves.
    pub fn pause(&self) -> Option<Pause> {
        match &self.current {
            CurrentSource::Kernel(_) => None,
            CurrentSource::Monitor(feed) => Some(feed.pause),
            CurrentSource::Polling(poller) => Some(poller.pause),
        }
    }

    /// The changes that must be asked or looked for.
    pub fn look(
        &mut self,
        root: &Path,
        configured: Option<(&Monitor, &[u8])>,
        now: Instant,
    ) -> Vec<FileEvent> {
        let mut events = self.ask_monitor(root, configured, now);
        if let CurrentSource::Polling(poller) = &mut self.current {
            events.extend(poller.poll());
        }
        events
    }
}

fn start_hints(start: hints::Start, tree: &Tree, queue: EventQueue) -> io::Result<hints::Stream> {
    let mut folders = vec![tree.root()];
    if !tree.git_dir().starts_with(tree.root()) {
        folders.push(tree.git_dir());
    }
    start(&folders, queue)
}
