//! The branches that a branch is measured against: its upstream, its push destination and its merge target.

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
    /// Only ever true of an upstream.
    pub has_same_name: bool,
}

fn tip(repo: &Repo, full_name: &[u8]) -> Result<Tip> {
    Ok(Tip { name: repo.refs.shorten(full_name)?, id: repo.refs.id(full_name)?, has_same_name: false })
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

fn refspecs<'a>(repo: &'a Repo, remote: &[u8], direction: &str) -> Vec<&'a [u8]> {
    repo.config.all(key("remote", remote, direction)).map(|entry| &**entry.text()).collect()
}

/// The branch's upstream as its remote calls it, and the ref that tracks it here. Mirrors `set_merge`.
fn merge<'a>(repo: &'a Repo, branch: &[u8]) -> Result<Option<(&'a [u8], BString)>> {
    let (Some(remote), Some(merge)) =
        (remote_of(repo, branch), repo.config.all(key("branch", branch, "merge")).next())
    else {
        return Ok(None);
    };
    let source: &[u8] = merge.text();
    let destination = match refspec::find_match(&refspecs(repo, remote, "fetch"), source) {
        Some(name) => name,
        None if remote == b"." => match <[_; 1]>::try_from(repo.refs.expand(source)?) {
            Ok([only]) => only,
            Err(_) => source.into(),
        },
        None => return Ok(None),
    };
    Ok(Some((source, destination)))
}

pub fn upstream(repo: &Repo, branch: &[u8]) -> Result<Option<Tip>> {
    let Some((source, destination)) = merge(repo, branch)? else { return Ok(None) };
    Ok(Some(Tip {
        has_same_name: source.strip_prefix(b"refs/heads/") == Some(branch),
        ..tip(repo, &destination)?
    }))
}

/// Mirrors `pushremote_for_branch`.
fn push_remote<'a>(repo: &'a Repo, branch: &[u8]) -> &'a [u8] {
    let config = &repo.config;
    let chosen = config.get(key("branch", branch, "pushremote")).or_else(|| config.get("remote.pushdefault"));
    if let Some(remote) = chosen.map(|entry| &**entry.text()).or_else(|| remote_of(repo, branch)) {
        return remote;
    }
    let mut remotes = config.entries.iter().filter_map(|entry| Some(entry.within("remote")?.0));
    match remotes.next() {
        Some(only) if remotes.all(|other| other == only) => only,
        _ => b"origin",
    }
}

/// git's `@{push}`, as `branch_get_push` finds it. Until the branch has been pushed there, it is none.
pub fn push(repo: &Repo, branch: &[u8]) -> Result<Option<Tip>> {
    let (config, remote) = (&repo.config, push_remote(repo, branch));
    let tracked = |name: &[u8]| refspec::find_match(&refspecs(repo, remote, "fetch"), name);
    let upstream = || Result::Ok(merge(repo, branch)?.map(|(_, destination)| destination));
    let (own, pushed) = ([b"refs/heads/", branch].concat(), refspecs(repo, remote, "push"));
    let is_mirror =
        config.get(key("remote", remote, "mirror")).is_some_and(|entry| entry.boolean().unwrap_or(false));
    let name = match config.get("push.default").map_or(&b"simple"[..], |entry| entry.text()) {
        _ if !pushed.is_empty() => refspec::find_match(&pushed, &own).and_then(|name| tracked(&name)),
        _ if is_mirror => tracked(&own),
        b"matching" | b"current" => tracked(&own),
        b"upstream" | b"tracking" => upstream()?,
        b"simple" => upstream()?.filter(|upstream| tracked(&own).as_ref() == Some(upstream)),
        _ => None,
    };
    let Some(name) = name else { return Ok(None) };
    Ok(Some(tip(repo, &name)?).filter(|tip| tip.id.is_some()))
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
