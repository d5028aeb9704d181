//! Submodules against the index. We always do this ourselves, each with a tracker of its own: left to git,
//! it would run a process in each, under a config that we have not checked.

use std::collections::{BTreeMap, HashMap};

use bstr::BString;
use rustix::fs::FileType;

use super::tracker::Tracker;
use crate::git::diff::{Side, Version};
use crate::git::error::{Error, Result, or_doubt};
use crate::git::files::{WorkTree, folders_above};
use crate::git::setup::config::{Entry as ConfigEntry, GitConfig, Scope, key};
use crate::git::store::{Entry, Mode, Repo};
use crate::needs::{Fact, IgnoreSubmodules as Ignore, Needs, Policy, Untracked};
use crate::status::{File, Lines};
use crate::sys::{path_of, pool};

/// Only a submodule whose `core.worktree` leads back to its superproject gets this deep.
const DEEPEST: usize = 32;

/// How much of each submodule's state is ignored.
pub struct IgnoreRules {
    by_path: HashMap<BString, Ignore>,
    otherwise: Ignore,
}

fn ignore(entry: &ConfigEntry) -> Result<Ignore> {
    match &**entry.text() {
        b"none" => Ok(Ignore::None),
        b"untracked" => Ok(Ignore::Untracked),
        b"dirty" => Ok(Ignore::Dirty),
        b"all" => Ok(Ignore::All),
        _ => Err(entry.invalid()),
    }
}

impl IgnoreRules {
    /// `untracked` is the mode in force in the superproject.
    pub fn read(tree: &WorkTree, policy: Policy, untracked: Untracked) -> Result<Self> {
        let (config, mut by_path) = (&tree.repo.config, HashMap::new());
        if policy.ignore_submodules != Ignore::Auto {
            return Ok(Self { by_path, otherwise: policy.ignore_submodules });
        }
        let (modules, is_unmerged) = gitmodules(tree)?;
        for entry in &modules.entries {
            let Some((name, b"path")) = entry.within("submodule") else { continue };
            let key = key("submodule", name, "ignore");
            // A bad value is an error in git's config, and only a warning in `.gitmodules`.
            let rule = config
                .get(&key)
                .map(ignore)
                .transpose()?
                .or_else(|| modules.all(&key).rev().find_map(|entry| ignore(entry).ok()));
            by_path.extend(
                rule.or(is_unmerged.then_some(Ignore::All)).map(|rule| (entry.text().to_owned(), rule)),
            );
        }
        let configured = config.get("diff.ignoresubmodules").map_or(Ok(Ignore::None), ignore)?;
        Ok(Self {
            by_path,
            otherwise: if untracked == Untracked::No {
                configured.max(Ignore::Untracked)
            } else {
                configured
            },
        })
    }

    pub fn of(&self, path: &[u8]) -> Ignore {
        self.by_path.get(path).copied().unwrap_or(self.otherwise)
    }
}

/// Also says whether the file is in conflict, in which case git does not read it.
fn gitmodules(tree: &WorkTree) -> Result<(GitConfig, bool)> {
    const NAME: &str = ".gitmodules";
    if tree.index.unmerged().any(|entry| entry.path() == NAME.as_bytes()) {
        return Ok((GitConfig::default(), true));
    }
    let path = tree.path.join(NAME);
    let text = match (tree.repo.context.read(&path)?, tree.index.find(NAME.as_bytes())) {
        (None, Some(entry)) => tree.repo.objects()?.blob(entry.id())?,
        (text, _) => text,
    };
    Ok((GitConfig::parse(&text.unwrap_or_default(), Scope::Repository, path.display())?, false))
}

/// A submodule that differs from its index entry.
pub struct Difference {
    /// `None` in a conflict, which is counted elsewhere.
    pub file: Option<File>,
    pub lines: Lines,
}

