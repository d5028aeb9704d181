//! The daemon's workers, one for each [`Lane`]. Each has a collector and file events of its own. That
//! of the slow lane is started when it is first asked, and watches the work tree only if a slow fact
//! reads that.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::time::Instant;

use super::protocol::{Lane, Statistics};
use super::repository::Repository;
use super::worker::{self, Handle, Notice, Order};
use crate::os::events::mailbox::Sender;

pub struct Workers {
    repository: Repository,
    notices: Sender<Notice>,
    running: BTreeMap<Lane, Handle>,
}

impl Workers {
    pub fn start(
        repository: Repository,
        socket: Option<PathBuf>,
        notices: Sender<Notice>,
    ) -> io::Result<Self> {
        let quick = worker::start(repository.clone(), socket, notices.clone())?;
        Ok(Self {
            repository,
            notices,
            running: [(Lane::Quick, quick)].into(),
        })
    }

    /// Starts the lane's worker, unless it is running.
    pub fn open(&mut self, lane: Lane) -> io::Result<()> {
        if !self.running.contains_key(&lane) {
            let worker = worker::start(self.repository.clone(), None, self.notices.clone())?;
            self.running.insert(lane, worker);
        }
        Ok(())
    }

    pub fn tell(&self, lane: Lane, order: Order) {
        if let Some(worker) = self.running.get(&lane) {
            worker.orders.send(order);
        }
    }

    pub fn busy_since(&self, lane: Lane) -> Option<Instant> {
        self.running.get(&lane)?.activity().busy_since
    }

    pub fn statistics(&self) -> Statistics {
        self.running[&Lane::Quick].activity().statistics.clone()
    }

    /// Returns whether any worker is busy. One that is not will wake the server when it next is.
    pub fn observe(&self) -> bool {
        let mut is_any_busy = false;
        for worker in self.running.values() {
            let mut activity = worker.activity();
            activity.is_observed = activity.busy_since.is_some();
            is_any_busy |= activity.is_observed;
        }
        is_any_busy
    }
}
