//! Submodules against the index. We always do this ourselves, each with a tracker of its own: left
//! to git, it would run a process in each, under a config that we have not checked.

use std::collections::BTreeMap;
use std::path::Path;

use bstr::BString;
use gix_hash::ObjectId;
use rustix::fs::FileType;
use rustix::io::Errno;

use super::gitmodules::IgnoreRules;
use crate::git::diff::{Side, Version};
use crate::git::error::{Error, OrDoubt, Result, or_doubt};
use crate::git::files::{WorkTree, folders_above};
use crate::git::setup::Location;
use crate::git::store::{Entry, Mode, Refs, Repo};
use crate::model::needs::{Fact, IgnoreSubmodules as Ignore, Needs, Policy, Untracked};
use crate::model::status::Lines;
use crate::os::path_of;
use crate::os::threads::pool;

/// The limit on nesting. Only a submodule whose `core.worktree` leads back to its superproject gets
/// this deep.
const DEEPEST: usize = 32;

/// What is kept of one submodule between collections. Looking inside a submodule is the whole
/// comparison again, so it is the top of this folder, `Tracker`, that implements this.
pub trait Submodule: Default + Send {
    /// Whether `git status` would list anything in the submodule.
    fn is_dirty(&mut self, repo: &Repo, head: Option<ObjectId>, needs: &Needs) -> Result<bool>;
}

/// A submodule that differs from its index entry.
pub struct SubmoduleChange {
    pub path: BString,
    pub letter: &'static str,
    /// A submodule in conflict counts as a conflict, and is here only for its lines.
    pub is_conflicted: bool,
    pub lines: OrDoubt<Lines>,
}

/// The submodules that differ from their index entries. Without `looks_inside`, only a different
/// commit is found, which is all that line counts need.
pub fn differences<T: Submodule>(
    tree: &WorkTree,
    trackers: &mut BTreeMap<BString, T>,
    policy: Policy,
    rules: &IgnoreRules,
    looks_inside: bool,
) -> Result<Vec<SubmoduleChange>> {
    let is_compared = |entry: &Entry| {
        let is_skipped = entry.skips_worktree()
            && !(tree.settings.compares_present_sparse_files && tree.stamp(entry.path()).is_some());
        entry.is_ours()
            && !is_skipped
            && !entry.is_assumed_unchanged()
            && rules.of(entry.path()) != Ignore::All
    };
    // Another caller may compare what this one ignores, and relies on its tracker.
    trackers.retain(|path, _| {
        tree.index
            .find(path)
            .is_some_and(|entry| entry.mode() == Mode::Gitlink)
    });
    let entries = tree.index.gitlinks().filter(is_compared);
    let work: Vec<_> = entries
        .map(|entry| (entry, trackers.remove(entry.path()).unwrap_or_default()))
        .collect();
    let threads = work.len() / 2;
    let results = pool::map(work, threads, |(entry, mut tracker)| {
        let rule = if looks_inside && entry.stage() == 0 {
            rules.of(entry.path())
        } else {
            Ignore::Dirty
        };
        let result = difference(tree, &entry, &mut tracker, policy, rule);
        // A single run frees each index as soon as it can.
        let kept = if tree.repo.context.is_live() {
            tracker
        } else {
            T::default()
        };
        (entry.path(), kept, result)
    });
    let mut found = Vec::new();
    for (path, tracker, result) in results {
        trackers.insert(path.into(), tracker);
        found.extend(result.transpose());
    }
    found.into_iter().collect()
}

