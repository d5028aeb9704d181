//! Whether a branch's work has landed in its target. People delete worktrees on this word, so in
//! any doubt it has not.
//!
//! Work has landed if the target has its commits, or if `search` finds its changes there.
//! `authorship` says whether the work was the branch's own.

mod authorship;
mod search;
mod timeline;

use bstr::BStr;
use gix_hash::ObjectId;

use self::authorship::{Authorship, BranchLog};
use self::search::SearchRange;
use super::history::Walks;
use super::merges;
use crate::git::error::{Error, Result};

/// How many merges of the target at the tip of a branch are looked behind.
const MOST_MERGES: usize = 50;

/// What has become of a branch's work.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    /// The branch has work that the target has not had.
    Open,
    Landed,
    /// The target has had all that the branch has, but none of it was the branch's own.
    NoWork,
}

/// A branch in which another's work may land.
#[derive(Clone)]
pub struct Destination {
    /// The commits of its copies.
    pub tips: Vec<ObjectId>,
    /// What these commits lead to is not the other branch's own work, and need not land with it.
    pub inherited: Vec<ObjectId>,
}

/// The fate of the commit `ours`, which is the tip of `branch`, in the first of `destinations` that
/// has had its work.
pub fn fate(
    walks: &mut Walks,
    branch: Option<&BStr>,
    ours: ObjectId,
    destinations: &[Destination],
) -> Result<Fate> {
    for destination in destinations {
        match fate_in(walks, branch, ours, destination) {
            Ok(Fate::Open) | Err(Error::Unfetched(_)) => {}
            settled => return settled,
        }
    }
    Ok(Fate::Open)
}

fn fate_in(
    walks: &mut Walks,
    branch: Option<&BStr>,
    ours: ObjectId,
    destination: &Destination,
) -> Result<Fate> {
    let mut work = ours;
    let mut merges = Vec::new();
    while merges.len() < MOST_MERGES
        && let Some(before) = destination.before_merge(walks, work)?
    {
        merges.push(work);
        work = before;
    }
    if !destination.has_had(walks, ours)? && !destination.has_had(walks, work)? {
        return Ok(Fate::Open);
    }
    let log = BranchLog::read(walks.repo, branch, &merges)?;
    let is_own = if destination.has_commit(walks, work)? {
        match log.since_last_reset(work) {
            // A rebase drops the commits that have landed, but a user can drop any.
            Authorship::Made(last) => match walks.repo.objects()?.commit_behind(last)? {
                Some(last) => destination.has_had(walks, last)?,
                None => false,
            },
            Authorship::Followed => false,
            Authorship::Unknown => !destination.has_on_its_own_line(walks, work)?,
        }
    } else {
        log.whole() != Authorship::Followed
    };
    Ok(if is_own { Fate::Landed } else { Fate::NoWork })
}

impl Destination {
    fn has_commit(&self, walks: &mut Walks, commit: ObjectId) -> Result<bool> {
        Ok(walks.own(commit, &self.tips, 0)?.is_some())
    }

    /// The commits of a branch that a merge commit has joined lie beside the target's own line.
    fn has_on_its_own_line(&self, walks: &mut Walks, commit: ObjectId) -> Result<bool> {
        for &tip in &self.tips {
            if walks.is_on_first_parent_line((commit, tip))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether it has the commit `ours`, or has had its changes as other commits.
    fn has_had(&self, walks: &mut Walks, ours: ObjectId) -> Result<bool> {
        if self.has_commit(walks, ours)? {
            return Ok(true);
        }
        let mut own_start = None;
        if !self.inherited.is_empty() {
            let own = walks.own(ours, &self.inherited, usize::MAX)?;
            own_start = own.and_then(|own| own.base).map(|(commit, _)| commit);
        }
        for &theirs in &self.tips {
            let bases = walks.merge_bases((ours, theirs))?;
            let own_start = own_start.filter(|start| !bases.contains(start));
            for base in bases {
                for start in own_start.into_iter().chain([base]) {
                    let question = SearchRange {
                        start,
                        ours,
                        base,
                        theirs,
                    };
                    if search::has_landed(walks, question)? {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// If `commit` does nothing but merge the destination into a branch, returns where that branch
    /// was before.
    fn before_merge(&self, walks: &mut Walks, commit: ObjectId) -> Result<Option<ObjectId>> {
        let [first, second] = walks.repo.grafted_commit(commit)?.parents[..] else {
            return Ok(None);
        };
        if self.has_commit(walks, commit)? {
            return Ok(None);
        }
        let not_own = [&self.tips[..], &self.inherited].concat();
        for (ours, theirs) in [(first, second), (second, first)] {
            if walks.own(theirs, &not_own, 0)?.is_some() {
                let adds_nothing = merges::adds_nothing(walks, commit, (ours, theirs))?;
                return Ok(adds_nothing.then_some(ours));
            }
        }
        Ok(None)
    }
}
