//! The work tree against the index: modified and untracked files, and their lines.
//!
//! The result is one [`FolderReport`] for each tracked folder that has something to say. A one-shot run
//! and the daemon's update are the same walk, over all folders or only over the stale ones. git's
//! own `caches` can spare a walk over all of them most of its work.

mod caches;
mod compare;
mod doubts;
mod intent;
mod stale;
mod stat;
mod untracked;
mod walk;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use bstr::BString;

use self::compare::{ChangedFile, Memo, Verdict};
use self::stale::{Stale, from, nearest_tracked};
use crate::git::error::{Doubt, Error, Result};
use crate::git::files::{WorkTree, folder_of, folders_above};
use crate::git::store::Index;
use crate::model::needs::Untracked;
use crate::model::status::{Detail, File, Files, Lines};
use crate::os::env::variables::Variables;

/// What a scan looks for.
#[derive(Clone, Copy, PartialEq)]
pub struct Goal {
    /// Which untracked files to list. It is never `Auto`.
    pub untracked: Untracked,
    /// The search of a tracked folder ends once it has found more untracked files than this.
    pub most_untracked: usize,
    pub modified: bool,
    pub lines: bool,
    pub trusts_repo_filters: bool,
    /// Whether to report what git passes over too: files that it assumes to be unchanged or cannot
    /// reach, a `.git` below the root, and anything in a submodule's folder. git's caches are not
    /// believed then.
    pub is_strict: bool,
}

#[derive(Default)]
struct FolderReport {
    changes: Vec<ChangedFile>,
    /// The untracked paths. A directory's ends in a slash.
    untracked: Vec<BString>,
    /// Why the files of this folder must be left to git.
    doubt: Option<Doubt>,
    /// The untracked directories that were looked into. Only a live scan keeps them.
    explored: BTreeSet<BString>,
    /// What reading each file showed, by path. Only a live scan keeps them.
    memos: HashMap<BString, Memo>,
    /// In a live scan, whether a verdict depended on when the index was written.
    is_racy: bool,
}

impl FolderReport {
    /// Takes in the report on another share of the same folder.
    fn add(&mut self, share: Self) {
        if self.is_empty() {
            *self = share;
            return;
        }
        self.changes.extend(share.changes);
        self.untracked.extend(share.untracked);
        self.doubt = self.doubt.take().or(share.doubt);
        self.explored.extend(share.explored);
        self.memos.extend(share.memos);
        self.is_racy |= share.is_racy;
    }

    fn first_changed(&self) -> Option<&BString> {
        self.changes.first().map(|change| &change.path)
    }

    fn has_findings(&self) -> bool {
        !self.changes.is_empty() || !self.untracked.is_empty() || self.doubt.is_some()
    }

    fn is_empty(&self) -> bool {
        let has_notes = !self.explored.is_empty() || !self.memos.is_empty() || self.is_racy;
        !self.has_findings() && !has_notes
    }
}

pub struct Scan {
    pub goal: Goal,
    reports: BTreeMap<BString, FolderReport>,
    stale: Stale,
    /// The environment in which the filters behind the remembered verdicts ran.
    variables: Option<Variables>,
}

impl Scan {
    pub fn new(goal: Goal) -> Self {
        let mut scan = Self {
            goal,
            reports: BTreeMap::new(),
            stale: Stale::default(),
            variables: None,
        };
        scan.distrust();
        scan
    }

    /// Has the next update look at everything. Only files whose stat data changed are read again.
    pub fn distrust(&mut self) {
        self.stale.subtrees.insert(BString::default());
    }

    /// Whether the result depends on what is directly in `folder`.
    pub fn looks_into(&self, folder: &[u8], index: &Index) -> bool {
        let owner = nearest_tracked(folder, index);
        owner == folder
            || self
                .reports
                .get(owner)
                .is_some_and(|report| report.explored.contains(folder))
    }

    /// Takes note that something happened to `path`.
    pub fn notice(&mut self, path: &[u8], index: &Index) {
        let folder = folder_of(path);
        if !self.looks_into(folder, index) {
            return;
        }
        self.stale.add(path, index);
        if index.has_folder(folder) {
            if let Some(report) = self.reports.get_mut(folder) {
                report.memos.remove(path);
            }
            self.notice_rules(path);
        }
    }

