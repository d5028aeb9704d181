//! The branches that a branch is measured against: its upstream and its merge target.

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use super::history::Pair;
use super::refspec;
use crate::git::error::Result;
use crate::git::setup::config::key;
use crate::git::store::Repo;
use crate::needs::TargetRule;

pub struct Tip {
    pub name: BString,
    /// `None` when the ref is gone.
    pub id: Option<ObjectId>,
}

fn tip(repo: &Repo, full_name: &[u8]) -> Result<Tip> {
    Ok(Tip { name: repo.refs.shorten(full_name)?, id: repo.refs.id(full_name)? })
}

/// The commits to measure between. As in `stat_branch_pair`, a side that leads to none counts as gone.
pub fn commits(repo: &Repo, ours: Option<ObjectId>, theirs: &Tip) -> Result<Option<Pair>> {
    let Some((ours, id)) = ours.zip(theirs.id) else { return Ok(None) };
    if ours == id {
        return Ok(Some((ours, id)));
    }
    let objects = repo.objects()?;
    let pair = objects.commit_behind(ours)?.zip(objects.commit_behind(id)?);
    if pair.is_none() {
        repo.context.pass_over(|| format!("the distance to {}: one side names no commit", theirs.name));
    }
    Ok(pair)
}

fn remote_of<'a>(repo: &'a Repo, branch: &[u8]) -> Option<&'a [u8]> {
    repo.config.get(key("branch", branch, "remote")).map(|entry| &**entry.text())
}

/// Mirrors `branch_get_upstream`.
pub fn upstream(repo: &Repo, branch: &[u8]) -> Result<Option<Tip>> {
    let (Some(remote), Some(merge)) =
        (remote_of(repo, branch), repo.config.all(key("branch", branch, "merge")).next())
    else {
        return Ok(None);
    };
    let refspecs = repo.config.all(key("remote", remote, "fetch")).map(|entry| &**entry.text());
    let name = match refspec::find_match(&refspecs.collect::<Vec<_>>(), merge.text()) {
        Some(name) => name,
        None if remote == b"." => {
            <[_; 1]>::try_from(repo.refs.expand(merge.text())?).map_or(merge.text().to_owned(), |[only]| only)
        }
        None => return Ok(None),
    };
    tip(repo, &name).map(Some)
}

/// A target that does not exist is none, and no branch is its own target.
pub fn target(repo: &Repo, branch: &[u8], rules: &[TargetRule]) -> Result<Option<Tip>> {
    let text = branch.to_str_lossy();
    let candidates = match rules.iter().find(|rule| rule.branch.0.is_match(&text)) {
        Some(rule) if rule.target.is_empty() => return Ok(None),
        Some(rule) => ["refs/heads/", "refs/remotes/", "", "refs/remotes/origin/"]
            .map(|place| format!("{place}{}", rule.target).into())
            .into(),
        None => default_targets(repo, branch)?,
    };
    for name in candidates {
        if repo.refs.id(&name)?.is_some() {
            let is_itself = name.strip_prefix(b"refs/heads/") == Some(branch);
            return if is_itself { Ok(None) } else { tip(repo, &name).map(Some) };
        }
    }
    Ok(None)
}

/// The remote's default branch, else `main` or `master`. The default branch itself has none.
fn default_targets(repo: &Repo, branch: &[u8]) -> Result<Vec<BString>> {
    let mut remotes = repo.config.entries.iter().filter_map(|entry| Some(entry.within("remote")?.0));
    for remote in [remote_of(repo, branch), Some(b"origin"), remotes.next()].into_iter().flatten() {
        let prefix = [b"refs/remotes/", remote, b"/"].concat();
        let mut default = repo.refs.resolve(&[&prefix[..], b"HEAD"].concat())?;
        if let (Some(name), Some(_)) = (default.trail.pop(), default.id) {
            return Ok(if name.strip_prefix(&prefix[..]) == Some(branch) { Vec::new() } else { vec![name] });
        }
    }
    Ok(vec!["refs/heads/main".into(), "refs/heads/master".into()])
}