/// Without `looks_inside`, only a different commit is found, which is all that line counts need.
pub fn differences(
    tree: &WorkTree,
    trackers: &mut BTreeMap<BString, Tracker>,
    policy: Policy,
    rules: &IgnoreRules,
    looks_inside: bool,
) -> Result<Vec<Difference>> {
    let is_compared = |entry: &Entry| {
        let is_skipped = entry.skips_worktree()
            && !(tree.settings.compares_present_sparse_files && tree.stamp(entry.path()).is_some());
        entry.is_ours()
            && !is_skipped
            && !entry.is_assumed_unchanged()
            && !entry.is_intent_to_add()
            && rules.of(entry.path()) != Ignore::All
    };
    // Another caller may compare what this one ignores, and relies on its tracker.
    trackers.retain(|path, _| tree.index.find(path).is_some_and(|entry| entry.mode() == Mode::Gitlink));
    let entries = tree.index.gitlinks().filter(is_compared);
    let work: Vec<_> =
        entries.map(|entry| (entry, trackers.remove(entry.path()).unwrap_or_default())).collect();
    let threads = work.len() / 2;
    let results = pool::map(work, threads, |(entry, mut tracker)| {
        let rule = if looks_inside && entry.stage() == 0 { rules.of(entry.path()) } else { Ignore::Dirty };
        let result = difference(tree, &entry, &mut tracker, policy, rule);
        // A single run frees each index as soon as it can.
        let kept = if tree.repo.context.is_live() { tracker } else { Tracker::default() };
        (entry.path(), kept, result)
    });
    let mut found = Vec::new();
    for (path, tracker, result) in results {
        trackers.insert(path.into(), tracker);
        found.extend(result.transpose());
    }
    found.into_iter().collect()
}

fn difference(
    tree: &WorkTree,
    entry: &Entry,
    tracker: &mut Tracker,
    policy: Policy,
    rule: Ignore,
) -> Result<Option<Difference>> {
    let (path, context) = (entry.path(), tree.repo.context);
    let found = |letter, lines| {
        Ok(Some(Difference { file: (entry.stage() == 0).then(|| File::new(letter, path)), lines }))
    };
    let is_folder = |path: &[u8]| tree.stamp(path).is_some_and(|stamp| stamp.kind() == FileType::Directory);
    let is_reachable = folders_above(path).filter_map(|folder| folder.strip_suffix(b"/")).all(is_folder);
    let Some(stamp) = tree.stamp(path).filter(|_| is_reachable) else {
        return found("D", Lines { insertions: 0, deletions: 1 });
    };
    if stamp.kind() != FileType::Directory {
        let level = &tree.level_of(path);
        let lines = tree.lines(
            Side { level, path, version: Version::Stored(entry.blob()) },
            Side { level, path, version: Version::OnDisk(&stamp) },
        );
        return found("T", or_doubt(lines)?.unwrap_or_default());
    }
    let dir = tree.path.join(path_of(path));
    let Some(location) = tree.repo.location.submodule(&dir, context)? else {
        *tracker = Tracker::default();
        return Ok(None);
    };
    if location.depth > DEEPEST {
        return Err(Error::damaged(format!("submodule {}", dir.display()), "it contains itself"));
    }
    // Its events would come under another path than the one that we route them by.
    if location.work_tree.as_ref() != Some(&dir) {
        context.inputs.mark_incomplete();
        *tracker = Tracker::default();
    }
    let repo = Repo::open(&location, context)?;
    let head = repo.refs.id(b"HEAD")?;
    if head.is_some_and(|head| head != entry.id()) {
        return found("M", Lines { insertions: 1, deletions: 1 });
    }
    if rule >= Ignore::Dirty || location.work_tree.is_none() {
        return Ok(None);
    }
    // git runs a plain `git status` inside, so the superproject's overrides do not reach there.
    let untracked = if rule == Ignore::Untracked { Untracked::No } else { Untracked::Auto };
    let needs = Needs {
        facts: Fact::COUNTS.into(),
        policy: Policy { untracked, ignore_submodules: Ignore::Auto, ..policy },
        targets: Vec::new(),
    };
    if tracker.changes(&repo, head, &needs)?.is_dirty() { found("M", Lines::default()) } else { Ok(None) }
}
