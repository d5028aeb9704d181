//! Other names for a commit: the tag that `git describe --tags --exact-match` gives, or a branch.

use bstr::BString;
use gix_hash::ObjectId;

use crate::git::error::{Error, Result};
use crate::git::store::Repo;

/// Mirrors `replace_name`: an annotated tag beats a lightweight one, a newer beats an older, and of equals the
/// first by name stands.
pub fn tag_at(repo: &Repo, commit: ObjectId) -> Result<Option<BString>> {
    let mut best: Option<(Option<u64>, BString)> = None;
    for (name, id) in repo.refs.tag_candidates(commit)? {
        let time = match annotation_time(repo, id, commit) {
            _ if id == commit => None,
            Ok(Some(time)) => Some(time),
            Ok(None) => continue,
            Err(error @ Error::Damaged { .. }) => {
                repo.context.pass_over(|| format!("the tag {name}: {error}"));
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

/// `None` unless `id` is an annotated tag that leads to `commit`.
fn annotation_time(repo: &Repo, id: ObjectId, commit: ObjectId) -> Result<Option<u64>> {
    if id == commit || repo.objects()?.commit_behind(id)? != Some(commit) {
        return Ok(None);
    }
    repo.objects()?.tag_time(id).map(Some)
}

/// The first local branch at `commit`, else the first remote one.
pub fn branch_at(repo: &Repo, commit: ObjectId) -> Result<Option<BString>> {
    for prefix in ["refs/heads/", "refs/remotes/"] {
        let found =
            repo.refs.list(prefix)?.into_iter().find(|(name, id)| *id == commit && !name.ends_with(b"/HEAD"));
        if let Some((name, _)) = found {
            return Ok(Some(name));
        }
    }
    Ok(None)
}
