//! Finds the branch and the other quick facts for subscribers that are kept waiting. It does so on a thread of its
//! own, because the worker may be stuck, or deep in another caller's scan.

use std::thread::JoinHandle;

use super::protocol::Subject;
use super::repository::Home;
use super::worker::Notice;
use crate::git::{Collector, Context};
use crate::model::status::Status;
use crate::os::events::mailbox::Sender;
use crate::os::files::inputs::Inputs;
use crate::os::threads;

/// A glance's thread can get stuck too, so their number is limited.
const MOST_RUNNING: usize = 4;

pub struct Glances {
    home: Home,
    notices: Sender<Notice>,
    running: Vec<JoinHandle<()>>,
}

impl Glances {
    pub fn new(home: Home, notices: Sender<Notice>) -> Self {
        Self { home, notices, running: Vec::new() }
    }

    /// Returns whether one was started.
    pub fn start(&mut self, subject: &Subject) -> bool {
        self.running.retain(|thread| !thread.is_finished());
        if self.running.len() == MOST_RUNNING {
            return false;
        }
        let (home, notices, subject) = (self.home.clone(), self.notices.clone(), subject.clone());
        let glance = move || {
            let inputs = Inputs::default();
            let (context, needs) = (Context::new(&inputs, None), subject.needs.without_changes());
            let tell =
                |known: &Status| notices.send(Notice::Partial(subject.clone(), Box::new(known.clone())));
            // The worker will meet the same error, and report it.
            let _ = home
                .locate(&subject, context)
                .and_then(|location| Collector::default().collect(&location, &needs, context, &tell));
        };
        threads::spawn(glance).map(|thread| self.running.push(thread)).is_ok()
    }
}
