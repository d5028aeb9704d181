//! Gathers the facts that are needed into a [`Status`], the cheap ones first.

use std::path::Path;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use super::branch::{History, MergeBase, Relations, describe, operation};
use super::changes::{Range, Tracker};
use super::context::Context;
use super::error::{Error, Result};
use super::setup::Location;
use super::store::{Repo, short_hash};
use crate::model::needs::{Fact, Needs};
use crate::model::status::{Head, Place, Status};
use crate::os::bytes_of;
use crate::os::process::fault;

/// A new collector does all the work. One that is kept, and told of changes, does only what they
/// call for.
#[derive(Default)]
pub struct Collector {
    pub tracker: Tracker,
    history: History,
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
        let (mut status, head) = context.timed("refs", || identity(&repo, needs))?;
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
        if relations.measure(&repo, &mut self.history)? {
            relations.fill(&mut status);
            progress(&status);
        }
        if needs.has_any(&Fact::CHANGES) && location.work_tree.is_some() {
            let range = if needs.has(Fact::TargetLines) {
                self.range(&repo, &relations)?
            } else {
                None
            };
            status.changes = self.tracker.changes(&repo, head, range, needs)?;
        }
        Ok(status)
    }

    /// The commits between which the branch's own lines are counted. `None` without a target, or
    /// without a merge base.
    fn range(&mut self, repo: &Repo, relations: &Relations) -> Result<Option<Range>> {
        let Some((head, target)) = relations.target_commits() else {
            return Ok(None);
        };
        Ok(
            match repo
                .context
                .timed("history", || self.history.merge_base(repo, (head, target)))?
            {
                MergeBase::None => None,
                MergeBase::Commit(base) => Some(Range {
                    target,
                    head,
                    base: Some(base),
                }),
                MergeBase::Tied => Some(Range {
                    target,
                    head,
                    base: None,
                }),
            },
        )
    }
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

/// Collects the facts that take only a few small files. Also returns HEAD's commit.
fn identity(repo: &Repo, needs: &Needs) -> Result<(Status, Option<ObjectId>)> {
    let resolved = repo.refs.head()?;
    let head = Head {
        trail: resolved.trail,
        hash: resolved.id.map(|id| id.to_string()),
        short_hash: String::new(),
    };
    let mut status = Status {
        place: place(repo.location),
        head,
        ..Status::default()
    };
    if let Some(id) = resolved.id {
        if needs.has(Fact::ShortHash) || status.head.branch().is_none() {
            status.head.short_hash = short_hash(repo, id)?;
        }
        let needs_a_name = needs.has(Fact::NameOfDetached) && status.head.branch().is_none();
        if needs.has(Fact::Tag) || needs_a_name {
            status.tag = describe::tag_at(repo, id)?;
        }
        if needs_a_name && status.tag.is_none() {
            status.branch_here = describe::branch_at(repo, id)?;
        }
        if needs.has(Fact::NearestBranch) && status.head.branch().is_none() {
            status.nearest_branch = describe::nearest_branch(repo, id)?;
        }
        if needs.has(Fact::Commit) {
            status.commit = Some(repo.objects()?.commit_summary(id)?);
        }
    } else if needs.has(Fact::Emptiness) {
        status.is_empty = repo.refs.list("refs/")?.is_empty();
    }
    if needs.has(Fact::Operation) {
        status.operation = operation::in_progress(repo)?;
    }
    if needs.has(Fact::Stashes) {
        status.stashes = repo.refs.log_messages("refs/stash")?;
    }
    Ok((status, resolved.id))
}

fn place(location: &Location) -> Place {
    let name = |path: &Path| {
        BString::from(bytes_of(
            path.file_name().unwrap_or(path.as_os_str()).as_ref(),
        ))
    };
    let is_linked = location.git_dir != location.common_dir;
    let repo_name = match (&location.work_tree, name(&location.common_dir)) {
        (Some(work_tree), _) if !is_linked => name(work_tree),
        // `.git`, or the `.bare` beside a set of worktrees, says nothing: its parent does.
        (_, own) if own.starts_with(b".") => location.common_dir.parent().map_or(own, name),
        (_, own) => own
            .strip_suffix(b".git")
            .unwrap_or(&own)
            .as_bstr()
            .to_owned(),
    };
    Place {
        work_tree: location
            .work_tree
            .as_deref()
            .map(|path| bytes_of(path).into()),
        repo_name,
        linked_worktree: is_linked.then(|| name(&location.git_dir)),
    }
}
