//! What passes between the server's thread and a worker's.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, mpsc};
use std::thread::JoinHandle;
use std::time::Instant;

use crate::daemon::policy::caller::Role;
use crate::daemon::policy::lifetime::WorkerSigns;
use crate::daemon::protocol::{Answer, Pace, Question, Statistics};
use crate::daemon::sources::Backends;
use crate::os::events::mailbox;
use crate::os::threads;
use crate::os::threads::crew::Crew;

pub type CallerId = u64;
pub type WorkerId = u64;

/// Names one question to a worker. A caller can have two: for its own status, and for its row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket {
    pub caller: CallerId,
    pub role: Role,
}

pub enum Order {
    Ask(Ticket, Arc<Question>),
    SetPace(Ticket, Pace),
    Unsubscribe(Ticket),
    /// File events are waiting in the worker's queue.
    TakeEvents,
    End,
}

/// What the server is told by the workers.
pub enum WorkerNotice {
    Answers(WorkerId, Vec<(Ticket, Answer)>),
    /// A worker has set to work while the server was not observing it.
    Busy,
    /// The worker's work tree or git directory has been removed or replaced.
    TreeGone(WorkerId),
    SocketGone,
}

/// What all workers of a daemon have in common.
#[derive(Clone)]
pub struct Workplace {
    pub backends: Backends,
    /// The socket file, without which the daemon has no purpose.
    pub socket: Option<PathBuf>,
    pub notices: mailbox::Sender<WorkerNotice>,
}

/// What the server can read while the worker is blocked.
#[derive(Default)]
pub struct WorkerActivity {
    pub busy_since: Option<Instant>,
    /// Whether the server will look at this again by itself. If not, it must be woken for new work.
    pub is_observed: bool,
    pub statistics: Statistics,
}

#[derive(Clone, Default)]
pub struct SharedActivity(Arc<Mutex<WorkerActivity>>);

impl SharedActivity {
    pub fn lock(&self) -> MutexGuard<'_, WorkerActivity> {
        threads::lock(&self.0)
    }
}

/// Ends the worker when it is dropped.
pub struct Orders(pub mpsc::Sender<Order>);

impl Drop for Orders {
    fn drop(&mut self) {
        // The worker may have ended by itself.
        let _ = self.0.send(Order::End);
    }
}

/// The server's handle on a worker.
pub struct Handle {
    pub id: WorkerId,
    pub(super) orders: Orders,
    pub(super) activity: SharedActivity,
    pub(super) crew: Crew,
    pub(super) thread: JoinHandle<()>,
}

impl Handle {
    pub fn tell(&self, order: Order) {
        // A worker ends by itself only when the daemon is about to.
        let _ = self.orders.0.send(order);
    }

    /// `None` while the worker is idle.
    pub fn signs(&self) -> Option<WorkerSigns> {
        let busy_since = self.activity.lock().busy_since?;
        Some(WorkerSigns {
            busy_since,
            processor_time: self.crew.processor_time(),
            is_running_git: self.crew.is_running_program(),
        })
    }

    /// Returns whether the worker is busy, in which case the server must look again by itself.
    pub fn observe_if_busy(&self) -> bool {
        let mut activity = self.activity.lock();
        activity.is_observed = activity.busy_since.is_some();
        activity.is_observed
    }

    pub fn statistics(&self) -> Statistics {
        self.activity.lock().statistics.clone()
    }

    /// Tells the worker to end, and returns its thread.
    pub fn dismiss(self) -> JoinHandle<()> {
        self.thread
    }
}
