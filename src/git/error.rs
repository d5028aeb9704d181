//! Why there is no answer, and why an answer is left to git.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use bstr::BString;
use gix_hash::ObjectId;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The directory is in no work tree. That is not a failure, and so is not reported unless
    /// asked.
    #[error("not in a git work tree: {0}")]
    Outside(String),
    /// A directory that cannot be entered has no status either, but this is reported: it is
    /// probably a typing mistake.
    #[error("cannot enter {dir:?}: {source}")]
    Unreachable { dir: PathBuf, source: io::Error },
    #[error(
        "{0} belongs to another user, so git does not trust it; if you do, run: git config --global --add safe.directory {0:?}"
    )]
    Untrusted(PathBuf),
    #[error("{what} is damaged: {cause}")]
    Damaged { what: String, cause: String },
    #[error("object {0} is missing or damaged")]
    MissingObject(ObjectId),
    #[error("this partial clone has not fetched object {0}")]
    Unfetched(ObjectId),
    #[error("cannot read {path}: {source}")]
    Io { path: PathBuf, source: io::Error },
    #[error("cannot compare two versions of a file: {}", .0.message())]
    Diff(git2::Error),
    #[error("bad git config: {0}")]
    BadConfig(String),
    /// A sparse directory has changed. This never reaches the user: `Tracker` expands the index,
    /// and tries again.
    #[error("a directory of the sparse index must be expanded")]
    Unexpanded,
    /// The native answer would not be certain. This never reaches the user: `changes` asks git
    /// instead.
    #[error("git is needed because {0}")]
    Unsure(Doubt),
    #[error("git is needed because {0}, but it is not on PATH")]
    GitMissing(Doubt),
    #[error("git {command} failed: {message}")]
    GitFailed { command: String, message: String },
    #[error("timed out")]
    TimedOut,
}

impl Error {
    pub fn damaged(what: impl Display, cause: impl Display) -> Self {
        Self::Damaged {
            what: what.to_string(),
            cause: cause.to_string(),
        }
    }

    pub fn io<E: Into<io::Error>>(path: &Path) -> impl FnOnce(E) -> Self {
        move |source| Self::Io {
            path: path.to_owned(),
            source: source.into(),
        }
    }
}

/// Every reason to ask git. Each reads as the end of "git is needed because ...".
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Doubt {
    #[error("options.engine is git")]
    Requested,
    #[error("the repository uses the extension {0}")]
    Extension(BString),
    #[error("attributes come from a tree (attr.tree or GIT_ATTR_SOURCE)")]
    AttributeSource,
    #[error("{path} must pass through the clean filter {filter}")]
    Filter { filter: BString, path: BString },
    #[error("{path} has the attribute {attribute}")]
    Attribute {
        attribute: &'static str,
        path: BString,
    },
    #[error(
        "the diff algorithm is histogram or minimal, whose results depend on the version of git"
    )]
    Algorithm,
    #[error("copy detection is on")]
    Copies,
    #[error("the branch has several merge bases of one date with its target")]
    MergeBase,
    #[error("the submodule {0} has changed, and its lines are counted")]
    SubmoduleLines(BString),
    #[error("the tracked file {0} has become a repository")]
    BecameRepository(BString),
    #[error("the tracked directory {0} cannot be listed")]
    Unlistable(BString),
    #[error("{0} may be a tracked name in another spelling")]
    Spelling(BString),
    #[error("the commit's subject is in the encoding {0}")]
    Encoding(BString),
}

impl Doubt {
    /// Whether git may look at files that the native walk did not reach, and so does not watch.
    pub fn hides_files(&self) -> bool {
        matches!(
            self,
            Self::Extension(_)
                | Self::AttributeSource
                | Self::BecameRepository(_)
                | Self::Unlistable(_)
                | Self::Spelling(_)
        )
    }
}

impl From<Doubt> for Error {
    fn from(doubt: Doubt) -> Self {
        Self::Unsure(doubt)
    }
}

pub type OrDoubt<T> = std::result::Result<T, Doubt>;

/// Sets a doubt apart from the errors that end the run.
pub fn or_doubt<T>(result: Result<T>) -> Result<OrDoubt<T>> {
    match result {
        Err(Error::Unsure(doubt)) => Ok(Err(doubt)),
        other => other.map(Ok),
    }
}
