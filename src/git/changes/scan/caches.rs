//! What git's own caches vouch for, when a scan would otherwise look at everything.
//!
//! Its file system monitor says which tracked files may have changed since the index was written.
//! Its untracked cache stands in for the listing of a folder whose stat data and ignore rules are
//! as they were. Either is used only when git would use it, and any doubt means doing without.

use std::io;
use std::path::PathBuf;

use bstr::ByteSlice;
use gix_glob::pattern::Case;
use gix_hash::{Kind, ObjectId};

use super::Goal;
use super::stale::{Stale, nearest_tracked};
use crate::git::context::Note;
use crate::git::error::Result;
use crate::git::files::{OuterIgnores, RuleFiles, RuleKind, WorkTree, read_rule_file};
use crate::git::setup::config::env_flag;
use crate::git::store::{CachedFolder, Monitor, UntrackedCache};
use crate::model::needs::Untracked;
use crate::os::bytes_of;
use crate::os::files::stamp::Stamp;

/// `DIR_SHOW_OTHER_DIRECTORIES | DIR_HIDE_EMPTY_DIRECTORIES`, which is how git lists with
/// `-unormal`.
const NORMAL_FLAGS: u32 = 0b110;

/// What git's monitor has seen of a folder since the index was written.
#[derive(Clone, Copy, PartialEq)]
pub enum Activity {
    /// There is no monitor, or the folder is in or below one that has itself come or gone.
    Unknown,
    /// Something directly in it has changed.
    Here,
    /// Only something in a folder below it has changed.
    Below,
    None,
}

impl Activity {
    /// Whether the files directly in the folder are known to be as the index has them.
    pub fn spares_own_files(self) -> bool {
        matches!(self, Self::Below | Self::None)
    }
}

#[derive(Default)]
pub struct Caches<'a> {
    /// The folders in which git's file system monitor reports changes. Files in all others match
    /// the index.
    changed: Option<Stale>,
    pub untracked: Option<UntrackedCache<'a>>,
}

impl<'a> Caches<'a> {
    pub fn open(tree: &WorkTree<'a>, goal: Goal) -> Self {
        let context = tree.repo.context;
        let mut caches = Self::default();
        if let Some(monitor) = Monitor::configured(tree.repo).filter(|_| context.trusts_monitor) {
            let changed = context.timed("monitor", || changed_folders(tree, &monitor));
            context.record(|| Note::Monitor(changed.as_ref().err().map(ToString::to_string)));
            caches.changed = changed.ok();
        }
        if goal.untracked != Untracked::No {
            caches.untracked = untracked_cache(tree, goal.untracked);
        }
        if caches.untracked.is_some() {
            context.record(|| Note::UntrackedCache);
        }
        caches
    }

    /// What the monitor has seen of `folder`. Ask only about the root, or a folder whose parent has
    /// [`Activity::Here`] or [`Activity::Below`].
    pub fn activity(&self, folder: &[u8]) -> Activity {
        match &self.changed {
            None => Activity::Unknown,
            Some(changed) if changed.subtrees.contains(folder) => Activity::Unknown,
            Some(changed) if changed.folders.contains(folder) => Activity::Here,
            Some(changed) if changed.has_any_within(folder) => Activity::Below,
            Some(_) => Activity::None,
        }
    }
}

/// The folders in which the monitor reports changes. Mirrors `tweak_fsmonitor` and
/// `refresh_fsmonitor`. The error says why the monitor is of no use.
fn changed_folders(tree: &WorkTree, monitor: &Monitor) -> io::Result<Stale> {
    let no_token = || io::Error::other("the index has no token that it knows");
    let index = tree.index;
    let (token, dirty) = index
        .fsmonitor_token()
        .zip(index.fsmonitor_dirty())
        .ok_or_else(no_token)?;
    let reply = monitor.query(token)?;
    let mut changed = Stale::default();
    for entry in dirty.into_iter().chain(index.unmerged()) {
        changed.add(entry.path(), index);
    }
    for path in reply.paths().ok_or_else(no_token)? {
        let path = &*tree.settings.spelled(path);
        changed.add(path, index);
        if tree.settings.case == Case::Fold && !index.has_file(path) {
            // The monitor gives a path in the case that the disk has, which may not be the index's.
            let owner = nearest_tracked(path, index);
            let end = path[owner.len()..]
                .find_byte(b'/')
                .map_or(path.len(), |slash| owner.len() + slash);
            if index.may_have_in_any_case(&path[..end]) {
                changed.subtrees.insert(owner.into());
            }
        }
    }
    Ok(changed)
}

