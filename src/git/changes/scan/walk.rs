//! Visits the tracked folders on all cores: opens each once, lists it, and stats its tracked names there.
//! Whatever git's caches vouch for is left out.

use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;

use bstr::BString;
use rustix::io::Errno;

use super::caches::{self, Caches};
use super::compare::Comparison;
use super::untracked::{Search, Tracked};
use super::{Report, Scan};
use crate::git::error::{Doubt, Error, Result};
use crate::git::files::{Level, WorkTree};
use crate::git::store::{CachedFolder, Child, Entry, Folder};
use crate::needs::Untracked;
use crate::sys::pool::{self, Queue};
use crate::sys::stamp::Stamp;

/// Starting a thread costs about as much as looking at a hundred files.
const FILES_PER_THREAD: usize = 400;
const FOLDERS_PER_THREAD: usize = 24;

/// A larger folder is compared in shares of this size, or it would keep one thread at work while the rest idle.
const FILES_PER_SHARE: usize = 128;

struct Walk<'a> {
    tree: &'a WorkTree<'a>,
    scan: &'a Scan,
    caches: &'a Caches<'a>,
}

enum Job<'a> {
    Visit(Task<'a>),
    /// Some of the files directly in the folder.
    Compare(Task<'a>, Vec<Entry<'a>>),
}

#[derive(Clone)]
struct Task<'a> {
    folder: Folder<'a>,
    level: Arc<Level>,
    /// Our own results are stale from here down.
    is_whole: bool,
    /// Whether the monitor's word holds here. It does not below a folder that has itself come or gone.
    is_monitored: bool,
    /// What the untracked cache has, if the ignore rules above are as they were.
    cached: Option<&'a CachedFolder<'a>>,
    above: Reach,
}

/// How git can get at a folder. Unless that is directly, git counts all of it as deleted.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Direct,
    /// Only by following a link. That is told apart only in a sparse checkout.
    BehindLink,
    Missing,
}

#[derive(Default)]
struct Worker<'a> {
    reports: Vec<(BString, Report)>,
    failure: Option<Error>,
    /// The children of the folder at hand. Kept to save allocating them for each.
    files: Vec<Entry<'a>>,
    folders: Vec<Folder<'a>>,
}

impl Worker<'_> {
    fn keep(&mut self, folder: &[u8], report: Report) {
        if !report.is_empty() {
            self.reports.push((folder.into(), report));
        }
    }
}

/// Returns new reports for the stale folders that have something to say. A large folder may have several.
pub fn walk(tree: &WorkTree, scan: &Scan) -> Result<Vec<(BString, Report)>> {
    let stale = &scan.stale;
    let is_whole = stale.subtrees.contains(&b""[..]);
    let caches = if is_whole { Caches::open(tree, scan.goal) } else { Caches::default() };
    let root = Task {
        folder: tree.index.root(),
        level: tree.rules.root.clone(),
        is_whole,
        is_monitored: caches.changed.is_some(),
        cached: caches.untracked.as_ref().map(|cache| cache.root()),
        above: Reach::Direct,
    };
    let threads = if stale.subtrees.is_empty() {
        stale.folders.len() / FOLDERS_PER_THREAD
    } else {
        tree.index.len() / FILES_PER_THREAD
    };
    let walk = Walk { tree, scan, caches: &caches };
    let workers = pool::run(vec![Job::Visit(root)], threads, |job, queue, worker: &mut Worker| {
        let outcome = match job {
            Job::Visit(task) => walk.visit(task, queue, worker),
            Job::Compare(task, files) => walk.compare_share(&task, &files, worker),
        };
        if let Err(error) = outcome {
            worker.failure = Some(error);
        }
    });
    let mut reports = Vec::new();
    for worker in workers {
        if let Some(error) = worker.failure {
            return Err(error);
        }
        reports.extend(worker.reports);
    }
    Ok(reports)
}

impl<'a> Walk<'a> {
    fn visit(&self, mut task: Task<'a>, queue: &Queue<Job<'a>>, worker: &mut Worker<'a>) -> Result<()> {
        let Self { tree, scan, caches } = *self;
        let path = task.folder.path;
        let changed =
            caches.changed.as_ref().filter(|changed| task.is_monitored && !changed.subtrees.contains(path));
        task.is_whole |= scan.stale.subtrees.contains(path);
        task.is_monitored = changed.is_some();
        let is_quiet = changed.is_some_and(|changed| !changed.folders.contains(path));
        // One with nothing changed in or below it is still a plain folder, and may not need opening.
        let is_all_quiet = is_quiet && changed.is_some_and(|changed| !changed.has_any_within(path));
        // With its monitor, git's `valid_cached_dir` takes the cache's word without a look. The daemon looks, to
        // learn of untracked folders that are empty so far.
        let is_all_clear =
            task.cached.is_some_and(|cached| cached.is_all_clear) && !tree.repo.context.is_live();
        if is_all_quiet && (scan.goal.untracked == Untracked::No || is_all_clear) {
            return Ok(());
        }

        let mut report = Report::default();
        let mut open = None;
        if !is_all_quiet {
            open = self.open(&task, &mut report);
            let Some(reach) = self.reach(&task, open.is_some()) else { return Ok(()) };
            task.above = reach;
        }
        if tree.index.sparse_tree(&task.folder).is_some() {
            let is_missing = task.above == Reach::Missing || tree.stamp(path).is_none();
            return if is_missing { Ok(()) } else { Err(Error::Unexpanded) };
        }
        let listing = self.cached_listing(&mut task, open.as_ref(), is_quiet)?;

        worker.files.clear();
        worker.folders.clear();
        for child in tree.index.children(&task.folder) {
            match child {
                Child::File(entry) => worker.files.push(entry),
                Child::Folder(folder) => worker.folders.push(folder),
            }
        }
        // First, so that the other threads have work while this one does its own.
        self.queue_children(&task, &worker.folders, queue);
        if !task.is_whole && !scan.stale.folders.contains(path) {
            return Ok(());
        }

        let to_compare = if scan.goal.modified && !is_quiet { &worker.files[..] } else { &[] };
        let (own_share, other_shares) = to_compare.split_at(to_compare.len().min(FILES_PER_SHARE));
        if !other_shares.is_empty() {
            queue.extend(
                other_shares.chunks(FILES_PER_SHARE).map(|files| Job::Compare(task.clone(), files.to_vec())),
            );
        }
        if scan.goal.untracked != Untracked::No {
            if is_all_quiet && listing.is_none() {
                open = self.open(&task, &mut report);
            }
            let tracked = Tracked { files: &worker.files, folders: &worker.folders, depth: path.len() };
            let mut search = Search { tree, mode: scan.goal.untracked, report: &mut report };
            match (caches.untracked.as_ref().zip(listing), &open) {
                (Some((cache, listing)), _) => search.find_in_cache(cache, listing, &task.level, &tracked)?,
                (None, Some(open)) => search.find(open.as_fd(), &task.level, &tracked)?,
                (None, None) => {}
            }
        }
        self.compare(&task, open.as_ref(), own_share, &mut report)?;
        worker.keep(path, report);
        Ok(())
    }

