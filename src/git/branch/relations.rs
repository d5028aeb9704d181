//! The upstreams, targets and push destinations that a status is to have, and the distances to
//! them.

use bstr::{BStr, BString};
use gix_hash::ObjectId;

use super::history::{History, Pair};
use super::target::{self, Rule};
use super::tracking::{self, Tip};
use crate::git::context::Note;
use crate::git::error::Result;
use crate::git::store::Repo;
use crate::model::needs::{Fact, Needs};
use crate::model::status::{Branch, Distance, Status, Tracking};

/// A branch that ours may be measured against.
struct Candidate {
    tracking: Tracking,
    /// Our commit and its own. `None` if they were not asked for, or if either side has none.
    commits: Option<Pair>,
}

/// An upstream, a target or a push destination, with the branches that it may turn out to be.
#[derive(Default)]
struct Relation {
    candidates: Vec<Candidate>,
    wants_distance: bool,
}

impl Relation {
    /// A relation to one of `tips`. `ours` is our commit. Without it no object is read, so each tip
    /// is taken to name a commit, and has no distance.
    fn new(
        repo: &Repo,
        tips: impl IntoIterator<Item = Tip>,
        ours: Option<ObjectId>,
        wants_distance: bool,
    ) -> Result<Self> {
        let mut candidates = Vec::new();
        for tip in tips {
            let commits = tracking::commits(repo, ours, &tip)?;
            let is_gone = tip.id.is_none() || (ours.is_some() && commits.is_none());
            let Tip {
                name,
                branch,
                has_same_name,
                ..
            } = tip;
            let tracking = Tracking {
                name,
                branch,
                distance: None,
                is_gone,
                has_same_name,
            };
            candidates.push(Candidate { tracking, commits });
        }
        Ok(Self {
            candidates,
            wants_distance,
        })
    }

    /// Each distance that is wanted, or is needed for choosing: its commits, and the field that it
    /// goes into.
    fn needed_distances(&mut self) -> impl Iterator<Item = (Pair, &mut Option<Distance>)> {
        let is_needed = self.wants_distance || self.candidates.len() > 1;
        let candidates = self.candidates.iter_mut().filter(move |_| is_needed);
        candidates
            .filter_map(|candidate| Some((candidate.commits?, &mut candidate.tracking.distance)))
    }

    /// The first of the candidates that we are fewest commits ahead of. If there are several, none
    /// is chosen until they are measured.
    fn chosen(&self) -> Option<&Candidate> {
        let is_pending = |candidate: &Candidate| {
            candidate.commits.is_some() && candidate.tracking.distance.is_none()
        };
        if self.candidates.len() > 1 && self.candidates.iter().any(is_pending) {
            return None;
        }
        let ahead = |candidate: &&Candidate| {
            candidate
                .tracking
                .distance
                .map_or(usize::MAX, |to| to.ahead)
        };
        self.candidates.iter().min_by_key(ahead)
    }

    fn tracking(&self) -> Option<Tracking> {
        self.chosen().map(|chosen| chosen.tracking.clone())
    }
}

#[derive(Default)]
pub struct Relations {
    upstream: Relation,
    target: Relation,
    target_rule: Option<Rule>,
    push: Relation,
    listed: Vec<Listed>,
}

/// A local branch, for a status that lists them all.
struct Listed {
    name: BString,
    upstream: Relation,
    target: Relation,
}

impl Relations {
    /// Finds the related branches that `needs` asks for, without measuring them. `branch` is HEAD's
    /// branch, and `head` its commit.
    pub fn find(
        repo: &Repo,
        branch: Option<&BStr>,
        head: Option<ObjectId>,
        needs: &Needs,
    ) -> Result<Self> {
        let mut found = Self::default();
        let mut targets = target::Finder::new(repo, &needs.targets);
        let head_for = |facts: &[Fact]| head.filter(|_| needs.has_any(facts));
        if let Some(branch) = branch {
            if needs.has_any(&[Fact::Upstream, Fact::UpstreamGone, Fact::Divergence]) {
                let ours = head_for(&[Fact::UpstreamGone, Fact::Divergence]);
                let upstream = tracking::upstream(repo, branch)?;
                found.upstream = Relation::new(repo, upstream, ours, needs.has(Fact::Divergence))?;
            }
            if needs.has_any(&Fact::TARGET) {
                let target::Candidates { rule, tips } = targets.candidates(branch)?;
                let ours = if tips.len() > 1 {
                    head
                } else {
                    head_for(&[Fact::TargetDivergence, Fact::TargetLines])
                };
                found.target = Relation::new(repo, tips, ours, needs.has(Fact::TargetDivergence))?;
                found.target_rule = Some(rule);
            }
            if needs.has_any(&[Fact::Push, Fact::PushDivergence]) {
                let ours = head_for(&[Fact::PushDivergence]);
                found.push = Relation::new(repo, tracking::push(repo, branch)?, ours, true)?;
            }
        }
        if needs.has(Fact::Branches) {
            for (name, id) in repo.refs.list("refs/heads/")? {
                let upstream =
                    Relation::new(repo, tracking::upstream(repo, &name)?, Some(id), true)?;
                let target = Relation::new(repo, targets.candidates(&name)?.tips, Some(id), true)?;
                found.listed.push(Listed {
                    name,
                    upstream,
                    target,
                });
            }
        }
        Ok(found)
    }

    /// Finds all distances in one walk. Returns whether there were any to find.
    pub fn measure(&mut self, repo: &Repo, history: &mut History) -> Result<bool> {
        let listed = self
            .listed
            .iter_mut()
            .flat_map(|branch| [&mut branch.upstream, &mut branch.target]);
        let all = [&mut self.upstream, &mut self.target, &mut self.push]
            .into_iter()
            .chain(listed);
        let (pairs, places): (Vec<Pair>, Vec<_>) = all.flat_map(Relation::needed_distances).unzip();
        if !pairs.is_empty() {
            let distances = repo
                .context
                .timed("history", || history.measure(repo, &pairs))?;
            for (place, distance) in places.into_iter().zip(distances) {
                *place = Some(distance);
            }
        }
        if let Some(rule) = &self.target_rule {
            repo.context
                .record(|| Note::Target(self.explain_target(rule)));
        }
        Ok(!pairs.is_empty())
    }

    fn explain_target(&self, rule: &Rule) -> String {
        let names: Vec<String> = self
            .target
            .candidates
            .iter()
            .map(|candidate| candidate.tracking.name.to_string())
            .collect();
        match (self.target.tracking(), rule) {
            (None, Rule::DefaultBranch) => {
                "none: this is the default branch, or there is none".into()
            }
            (None, _) => format!("none, by {rule}"),
            (Some(target), _) if names.len() == 1 => format!("{}, from {rule}", target.name),
            (Some(target), _) => {
                format!(
                    "{}, from {rule}: of {}, the branch is fewest commits ahead of it",
                    target.name,
                    names.join(", ")
                )
            }
        }
    }

    /// HEAD's commit and its target's.
    pub fn target_commits(&self) -> Option<Pair> {
        self.target.chosen()?.commits
    }

    /// Puts what is known so far into `status`.
    pub fn fill(&self, status: &mut Status) {
        status.upstream = self.upstream.tracking();
        status.target = self.target.tracking();
        status.push = self.push.tracking();
        let branch = |Listed {
                          name,
                          upstream,
                          target,
                      }: &Listed| Branch {
            name: name.clone(),
            upstream: upstream.tracking(),
            target: target.tracking(),
        };
        status.branches = self.listed.iter().map(branch).collect();
    }
}
