//! Visits the tracked folders on all cores: opens each once, lists it, and stats its tracked names
//! there. Whatever git's caches vouch for is left out.

use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;

use bstr::BString;
use rustix::io::Errno;

use super::caches::{self, Activity, Caches};
use super::compare::Comparison;
use super::stale::Stale;
use super::untracked::{Tracked, UntrackedSearch};
use super::{FolderReport, Scan};
use crate::git::error::{Doubt, Error, Result};
use crate::git::files::{Level, WorkTree};
use crate::git::store::{CachedFolder, Child, Entry, Folder, Index, UntrackedCache};
use crate::model::needs::Untracked;
use crate::os::files::stamp::Stamp;
use crate::os::threads::pool::{self, Queue};

/// How much work is worth a thread. Starting a thread costs about as much as looking at a hundred
/// files.
const FILES_PER_THREAD: usize = 400;
const FOLDERS_PER_THREAD: usize = 24;

/// A folder with more files is compared in shares, or it would keep one thread at work while the
/// rest idle.
const MOST_UNSHARED_FILES: usize = 128;

/// How many files are in one share of a large folder. The pool adds threads only between jobs, so
/// on a slow mount it would add them late if a share were large.
const FILES_PER_SHARE: usize = 32;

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

/// A tracked folder, and what is known of it before it is opened.
#[derive(Clone)]
struct Task<'a> {
    folder: Folder<'a>,
    level: Arc<Level>,
    scope: Scope,
    activity: Activity,
    /// The folder's entry in the untracked cache, if the ignore rules above it are as they were.
    cached: Option<&'a CachedFolder<'a>>,
    /// How git can get at the folder. It starts as the parent folder's value, and is replaced when
    /// this folder is opened.
    access: Access,
}

/// How much of what we know about a folder is stale.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// The folder's report is stale, and so are all reports below it.
    Subtree,
    /// Only the folder's own report is stale.
    Folder,
    /// Nothing is stale. The folder only lies on the way to a stale one.
    Passage,
}

impl Scope {
    /// The scope of a folder that does not lie below a stale subtree.
    fn of(folder: &[u8], stale: &Stale) -> Self {
        if stale.subtrees.contains(folder) {
            Self::Subtree
        } else if stale.folders.contains(folder) {
            Self::Folder
        } else {
            Self::Passage
        }
    }
}

/// Where a folder's untracked names come from.
enum Listing<'a> {
    Unwanted,
    Disk,
    Cache(&'a UntrackedCache<'a>, &'a CachedFolder<'a>),
}

/// How git can get at a folder. Unless that is directly, git counts all of it as deleted.
#[derive(Clone, Copy, PartialEq)]
enum Access {
    Direct,
    /// The folder can be reached only through a symbolic link. Outside a sparse checkout, that
    /// counts as `Missing`.
    BehindLink,
    Missing,
}

#[derive(Default)]
struct WalkState<'a> {
    reports: Vec<(BString, FolderReport)>,
    failure: Option<Error>,
    /// The children of the folder at hand. Kept to save allocating them for each.
    files: Vec<Entry<'a>>,
    folders: Vec<Folder<'a>>,
}

impl<'a> WalkState<'a> {
    fn load_children(&mut self, index: &'a Index, folder: &Folder) {
        self.files.clear();
        self.folders.clear();
        for child in index.children(folder) {
            match child {
                Child::File(entry) => self.files.push(entry),
                Child::Folder(folder) => self.folders.push(folder),
            }
        }
    }

    fn keep(&mut self, folder: &[u8], report: FolderReport) {
        if !report.is_empty() {
            self.reports.push((folder.into(), report));
        }
    }
}