/// The index's untracked cache, if git would use it for this mode. Mirrors
/// `validate_untracked_cache`.
fn untracked_cache<'a>(tree: &WorkTree<'a>, mode: Untracked) -> Option<UntrackedCache<'a>> {
    let repo = tree.repo;
    // The value may also be `keep`.
    let is_turned_off = repo
        .config
        .get("core.untrackedcache")
        .is_some_and(|entry| entry.boolean().is_ok_and(|is_on| !is_on));
    if is_turned_off || env_flag("GIT_DISABLE_UNTRACKED_CACHE") {
        return None;
    }
    let cache = tree.index.untracked_cache()?;
    let system = rustix::system::uname();
    let ident = [
        b"Location ",
        bytes_of(tree.path),
        b", system ",
        system.sysname().to_bytes(),
    ]
    .concat();
    let flags = if mode == Untracked::All {
        0
    } else {
        NORMAL_FLAGS
    };
    if cache.ident != ident || cache.flags != flags {
        return None;
    }
    let OuterIgnores {
        excludes_file,
        info_exclude,
    } = &tree.settings.outer_ignores;
    let read = |path: &PathBuf| read_rule_file(path, repo.context);
    let excludes_file = excludes_file.as_ref().map(read).unwrap_or_default();
    let info_exclude = read(info_exclude);
    let hash = repo.location.format.hash;
    let are_rules_same = is_hash_of(&info_exclude, cache.info_exclude, hash)
        && is_hash_of(&excludes_file, cache.excludes_file, hash);
    if are_rules_same { Some(cache) } else { None }
}

/// Whether `id` is the hash that git records for an ignore file with this text. git's
/// `add_patterns` takes a clean file's id from the index, and hashes any other with a newline
/// added.
fn is_hash_of(text: &[u8], id: ObjectId, hash: Kind) -> bool {
    if id.is_null() {
        return text.is_empty();
    }
    let blob_id = |text: &[u8]| gix_object::compute_hash(hash, gix_object::Kind::Blob, text).ok();
    blob_id(text) == Some(id) || blob_id(&[text, b"\n"].concat()) == Some(id)
}

/// Whether a folder still has the names that were cached for it. Mirrors the stat check of
/// `valid_cached_dir`. We also compare the fractions of a second, where they were recorded.
pub fn has_same_names(tree: &WorkTree, cached: &CachedFolder, stamp: &Stamp) -> bool {
    cached.stat_data.is_some_and(|recorded| {
        let has_same_fraction =
            recorded.modified.nanos == 0 || recorded.modified.nanos == stamp.modified.nanos;
        recorded.matches(stamp, tree.settings.check_stat)
            && has_same_fraction
            && !tree.index.is_racy(&recorded)
    })
}

/// Whether a folder's `.gitignore` is the one that the cache was made with. Mirrors the check in
/// `prep_exclude`. If the folder's `.gitignore` has changed, nothing cached below it holds.
pub fn has_same_rules(
    tree: &WorkTree,
    cached: &CachedFolder,
    folder: &[u8],
    activity: Activity,
) -> Result<bool> {
    let hash = tree.repo.location.format.hash;
    let id = cached.exclude_id.unwrap_or(hash.null());
    // If the monitor reports no change in the folder, a tracked `.gitignore` matches the index, and
    // need not be read.
    let is_as_in_index = || {
        let entry = tree
            .index
            .find(&[folder, RuleKind::Ignore.file_name().as_bytes()].concat());
        entry.is_some_and(|entry| {
            entry.id() == id && !entry.is_assumed_unchanged() && !entry.skips_worktree()
        })
    };
    Ok((activity.spares_own_files() && is_as_in_index())
        || is_hash_of(&tree.in_folder(RuleKind::Ignore, folder)?, id, hash))
}

/// For a folder with [`Activity::None`]: whether the cache has nothing untracked in or below it, by
/// ignore rules that are still the same. When the monitor is in use, git's `valid_cached_dir` also
/// trusts the cache without looking at the folder.
pub fn is_all_clear(
    tree: &WorkTree,
    cache: &UntrackedCache,
    top: &CachedFolder,
    folder: &[u8],
) -> Result<bool> {
    if !top.is_all_clear {
        return Ok(false);
    }
    let mut pending = Vec::from_iter(top.has_rules_within.then(|| (top, folder.to_vec())));
    while let Some((cached, path)) = pending.pop() {
        if cached.exclude_id.is_some() && !has_same_rules(tree, cached, &path, Activity::None)? {
            return Ok(false);
        }
        let with_rules = cache
            .children(cached)
            .filter(|child| child.has_rules_within);
        pending.extend(with_rules.map(|child| (child, [&path, child.name, b"/"].concat())));
    }
    Ok(true)
}
