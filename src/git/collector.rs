//! Gathers the facts that are needed into a [`Status`], the cheap ones first.

use std::borrow::Cow;
use std::path::Path;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use super::branch::{History, Pair, Tip, operation, relatives};
use super::changes::Tracker;
use super::context::Context;
use super::error::{Error, Result};
use super::setup::Location;
use super::store::{Repo, short_hash};
use crate::needs::{Fact, Needs};
use crate::status::{Branch, Head, Place, Relative, Status};
use crate::sys::bytes_of;

/// A new collector does all the work. One that is kept, and told of changes, does only what they call for.
#[derive(Default)]
pub struct Collector {
    pub tracker: Tracker,
    history: History,
}

impl Collector {
    /// `progress` is shown what is known so far, each time that something slow is about to begin.
    pub fn collect(
        &mut self,
        location: &Location,
        needs: &Needs,
        context: Context,
        progress: &dyn Fn(&Status),
    ) -> Result<Status> {
        let location = subject(location, needs)?;
        let repo = context.timed("git config", || Repo::open(&location, context))?;
        let (mut status, head) = context.timed("refs", || identity(&repo, needs))?;
        let wants_changes = status.head.is_unborn() && needs.has(Fact::CountsIfUnborn);
        let needs = if wants_changes {
            &Needs { facts: needs.facts.iter().copied().chain(Fact::COUNTS).collect(), ..needs.clone() }
        } else {
            needs
        };

        // Each pair of commits, and where its distance goes.
        let mut pairs: Vec<(Pair, Slot)> = Vec::new();
        let mut relate = |ours: Option<ObjectId>, tip: Option<Tip>, slot: Option<Slot>| {
            let tip = tip?;
            pairs.extend(ours.zip(tip.id).zip(slot));
            Some(Relative { name: tip.name, distance: None })
        };
        if let Some(branch) = status.head.branch() {
            if needs.has_any(&[Fact::Upstream, Fact::Divergence]) {
                status.upstream = relate(
                    head,
                    relatives::upstream(&repo, branch)?,
                    needs.has(Fact::Divergence).then_some(Slot::Upstream(None)),
                );
            }
            if needs.has_any(&[Fact::Target, Fact::TargetDivergence]) {
                let slot = needs.has(Fact::TargetDivergence).then_some(Slot::Target(None));
                status.target = relate(head, relatives::target(&repo, branch, &needs.targets)?, slot);
            }
        }
        if needs.has(Fact::Branches) {
            for (number, (name, id)) in repo.refs.list("refs/heads/")?.into_iter().enumerate() {
                let upstream =
                    relate(Some(id), relatives::upstream(&repo, &name)?, Some(Slot::Upstream(Some(number))));
                let target = relate(
                    Some(id),
                    relatives::target(&repo, &name, &needs.targets)?,
                    Some(Slot::Target(Some(number))),
                );
                status.branches.push(Branch { name, upstream, target });
            }
        }
        progress(&status);

        if !pairs.is_empty() {
            let (pairs, slots): (Vec<Pair>, Vec<Slot>) = pairs.into_iter().unzip();
            for (distance, slot) in
                context.timed("history", || self.history.measure(&repo, &pairs))?.into_iter().zip(slots)
            {
                slot.of(&mut status).iter_mut().for_each(|relative| relative.distance = Some(distance));
            }
            progress(&status);
        }
        if needs.has_any(&Tracker::FACTS) && location.work_tree.is_some() {
            status.changes = self.tracker.changes(&repo, head, needs)?;
        }
        Ok(status)
    }
}

/// A relative of HEAD, or of the listed branch with this number.
#[derive(Clone, Copy)]
enum Slot {
    Upstream(Option<usize>),
    Target(Option<usize>),
}

impl Slot {
    fn of(self, status: &mut Status) -> &mut Option<Relative> {
        match self {
            Self::Upstream(None) => &mut status.upstream,
            Self::Target(None) => &mut status.target,
            Self::Upstream(Some(number)) => &mut status.branches[number].upstream,
            Self::Target(Some(number)) => &mut status.branches[number].target,
        }
    }
}

/// Without a work tree there is no status, except for the output that describes any repository.
fn subject<'a>(location: &'a Location, needs: &Needs) -> Result<Cow<'a, Location>> {
    match &location.work_tree {
        Some(_) => Ok(Cow::Borrowed(location)),
        None if needs.has(Fact::Emptiness) => {
            let is_inside_dot_git = !location.format.is_bare && location.git_dir.ends_with(".git");
            let work_tree = location.git_dir.parent().filter(|_| is_inside_dot_git).map(Path::to_owned);
            Ok(Cow::Owned(Location { work_tree, ..location.clone() }))
        }
        None => Err(Error::Outside(format!(
            "{} is a bare repository or a git directory",
            location.git_dir.display()
        ))),
    }
}

/// Everything that takes only a few small files. Also returns HEAD's commit.
fn identity(repo: &Repo, needs: &Needs) -> Result<(Status, Option<ObjectId>)> {
    let resolved = repo.refs.resolve(b"HEAD")?;
    let head =
        Head { trail: resolved.trail, hash: resolved.id.map(|id| id.to_string()), short_hash: String::new() };
    let mut status = Status { place: place(repo.location), head, ..Status::default() };
    if let Some(id) = resolved.id {
        if needs.has(Fact::ShortHash) || status.head.branch().is_none() {
            status.head.short_hash = short_hash(repo, id)?;
        }
        if needs.has(Fact::Tag) {
            status.tag = repo.refs.tag_at(id, |tag| repo.objects()?.peel(tag))?;
        }
    } else if needs.has(Fact::Emptiness) {
        status.is_empty = repo.refs.list("refs/")?.is_empty();
    }
    if needs.has(Fact::Operation) {
        status.operation = operation::in_progress(repo)?;
    }
    if needs.has(Fact::Stashes) {
        status.stashes = repo.refs.stash_messages()?;
    }
    Ok((status, resolved.id))
}

fn place(location: &Location) -> Place {
    let name = |path: &Path| BString::from(bytes_of(path.file_name().unwrap_or(path.as_os_str()).as_ref()));
    let is_linked = location.git_dir != location.common_dir;
    let repo_name = match (&location.work_tree, name(&location.common_dir)) {
        (Some(work_tree), _) if !is_linked => name(work_tree),
        // `.git`, or the `.bare` beside a set of worktrees, says nothing: its parent does.
        (_, own) if own.starts_with(b".") => location.common_dir.parent().map_or(own, name),
        (_, own) => own.strip_suffix(b".git").unwrap_or(&own).as_bstr().to_owned(),
    };
    Place {
        work_tree: location.work_tree.as_deref().map(|path| bytes_of(path).into()),
        repo_name,
        linked_worktree: is_linked.then(|| name(&location.git_dir)),
    }
}