/// How one submodule differs from its index entry, if it does. Mirrors `check_removed` and
/// `match_stat_with_submodule`.
fn difference<T: Submodule>(
    tree: &WorkTree,
    entry: &Entry,
    tracker: &mut T,
    policy: Policy,
    rule: Ignore,
) -> Result<Option<SubmoduleChange>> {
    let path = entry.path();
    let context = tree.repo.context;
    let found = |letter, lines| {
        Ok(Some(SubmoduleChange {
            path: path.into(),
            letter,
            is_conflicted: entry.stage() != 0,
            lines,
        }))
    };
    let is_folder = |path: &[u8]| {
        tree.stamp(path)
            .is_some_and(|stamp| stamp.kind() == FileType::Directory)
    };
    let is_behind_link = || {
        !folders_above(path)
            .filter_map(|folder| folder.strip_suffix(b"/"))
            .all(is_folder)
    };
    let stamp = match tree.lstat(path) {
        Ok(stamp) if !is_behind_link() => stamp,
        Ok(_) | Err(Errno::NOENT | Errno::NOTDIR) => {
            return found(
                "D",
                Ok(Lines {
                    insertions: 0,
                    deletions: 1,
                }),
            );
        }
        Err(errno) => {
            context.pass_over(|| format!("the submodule {}: {errno}", path_of(path).display()));
            return Ok(None);
        }
    };
    if stamp.kind() != FileType::Directory {
        let (letter, old) = if entry.is_intent_to_add() {
            ("A", Version::Absent)
        } else {
            ("T", Version::Stored(entry.blob()))
        };
        let level = &tree.level_of(path);
        let side = |version| Side {
            level,
            path,
            version,
        };
        return found(
            letter,
            or_doubt(tree.lines(side(old), side(Version::OnDisk(&stamp))))?,
        );
    }
    if entry.is_intent_to_add() {
        return found(
            "A",
            Ok(Lines {
                insertions: 1,
                deletions: 0,
            }),
        );
    }
    let dir = tree.path.join(path_of(path));
    let Some(location) = locate(tree, &dir, rule)? else {
        *tracker = T::default();
        return Ok(None);
    };
    // With `core.worktree` elsewhere, its file events would not be passed to this tracker, so
    // nothing may be kept.
    if location.work_tree.as_ref() != Some(&dir) {
        context.inputs.mark_incomplete();
        *tracker = T::default();
    }
    let repo = if rule < Ignore::Dirty {
        Some(Repo::open(&location, context)?)
    } else {
        None
    };
    // Like `ce_compare_gitlink`, take a HEAD that is broken for no other commit.
    let head = match &repo {
        Some(repo) => repo.refs.id(b"HEAD")?,
        None => Refs::new(&location, context).id(b"HEAD").unwrap_or(None),
    };
    if head.is_some_and(|head| head != entry.id()) {
        return found(
            "M",
            Ok(Lines {
                insertions: 1,
                deletions: 1,
            }),
        );
    }
    let Some(repo) = repo.filter(|_| location.work_tree.is_some()) else {
        return Ok(None);
    };
    // git runs a plain `git status` inside, so the superproject's overrides do not reach there.
    let untracked = if rule == Ignore::Untracked {
        Untracked::No
    } else {
        Untracked::Auto
    };
    let needs = Needs {
        facts: Fact::COUNTS.into(),
        policy: Policy {
            untracked,
            ignore_submodules: Ignore::Auto,
            ..policy
        },
        targets: Vec::new(),
    };
    if tracker.is_dirty(&repo, head, &needs)? {
        found("M", Ok(Lines::default()))
    } else {
        Ok(None)
    }
}

/// Finds the repository of the submodule at `dir`. `None` if nothing is checked out. A broken
/// repository stops git only when it must look inside.
fn locate(tree: &WorkTree, dir: &Path, rule: Ignore) -> Result<Option<Location>> {
    let context = tree.repo.context;
    match tree.repo.location.submodule(dir, context) {
        Ok(Some(location)) if location.depth > DEEPEST => Err(Error::damaged(
            format!("submodule {}", dir.display()),
            "it contains itself",
        )),
        Err(error) if rule >= Ignore::Dirty => {
            context.pass_over(|| format!("the submodule {}: {error}", dir.display()));
            Ok(None)
        }
        other => other,
    }
}
