//! The upstreams, targets and push destinations that a status is to have, and the distances to
//! them.

use std::cmp::Reverse;

use bstr::{BStr, BString, ByteSlice};
use gix_hash::ObjectId;

use super::history::{MergeBase, Pair, Walks};
use super::landing::{self, Fate};
use super::target::{self, Candidate, Finder, Stack};
use super::tracking::{self, Tip};
use super::{merges, operation};
use crate::git::context::Note;
use crate::git::error::Result;
use crate::git::store::Repo;
use crate::model::needs::{Fact, Needs, TargetUse};
use crate::model::status::{Branch, Distance, Status, Tracking};

/// A branch that ours is measured against.
struct Relation {
    tracking: Tracking,
    /// Our commit and its own. `None` if they were not asked for, or if either side has none.
    commits: Option<Pair>,
    wants_distance: bool,
}

impl Relation {
    /// `ours` is our commit. Without it no object is read, so the tip is taken to name a commit, and
    /// has no distance.
    fn new(repo: &Repo, tip: Tip, ours: Option<ObjectId>, wants_distance: bool) -> Result<Self> {
        let commits = tracking::commits(repo, ours, &tip)?;
        let tracking = Tracking {
            is_gone: tip.id.is_none() || (ours.is_some() && commits.is_none()),
            name: tip.name,
            branch: tip.branch,
            distance: None,
            has_same_name: tip.has_same_name,
        };
        Ok(Self {
            tracking,
            commits,
            wants_distance,
        })
    }

    fn to(
        repo: &Repo,
        tip: Option<Tip>,
        ours: Option<ObjectId>,
        wants_distance: bool,
    ) -> Result<Option<Self>> {
        tip.map(|tip| Self::new(repo, tip, ours, wants_distance))
            .transpose()
    }
}

/// A branch's target, from its candidates to the copy that is shown.
#[derive(Default)]
struct TargetChoice {
    branch: Option<BString>,
    ours: Option<ObjectId>,
    candidates: Vec<Candidate>,
    stack: Option<Stack>,
    /// The winner's current copies.
    copies: Vec<Relation>,
}

impl TargetChoice {
    fn hold_contest(
        &mut self,
        finder: &mut Finder,
        walks: &mut Walks,
        needs_commits: bool,
        wants_distance: bool,
    ) -> Result<()> {
        let repo = walks.repo;
        let above = self.branch.as_slice();
        self.stack = Stack::find(finder, walks, self.ours, &self.candidates, above)?;
        let tips = self
            .stack
            .as_ref()
            .map(|stack| stack.target.current_tips.clone())
            .unwrap_or_default();
        let has_choice = tips.len() > 1;
        let ours = self.ours.filter(|_| needs_commits || has_choice);
        for tip in tips {
            self.copies.push(Relation::new(
                repo,
                tip,
                ours,
                wants_distance || has_choice,
            )?);
        }
        Ok(())
    }

    /// The first of the copies that has moved on furthest: past the branch's base, or else up to it.
    fn shown(&self) -> Option<&Relation> {
        self.copies.iter().min_by_key(|copy| {
            let Distance { ahead, behind } = Distance::to(Some(&copy.tracking));
            (Reverse(behind), ahead)
        })
    }

    fn tracking(&self) -> Option<Tracking> {
        let mut tracking = self.shown()?.tracking.clone();
        if let (Some(distance), Some(own)) =
            (&mut tracking.distance, self.stack.as_ref()?.target.own)
        {
            distance.ahead = own.count;
        }
        Some(tracking)
    }
}

#[derive(Default)]
pub struct Relations<'a> {
    /// `None` if no target is needed.
    finder: Option<Finder<'a>>,
    upstream: Option<Relation>,
    /// `None` if HEAD's target is not needed.
    target: Option<TargetChoice>,
    push: Option<Relation>,
    is_never_pushed: bool,
    listed: Vec<Listed>,
}

/// A local branch, for a status that lists them all.
struct Listed {
    name: BString,
    upstream: Option<Relation>,
    target: TargetChoice,
}

