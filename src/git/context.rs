//! What the caller lends to one collection.

use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use bstr::BString;
use gix_hash::ObjectId;

use super::error::{Doubt, Error, Result};
use crate::sys::inputs::Inputs;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Learns of every file that is read outside the work-tree walk.
    pub inputs: &'a Inputs,
    pub deadline: Option<Instant>,
    /// Called with each work-tree directory before it is read. Its presence also says that the collector
    /// will be asked again, so that results are worth keeping.
    pub watch: Option<&'a (dyn Fn(&Path) + Sync)>,
    /// Whether the kernel reports changes in the directories that `watch` is given.
    pub has_file_events: bool,
    pub journal: Option<&'a Journal>,
}

impl<'a> Context<'a> {
    pub fn new(inputs: &'a Inputs, deadline: Option<Instant>) -> Self {
        Self { inputs, deadline, watch: None, has_file_events: false, journal: None }
    }

    pub fn is_live(&self) -> bool {
        self.watch.is_some()
    }

    /// The content of a file, or `None` if there is none.
    pub fn read(&self, path: &Path) -> Result<Option<Vec<u8>>> {
        self.inputs.read(path).map_err(Error::io(path))
    }

    pub fn record(&self, note: impl FnOnce() -> Note) {
        if let Some(journal) = self.journal {
            journal.0.lock().unwrap_or_else(PoisonError::into_inner).push(note());
        }
    }

    /// Notes something broken that git would go on without, as we do.
    pub fn pass_over(&self, what: impl FnOnce() -> String) {
        self.record(|| Note::PassedOver(what()));
    }

    pub fn timed<T>(&self, phase: &'static str, work: impl FnOnce() -> T) -> T {
        let start = self.journal.map(|_| Instant::now());
        let result = work();
        self.record(|| Note::Phase(phase, start.map(|start| start.elapsed()).unwrap_or_default()));
        result
    }
}

/// How an answer came about, for `-check`.
#[derive(Default)]
pub struct Journal(Mutex<Vec<Note>>);

impl Journal {
    pub fn notes(&self) -> Vec<Note> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

#[derive(Clone, PartialEq)]
pub enum Note {
    Phase(&'static str, Duration),
    AskedGit(Doubt),
    /// A filter that only the repository's own config names was not run.
    SkippedFilter(BString),
    PassedOver(String),
    /// git's file system monitor was used, or else why not.
    Monitor(Option<String>),
    UntrackedCache,
    /// A partial clone lacks this tree of HEAD, so what is staged is not known.
    UnfetchedTree(ObjectId),
}
