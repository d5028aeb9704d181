//! The merge target: the branch that another will be merged into.
//!
//! A branch often has several copies, a local one and one on each remote, and any of them may be
//! stale. This finds them. `relations` measures them, and takes the one that the work is fewest
//! commits ahead of.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt::{self, Display, Formatter};

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use super::tracking::{self, Tip};
use crate::git::error::Result;
use crate::git::setup::config::key;
use crate::git::store::{Repo, short_hash};
use crate::model::needs::TargetRule;

/// Where gh, VS Code, workmux and Git Town record a branch's base: the section, and the key under
/// the branch's name.
const RECORDS: [(&str, &str); 4] = [
    ("branch", "gh-merge-base"),
    ("branch", "vscode-merge-base"),
    ("branch", "workmux-base"),
    ("git-town-branch", "parent"),
];

const LOCAL: &[u8] = b"refs/heads/";

pub struct Candidates {
    pub rule: Rule,
    /// The copies of the target, no two at the same commit. Of two that are equally near, the
    /// earlier is the target.
    pub tips: Vec<Tip>,
}

pub enum Rule {
    Configured,
    /// A tool has recorded the base under this key of git's config.
    Recorded(String),
    DefaultBranch,
}

impl Display for Rule {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Configured => write!(out, "`targets` or .gitsummaryconfig"),
            Self::Recorded(key) => write!(out, "{key} in git's config"),
            Self::DefaultBranch => write!(out, "the default branch"),
        }
    }
}

/// Finds the candidates for any number of branches. Most of them share a default branch, which is
/// looked up once.
pub struct Finder<'a> {
    repo: &'a Repo<'a>,
    rules: &'a [TargetRule],
    /// The default branches found so far, by the remote of the branch that asked.
    defaults: HashMap<Option<&'a [u8]>, DefaultBranch>,
}

/// The default branch and its copies. It has no tips if the repository has no default branch.
#[derive(Default)]
struct DefaultBranch {
    name: BString,
    tips: Vec<Tip>,
}

impl<'a> Finder<'a> {
    pub fn new(repo: &'a Repo<'a>, rules: &'a [TargetRule]) -> Self {
        Self {
            repo,
            rules,
            defaults: HashMap::new(),
        }
    }

    /// The refs that may be the target of `branch`. A target that does not exist is none, and no
    /// branch is its own target.
    pub fn candidates(&mut self, branch: &[u8]) -> Result<Candidates> {
        let repo = self.repo;
        let text = branch.to_str_lossy();
        if let Some(rule) = self.rules.iter().find(|rule| rule.branch.0.is_match(&text)) {
            let name =
                full_name(repo, rule.target.as_bytes())?.filter(|name| *name != local(branch));
            return Ok(Candidates {
                rule: Rule::Configured,
                tips: tips(repo, name)?,
            });
        }
        for (section, name) in RECORDS {
            let Some(entry) = repo.config.get(key(section, branch, name)) else {
                continue;
            };
            let tips = recorded(repo, branch, entry.text())?;
            if !tips.is_empty() {
                return Ok(Candidates {
                    rule: Rule::Recorded(format!("{section}.{text}.{name}")),
                    tips,
                });
            }
        }
        let remote = tracking::remote_of(repo, branch);
        let default = match self.defaults.entry(remote) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(default_branch(repo, remote)?),
        };
        let tips = if default.name == branch {
            Vec::new()
        } else {
            default.tips.clone()
        };
        Ok(Candidates {
            rule: Rule::DefaultBranch,
            tips,
        })
    }
}

fn local(branch: &[u8]) -> BString {
    [LOCAL, branch].concat().into()
}

fn on_remote(remote: &[u8], branch: &[u8]) -> BString {
    [b"refs/remotes/", remote, b"/", branch].concat().into()
}

