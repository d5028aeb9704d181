//! The slow facts about HEAD's work and its worktree.

use gix_hash::ObjectId;

use crate::git::branch::{self, Fate, MergeBase, Relations, Walks, operation};
use crate::git::changes::{Range, Tracker};
use crate::git::error::Result;
use crate::git::store::Repo;
use crate::model::needs::Needs;
use crate::model::status::{Lines, Tally};

/// What one collection has at hand once the quick facts are known.
pub struct SlowFacts<'a, 'r> {
    pub repo: &'r Repo<'r>,
    pub needs: &'a Needs,
    pub head: Option<ObjectId>,
    pub relations: &'a Relations<'r>,
    pub walks: &'a mut Walks<'r>,
    pub tracker: &'a mut Tracker,
    /// `None` until a fact has needed it.
    pub fate: Option<Fate>,
}

impl SlowFacts<'_, '_> {
    fn has_work_tree(&self) -> bool {
        self.repo.location.work_tree.is_some()
    }

    pub fn unpushed(&mut self) -> Result<usize> {
        self.head
            .map_or(Ok(0), |head| branch::unpushed(self.walks, head, &[]))
    }

    /// `None` where all of history would count only because git keeps no record of what the remotes
    /// have, as on the default branch of a bare clone.
    pub fn own_unpushed(&mut self) -> Result<Option<usize>> {
        let Some(head) = self.head else {
            return Ok(Some(0));
        };
        let inherited = self.relations.inherited();
        if inherited.is_empty() && branch::has_only_untracked_remotes(self.repo)? {
            return Ok(None);
        }
        let count = branch::unpushed(self.walks, head, inherited)?;
        let has_landed = count > 0 && self.is_merged()?;
        Ok(Some(if has_landed { 0 } else { count }))
    }

    pub fn is_merged(&mut self) -> Result<bool> {
        Ok(self.fate()? == Fate::Landed)
    }

    fn fate(&mut self) -> Result<Fate> {
        let fate = match self.fate {
            Some(known) => known,
            None => self.relations.fate(self.walks)?,
        };
        self.fate = Some(fate);
        Ok(fate)
    }

    /// Only open work can conflict.
    pub fn would_conflict(&mut self) -> Result<Option<bool>> {
        let conflict = self.relations.would_conflict(self.walks)?;
        if conflict == Some(false) || self.fate()? != Fate::Open {
            return Ok(Some(false));
        }
        Ok(conflict)
    }

    /// The cheaper tests come first, so that most worktrees are not scanned for this.
    pub fn is_safe_to_remove(&mut self) -> Result<bool> {
        let repo = self.repo;
        let git_dir = &repo.location.git_dir;
        let is_linked = *git_dir != repo.location.common_dir && self.has_work_tree();
        let has = |name: &str| repo.context.inputs.exists(&git_dir.join(name));
        // The repositories of its submodules and its own refs would go with the worktree.
        Ok(is_linked
            && !has("locked")
            && !has("modules")
            && repo.refs.list("refs/worktree/")?.is_empty()
            && operation::in_progress(repo)?.is_none()
            && (self.head.is_none() || self.fate()? != Fate::Open)
            && !self.tracker.may_hold_work(repo, self.head, self.needs)?)
    }

    /// The later of HEAD's last move and the last write to a changed file. Without a reflog, the
    /// date of HEAD's commit stands for the move.
    pub fn active_time(&mut self) -> Result<u64> {
        let repo = self.repo;
        let moved = match (repo.refs.log(b"HEAD", 1)?.first(), self.head) {
            (Some(entry), _) => entry.time,
            (None, Some(head)) => repo.objects()?.commit(head)?.time,
            (None, None) => 0,
        };
        if !self.has_work_tree() {
            return Ok(moved);
        }
        Ok(moved.max(self.tracker.last_write(repo, self.head, self.needs)?))
    }

    pub fn changed_lines(&mut self) -> Result<Option<Tally>> {
        self.lines_since(self.head)
    }

    pub fn whole_lines(&mut self) -> Result<Option<Tally>> {
        let base = match self.relations.base(self.walks)? {
            Some((_, MergeBase::Commit(base) | MergeBase::Tied(base))) => Some(base),
            Some((_, MergeBase::None)) | None => self.head,
        };
        self.lines_since(base)
    }

    fn lines_since(&mut self, base: Option<ObjectId>) -> Result<Option<Tally>> {
        if !self.has_work_tree() {
            return Ok(None);
        }
        self.tracker
            .uncommitted_lines(self.repo, self.head, base, self.needs)
    }

    /// `None` without a target, or without a merge base.
    pub fn target_lines(&mut self) -> Result<Option<Lines>> {
        let (Some(head), true) = (self.head, self.has_work_tree()) else {
            return Ok(None);
        };
        let (target, base) = match self.relations.base(self.walks)? {
            Some((target, MergeBase::Commit(base))) => (target, Some(base)),
            Some((target, MergeBase::Tied(_))) => (target, None),
            Some((_, MergeBase::None)) | None => return Ok(None),
        };
        let range = Range { target, head, base };
        self.tracker.committed_lines(self.repo, range, self.needs)
    }
}