/// Returns new reports for the stale folders that have something to say. A large folder may have
/// several.
pub fn walk(tree: &WorkTree, scan: &Scan) -> Result<Vec<(BString, FolderReport)>> {
    let stale = &scan.stale;
    let scope = Scope::of(b"", stale);
    let caches = if scope == Scope::Subtree && !scan.goal.is_strict {
        Caches::open(tree, scan.goal)
    } else {
        Caches::default()
    };
    let root = Task {
        folder: tree.index.root(),
        level: tree.rules.root.clone(),
        scope,
        activity: caches.activity(b""),
        cached: caches.untracked.as_ref().map(|cache| cache.root()),
        access: Access::Direct,
    };
    let threads = if stale.subtrees.is_empty() {
        stale.folders.len() / FOLDERS_PER_THREAD
    } else {
        tree.index.len() / FILES_PER_THREAD
    };
    let walk = Walk {
        tree,
        scan,
        caches: &caches,
    };
    let workers = pool::run(
        vec![Job::Visit(root)],
        threads,
        |job, queue, worker: &mut WalkState| {
            let outcome = match job {
                Job::Visit(task) => walk.visit(task, queue, worker),
                Job::Compare(task, files) => walk.compare_share(&task, &files, worker),
            };
            if let Err(error) = outcome {
                worker.failure = Some(error);
            }
        },
    );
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
    fn visit(
        &self,
        mut task: Task<'a>,
        queue: &Queue<Job<'a>>,
        worker: &mut WalkState<'a>,
    ) -> Result<()> {
        let tree = self.tree;
        let path = task.folder.path;
        if self.is_vouched_for(&task)? {
            return Ok(());
        }
        let mut report = FolderReport::default();
        let mut open = None;
        // A folder with no activity is still a plain folder, and needs opening only if it must be
        // listed.
        if task.activity != Activity::None {
            open = self.open(&task, &mut report);
            let Some(access) = self.access(&task, open.is_some()) else {
                return Ok(());
            };
            task.access = access;
        }
        if tree.index.sparse_tree(&task.folder).is_some() {
            let is_missing = task.access == Access::Missing || tree.stamp(path).is_none();
            return if is_missing {
                Ok(())
            } else {
                Err(Error::Unexpanded)
            };
        }
        let listing = self.choose_listing(&mut task, open.as_ref())?;

        // Other threads are given their work before this one starts on its own.
        worker.load_children(tree.index, &task.folder);
        self.queue_children(&task, &worker.folders, queue);
        if task.scope == Scope::Passage {
            return Ok(());
        }
        let own_share = self.share_out(&task, &worker.files, queue);

        if matches!(listing, Listing::Disk) && task.activity == Activity::None {
            open = self.open(&task, &mut report);
        }
        let tracked = Tracked {
            files: &worker.files,
            folders: &worker.folders,
            depth: path.len(),
        };
        let mut search = UntrackedSearch {
            tree,
            goal: self.scan.goal,
            report: &mut report,
        };
        match (listing, &open) {
            (Listing::Cache(cache, cached), _) => {
                search.find_in_cache(cache, cached, &task.level, &tracked)?
            }
            (Listing::Disk, Some(open)) => search.find(open.as_fd(), &task.level, &tracked)?,
            (Listing::Disk, None) | (Listing::Unwanted, _) => {}
        }
        self.compare(&task, open.as_ref(), own_share, &mut report)?;
        worker.keep(path, report);
        Ok(())
    }

    /// Whether git's caches show that there is nothing to report in or below the folder.
    fn is_vouched_for(&self, task: &Task) -> Result<bool> {
        if task.activity != Activity::None {
            return Ok(false);
        }
        match self.caches.untracked.as_ref().zip(task.cached) {
            _ if self.scan.goal.untracked == Untracked::No => Ok(true),
            // The daemon looks anyway, to learn of the untracked folders that are empty so far.
            Some((cache, cached)) if !self.tree.repo.context.is_live() => {
                caches::is_all_clear(self.tree, cache, cached, task.folder.path)
            }
            _ => Ok(false),
        }
    }

    /// Of the files that must be compared, queues all but the first share, and returns that.
    fn share_out<'f>(
        &self,
        task: &Task<'a>,
        files: &'f [Entry<'a>],
        queue: &Queue<Job<'a>>,
    ) -> &'f [Entry<'a>] {
        if !self.scan.goal.modified || task.activity.spares_own_files() {
            return &[];
        }
        if files.len() <= MOST_UNSHARED_FILES {
            return files;
        }
        let (first, others) = files.split_at(FILES_PER_SHARE);
        queue.extend(
            others
                .chunks(FILES_PER_SHARE)
                .map(|share| Job::Compare(task.clone(), share.to_vec())),
        );
        first
    }

    /// Compares one share of a large folder's files. The folder is opened again, so that waiting
    /// shares hold no descriptor.
    fn compare_share(&self, task: &Task, files: &[Entry], worker: &mut WalkState) -> Result<()> {
        let mut report = FolderReport::default();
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
        report: &mut FolderReport,
    ) -> Result<()> {
        let comparison = Comparison {
            tree: self.tree,
            open: open.map(AsFd::as_fd),
            is_behind_link: task.access == Access::BehindLink,
            level: &task.level,
            counts_lines: self.scan.goal.lines,
            is_strict: self.scan.goal.is_strict,
            previous: self
                .scan
                .reports
                .get(task.folder.path)
                .map(|report| &report.memos),
            may_have_missed_events: task.scope == Scope::Subtree,
        };
        files
            .iter()
            .try_for_each(|entry| comparison.examine(entry, report))
    }

    fn open(&self, task: &Task, report: &mut FolderReport) -> Option<OwnedFd> {
        if task.access != Access::Direct {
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

    /// How git can get at the task's folder. `None` for a link that leads in a circle, since git
    /// passes over the files behind that.
    fn access(&self, task: &Task, is_open: bool) -> Option<Access> {
        if is_open {
            return Some(Access::Direct);
        }
        if task.access == Access::Missing {
            return Some(Access::Missing);
        }
        // With its trailing slash, the path is followed.
        match self.tree.lstat(task.folder.path) {
            Err(Errno::LOOP) if task.access == Access::Direct => None,
            Ok(_) if self.tree.settings.compares_present_sparse_files => Some(Access::BehindLink),
            _ => Some(Access::Missing),
        }
    }

    /// Decides where the folder's untracked names come from. Also drops the untracked cache's entry
    /// from `task` if it is no good for the folders below.
    fn choose_listing(&self, task: &mut Task<'a>, open: Option<&OwnedFd>) -> Result<Listing<'a>> {
        let tree = self.tree;
        let path = task.folder.path;
        if self.scan.goal.untracked == Untracked::No {
            return Ok(Listing::Unwanted);
        }
        let cached = task.cached.take().filter(|_| task.access == Access::Direct);
        let Some((cache, cached)) = self.caches.untracked.as_ref().zip(cached) else {
            return Ok(Listing::Disk);
        };
        let stamp = match open {
            Some(open) => rustix::fs::fstat(open).ok().map(Stamp::from),
            None => tree.stamp(path.strip_suffix(b"/").unwrap_or(b".")),
        };
        let has_same_names =
            stamp.is_some_and(|stamp| caches::has_same_names(tree, cached, &stamp));
        // A `.gitignore` cannot have come without a new name.
        let still_has_no_rules = has_same_names && cached.exclude_id.is_none();
        if !still_has_no_rules && !caches::has_same_rules(tree, cached, path, task.activity)? {
            return Ok(Listing::Disk);
        }
        task.cached = Some(cached);
        let is_current = has_same_names && task.activity != Activity::Here;
        Ok(if is_current {
            Listing::Cache(cache, cached)
        } else {
            Listing::Disk
        })
    }

    fn queue_children(&self, parent: &Task<'a>, children: &[Folder<'a>], queue: &Queue<Job<'a>>) {
        let is_wanted = |child: &&Folder| {
            parent.scope == Scope::Subtree || self.scan.stale.has_any_within(child.path)
        };
        let jobs: Vec<_> = children
            .iter()
            .rev()
            .filter(is_wanted)
            .map(|child| Job::Visit(self.task_for(child, parent)))
            .collect();
        if !jobs.is_empty() {
            queue.extend(jobs);
        }
    }

    fn task_for(&self, child: &Folder<'a>, parent: &Task<'a>) -> Task<'a> {
        let name = &child.path[parent.folder.path.len()..child.path.len() - 1];
        let cache = self.caches.untracked.as_ref();
        Task {
            folder: child.clone(),
            level: parent.level.child(child.path),
            scope: match parent.scope {
                Scope::Subtree => Scope::Subtree,
                Scope::Folder | Scope::Passage => Scope::of(child.path, &self.scan.stale),
            },
            activity: match parent.activity {
                Activity::Unknown | Activity::None => parent.activity,
                Activity::Here | Activity::Below => self.caches.activity(child.path),
            },
            cached: cache
                .zip(parent.cached)
                .and_then(|(cache, cached)| cache.child(cached, name)),
            access: parent.access,
        }
    }
}