    fn notice_rules(&mut self, path: &[u8]) {
        let folder = folder_of(path);
        let is_named = |name: &str| path[folder.len()..].eq_ignore_ascii_case(name.as_bytes());
        if is_named(".gitattributes") {
            self.remove_reports_within(folder);
        }
        if is_named(".gitattributes") || is_named(".gitignore") {
            self.stale.subtrees.insert(folder.into());
        }
    }

    pub fn notice_new_index(&mut self, old: &Index, new: &Index, differences: &[&[u8]]) {
        if new.time() < old.time() {
            self.distrust();
        }
        self.stale.folders.extend(
            self.reports
                .iter()
                .filter(|(_, report)| report.is_racy)
                .map(|(path, _)| path.clone()),
        );
        for path in differences {
            // Any folder above may have become tracked, or stopped being so.
            for folder in folders_above(path).rev() {
                if !self.stale.folders.contains(folder) {
                    self.stale.folders.insert(folder.into());
                }
                if old.has_folder(folder) && new.has_folder(folder) {
                    break;
                }
            }
            self.notice_rules(path);
        }
    }

    fn remove_reports_within(&mut self, folder: &[u8]) {
        let paths = self
            .reports
            .range::<[u8], _>(from(folder))
            .map(|(path, _)| path);
        for path in paths
            .take_while(|path| path.starts_with(folder))
            .cloned()
            .collect::<Vec<_>>()
        {
            self.reports.remove(&path);
        }
    }

    pub fn update(&mut self, tree: &WorkTree) -> Result<()> {
        if !self.stale.has_any_within(b"") {
            return Ok(());
        }
        let mut fresh = walk::walk(tree, self)?;
        // A folder's changes must stay in the order of the index, in which renames are paired.
        fresh.sort_by(|(_, a), (_, b)| a.first_changed().cmp(&b.first_changed()));
        tree.check_for_shortage()?;
        let stale = std::mem::take(&mut self.stale);
        for folder in &stale.subtrees {
            self.remove_reports_within(folder);
        }
        for folder in &stale.folders {
            self.reports.remove(folder);
        }
        for (folder, report) in fresh {
            self.reports.entry(folder).or_default().add(report);
        }
        Ok(())
    }

    /// Whether any file is modified, untracked or in doubt.
    pub fn has_findings(&self) -> bool {
        self.reports.values().any(FolderReport::has_findings)
    }

    /// All reports, unless one of them leaves its folder to git.
    fn certain(&self) -> Result<impl Iterator<Item = &FolderReport> + Clone> {
        match self
            .reports
            .values()
            .find_map(|report| report.doubt.clone())
        {
            Some(doubt) => Err(doubt.into()),
            None => Ok(self.reports.values()),
        }
    }

    pub fn untracked(&self, detail: Detail) -> Result<Files> {
        Ok(Files::gather(
            self.certain()?.flat_map(|report| &report.untracked),
            detail,
            |path| File::new("?", path),
        ))
    }

    pub fn modified(&self, tree: &WorkTree, detail: Detail) -> Result<Files> {
        let changes = self.certain()?.flat_map(|report| &report.changes);
        let renames = intent::renames(tree, changes.clone(), tree.settings.status_renames)?;
        let unpaired = changes.filter(|change| !change.is_conflicted && !renames.involves(change));
        let mut files = Files::gather(unpaired, detail, |change| {
            File::new(change.kind.letter(), &change.path)
        });
        files.append(Files::gather(renames.pairs(), detail, |(from, to)| File {
            from: Some(from.into()),
            ..File::new("R", to)
        }));
        Ok(files)
    }

    pub fn lines(&self, tree: &WorkTree) -> Result<Lines> {
        let changes = self.certain()?.flat_map(|report| &report.changes);
        let renames = intent::renames(tree, changes.clone(), tree.settings.diff_renames)?;
        let mut total = renames.lines(tree)?;
        for change in changes.filter(|change| !renames.involves(change)) {
            match &change.verdict {
                Verdict::Unchanged => {}
                Verdict::Changed(lines) => total = total + *lines,
                Verdict::Unsure(doubt) | Verdict::Uncounted(doubt) => {
                    return Err(Error::Unsure(*doubt.clone()));
                }
            }
        }
        Ok(total)
    }
}
