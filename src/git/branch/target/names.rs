//! The branches that may be a branch's target, each with its copies: a local one, and one on each of
//! the project's remotes.

use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use bstr::{BStr, BString, ByteSlice};
use gix_hash::ObjectId;

use super::origins::{self, Origin, Origins};
use super::project::Project;
use crate::git::branch::tracking::{self, Tip, local_ref, remote_ref};
use crate::git::error::Result;
use crate::git::setup::config::key;
use crate::git::store::{Repo, short_hash};
use crate::model::needs::TargetRule;

/// Where gh, VS Code, workmux, Git Town, git-flow and other tools record a branch's base: what comes
/// before the branch's name in the key, and what comes after.
const RECORDS: [(&str, &str); 6] = [
    ("branch", "gh-merge-base"),
    ("branch", "vscode-merge-base"),
    ("branch", "workmux-base"),
    ("git-town-branch", "parent"),
    ("gitflow.branch", "base"),
    ("branch", "base"),
];

/// Branches by these names are merged into the default branch again and again, and go on. So does
/// any below `release/`.
const LONG_LIVED: [&str; 5] = ["develop", "development", "dev", "next", "staging"];

pub struct Candidate {
    pub evidence: Evidence,
    pub copies: Rc<Copies>,
}

#[derive(Clone, Default)]
pub struct Copies {
    /// The branch's name, without a remote.
    pub name: BString,
    /// No two are at the same commit. Of two that have moved on equally far, the earlier is shown.
    pub tips: Vec<Tip>,
    /// The commits of the tips, and those that they were at before they were rewritten. A default
    /// branch has none of the latter, because people reset it to move work off it.
    pub commits: Vec<ObjectId>,
    /// Whether this is a branch that is done with once it has landed.
    pub is_topic: bool,
}

#[derive(Clone)]
pub enum Evidence {
    Configured,
    /// A tool has recorded the base under this key of git's config.
    Recorded(String),
    Reflog,
    DefaultBranch,
}

impl Display for Evidence {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Configured => write!(out, "`targets` or .gitsummaryconfig"),
            Self::Recorded(key) => write!(out, "{key} in git's config"),
            Self::Reflog => write!(out, "the reflog"),
            Self::DefaultBranch => write!(out, "being a default branch"),
        }
    }
}

/// Finds the candidates for any number of branches. What they share is looked up once.
pub struct Finder<'a> {
    repo: &'a Repo<'a>,
    rules: &'a [TargetRule],
    project: Project,
    origins: Origins<'a>,
    /// By the branch's name, and the ref that comes first among them.
    copies: HashMap<(BString, Option<BString>), Rc<Copies>>,
}

impl<'a> Finder<'a> {
    pub fn new(repo: &'a Repo<'a>, rules: &'a [TargetRule]) -> Result<Self> {
        Ok(Self {
            repo,
            rules,
            project: Project::find(repo)?,
            origins: Origins::new(repo),
            copies: HashMap::new(),
        })
    }

    /// The candidates for `branch`, or for a detached HEAD, with the most explicit evidence first.
    pub fn candidates(&mut self, branch: Option<&BStr>) -> Result<Vec<Candidate>> {
        let text = branch
            .map(|branch| branch.to_str_lossy())
            .unwrap_or_default();
        if let Some(rule) = self.rules.iter().find(|rule| rule.branch.0.is_match(&text)) {
            return self.configured(rule.target.as_bytes(), branch);
        }
        if branch.is_some_and(|branch| self.project.default_named(branch).is_some()) {
            return Ok(Vec::new());
        }
        let mut found = Vec::new();
        let mut guesses = Vec::new();
        if let Some(branch) = branch {
            for (section, name) in RECORDS {
                if let Some(entry) = self.repo.config.get(key(section, branch, name)) {
                    found.push((
                        Evidence::Recorded(format!("{section}.{text}.{name}")),
                        self.recorded(entry.text(), branch)?,
                    ));
                }
            }
            match self.origins.of(branch, &self.project)? {
                Some(Origin::Named(name)) => {
                    found.push((Evidence::Reflog, self.made_from(&name, branch)?))
                }
                Some(Origin::Guessed(names)) => guesses = names,
                None => {}
            }
        }
        for position in 0..self.project.defaults.len() {
            let name = self.project.defaults[position].name.clone();
            found.push((Evidence::DefaultBranch, self.copies_of(&name, None)?));
        }
        for name in guesses {
            found.push((Evidence::Reflog, self.copies_of(&name, None)?));
        }
        let mut candidates: Vec<Candidate> = Vec::new();
        for (evidence, copies) in found {
            let is_new = candidates
                .iter()
                .all(|known| known.copies.name != copies.name);
            if is_new && !copies.tips.is_empty() && Some(copies.name.as_bstr()) != branch {
                candidates.push(Candidate { evidence, copies });
            }
        }
        Ok(candidates)
    }

    /// The user's own word is taken as it is: one ref, with no other copies.
    fn configured(&self, target: &[u8], branch: Option<&BStr>) -> Result<Vec<Candidate>> {
        let own = branch.map(|branch| local_ref(branch));
        let Some(name) = full_name(self.repo, target)?.filter(|name| Some(name) != own.as_ref())
        else {
            return Ok(Vec::new());
        };
        Ok(vec![Candidate {
            evidence: Evidence::Configured,
            copies: Copies::of_one(tracking::tip(self.repo, &name)?),
        }])
    }

