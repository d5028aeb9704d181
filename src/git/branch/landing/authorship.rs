//! Whether a branch ever had a commit of its own, as far as its reflog tells.

use bstr::{BStr, BString, ByteSlice};
use gix_hash::ObjectId;

use crate::git::branch::reflog::{self, LONGEST_BRANCH_LOG, Source};
use crate::git::branch::tracking::{self, local_ref};
use crate::git::error::Result;
use crate::git::store::{LogEntry, Repo};

#[derive(PartialEq)]
pub enum Authorship {
    /// Commits were made on the branch. This was the last.
    Made(ObjectId),
    /// The branch has only been moved to the commits of other branches.
    Followed,
    /// The log is gone, or the commits may have been made in another clone.
    Unknown,
}

#[derive(Default)]
pub struct BranchLog {
    name: BString,
    tracks_own_copy: bool,
    /// The entries that moved the branch, newest first.
    moves: Vec<LogEntry>,
}

impl BranchLog {
    /// `merges` are commits that add no work, and are left out. A detached HEAD has an empty log.
    pub fn read(repo: &Repo, branch: Option<&BStr>, merges: &[ObjectId]) -> Result<Self> {
        let Some(branch) = branch else {
            return Ok(Self::default());
        };
        let mut moves = repo.refs.log(&local_ref(branch), LONGEST_BRANCH_LOG)?;
        // Of several entries in a row for one commit, the oldest has moved the branch there.
        moves.reverse();
        moves.dedup_by_key(|entry| entry.id);
        moves.reverse();
        moves.retain(|entry| !merges.contains(&entry.id));
        Ok(Self {
            name: branch.into(),
            tracks_own_copy: tracking::upstream(repo, branch)?.is_some_and(|tip| tip.has_same_name),
            moves,
        })
    }

    pub fn whole(&self) -> Authorship {
        self.judge(&self.moves)
    }

    /// A reset leaves the branch's earlier work behind, unless it goes back to that work. `tip` is
    /// where the branch is now.
    pub fn since_last_reset(&self, tip: ObjectId) -> Authorship {
        let made_tip = |entry: &LogEntry| entry.id == tip && reflog::is_new_commit(entry);
        if self.moves.iter().any(made_tip) {
            return Authorship::Made(tip);
        }
        match self.moves.iter().position(reflog::is_reset) {
            Some(reset) => self.judge(&self.moves[..=reset]),
            None => self.whole(),
        }
    }

    fn judge(&self, moves: &[LogEntry]) -> Authorship {
        let has_made = |entry: &&LogEntry| {
            reflog::is_new_commit(entry)
                || reflog::rebased_onto(entry).is_some_and(|onto| onto != entry.id)
        };
        match moves.iter().find(has_made) {
            Some(last) if moves.iter().any(reflog::is_new_commit) => Authorship::Made(last.id),
            _ if !moves.is_empty() && moves.iter().all(|entry| self.follows_another(entry)) => {
                Authorship::Followed
            }
            _ => Authorship::Unknown,
        }
    }

    /// Whether the entry took the branch to another branch, and not to its own copy on a remote.
    fn follows_another(&self, entry: &LogEntry) -> bool {
        match reflog::source(entry) {
            Some(Source::Upstream) => !self.tracks_own_copy,
            Some(Source::Named(name)) => {
                let remote = name.strip_suffix(self.name.as_bytes());
                !remote.is_some_and(|remote| remote.is_empty() || remote.ends_with(b"/"))
            }
            None => reflog::rebased_onto(entry).is_some(),
        }
    }
}
