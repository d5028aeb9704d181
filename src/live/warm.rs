//! Answers that are never stale, for the price of what changed.
//!
//! An answer stands until an event touches the work tree, or the stat data of one of its other inputs moves.
//! Both are checked after the request has arrived, so any change that finished before it is seen.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::input_watches::InputWatches;
use crate::git::{Collector, Context, Location, Search};
use crate::needs::Needs;
use crate::status::Status;
use crate::sys::inputs::Inputs;
use crate::sys::{Event, Watcher, bytes_of};

/// One for each config in use.
const MOST_ANSWERS: usize = 16;

struct Answer {
    needs: Needs,
    inputs: Inputs,
    status: Status,
}

pub struct Warm {
    search: Search,
    root: PathBuf,
    collector: Collector,
    /// Without a watcher, and the reason for that, every call scans.
    watcher: Result<Watcher, String>,
    input_watches: InputWatches,
    /// The most recent comes last.
    answers: Vec<Answer>,
    has_news: bool,
}

/// Whether a change to an answer is sure to be announced.
#[derive(Clone, Copy, PartialEq)]
pub enum Coverage {
    Full,
    Partial,
}

fn new_watcher() -> Result<Watcher, String> {
    Watcher::new().map_err(|error| error.to_string())
}

impl Warm {
    pub fn new(search: Search, root: PathBuf) -> Self {
        let (collector, input_watches) = Default::default();
        Self {
            search,
            root,
            collector,
            watcher: new_watcher(),
            input_watches,
            answers: Vec::new(),
            has_news: false,
        }
    }

    pub fn watcher(&self) -> Result<&Watcher, &String> {
        self.watcher.as_ref()
    }

    /// Takes in the queued events. This only marks things stale; the work waits until someone asks.
    pub fn drain(&mut self) {
        let Self { watcher: Ok(watcher), collector: Collector { tracker, .. }, root, input_watches, .. } =
            self
        else {
            return;
        };
        let (mut is_tree_touched, mut is_input_touched) = (false, false);
        watcher.drain(|event| match event {
            Event::Changed(path) | Event::Gone(path) if path != *root => {
                let matters = path.strip_prefix(&*root).is_ok_and(|inside| tracker.notice(bytes_of(inside)));
                is_tree_touched |= matters;
                is_input_touched |= input_watches.is_input(&path);
                matters || input_watches.needs_parent_of(&path)
            }
            _ => {
                tracker.distrust();
                is_tree_touched = true;
                true
            }
        });
        if is_tree_touched {
            self.answers.clear();
        }
        self.has_news |= is_tree_touched || is_input_touched;
    }

    /// Whether anything that an answer rests on has changed since the last call.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    /// For when nobody is waiting. The watches themselves go at their next event.
    pub fn forget_input_watches(&mut self) {
        self.input_watches = InputWatches::default();
    }

    /// Has the next answer look at everything, to catch what raises no event. Also tries again for a watcher.
    pub fn distrust(&mut self) {
        if self.watcher.is_err() {
            self.watcher = new_watcher();
        }
        self.collector.tracker.distrust();
        self.answers.clear();
    }

    /// With `announce`, a later change to the answer will count as news. `None` after any error.
    pub fn answer(
        &mut self,
        needs: &Needs,
        announce: bool,
        deadline: Option<Instant>,
    ) -> Option<(&Status, Coverage)> {
        let mut coverage = Coverage::Partial;
        // A new watch may have come too late for a change, so the inputs are checked again behind it.
        for _ in 0..3 {
            self.refresh(needs, deadline)?;
            let inputs = &self.answers.last()?.inputs;
            let (Ok(watcher), true) = (&mut self.watcher, announce && inputs.is_complete()) else { break };
            match self.input_watches.add(inputs.paths(), watcher) {
                Ok(true) => continue,
                Ok(false) => coverage = Coverage::Full,
                Err(_) => {}
            }
            break;
        }
        Some((&self.answers.last()?.status, coverage))
    }

    /// Makes the last answer a current one for `needs`.
    fn refresh(&mut self, needs: &Needs, deadline: Option<Instant>) -> Option<()> {
        self.drain();
        if self.watcher.is_err() {
            self.collector.tracker.distrust();
            self.answers.clear();
        }
        let known =
            self.answers.iter().position(|answer| answer.needs == *needs).map(|at| self.answers.remove(at));
        let answer =
            known.filter(|answer| answer.inputs.are_unchanged()).or_else(|| self.collect(needs, deadline))?;
        if self.answers.len() == MOST_ANSWERS {
            self.answers.remove(0);
        }
        self.answers.push(answer);
        Some(())
    }

    fn collect(&mut self, needs: &Needs, deadline: Option<Instant>) -> Option<Answer> {
        let (inputs, shared) = (Inputs::recording(), Mutex::new(&mut self.watcher));
        let watch = |folder: &Path| {
            let mut slot = shared.lock().unwrap_or_else(PoisonError::into_inner);
            // Half a set of watches is no use to us, and other programs need them too.
            if let Ok(Err(error)) = slot.as_mut().map(|watcher| watcher.add(folder)) {
                **slot = Err(error.to_string());
            }
        };
        let context = Context { watch: Some(&watch), ..Context::new(&inputs, deadline) };
        let location = Location::find(&self.search, context).ok()?;
        let status = self.collector.collect(&location, needs, context, &|_| ()).ok()?;
        Some(Answer { needs: needs.clone(), inputs, status })
    }
}
