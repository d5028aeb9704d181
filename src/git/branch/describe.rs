//! Other names for a commit: the tag that `git describe --tags --exact-match` gives, or a branch.

use std::collections::HashMap;

use bstr::BString;
use gix_hash::ObjectId;

use super::target::Project;
use super::{reflog, tracking};
use crate::git::error::{Error, Result};
use crate::git::store::{Repo, worktrees};

/// How many first parents are searched for the nearest branch.
const FARTHEST_BRANCH: usize = 100;

const BRANCH_PREFIXES: [&str; 2] = ["refs/heads/", "refs/remotes/"];

/// The best tag at `commit`. Mirrors `replace_name`: an annotated tag beats a lightweight one, a
/// newer beats an older, and of equals the first by name stands.
pub fn tag_at(repo: &Repo, commit: ObjectId) -> Result<Option<BString>> {
    let mut best: Option<(Option<u64>, BString)> = None;
    let is_annotated = |id| id != commit && repo.objects().is_ok_and(|objects| objects.is_tag(id));
    for (name, id) in repo.refs.tag_candidates(commit, is_annotated)? {
        let time = match annotation_time(repo, id, commit) {
            _ if id == commit => None,
            Ok(Some(time)) => Some(time),
            Ok(None) => continue,
            Err(error @ Error::Damaged { .. }) => {
                repo.context
                    .pass_over(|| format!("the tag {name}: {error}"));
                continue;
            }
            Err(error) => return Err(error),
        };
        if best.as_ref().is_none_or(|(best_time, _)| time > *best_time) {
            best = Some((time, name));
        }
    }
    Ok(best.map(|(_, name)| name))
}

/// When the annotated tag `id` was made. `None` if `id` is no annotated tag that leads to `commit`.
fn annotation_time(repo: &Repo, id: ObjectId, commit: ObjectId) -> Result<Option<u64>> {
    if id == commit || repo.objects()?.commit_behind(id)? != Some(commit) {
        return Ok(None);
    }
    repo.objects()?.tag_time(id).map(Some)
}

/// The names in HEAD's last checkout: where it went, and where it came from.
fn last_checkout(repo: &Repo) -> Result<Vec<BString>> {
    let log = repo
        .refs
        .log_until(b"HEAD", |entry| reflog::switch(entry).is_some())?;
    let names = log.iter().find_map(reflog::switch);
    Ok(names
        .map(|(from, to)| vec![to.into(), from.into()])
        .unwrap_or_default())
}

/// The branch at `commit` that HEAD's last checkout named or left, if there is one.
fn checked_out_branch_at(repo: &Repo, commit: ObjectId) -> Result<Option<BString>> {
    for short in last_checkout(repo)? {
        for full in repo.refs.expand(&short)? {
            let resolved = repo.refs.resolve(&full)?;
            let name = resolved.trail.last().unwrap_or(&full);
            let branch = BRANCH_PREFIXES
                .iter()
                .find_map(|prefix| name.strip_prefix(prefix.as_bytes()));
            if let Some(branch) = branch.filter(|_| resolved.id == Some(commit)) {
                return Ok(Some(branch.into()));
            }
        }
    }
    Ok(None)
}

/// For each commit that a branch is at: a default branch there, else the first local one, else the
/// first remote one. What another worktree is on is that worktree's work, and no name for ours.
fn branches_by_commit(repo: &Repo) -> Result<HashMap<ObjectId, BString>> {
    let project = Project::find(repo)?;
    let taken: Vec<BString> = worktrees::heads(repo, 0, repo.context)?
        .into_iter()
        .filter_map(|head| head.branch)
        .collect();
    let mut ranked = Vec::new();
    for prefix in BRANCH_PREFIXES {
        for (name, id) in repo.refs.list(prefix)? {
            let branch = tracking::branch_of(repo, &[prefix.as_bytes(), &name].concat());
            let is_default = project.default_named(&branch).is_some();
            if branch != "HEAD" && (is_default || !taken.contains(&branch)) {
                ranked.push((is_default, name, id));
            }
        }
    }
    ranked.sort_by_key(|(is_default, ..)| !is_default);
    // Of several at one commit, the last to be collected stays.
    Ok(ranked
        .into_iter()
        .rev()
        .map(|(_, name, id)| (id, name))
        .collect())
}

/// A branch at `commit`, where HEAD is detached: the one that the user named or left, else any.
pub fn branch_at(repo: &Repo, commit: ObjectId) -> Result<Option<BString>> {
    match checked_out_branch_at(repo, commit)? {
        Some(name) => Ok(Some(name)),
        None => Ok(branches_by_commit(repo)?.remove(&commit)),
    }
}

/// The branch that leaves a detached HEAD at `commit` the fewest commits of its own, and their
/// number. That is a branch among its first parents, or else `target`, which may have moved on.
pub fn nearest_branch(
    repo: &Repo,
    mut commit: ObjectId,
    target: Option<(BString, usize)>,
) -> Result<Option<(BString, usize)>> {
    let mut branches = branches_by_commit(repo)?;
    let farthest = target
        .as_ref()
        .map_or(FARTHEST_BRANCH, |(_, own)| FARTHEST_BRANCH.min(*own));
    for steps in 0..=farthest {
        if let Some(any) = branches.remove(&commit) {
            let is_tie = target.as_ref().is_some_and(|(_, own)| *own == steps);
            return Ok(match checked_out_branch_at(repo, commit)? {
                Some(name) => Some((name, steps)),
                None if is_tie => target,
                None => Some((any, steps)),
            });
        }
        let Some(&first) = repo.grafted_commit(commit)?.parents.first() else {
            break;
        };
        commit = first;
    }
    Ok(target)
}
