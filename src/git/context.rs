//! What the caller lends to one collection.

use std::fmt::{self, Display, Formatter};
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use bstr::BString;
use gix_hash::ObjectId;

use super::error::{Doubt, Error, Result};
use crate::os::env::variables::Variables;
use crate::os::files::inputs::Inputs;
use crate::os::threads;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Records every file that is read outside the work-tree walk.
    pub inputs: &'a Inputs,
    pub deadline: Option<Instant>,
    /// Called with each work-tree directory before it is read. Its presence also says that the
    /// collector will be asked again, so that results are worth keeping.
    pub watch: Option<&'a (dyn Fn(&Path) + Sync)>,
    /// Whether files that git's file system monitor calls unchanged may be left unread.
    pub trusts_monitor: bool,
    /// The environment for git and its filters, if that is not our own.
    pub variables: Option<&'a Variables>,
    pub journal: Option<&'a Journal>,
}

impl<'a> Context<'a> {
    pub fn new(inputs: &'a Inputs, deadline: Option<Instant>) -> Self {
        Self {
            inputs,
            deadline,
            watch: None,
            trusts_monitor: true,
            variables: None,
            journal: None,
        }
    }

    pub fn is_live(&self) -> bool {
        self.watch.is_some()
    }

    /// The content of a file, or `None` if there is none.
    pub fn read(&self, path: &Path) -> Result<Option<Vec<u8>>> {
        self.inputs.read(path).map_err(Error::io(path))
    }

    fn is_recording(&self) -> bool {
        self.journal.is_some() || log::log_enabled!(log::Level::Debug)
    }

    pub fn record(&self, note: impl FnOnce() -> Note) {
        if !self.is_recording() {
            return;
        }
        let note = note();
        log::debug!("{note}");
        if let Some(journal) = self.journal {
            threads::lock(&journal.0).push(note);
        }
    }

    /// Notes something broken that git would go on without, as we do.
    pub fn pass_over(&self, what: impl FnOnce() -> String) {
        self.record(|| Note::PassedOver(what()));
    }

    pub fn timed<T>(&self, phase: &'static str, work: impl FnOnce() -> T) -> T {
        let start = self.is_recording().then(Instant::now);
        let result = work();
        self.record(|| {
            Note::Phase(
                phase,
                start.map(|start| start.elapsed()).unwrap_or_default(),
            )
        });
        result
    }
}

/// How an answer came about, for `-check`.
#[derive(Default)]
pub struct Journal(Mutex<Vec<Note>>);

impl Journal {
    pub fn notes(&self) -> Vec<Note> {
        threads::lock(&self.0).clone()
    }
}

#[derive(Clone, PartialEq)]
pub enum Note {
    Phase(&'static str, Duration),
    AskedGit(Doubt),
    /// A filter that only the repository's own config names was not run.
    SkippedFilter(BString),
    PassedOver(String),
    /// `None` if git's file system monitor was used, and otherwise why it was not.
    Monitor(Option<String>),
    UntrackedCache,
    /// A partial clone lacks this tree of HEAD, so what is staged is not known.
    UnfetchedTree(ObjectId),
    /// HEAD's merge target, and how it was chosen.
    Target(String),
}

impl Display for Note {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Phase(name, time) => write!(out, "{name} took {time:.1?}"),
            Self::AskedGit(why) => write!(out, "git is asked, because {why}"),
            Self::SkippedFilter(name) => {
                write!(
                    out,
                    "the repository's own filter {name} is not run, so its files may count as modified"
                )
            }
            Self::PassedOver(what) => write!(out, "passed over {what}"),
            Self::Monitor(None) => {
                write!(out, "git's file system monitor says which files to look at")
            }
            Self::Monitor(Some(cause)) => write!(
                out,
                "git's file system monitor is not used, because {cause}; `git status` starts it and renews the token"
            ),
            Self::Target(choice) => write!(out, "{choice}"),
            Self::UntrackedCache => write!(out, "git's untracked cache says which folders to list"),
            Self::UnfetchedTree(id) => {
                write!(
                    out,
                    "this partial clone has not fetched the tree {id}, so what is staged is not shown"
                )
            }
        }
    }
}
