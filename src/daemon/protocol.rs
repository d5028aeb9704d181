//! What a caller and the daemon say to each other: one request, and then replies. Only a subscriber
//! may send more. Both ends are the same build of gitmux.

use std::sync::Arc;
use std::time::Duration;

use bstr::BString;
use serde::{Deserialize, Serialize};

use crate::model::needs::Needs;
use crate::model::status::Status;
use crate::os::env::variables::Variables;

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// Answered with [`Reply`]s.
    Ask(Question),
    /// Answered with a [`Description`].
    Describe,
    Stop,
    /// A subscriber asks for a sign of life: [`Reply::Same`] or [`Reply::Busy`].
    Ping,
    /// A subscriber changes its pace.
    SetPace(Pace),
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

#[derive(Serialize, Deserialize)]
pub struct Question {
    pub subject: Subject,
    /// The caller's environment, in which clean filters are run.
    pub variables: Variables,
    /// The caller's timeout.
    pub time_limit: Option<Duration>,
    pub interest: Interest,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Subject {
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

/// Each lane has a worker of its own in the daemon, so that a slow fact delays no quicker one. A
/// caller that needs both kinds asks twice.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    Quick,
    Slow,
}

impl Question {
    pub fn lane(&self) -> Lane {
        if !self.subject.needs.slow_facts().is_empty() {
            Lane::Slow
        } else {
            Lane::Quick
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
    /// The caller is being kept waiting.
    Busy(Work),
    /// What a subscriber can be told while it waits.
    Partial(Box<Status>),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub result: SharedResult,
    /// The change that led to this answer, or `None` for a caller's first answer.
    pub trigger: Option<Trigger>,
    /// Whether the daemon must keep looking for changes, which costs even while there are none.
    pub must_poll: bool,
}

pub type SharedResult = Arc<Result<Status, Failure>>;

#[derive(Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum Failure {
    #[error("timed out")]
    TimedOut,
    #[error("{0}")]
    Other(String),
}

/// What led to a subscriber's answer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trigger {
    /// How long ago the first of the changes was noticed.
    pub age: Duration,
    /// Whether a file event showed it. Otherwise the daemon only looked again.
    pub is_certain: bool,
}

/// How long the daemon has been busy. Both times are zero while it is idle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Work {
    pub lasted: Duration,
    /// For how long it has used no processor time, and run no git.
    pub stalled: Duration,
}

#[derive(Serialize, Deserialize)]
pub struct Description {
    pub process: u32,
    pub work: Work,
    /// How long the daemon has had no caller, or `None` while it has a subscriber.
    pub unused_for: Option<Duration>,
    pub statistics: Statistics,
}

/// What only the daemon's worker knows.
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
