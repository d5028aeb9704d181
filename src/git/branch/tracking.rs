//! A branch's upstream and push destination, and the remotes that they are on.

use bstr::BString;
use gix_hash::ObjectId;

use super::history::Pair;
use super::refspec;
use crate::git::error::Result;
use crate::git::setup::config::key;
use crate::git::setup::installation;
use crate::git::store::Repo;

/// A branch that another may be measured against.
#[derive(Clone)]
pub struct Tip {
    pub name: BString,
    /// The name without its remote.
    pub branch: BString,
    /// The object that the ref names, or `None` when the ref is gone.
    pub id: Option<ObjectId>,
    /// Whether this is an upstream with the same branch name as the local branch.
    pub has_same_name: bool,
}

pub fn tip(repo: &Repo, full_name: &[u8]) -> Result<Tip> {
    let name = repo.refs.shorten(full_name)?;
    let id = repo.refs.id(full_name)?;
    Ok(Tip {
        name,
        branch: branch_of(repo, full_name),
        id,
        has_same_name: false,
    })
}

/// The names of the remotes: `origin`, whether or not it exists, and then those that are
/// configured.
pub fn remotes<'a>(repo: &'a Repo) -> Vec<&'a [u8]> {
    let mut remotes = configured_remotes(repo);
    remotes.retain(|remote| *remote != b"origin");
    remotes.insert(0, b"origin");
    remotes
}

pub fn configured_remotes<'a>(repo: &'a Repo) -> Vec<&'a [u8]> {
    let mut remotes = Vec::new();
    for (remote, _) in repo
        .config
        .starting_with("remote.")
        .filter_map(|entry| entry.within("remote"))
    {
        if !remotes.contains(&remote) {
            remotes.push(remote);
        }
    }
    remotes
}

/// Whether there are remotes, but no refs that track them and no refspec that would make any.
pub fn has_only_untracked_remotes(repo: &Repo) -> Result<bool> {
    let remotes = configured_remotes(repo);
    let has_refspec = |remote: &&[u8]| !values(repo, remote, "fetch").is_empty();
    Ok(!remotes.is_empty()
        && !remotes.iter().any(has_refspec)
        && repo.refs.list("refs/remotes/")?.is_empty())
}

pub fn local_ref(branch: &[u8]) -> BString {
    [b"refs/heads/", branch].concat().into()
}

pub fn remote_ref(remote: &[u8], branch: &[u8]) -> BString {
    [b"refs/remotes/", remote, b"/", branch].concat().into()
}

/// Whether there is a remote to push `branch` to, and yet it has no upstream, and no remote has a
/// branch of its name.
pub fn is_never_pushed(repo: &Repo, branch: &[u8]) -> Result<bool> {
    let remotes = configured_remotes(repo);
    // A clone that fetches one branch keeps no ref for the upstream of any other.
    let has_upstream = remote_of(repo, branch).is_some()
        && repo.config.get(key("branch", branch, "merge")).is_some();
    if remotes.is_empty() || has_upstream {
        return Ok(false);
    }
    for remote in remotes {
        if repo.refs.id(&remote_ref(remote, branch))?.is_some() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// A local or remote branch's name without its remote. A remote's name can have slashes too.
pub fn branch_of(repo: &Repo, full_name: &[u8]) -> BString {
    let Some(name) = full_name.strip_prefix(b"refs/remotes/") else {
        return full_name
            .strip_prefix(b"refs/heads/")
            .unwrap_or(full_name)
            .into();
    };
    let after = |remote: &[u8]| name.strip_prefix(remote)?.strip_prefix(b"/");
    let known = remotes(repo)
        .into_iter()
        .filter_map(after)
        .min_by_key(|branch| branch.len());
    known
        .or_else(|| name.splitn(2, |&byte| byte == b'/').last())
        .unwrap_or(name)
        .into()
}

/// The commits to measure between. As in `stat_branch_pair`, a side that leads to none counts as
/// gone.
pub fn commits(repo: &Repo, ours: Option<ObjectId>, theirs: &Tip) -> Result<Option<Pair>> {
    let Some((ours, id)) = ours.zip(theirs.id) else {
        return Ok(None);
    };
    if ours == id {
        return Ok(Some((ours, id)));
    }
    let objects = repo.objects()?;
    let pair = objects.commit_behind(ours)?.zip(objects.commit_behind(id)?);
    if pair.is_none() {
        repo.context
            .pass_over(|| format!("the distance to {}: one side names no commit", theirs.name));
    }
    Ok(pair)
}

pub fn remote_of<'a>(repo: &'a Repo, branch: &[u8]) -> Option<&'a [u8]> {
    repo.config
        .get(key("branch", branch, "remote"))
        .map(|entry| &**entry.text())
}

/// Each value of `remote.REMOTE.NAME`.
fn values<'a>(repo: &'a Repo, remote: &[u8], name: &str) -> Vec<&'a [u8]> {
    repo.config
        .all(key("remote", remote, name))
        .map(|entry| &**entry.text())
        .collect()
}

