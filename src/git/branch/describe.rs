//! Other names for a commit: the tag that `git describe --tags --exact-match` gives, or a branch.

use std::collections::HashMap;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use crate::git::error::{Error, Result};
use crate::git::store::Repo;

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

/// The names in HEAD's last checkout: where it went, and where it came from. Mirrors
/// `grab_1st_switch`.
fn last_checkout(repo: &Repo) -> Result<Vec<BString>> {
    let messages = repo.refs.log_messages("HEAD")?;
    let names = messages.iter().find_map(|message| {
        message
            .strip_prefix(b"checkout: moving from ")?
            .split_once_str(" to ")
    });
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

/// For each commit that a branch is at: the first local one there, else the first remote one.
fn branches_by_commit(repo: &Repo) -> Result<HashMap<ObjectId, BString>> {
    let mut branches = HashMap::new();
    for prefix in BRANCH_PREFIXES {
        for (name, id) in repo
            .refs
            .list(prefix)?
            .into_iter()
            .filter(|(name, _)| !name.ends_with(b"/HEAD"))
        {
            branches.entry(id).or_insert(name);
        }
    }
    Ok(branches)
}

/// A branch at `commit`, where HEAD is detached: the one that the user named or left, else any.
pub fn branch_at(repo: &Repo, commit: ObjectId) -> Result<Option<BString>> {
    match checked_out_branch_at(repo, commit)? {
        Some(name) => Ok(Some(name)),
        None => Ok(branches_by_commit(repo)?.remove(&commit)),
    }
}

/// The first branch on the way from `commit` through its first parents, and the number of commits
/// to there.
pub fn nearest_branch(repo: &Repo, mut commit: ObjectId) -> Result<Option<(BString, usize)>> {
    let mut branches = branches_by_commit(repo)?;
    for steps in 0..=FARTHEST_BRANCH {
        if let Some(any) = branches.remove(&commit) {
            return Ok(Some((
                checked_out_branch_at(repo, commit)?.unwrap_or(any),
                steps,
            )));
        }
        let Some(&first) = repo.grafted_commit(commit)?.parents.first() else {
            break;
        };
        commit = first;
    }
    Ok(None)
}
