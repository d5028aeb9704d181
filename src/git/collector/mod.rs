//! Gathers the facts that are needed into a [`Status`], the cheap ones first.

mod identity;
mod survey;

use std::path::Path;

use gix_hash::ObjectId;

use self::survey::Survey;
use super::branch::{self, History, MergeBase, Relations, Walks, describe};
use super::changes::{Range, Tracker};
use super::context::Context;
use super::error::{Error, Result};
use super::setup::Location;
use super::store::Repo;
use crate::model::needs::{Fact, Needs};
use crate::model::status::Status;
use crate::os::process::fault;

/// A new collector does all the work. One that is kept, and told of changes, does only what they
/// call for.
#[derive(Default)]
pub struct Collector {
    pub tracker: Tracker,
    history: History,
    survey: Survey,
}

impl Collector {
    /// Finds the facts that `needs` asks for. `progress` is shown what is known so far, each time
    /// that something slow is about to begin.
    pub fn collect(
        &mut self,
        location: &Location,
        needs: &Needs,
        context: Context,
        progress: &dyn Fn(&Status),
    ) -> Result<Status> {
        fault::unless_cut_short(|| self.gather(location, needs, context, progress)).unwrap_or_else(
            || {
                // What was kept may rest on bytes that were never in the file.
                *self = Self::default();
                Err(Error::CutShort)
            },
        )
    }

    fn gather(
        &mut self,
        location: &Location,
        needs: &Needs,
        context: Context,
        progress: &dyn Fn(&Status),
    ) -> Result<Status> {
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
        relations.fill(&mut status);
        progress(&status);
        let mut walks = Walks::new(&repo, &mut self.history);
        context.timed("history", || relations.measure(&mut walks, needs))?;
        relations.fill(&mut status);
        if let Some(head) =
            head.filter(|_| needs.has(Fact::NearestBranch) && status.head.branch().is_none())
        {
            status.nearest_branch = describe::nearest_branch(&repo, head, relations.departure())?;
        }
        if needs.has_any(&Fact::CHANGES) && location.work_tree.is_some() {
            progress(&status);
            status.changes = self.tracker.changes(&repo, head, needs)?;
        }

        for fact in Fact::SLOW.into_iter().filter(|&fact| needs.has(fact)) {
            progress(&status);
            let work = &mut status.work;
            match fact {
                Fact::Unpushed => {
                    let count = context.timed("unpushed", || {
                        head.map(|head| branch::unpushed(&mut walks, head))
                    });
                    work.unpushed = Some(count.transpose()?.unwrap_or(0));
                }
                Fact::Merged => {
                    let branch = status.head.branch();
                    work.is_merged =
                        Some(context.timed("merged", || relations.is_merged(&mut walks, branch))?);
                }
                Fact::Worktrees => {
                    let collect = |location: &Location,
                                   needs: &Needs,
                                   context: Context,
                                   progress: &dyn Fn(&Status)| {
                        Self::default().collect(location, needs, context, progress)
                    };
                    work.worktrees =
                        context.timed("worktrees", || self.survey.take(&repo, needs, collect))?;
                }
                _ if location.work_tree.is_none() => {}
                Fact::TargetLines => {
                    if let Some(range) = range(&mut walks, &relations, head)? {
                        work.target_lines = context.timed("target", || {
                            self.tracker.committed_lines(&repo, range, needs)
                        })?;
                    }
                }
                Fact::ChangedLines => {
                    work.changed_lines = context.timed("lines", || {
                        self.tracker.uncommitted_lines(&repo, head, head, needs)
                    })?;
                }
                Fact::WholeLines => {
                    let base = match relations.base(&mut walks)? {
                        Some((_, MergeBase::Commit(base) | MergeBase::Tied(base))) => Some(base),
                        _ => head,
                    };
                    work.whole_lines = context.timed("lines", || {
                        self.tracker.uncommitted_lines(&repo, head, base, needs)
                    })?;
                }
                _ => {}
            }
        }
        Ok(status)
    }
}

/// The commits between which the branch's own lines are counted. `None` without a target, or
/// without a merge base.
fn range(
    walks: &mut Walks,
    relations: &Relations,
    head: Option<ObjectId>,
) -> Result<Option<Range>> {
    let context = walks.repo.context;
    Ok(
        match (head, context.timed("history", || relations.base(walks))?) {
            (Some(head), Some((target, MergeBase::Commit(base)))) => Some(Range {
                target,
                head,
                base: Some(base),
            }),
            (Some(head), Some((target, MergeBase::Tied(_)))) => Some(Range {
                target,
                head,
                base: None,
            }),
            _ => None,
        },
    )
}

/// The location to collect from. Without a work tree there is no status, except for the output that
/// describes any repository.
pub fn subject(location: Location, needs: &Needs) -> Result<Location> {
    match &location.work_tree {
        Some(_) => Ok(location),
        None if needs.has(Fact::Emptiness) => {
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
