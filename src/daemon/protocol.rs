//! What a caller and the daemon say to each other: one request, and then replies. Only a subscriber
//! may send more. Both ends are the same build of gitmux.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use bstr::BString;
use serde::{Deserialize, Serialize};

use crate::git::Location;
use crate::model::needs::{Needs, Part};
use crate::model::status::{Status, Worktree, WorktreeState};
use crate::os::env::variables::Variables;
use crate::os::{bytes_of, path_of};

/// The longest wait for a sign of progress. For a single call it is also at most a third of the
/// time left, to leave room for a scan.
pub const REPLY_LIMIT: Duration = Duration::from_millis(800);

#[derive(Serialize, Deserialize)]
pub enum DaemonRequest {
    /// Answered with [`Reply`]s.
    Ask(Question),
    /// Answered with a [`Description`].
    Describe,
    Stop,
    /// A subscriber asks for a sign of life: [`Reply::Same`] or [`Reply::Partial`].
    Ping,
    /// A subscriber changes its pace.
    SetPace(Pace),
    /// A subscriber is about to leave, and its worktree need not stay warm.
    Release,
}

/// How much of a hurry a subscriber is in.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pace {
    /// How long to gather changes, counted from the first.
    pub debounce: Duration,
    /// How many times as long as usual the daemon may pause between its looks for changes that raise
    /// no event.
    pub slowdown: u32,
}

/// One worktree of the daemon's repository.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Tree {
    pub git_dir: BString,
    pub work_tree: Option<BString>,
    /// Whether `GIT_INDEX_FILE` is set, but is meant for another worktree.
    pub has_own_index: bool,
}

impl Tree {
    pub fn of(location: &Location) -> Self {
        Self {
            git_dir: bytes_of(&location.git_dir).into(),
            work_tree: location
                .work_tree
                .as_deref()
                .map(|path| bytes_of(path).into()),
            has_own_index: false,
        }
    }

    /// A worktree in the list of a caller who is in `own`.
    pub fn of_row(worktree: &Worktree, own: &Self) -> Self {
        if worktree.is_current {
            return own.clone();
        }
        Self {
            git_dir: worktree.git_dir.clone(),
            work_tree: Some(worktree.path.clone()),
            has_own_index: std::env::var_os("GIT_INDEX_FILE").is_some(),
        }
    }

    pub fn git_dir(&self) -> &Path {
        path_of(&self.git_dir)
    }

    /// The work tree, or the git directory if there is none.
    pub fn root(&self) -> &Path {
        path_of(self.work_tree.as_ref().unwrap_or(&self.git_dir))
    }
}

/// One lane of one worktree. Each has a worker of its own, so that a slow fact delays no quicker
/// one, and no worktree delays another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Post {
    pub tree: Tree,
    pub part: Part,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Question {
    pub tree: Tree,
    pub topic: Topic,
    /// The caller's environment, in which clean filters are run.
    pub variables: Variables,
    /// The caller's timeout.
    pub time_limit: Option<Duration>,
    pub interest: Interest,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Topic {
    pub needs: Needs,
    /// The git directory as the caller reached it, if that was through a link.
    pub spelled_git_dir: Option<BString>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Interest {
    /// One answer, which has every change that finished before the question. Until then, a sign of
    /// life every `pulse`.
    Once { pulse: Duration },
    /// An answer now, and another whenever it differs or, with `is_always_told`, a file has
    /// changed.
    Subscription { pace: Pace, is_always_told: bool },
}

impl Question {
    /// `None` for a single call.
    pub fn pace(&self) -> Option<Pace> {
        match self.interest {
            Interest::Subscription { pace, .. } => Some(pace),
            Interest::Once { .. } => None,
        }
    }

    /// A single call has no pace, and stays as it is.
    pub fn set_pace(&mut self, new: Pace) {
        if let Interest::Subscription { pace, .. } = &mut self.interest {
            *pace = new;
        }
    }

    pub fn is_subscription(&self) -> bool {
        matches!(self.interest, Interest::Subscription { .. })
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Reply {
    Answer(Answer),
    /// The last answer still stands.
    Same,
    /// The caller is being kept waiting, and any earlier answer no longer stands.
    Partial(Partial),
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Partial {
    /// What is known so far.
    pub known: Option<Box<Status>>,
    /// Whether that lacks only slow facts, or rows of the list of worktrees.
    pub has_quick_facts: bool,
    /// How the worker that is awaited is doing.
    pub work: Work,
    pub trigger: Option<Trigger>,
    pub must_poll: bool,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub result: SharedResult,
    /// The change that led to this answer, or `None` for a caller's first answer.
    pub trigger: Option<Trigger>,
    /// Whether the daemon must keep looking for changes, which costs even while there are none.
    pub must_poll: bool,
}

pub type SharedResult = Arc<Result<Status, CollectFailure>>;

#[derive(Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum CollectFailure {
    #[error("timed out")]
    TimedOut,
    /// The work tree's folder is not there.
    #[error("{0}")]
    Missing(String),
    #[error("{0}")]
    Other(String),
}

/// What a worktree's row says of a collection in it.
pub fn state_of_result(result: &Result<Status, CollectFailure>) -> WorktreeState {
    match result {
        Ok(status) => WorktreeState::Known(status.clone().into()),
        Err(CollectFailure::Missing(_)) => WorktreeState::Missing,
        Err(failure) => WorktreeState::Failed(failure.to_string()),
    }
}

/// What led to a subscriber's answer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trigger {
    /// How long ago the first of the changes was noticed.
    pub age: Duration,
    /// Whether a file event showed it. Otherwise the daemon only looked again.
    pub is_certain: bool,
}

/// How long a worker has been busy. Both times are zero while it is idle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Work {
    pub lasted: Duration,
    /// For how long it has used no processor time, and run no git.
    pub stalled: Duration,
}

#[derive(Serialize, Deserialize)]
pub struct Description {
    pub process: u32,
    /// How long the daemon has had no caller, or `None` while it has a subscriber.
    pub unused_for: Option<Duration>,
    /// The daemons of other versions are described too, to limit those that are idle. They may lack
    /// this.
    #[serde(default)]
    pub workers: Vec<WorkerDescription>,
}

#[derive(Serialize, Deserialize)]
pub struct WorkerDescription {
    pub post: Post,
    pub work: Work,
    pub statistics: Statistics,
}

/// What only a worker knows.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Statistics {
    /// How the daemon learns of changes, or `None` until the worker has started.
    pub coverage: Option<Coverage>,
    pub last_answer_time: Duration,
    /// How many changes to ignored and untracked files were passed over.
    pub ignored_events: u64,
}

/// How the daemon learns of changes. `cause` is why it has no file events of its own, and
/// `interval` that of its full scans.
#[derive(Clone, Serialize, Deserialize)]
pub enum Coverage {
    Events { directories: usize },
    Monitor { cause: String },
    Hints { interval: Duration },
    Polling { cause: String, interval: Duration },
}