    /// The folder is opened again, so that waiting shares hold no descriptor.
    fn compare_share(&self, task: &Task, files: &[Entry], worker: &mut Worker) -> Result<()> {
        let mut report = Report::default();
        let open = self.open(task, &mut report);
        self.compare(task, open.as_ref(), files, &mut report)?;
        worker.keep(task.folder.path, report);
        Ok(())
    }

    fn compare(
        &self,
        task: &Task,
        open: Option<&OwnedFd>,
        files: &[Entry],
        report: &mut Report,
    ) -> Result<()> {
        let comparison = Comparison {
            tree: self.tree,
            open: open.map(AsFd::as_fd),
            is_behind_link: task.above == Reach::BehindLink,
            level: &task.level,
            counts_lines: self.scan.goal.lines,
            previous: self.scan.reports.get(task.folder.path).map(|report| &report.memos),
            may_have_missed_events: task.is_whole,
        };
        files.iter().try_for_each(|entry| comparison.examine(entry, report))
    }

    fn open(&self, task: &Task, report: &mut Report) -> Option<OwnedFd> {
        if task.above != Reach::Direct {
            return None;
        }
        match self.tree.enter(task.folder.path) {
            Ok(open) => Some(open),
            Err(Errno::NOENT | Errno::NOTDIR | Errno::LOOP) => None,
            Err(_) => {
                report.doubt = Some(Doubt::Unlistable(task.folder.path.into()));
                None
            }
        }
    }

    /// `None` for a link that leads in a circle. git passes over the files behind it.
    fn reach(&self, task: &Task, is_open: bool) -> Option<Reach> {
        if is_open {
            return Some(Reach::Direct);
        }
        if task.above == Reach::Missing {
            return Some(Reach::Missing);
        }
        // With its trailing slash, the path is followed.
        match self.tree.lstat(task.folder.path) {
            Err(Errno::LOOP) if task.above == Reach::Direct => None,
            Ok(_) if self.tree.settings.compares_present_sparse_files => Some(Reach::BehindLink),
            _ => Some(Reach::Missing),
        }
    }

    /// The folder's entry in the untracked cache, if that is as good as listing it. Also drops the entry from
    /// `task` if it is no good for the folders below either.
    fn cached_listing(
        &self,
        task: &mut Task<'a>,
        open: Option<&OwnedFd>,
        is_quiet: bool,
    ) -> Result<Option<&'a CachedFolder<'a>>> {
        let (tree, path) = (self.tree, task.folder.path);
        let Some(cached) = task.cached.take().filter(|_| task.above == Reach::Direct) else {
            return Ok(None);
        };
        let stamp = match open {
            Some(open) => rustix::fs::fstat(open).ok().map(Stamp::from),
            None => tree.stamp(path.strip_suffix(b"/").unwrap_or(b".")),
        };
        let has_same_names = stamp.is_some_and(|stamp| caches::has_same_names(tree, cached, &stamp));
        // A `.gitignore` cannot have come without a new name.
        if (has_same_names && cached.exclude_id.is_none())
            || caches::has_same_rules(tree, cached, path, is_quiet)?
        {
            task.cached = Some(cached);
        }
        let has_events = task.is_monitored && !is_quiet;
        Ok(task.cached.filter(|_| has_same_names && !has_events))
    }

    fn queue_children(&self, task: &Task<'a>, children: &[Folder<'a>], queue: &Queue<Job<'a>>) {
        let mut tasks = Vec::new();
        for child in children.iter().rev() {
            if task.is_whole || self.scan.stale.has_any_within(child.path) {
                let name = &child.path[task.folder.path.len()..child.path.len() - 1];
                let cached = self
                    .caches
                    .untracked
                    .as_ref()
                    .zip(task.cached)
                    .and_then(|(cache, own)| cache.child(own, name));
                tasks.push(Job::Visit(Task {
                    folder: child.clone(),
                    level: task.level.child(child.path),
                    cached,
                    ..*task
                }));
            }
        }
        if !tasks.is_empty() {
            queue.extend(tasks);
        }
    }
}