impl<'a> Relations<'a> {
    /// Finds the related branches that `needs` asks for, as far as that takes no walk. `branch` is
    /// HEAD's branch, and `head` its commit.
    pub fn find(
        repo: &'a Repo,
        branch: Option<&BStr>,
        head: Option<ObjectId>,
        needs: &'a Needs,
    ) -> Result<Self> {
        let mut found = Self::default();
        let head_for = |facts: &[Fact]| head.filter(|_| needs.has_any(facts));
        if let Some(branch) = branch {
            if needs.has_any(&[Fact::Upstream, Fact::UpstreamGone, Fact::Divergence]) {
                let ours = head_for(&[Fact::UpstreamGone, Fact::Divergence]);
                found.upstream = Relation::to(
                    repo,
                    tracking::upstream(repo, branch)?,
                    ours,
                    needs.has(Fact::Divergence),
                )?;
            }
            if needs.has_any(&[Fact::Push, Fact::PushDivergence]) {
                found.push = Relation::to(
                    repo,
                    tracking::push(repo, branch)?,
                    head_for(&[Fact::PushDivergence]),
                    true,
                )?;
            }
            found.is_never_pushed = needs.has(Fact::NeverPushed)
                && head.is_some()
                && tracking::is_never_pushed(repo, branch)?;
        }
        let needs_target = needs.target_use() != TargetUse::None
            || (branch.is_none() && needs.has(Fact::NearestBranch));
        if !needs_target && !needs.has(Fact::Branches) {
            return Ok(found);
        }
        let finder = found.finder.insert(Finder::new(repo, &needs.targets)?);
        if needs_target {
            let has_none = branch.is_none() && operation::has_detached_head(repo)?;
            let candidates = if has_none {
                Vec::new()
            } else {
                finder.candidates(branch)?
            };
            found.target = Some(TargetChoice {
                branch: branch.map(BString::from),
                ours: head,
                candidates,
                ..TargetChoice::default()
            });
        }
        if needs.has(Fact::Branches) {
            for (name, id) in repo.refs.list("refs/heads/")? {
                let upstream =
                    Relation::to(repo, tracking::upstream(repo, &name)?, Some(id), true)?;
                let candidates = finder.candidates(Some(name.as_bstr()))?;
                let target = TargetChoice {
                    branch: Some(name.clone()),
                    ours: Some(id),
                    candidates,
                    ..TargetChoice::default()
                };
                found.listed.push(Listed {
                    name,
                    upstream,
                    target,
                });
            }
        }
        Ok(found)
    }

    /// Chooses each target, and finds all distances.
    pub fn measure(&mut self, walks: &mut Walks, needs: &Needs) -> Result<()> {
        if let Some(finder) = &mut self.finder {
            let wants_distance = needs.has_any(&[Fact::TargetDivergence, Fact::NearestBranch]);
            let needs_commits = wants_distance || needs.target_use() == TargetUse::Commit;
            if let Some(choice) = &mut self.target {
                choice.hold_contest(finder, walks, needs_commits, wants_distance)?;
            }
            for branch in &mut self.listed {
                branch.target.hold_contest(finder, walks, true, true)?;
            }
        }
        let mut all: Vec<&mut Relation> = self.upstream.iter_mut().chain(&mut self.push).collect();
        all.extend(self.target.iter_mut().flat_map(|choice| &mut choice.copies));
        for branch in &mut self.listed {
            all.extend(branch.upstream.iter_mut().chain(&mut branch.target.copies));
        }
        all.retain(|relation| relation.wants_distance && relation.commits.is_some());
        let pairs: Vec<Pair> = all.iter().filter_map(|relation| relation.commits).collect();
        for (relation, distance) in all.into_iter().zip(walks.distances(&pairs)?) {
            relation.tracking.distance = Some(distance);
        }
        if let Some(choice) = &self.target {
            let shown = choice.shown().map(|shown| shown.tracking.name.to_string());
            let stack = choice.stack.as_ref();
            let won = stack.map(|stack| &stack.target).zip(shown);
            let landed = stack.map_or(&[][..], |stack| &stack.landed);
            let context = walks.repo.context;
            context.record(|| {
                Note::Target(target::explain(
                    walks,
                    choice.ours,
                    &choice.candidates,
                    won,
                    landed,
                ))
            });
        }
        Ok(())
    }