/// The branch's upstream as its remote calls it, and the ref that tracks it here. Mirrors
/// `set_merge`.
fn merge<'a>(repo: &'a Repo, branch: &[u8]) -> Result<Option<(&'a [u8], BString)>> {
    let (Some(remote), Some(merge)) = (
        remote_of(repo, branch),
        repo.config.all(key("branch", branch, "merge")).next(),
    ) else {
        return Ok(None);
    };
    let source: &[u8] = merge.text();
    let destination = match refspec::find_match(&values(repo, remote, "fetch"), source) {
        Some(name) => name,
        None if remote == b"." => match <[_; 1]>::try_from(repo.refs.expand(source)?) {
            Ok([only]) => repo.refs.resolve(&only)?.trail.pop().unwrap_or(only),
            Err(_) => source.into(),
        },
        None => return Ok(None),
    };
    Ok(Some((source, destination)))
}

pub fn upstream_ref(repo: &Repo, branch: &[u8]) -> Result<Option<BString>> {
    Ok(merge(repo, branch)?.map(|(_, destination)| destination))
}

pub fn upstream(repo: &Repo, branch: &[u8]) -> Result<Option<Tip>> {
    let Some((source, destination)) = merge(repo, branch)? else {
        return Ok(None);
    };
    let tip = tip(repo, &destination)?;
    let theirs = source.strip_prefix(b"refs/heads/");
    Ok(Some(Tip {
        has_same_name: theirs == Some(branch),
        branch: theirs.map_or(tip.branch, BString::from),
        ..tip
    }))
}

/// The remote that `branch` is pushed to. Mirrors `pushremote_for_branch`.
fn push_remote<'a>(repo: &'a Repo, branch: &[u8]) -> &'a [u8] {
    let config = &repo.config;
    let chosen = config
        .get(key("branch", branch, "pushremote"))
        .or_else(|| config.get("remote.pushdefault"));
    if let Some(remote) = chosen
        .map(|entry| &**entry.text())
        .or_else(|| remote_of(repo, branch))
    {
        return remote;
    }
    let mut remotes = config
        .starting_with("remote.")
        .filter_map(|entry| Some(entry.within("remote")?.0));
    match remotes.next() {
        Some(only) if remotes.all(|other| other == only) => only,
        _ => b"origin",
    }
}

/// `url` after the longest of the config's `url.BASE.KEY` rules that fits it. Mirrors `alias_url`.
fn rewritten(repo: &Repo, url: &[u8], rule: &str) -> Option<Vec<u8>> {
    let rules = repo.config.starting_with("url.").filter_map(|entry| {
        let (base, _) = entry
            .within("url")
            .filter(|(_, key)| *key == rule.as_bytes())?;
        Some((base, url.strip_prefix(&**entry.text())?))
    });
    rules
        .min_by_key(|(_, rest)| rest.len())
        .map(|(base, rest)| [base, rest].concat())
}

/// The URLs that a push to `remote` goes to. Mirrors `push_url_of_remote`. A remote that is not
/// configured is a URL itself.
fn push_urls(repo: &Repo, remote: &[u8]) -> Vec<Vec<u8>> {
    let as_fetched = |url: &[u8]| rewritten(repo, url, "insteadof").unwrap_or_else(|| url.to_vec());
    let own = values(repo, remote, "pushurl");
    let mut urls = values(repo, remote, "url");
    if !own.is_empty() {
        return own.into_iter().map(as_fetched).collect();
    }
    if urls.is_empty() {
        urls.push(remote);
    }
    let aliases: Vec<_> = urls
        .iter()
        .filter_map(|url| rewritten(repo, url, "pushinsteadof"))
        .collect();
    if aliases.is_empty() {
        urls.into_iter().map(as_fetched).collect()
    } else {
        aliases
    }
}

/// The remote whose tracking refs follow a push to `remote`. Mirrors
/// `repo_remote_for_push_tracking`: a URL stands for the one remote that pushes there.
fn remote_that_tracks<'a>(repo: &'a Repo, remote: &'a [u8]) -> &'a [u8] {
    let mut configured = remotes(repo);
    if configured.contains(&remote) {
        return remote;
    }
    let urls = push_urls(repo, remote);
    configured.retain(|other| push_urls(repo, other).iter().any(|url| urls.contains(url)));
    match configured[..] {
        [only] if installation::is_at_least([2, 56]) => only,
        _ => remote,
    }
}

/// git's `@{push}`, as `branch_get_push` finds it. Until the branch has been pushed there, it is
/// none.
pub fn push(repo: &Repo, branch: &[u8]) -> Result<Option<Tip>> {
    let config = &repo.config;
    let remote = push_remote(repo, branch);
    let fetched = values(repo, remote_that_tracks(repo, remote), "fetch");
    let tracked = |name: &[u8]| refspec::find_match(&fetched, name);
    let own = local_ref(branch);
    let pushed = values(repo, remote, "push");
    let is_mirror = config
        .get(key("remote", remote, "mirror"))
        .is_some_and(|entry| entry.boolean().unwrap_or(false));
    let name = match config
        .get("push.default")
        .map_or(&b"simple"[..], |entry| entry.text())
    {
        _ if !pushed.is_empty() => {
            refspec::find_match(&pushed, &own).and_then(|name| tracked(&name))
        }
        _ if is_mirror => tracked(&own),
        b"matching" | b"current" => tracked(&own),
        b"upstream" | b"tracking" => upstream_ref(repo, branch)?,
        b"simple" => {
            upstream_ref(repo, branch)?.filter(|upstream| tracked(&own).as_ref() == Some(upstream))
        }
        _ => None,
    };
    let Some(name) = name else { return Ok(None) };
    Ok(Some(tip(repo, &name)?).filter(|tip| tip.id.is_some()))
}