/// The ref that a name in a config stands for.
fn full_name(repo: &Repo, name: &[u8]) -> Result<Option<BString>> {
    for place in ["refs/heads/", "refs/remotes/", "", "refs/remotes/origin/"] {
        let full = BString::from([place.as_bytes(), name].concat());
        if !name.is_empty() && repo.refs.id(&full)?.is_some() {
            return Ok(Some(full));
        }
    }
    Ok(None)
}

/// The refs among `names` that exist. Of several at one commit, only the first is kept.
fn tips(repo: &Repo, names: impl IntoIterator<Item = BString>) -> Result<Vec<Tip>> {
    let mut tips: Vec<Tip> = Vec::new();
    for name in names {
        let id = repo.refs.id(&name)?;
        if id.is_some() && tips.iter().all(|tip| tip.id != id) {
            tips.push(tracking::tip(repo, &name)?);
        }
    }
    Ok(tips)
}

/// Where a branch of this name may be: here, at the upstream of that, and on each remote.
fn copies(repo: &Repo, branch: &[u8]) -> Result<Vec<BString>> {
    let mut names = vec![local(branch)];
    names.extend(tracking::upstream_ref(repo, branch)?);
    names.extend(
        tracking::remotes(repo)
            .into_iter()
            .map(|remote| on_remote(remote, branch)),
    );
    Ok(names)
}

/// What a tool has recorded as the `base` of `branch`. Empty if that is of no use.
fn recorded(repo: &Repo, branch: &[u8], base: &[u8]) -> Result<Vec<Tip>> {
    // workmux records a commit for a branch that was made from a detached HEAD.
    if let Some(id) = ObjectId::from_hex(base)
        .ok()
        .filter(|id| id.kind() == repo.location.format.hash)
    {
        let Some(id) = repo.objects()?.commit_behind(id)? else {
            return Ok(Vec::new());
        };
        let name = BString::from(short_hash(repo, id)?);
        return Ok(vec![Tip {
            branch: name.clone(),
            name,
            id: Some(id),
            has_same_name: false,
        }]);
    }
    let Some(named) = full_name(repo, base)? else {
        return tips(repo, copies_unless(repo, base, branch)?);
    };
    if named == local(branch) || Some(&named) == tracking::upstream_ref(repo, branch)?.as_ref() {
        return Ok(Vec::new());
    }
    let others = copies_unless(repo, &tracking::branch_of(repo, &named), branch)?;
    tips(repo, [named].into_iter().chain(others))
}

/// The copies of `base`, unless they would be those of `branch` itself.
fn copies_unless(repo: &Repo, base: &[u8], branch: &[u8]) -> Result<Vec<BString>> {
    if base == branch {
        Ok(Vec::new())
    } else {
        copies(repo, base)
    }
}

/// Finds the default branch. What a remote's HEAD names, trying `own_remote` first. Failing that,
/// `main` or `master`, a local one by preference.
fn default_branch(repo: &Repo, own_remote: Option<&[u8]>) -> Result<DefaultBranch> {
    for remote in own_remote
        .into_iter()
        .chain(tracking::remotes(repo).into_iter().take(2))
    {
        let mut head = repo.refs.resolve(&on_remote(remote, b"HEAD"))?;
        if let (Some(named), Some(_)) = (head.trail.pop(), head.id) {
            let name = tracking::branch_of(repo, &named);
            let tips = tips(repo, [named].into_iter().chain(copies(repo, &name)?))?;
            return Ok(DefaultBranch { name, tips });
        }
    }
    let mut only_remote = None;
    for name in ["main", "master"].map(BString::from) {
        let found = DefaultBranch {
            tips: tips(repo, copies(repo, &name)?)?,
            name,
        };
        if repo.refs.id(&local(&found.name))?.is_some() {
            return Ok(found);
        }
        if only_remote.is_none() && !found.tips.is_empty() {
            only_remote = Some(found);
        }
    }
    Ok(only_remote.unwrap_or_default())
}