    /// HEAD's target, and the commits of HEAD and of the copy that is shown.
    fn measured_target(&self) -> Option<(&Stack, Pair)> {
        let choice = self.target.as_ref()?;
        Some((choice.stack.as_ref()?, choice.shown()?.commits?))
    }

    /// Where HEAD's own work starts, and the commit whose merge base with HEAD that is. `None`
    /// without a target.
    pub fn base(&self, walks: &mut Walks) -> Result<Option<(ObjectId, MergeBase)>> {
        let target = self.measured_target();
        target
            .map(|(stack, (ours, shown))| stack.target.base(walks, ours, shown))
            .transpose()
    }

    /// The commits whose history is not HEAD's own work.
    pub fn inherited(&self) -> &[ObjectId] {
        self.measured_target()
            .map_or(&[], |(stack, _)| &stack.copies.commits)
    }

    /// What has become of HEAD's work. Without a target it is open.
    pub fn fate(&self, walks: &mut Walks) -> Result<Fate> {
        let (Some(choice), Some((stack, (ours, _)))) = (&self.target, self.measured_target())
        else {
            return Ok(Fate::Open);
        };
        let branch = choice.branch.as_ref().map(|name| name.as_bstr());
        landing::fate(walks, branch, ours, &stack.destinations)
    }

    /// Whether a merge of HEAD into its target would stop. `None` if that cannot be known.
    pub fn would_conflict(&self, walks: &mut Walks) -> Result<Option<bool>> {
        match self.measured_target() {
            Some((_, commits)) => merges::would_conflict(walks, commits),
            None => Ok(Some(false)),
        }
    }

    /// The name of HEAD's target and the number of HEAD's own commits, unless HEAD is merely somewhere
    /// in that branch's past.
    pub fn departure(&self) -> Option<(BString, usize)> {
        let tracking = self.target.as_ref()?.tracking()?;
        let Distance { ahead, behind } = tracking.distance?;
        (ahead > 0 || behind == 0).then_some((tracking.branch, ahead))
    }

    /// Puts what is known so far into `status`.
    pub fn fill(&self, status: &mut Status) {
        let tracking = |relation: &Option<Relation>| {
            relation.as_ref().map(|relation| relation.tracking.clone())
        };
        status.upstream = tracking(&self.upstream);
        status.target = self.target.as_ref().and_then(TargetChoice::tracking);
        status.push = tracking(&self.push);
        status.is_never_pushed = self.is_never_pushed;
        let branch = |listed: &Listed| Branch {
            name: listed.name.clone(),
            upstream: tracking(&listed.upstream),
            target: listed.target.tracking(),
        };
        status.branches = self.listed.iter().map(branch).collect();
    }
}

/// How many of the commits of `head` are on no remote, as `git rev-list --count HEAD --not --remotes`
/// says. A repository without a remote has nowhere to push them, and so has none. The commits that
/// `inherited` lead to do not count.
pub fn unpushed(walks: &mut Walks, head: ObjectId, inherited: &[ObjectId]) -> Result<usize> {
    let repo = walks.repo;
    let mut pushed: Vec<ObjectId> = repo
        .refs
        .list("refs/remotes/")?
        .into_iter()
        .map(|(_, id)| id)
        .collect();
    if pushed.contains(&head)
        || (pushed.is_empty() && tracking::configured_remotes(repo).is_empty())
    {
        return Ok(0);
    }
    pushed.extend(inherited);
    pushed.sort_unstable();
    pushed.dedup();
    Ok(walks
        .own(head, &pushed, usize::MAX)?
        .map_or(0, |own| own.count))
}