    /// The copies of what a tool has recorded as the base of `branch`.
    fn recorded(&mut self, base: &[u8], branch: &[u8]) -> Result<Rc<Copies>> {
        let repo = self.repo;
        // workmux records a commit for a branch that was made from a detached HEAD.
        if let Some(id) = ObjectId::from_hex(base)
            .ok()
            .filter(|id| id.kind() == repo.location.format.hash)
        {
            let Some(id) = repo.objects()?.commit_behind(id)? else {
                return Ok(Rc::default());
            };
            let name = BString::from(short_hash(repo, id)?);
            return Ok(Copies::of_one(Tip {
                branch: name.clone(),
                name,
                id: Some(id),
                has_same_name: false,
            }));
        }
        match full_name(repo, base)? {
            Some(named) if self.is_own_copy(&named, branch)? => Ok(Rc::default()),
            Some(named) => self.copies_of(&tracking::branch_of(repo, &named), Some(named)),
            None => self.copies_of(base, None),
        }
    }

    /// The copies of the branch that `branch` was made from. There are none if that was a tag or a
    /// commit, or is the branch's own copy under another name.
    fn made_from(&mut self, source: &[u8], branch: &[u8]) -> Result<Rc<Copies>> {
        let repo = self.repo;
        let is_branch =
            |name: &BString| name.starts_with(b"refs/heads/") || name.starts_with(b"refs/remotes/");
        let Some(named) = full_name(repo, source)?.filter(is_branch) else {
            // The local branch may be gone while a remote still has it.
            return self.copies_of(source, None);
        };
        // `origin/HEAD` stands for the branch that it leads to.
        let named = repo.refs.resolve(&named)?.trail.pop().unwrap_or(named);
        let name = tracking::branch_of(repo, &named);
        if self.project.default_named(&name).is_some() {
            return self.copies_of(&name, None);
        }
        if self.is_own_copy(&named, branch)? {
            return Ok(Rc::default());
        }
        self.copies_of(&name, Some(named))
    }

    /// Whether the ref `named` is what `branch` is pushed to, under another name.
    fn is_own_copy(&self, named: &BString, branch: &[u8]) -> Result<bool> {
        let repo = self.repo;
        let name = tracking::branch_of(repo, named);
        Ok(self.project.default_named(&name).is_none()
            && tracking::upstream_ref(repo, branch)?.as_ref() == Some(named)
            && repo.refs.id(&local_ref(&name))?.is_none()
            && origins::was_pushed_to(repo, named.as_bstr())?)
    }

    /// The copies of the branch `name`. `named` is the ref by which the evidence knows it.
    fn copies_of(&mut self, name: &[u8], named: Option<BString>) -> Result<Rc<Copies>> {
        let key = (BString::from(name), named);
        if let Some(known) = self.copies.get(&key) {
            return Ok(known.clone());
        }
        let repo = self.repo;
        let default = self.project.default_named(name);
        let mut usual = Vec::from_iter(default.and_then(|default| default.named_ref.clone()));
        usual.push(local_ref(name));
        // A branch that tracks one of another name was made from that, and is no copy of it. But a
        // default branch may go by another name on its remote.
        let upstream = tracking::upstream_ref(repo, name)?;
        usual.extend(
            upstream.filter(|upstream| {
                default.is_some() || tracking::branch_of(repo, upstream) == name
            }),
        );
        usual.extend(
            self.project
                .remotes
                .iter()
                .map(|remote| remote_ref(remote, name)),
        );
        let named = key
            .1
            .iter()
            .filter(|named| default.is_none() || usual.contains(named));

        let mut copies = Copies {
            name: name.into(),
            is_topic: default.is_none() && !is_long_lived(name),
            ..Copies::default()
        };
        let mut seen = Vec::new();
        for full in named.chain(&usual) {
            if seen.contains(&full) {
                continue;
            }
            seen.push(full);
            let Some(id) = repo.refs.id(full)? else {
                continue;
            };
            if copies.tips.iter().all(|tip| tip.id != Some(id)) {
                copies.tips.push(tracking::tip(repo, full)?);
            }
            copies.commits.push(id);
            if default.is_none() {
                copies
                    .commits
                    .extend(origins::former_tips(repo, full.as_bstr())?);
            }
        }
        copies.commits.sort_unstable();
        copies.commits.dedup();
        Ok(self.copies.entry(key).or_insert(copies.into()).clone())
    }
}

impl Copies {
    fn of_one(tip: Tip) -> Rc<Self> {
        Rc::new(Self {
            name: tip.branch.clone(),
            commits: Vec::from_iter(tip.id),
            tips: vec![tip],
            is_topic: false,
        })
    }
}

fn is_long_lived(name: &[u8]) -> bool {
    name.starts_with(b"release/") || LONG_LIVED.iter().any(|known| known.as_bytes() == name)
}

/// The ref that a name in a config or a reflog stands for.
fn full_name(repo: &Repo, name: &[u8]) -> Result<Option<BString>> {
    for place in ["refs/heads/", "refs/remotes/", "", "refs/remotes/origin/"] {
        let full = BString::from([place.as_bytes(), name].concat());
        if !name.is_empty() && repo.refs.id(&full)?.is_some() {
            return Ok(Some(full));
        }
    }
    Ok(None)
}
