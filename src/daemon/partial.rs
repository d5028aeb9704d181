//! Finds the branch and the other quick facts for subscribers that are kept waiting. It does so on
//! a thread of its own, because the worker may be stuck, or deep in another caller's scan.

use std::thread::JoinHandle;

use super::protocol::Subject;
use super::repository::Repository;
use super::worker::Notice;
use crate::git::{Collector, Context};
use crate::model::status::Status;
use crate::os::events::mailbox::Sender;
use crate::os::files::inputs::Inputs;
use crate::os::threads;

/// How many of these threads may run at once. They are limited because they can get stuck too.
const MOST_RUNNING: usize = 4;

pub struct PartialCollectors {
    repository: Repository,
    notices: Sender<Notice>,
    running: Vec<JoinHandle<()>>,
}

impl PartialCollectors {
    pub fn new(repository: Repository, notices: Sender<Notice>) -> Self {
        Self {
            repository,
            notices,
            running: Vec::new(),
        }
    }

    /// Starts a thread that finds the quick facts of `subject`, and returns whether it could.
    pub fn start(&mut self, subject: &Subject) -> bool {
        self.running.retain(|thread| !thread.is_finished());
        if self.running.len() == MOST_RUNNING {
            return false;
        }
        let repository = self.repository.clone();
        let notices = self.notices.clone();
        let subject = subject.clone();
        let collect = move || {
            let inputs = Inputs::default();
            let context = Context::new(&inputs, None);
            let needs = subject.needs.without_changes();
            let tell = |known: &Status| {
                notices.send(Notice::Partial(subject.clone(), Box::new(known.clone())))
            };
            // The worker will meet the same error, and report it.
            let _ = repository.locate(&subject, context).and_then(|location| {
                Collector::default().collect(&location, &needs, context, &tell)
            });
        };
        threads::spawn(collect)
            .map(|thread| self.running.push(thread))
            .is_ok()
    }
}
