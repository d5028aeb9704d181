//! Gathers the facts that are needed into a [`Status`], the cheap ones first.

mod identity;
mod slow;

use std::path::Path;

use self::slow::SlowFacts;
use super::branch::{History, Relations, Walks, describe};
use super::changes::Tracker;
use super::context::Context;
use super::error::{Error, Result};
use super::setup::Location;
use super::store::Repo;
use crate::model::needs::{Fact, Needs, SlowFact};
use crate::model::status::Status;
use crate::os::process::fault;

/// A new collector does all the work. One that is kept, and told of changes, does only what they
/// call for.
#[derive(Default)]
pub struct Collector {
    pub tracker: Tracker,
    history: History,
}

impl Collector {
    /// Finds the facts that `needs` asks for.
    pub fn collect(
        &mut self,
        location: &Location,
        needs: &Needs,
        context: Context,
    ) -> Result<Status> {
        fault::handle_faults();
        let repo = context.timed("git config", || Repo::open(location, context))?;
        let (mut status, head) = context.timed("refs", || identity::find(&repo, needs))?;
        let wants_changes = status.head.is_unborn() && needs.has(Fact::CountsIfUnborn);
        let needs = if wants_changes {
            &Needs {
                facts: needs.facts.iter().copied().chain(Fact::COUNTS).collect(),
                ..needs.clone()
            }
        } else {
            needs
        };

        let mut relations = Relations::find(&repo, status.head.branch(), head, needs)?;
        let mut walks = Walks::new(&repo, &mut self.history);
        context.timed("history", || relations.measure(&mut walks, needs))?;
        relations.fill(&mut status);
        if let Some(head) =
            head.filter(|_| needs.has(Fact::NearestBranch) && status.head.branch().is_none())
        {
            status.nearest_branch = describe::nearest_branch(&repo, head, relations.departure())?;
        }
        if needs.has_changes() && location.work_tree.is_some() {
            status.changes = self.tracker.changes(&repo, head, needs)?;
        }

        let mut slow = SlowFacts {
            repo: &repo,
            needs,
            head,
            relations: &relations,
            walks: &mut walks,
            tracker: &mut self.tracker,
            fate: None,
        };
        for fact in needs.slow_facts() {
            let work = &mut status.work;
            match fact {
                SlowFact::Unpushed => {
                    work.unpushed = Some(context.timed("unpushed", || slow.unpushed())?);
                }
                SlowFact::OwnUnpushed => {
                    work.own_unpushed = context.timed("unpushed", || slow.own_unpushed())?;
                }
                SlowFact::Activity => {
                    work.active_time = Some(context.timed("activity", || slow.active_time())?);
                }
                SlowFact::Merged => {
                    work.is_merged = Some(context.timed("merged", || slow.is_merged())?);
                }
                SlowFact::SafeToRemove => {
                    let is_safe = context.timed("safe to remove", || slow.is_safe_to_remove())?;
                    work.is_safe_to_remove = Some(is_safe);
                }
                SlowFact::WouldConflict => {
                    work.would_conflict = context.timed("conflict", || slow.would_conflict())?;
                }
                SlowFact::TargetLines => {
                    work.target_lines = context.timed("target", || slow.target_lines())?;
                }
                SlowFact::ChangedLines => {
                    work.changed_lines = context.timed("lines", || slow.changed_lines())?;
                }
                SlowFact::WholeLines => {
                    work.whole_lines = context.timed("lines", || slow.whole_lines())?;
                }
            }
        }
        Ok(status)
    }
}

/// The location to collect from. Without a work tree there is no status, except for the outputs that
/// describe any repository.
pub fn subject(location: Location, needs: &Needs) -> Result<Location> {
    match &location.work_tree {
        Some(_) => Ok(location),
        None if needs.has_any(&[Fact::Emptiness, Fact::Worktrees]) => {
            let is_inside_dot_git = !location.format.is_bare && location.git_dir.ends_with(".git");
            let work_tree = location
                .git_dir
                .parent()
                .filter(|_| is_inside_dot_git)
                .map(Path::to_owned);
            Ok(Location {
                work_tree,
                ..location
            })
        }
        None => Err(Error::Outside(format!(
            "{} is a bare repository or a git directory",
            location.git_dir.display()
        ))),
    }
}
