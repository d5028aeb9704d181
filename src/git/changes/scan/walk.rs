//! Visits the tracked folders on all cores: opens each once, lists it, and stats its tracked names there.

use std::os::fd::AsFd;
use std::sync::Arc;

use bstr::BString;
use rustix::io::Errno;

use super::compare::Comparison;
use super::{Report, Scan, untracked};
use crate::git::error::{Doubt, Error, Result};
use crate::git::files::{Level, WorkTree};
use crate::git::store::{Child, Entry, Folder};
use crate::needs::Untracked;
use crate::sys::pool::{self, Queue};

/// Starting a thread costs about as much as looking at a hundred files.
const FILES_PER_THREAD: usize = 400;
const FOLDERS_PER_THREAD: usize = 24;

struct Task<'a> {
    folder: Folder<'a>,
    level: Arc<Level>,
    /// Everything from here down is stale.
    is_whole: bool,
    above: Reach,
}

/// How git can get at a folder. Unless it is open, git counts all of it as deleted.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Open,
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

/// Returns a new report for each stale folder that has something to say.
pub fn walk(tree: &WorkTree, scan: &Scan) -> Result<Vec<(BString, Report)>> {
    let root = Task {
        folder: tree.index.root(),
        level: tree.rules.root.clone(),
        is_whole: false,
        above: Reach::Open,
    };
    let stale = &scan.stale;
    let threads = if stale.subtrees.is_empty() {
        stale.folders.len() / FOLDERS_PER_THREAD
    } else {
        tree.index.len() / FILES_PER_THREAD
    };
    let workers = pool::run(vec![root], threads, |task, queue, worker: &mut Worker| {
        if let Err(error) = worker.visit(tree, scan, task, queue) {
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

impl<'a> Worker<'a> {
    fn visit(
        &mut self,
        tree: &WorkTree<'a>,
        scan: &Scan,
        task: Task<'a>,
        queue: &Queue<Task<'a>>,
    ) -> Result<()> {
        let Task { folder, level, is_whole, above } = task;
        let is_whole = is_whole || scan.stale.subtrees.contains(folder.path);
        let mut report = Report::default();
        let open = match if above == Reach::Open { tree.enter(folder.path) } else { Err(Errno::NOENT) } {
            Ok(open) => Some(open),
            // git passes over the files behind a link that leads in a circle.
            Err(Errno::NOTDIR | Errno::LOOP) if tree.leads_in_a_circle(folder.path) => return Ok(()),
            Err(Errno::NOENT | Errno::NOTDIR | Errno::LOOP) => None,
            Err(_) => {
                report.doubt = Some(Doubt::Unlistable(folder.path.into()));
                None
            }
        };
        let may_be_linked = tree.settings.compares_present_sparse_files && above != Reach::Missing;
        let reach = match open {
            Some(_) => Reach::Open,
            // With its trailing slash, the path is followed.
            None if may_be_linked && tree.stamp(folder.path).is_some() => Reach::BehindLink,
            None => Reach::Missing,
        };
        self.files.clear();
        self.folders.clear();
        if tree.index.sparse_tree(&folder).is_some() {
            return if reach == Reach::Missing { Ok(()) } else { Err(Error::Unexpanded) };
        }
        for child in tree.index.children(&folder) {
            match child {
                Child::File(entry) => self.files.push(entry),
                Child::Folder(folder) => self.folders.push(folder),
            }
        }
        // First, so that the other threads have work while this one does its own.
        if !self.folders.is_empty() {
            let wanted =
                self.folders.iter().rev().filter(|child| is_whole || scan.stale.has_any_within(child.path));
            let task = |child: &Folder<'a>| Task {
                folder: child.clone(),
                level: level.child(child.path),
                is_whole,
                above: reach,
            };
            queue.extend(wanted.map(task).collect::<Vec<_>>());
        }
        if !is_whole && !scan.stale.folders.contains(folder.path) {
            return Ok(());
        }

        let open = open.as_ref().map(AsFd::as_fd);
        if let Some(open) = open.filter(|_| scan.goal.untracked != Untracked::No) {
            let tracked =
                untracked::Tracked { files: &self.files, folders: &self.folders, depth: folder.path.len() };
            let mut search = untracked::Search { tree, mode: scan.goal.untracked, report: &mut report };
            search.find(open, &level, &tracked)?;
        }
        if scan.goal.modified {
            let previous = scan.reports.get(folder.path).map(|report| &report.memos);
            let comparison = Comparison {
                tree,
                open,
                is_behind_link: reach == Reach::BehindLink,
                level: &level,
                counts_lines: scan.goal.lines,
                previous,
                may_have_missed_events: is_whole,
            };
            for entry in &self.files {
                comparison.examine(entry, &mut report)?;
            }
        }
        if !report.is_empty() {
            self.reports.push((folder.path.into(), report));
        }
        Ok(())
    }
}
