//! What the reflogs say of a branch: where it was made, and what it had before it was rewritten.

use std::collections::{BTreeSet, HashMap};

use bstr::{BStr, BString, ByteSlice};
use gix_hash::ObjectId;

use super::project::Project;
use crate::git::branch::reflog::{self, LONGEST_BRANCH_LOG};
use crate::git::branch::tracking::local_ref;
use crate::git::context::Context;
use crate::git::error::Result;
use crate::git::store::{LogEntry, Refs, Repo, worktrees};
use crate::os::files::inputs::Inputs;

/// How many of a ref's latest moves are searched.
const MOST_MOVES: usize = 100;

pub enum Origin {
    /// The name that the branch was made from, as the user typed it.
    Named(BString),
    /// The branch was made from some worktree's HEAD, as by `git worktree add -b`. These branches had
    /// made the commit that it started at.
    Guessed(Vec<BString>),
}

/// Reads each shared log once, however many branches are asked about.
pub struct Origins<'a> {
    repo: &'a Repo<'a>,
    /// The time that HEAD's log has been read back to, and the switches in it by their destination.
    switches: Option<(u64, HashMap<BString, Vec<LogEntry>>)>,
    /// Each branch that a worktree is on or has lately been on, and its log.
    neighbours: Option<Vec<(BString, Vec<LogEntry>)>>,
}

impl<'a> Origins<'a> {
    pub fn new(repo: &'a Repo<'a>) -> Self {
        Self {
            repo,
            switches: None,
            neighbours: None,
        }
    }

    /// Where `branch` was made. `None` once its log has expired.
    pub fn of(&mut self, branch: &[u8], project: &Project) -> Result<Option<Origin>> {
        let log = self.repo.refs.log(&local_ref(branch), LONGEST_BRANCH_LOG)?;
        let Some((first, source)) = log
            .last()
            .and_then(|first| Some((first, reflog::created_from(first)?)))
        else {
            return Ok(None);
        };
        if source != "HEAD" {
            return Ok(Some(Origin::Named(source.into())));
        }
        Ok(Some(match self.left_for(branch, first)? {
            Some(name) => Origin::Named(name),
            None if self.was_on_default(first, project)? => Origin::Guessed(Vec::new()),
            None => Origin::Guessed(self.makers_of(first)?),
        }))
    }

    /// The branch that HEAD left when `git switch -c` made `branch`.
    fn left_for(&mut self, branch: &[u8], creation: &LogEntry) -> Result<Option<BString>> {
        if self
            .switches
            .as_ref()
            .is_none_or(|(since, _)| *since > creation.time)
        {
            // A second question is from a listing of all branches, so all of the log is read then.
            let since = if self.switches.is_none() {
                creation.time
            } else {
                0
            };
            let mut switches = HashMap::<BString, Vec<LogEntry>>::new();
            for entry in self
                .repo
                .refs
                .log_until(b"HEAD", |entry| entry.time < since)?
            {
                if let Some((_, to)) = reflog::switch(&entry) {
                    switches.entry(to.into()).or_default().push(entry);
                }
            }
            self.switches = Some((since, switches));
        }
        let mut switches = self
            .switches
            .iter()
            .filter_map(|(_, switches)| switches.get(branch.as_bstr()))
            .flatten();
        // The two entries are written one after the other, so a second may pass between them.
        let is_creation =
            |entry: &&LogEntry| entry.id == creation.id && entry.time.abs_diff(creation.time) <= 1;
        Ok(switches
            .rfind(is_creation)
            .and_then(reflog::switch)
            .map(|(from, _)| from.into()))
    }

    /// The branches that had made the commit at which a branch was created.
    ///
    /// That is settled by old entries of the other worktrees' logs. So those are not recorded as
    /// inputs, or a commit in one worktree would make the answers of all others stale.
    fn makers_of(&mut self, creation: &LogEntry) -> Result<Vec<BString>> {
        let repo = self.repo;
        if self.neighbours.is_none() {
            let unrecorded = Inputs::default();
            let context = Context {
                inputs: &unrecorded,
                ..repo.context
            };
            let mut branches = BTreeSet::new();
            for head in worktrees::heads(repo, MOST_MOVES, context)? {
                branches.extend(head.branch);
                let switches = head.log.iter().filter_map(reflog::switch);
                branches.extend(switches.map(|(from, _)| from.to_owned()));
            }
            let refs = Refs::new(repo.location, context);
            let with_log = |branch: BString| {
                let log = refs.log(&local_ref(&branch), MOST_MOVES)?;
                Ok((branch, log))
            };
            self.neighbours = Some(branches.into_iter().map(with_log).collect::<Result<_>>()?);
        }
        let is_making = |entry: &LogEntry| {
            entry.id == creation.id
                && entry.time <= creation.time
                && reflog::created_from(entry).is_none()
                && !reflog::is_fast_forward(entry)
        };
        let neighbours = self.neighbours.iter().flatten();
        let makers = neighbours.filter(|(_, log)| log.iter().any(is_making));
        Ok(makers.map(|(branch, _)| branch.clone()).collect())
    }

    /// Whether a default branch has been at the commit of `creation`. No other branch is then looked
    /// for, which takes a look at every worktree.
    fn was_on_default(&self, creation: &LogEntry, project: &Project) -> Result<bool> {
        for default in &project.defaults {
            let log = self.repo.refs.log(&local_ref(&default.name), MOST_MOVES)?;
            if log
                .iter()
                .any(|entry| entry.id == creation.id && entry.time <= creation.time)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The commits that a ref named before it was amended, rebased, reset or fetched by force. These are
/// what `git merge-base --fork-point` adds.
pub fn former_tips(repo: &Repo, name: &BStr) -> Result<Vec<ObjectId>> {
    let log = repo.refs.log(name, MOST_MOVES)?;
    let rewrites = log
        .windows(2)
        .filter(|pair| !reflog::only_adds_commits(&pair[0]));
    Ok(rewrites.map(|pair| pair[1].id).collect())
}

/// Whether a ref of a remote has been pushed to from this repository.
pub fn was_pushed_to(repo: &Repo, name: &BStr) -> Result<bool> {
    Ok(repo
        .refs
        .log(name, MOST_MOVES)?
        .iter()
        .any(|entry| entry.message == "update by push"))
}
