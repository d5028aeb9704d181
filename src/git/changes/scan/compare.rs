//! One tracked file against its index entry. The file is read only when its stat data cannot
//! decide.

use std::collections::HashMap;
use std::os::fd::BorrowedFd;

use bstr::BString;
use rustix::fs::{AtFlags, FileType};
use rustix::io::Errno;

use super::FolderReport;
use super::stat::{Kind, Suspicion, match_stat};
use crate::git::diff::{Side, Version};
use crate::git::error::{Doubt, Result, or_doubt};
use crate::git::files::{Level, WorkTree};
use crate::git::store::{Blob, Entry, Mode};
use crate::model::status::Lines;
use crate::os::files::stamp::Stamp;

#[derive(Clone)]
pub enum Verdict {
    Unchanged,
    /// The file has changed by these lines. They are zero if lines are not being counted.
    Changed(Lines),
    /// Only git can tell whether the file has changed.
    Unsure(Box<Doubt>),
    /// The file has changed, but only git can count its lines.
    Uncounted(Box<Doubt>),
}

pub struct ChangedFile {
    pub path: BString,
    pub kind: Kind,
    /// Whether the file is in conflict. It is then counted among the conflicts, and is listed here
    /// only for its lines or as the source of a rename.
    pub is_conflicted: bool,
    pub verdict: Verdict,
}

/// What reading a file showed. It holds while the file and its entry stay as they were.
#[derive(Clone)]
pub struct Memo {
    stamp: Option<Stamp>,
    /// Whether any later write to the file must change the stamp.
    is_settled: bool,
    /// Whether git gave the verdict. It may then rest on a filter, whose output can change although
    /// the file has not.
    pub is_from_git: bool,
    blob: Blob,
    suspicion: Suspicion,
    verdict: Verdict,
}

impl Memo {
    /// Replaces the verdict with the one that git gave.
    pub fn set_from_git(&mut self, verdict: Verdict) {
        self.verdict = verdict;
        self.is_from_git = true;
    }
}

pub struct Comparison<'a> {
    pub tree: &'a WorkTree<'a>,
    /// The open folder that holds the files, unless it is missing.
    pub open: Option<BorrowedFd<'a>>,
    /// Whether the folder is missing to git, and yet its files can be reached through a link.
    pub is_behind_link: bool,
    pub level: &'a Level,
    pub counts_lines: bool,
    pub is_strict: bool,
    pub previous: Option<&'a HashMap<BString, Memo>>,
    pub may_have_missed_events: bool,
}

impl Comparison<'_> {
    /// Compares one entry with its file, and adds any change to `report`. Mirrors one turn of the
    /// loop in `run_diff_files`.
    pub fn examine(&self, entry: &Entry, report: &mut FolderReport) -> Result<()> {
        let is_skipped =
            entry.skips_worktree() && !self.tree.settings.compares_present_sparse_files;
        let is_submodule = entry.mode() == Mode::Gitlink;
        let is_passed_over = is_skipped || is_submodule || entry.is_assumed_unchanged();
        if !entry.is_ours() || (is_passed_over && !self.is_strict) {
            return Ok(());
        }
        let stamp = match self.lstat(entry) {
            // The search for untracked files looks inside.
            Ok(stamp) if is_submodule && stamp.kind() == FileType::Directory => return Ok(()),
            Ok(stamp) => Some(stamp),
            Err(Errno::NOENT | Errno::NOTDIR) if !entry.skips_worktree() => None,
            // `clear_skip_worktree_from_present_files` follows links, where the comparison does
            // not.
            Err(_) if self.is_behind_link && self.tree.stamp(entry.path()).is_some() => None,
            Err(errno) if self.is_strict && errno != Errno::NOENT => None,
            // git passes over a file that it cannot reach.
            Err(_) => return Ok(()),
        };
        let suspicion = match &stamp {
            Some(stamp) => match_stat(self.tree, entry, stamp),
            None => Some(Suspicion::Certain(Kind::Deleted)),
        };
        let Some(suspicion) = suspicion else {
            return Ok(());
        };
        if entry.stage() != 0
            && !self.counts_lines
            && suspicion != Suspicion::Certain(Kind::Deleted)
        {
            return Ok(());
        }
        self.settle(entry, stamp, suspicion, report)
    }

    fn lstat(&self, entry: &Entry) -> rustix::io::Result<Stamp> {
        let open = self.open.ok_or(Errno::NOENT)?;
        rustix::fs::statat(
            open,
            entry.name(self.level.path.len()),
            AtFlags::SYMLINK_NOFOLLOW,
        )
        .map(Stamp::from)
    }

    fn settle(
        &self,
        entry: &Entry,
        stamp: Option<Stamp>,
        suspicion: Suspicion,
        report: &mut FolderReport,
    ) -> Result<()> {
        let path = entry.path();
        let is_folder = stamp.is_some_and(|stamp| stamp.kind() == FileType::Directory);
        if is_folder && self.tree.stamp(&[path, b"/.git"].concat()).is_some() {
            report.doubt = Some(Doubt::BecameRepository(path.into()));
            return Ok(());
        }
        let is_live = self.tree.repo.context.is_live();
        report.is_racy |= is_live && suspicion == Suspicion::Racy;
        let verdict = if matches!(suspicion, Suspicion::Certain(_)) && !self.counts_lines {
            Verdict::Changed(Lines::default())
        } else if let Some(memo) = self.recall(entry, stamp, suspicion) {
            report
                .memos
                .entry(path.into())
                .or_insert(memo)
                .verdict
                .clone()
        } else {
            let is_settled = is_live && stamp.is_none_or(|stamp| stamp.is_settled());
            let verdict = self.read(entry, stamp, suspicion)?;
            if is_live {
                let memo = Memo {
                    stamp,
                    is_settled,
                    is_from_git: false,
                    blob: entry.blob(),
                    suspicion,
                    verdict: verdict.clone(),
                };
                report.memos.insert(path.into(), memo);
            }
            verdict
        };
        let kind = match suspicion {
            Suspicion::Certain(kind) => kind,
            Suspicion::Touched | Suspicion::Racy => Kind::Modified,
        };
        if !matches!(verdict, Verdict::Unchanged) {
            report.changes.push(ChangedFile {
                path: path.into(),
                kind,
                is_conflicted: entry.stage() != 0,
                verdict,
            });
        }
        Ok(())
    }

    fn recall(&self, entry: &Entry, stamp: Option<Stamp>, suspicion: Suspicion) -> Option<Memo> {
        let memo = self.previous?.get(entry.path())?;
        let is_current =
            (memo.stamp, memo.blob, memo.suspicion) == (stamp, entry.blob(), suspicion);
        let may_be_rewritten = self.may_have_missed_events && !memo.is_settled;
        if is_current && !may_be_rewritten {
            Some(memo.clone())
        } else {
            None
        }
    }

    fn read(&self, entry: &Entry, stamp: Option<Stamp>, suspicion: Suspicion) -> Result<Verdict> {
        let tree = self.tree;
        let level = self.level;
        let path = entry.path();
        // Without its filter, the file's content would always differ from the index. Its stat data
        // is the better evidence.
        let has_same_fraction =
            stamp.is_some_and(|stamp| stamp.modified.nanos == entry.stat_data().modified.nanos);
        if suspicion == Suspicion::Racy
            && has_same_fraction
            && tree.has_skipped_filter(level, path)?
        {
            return Ok(Verdict::Unchanged);
        }
        if let (Some(stamp), Suspicion::Touched | Suspicion::Racy) = (&stamp, suspicion) {
            let content = match or_doubt(tree.content(level, path, stamp))? {
                Ok(content) => content,
                Err(doubt) if entry.stage() != 0 => return Ok(Verdict::Uncounted(Box::new(doubt))),
                Err(doubt) => return Ok(Verdict::Unsure(Box::new(doubt))),
            };
            if content.and_then(|content| content.id(entry.id().kind())) == Some(entry.id()) {
                return Ok(Verdict::Unchanged);
            }
        }
        let (old, new) = match (&stamp, suspicion) {
            _ if !self.counts_lines => return Ok(Verdict::Changed(Lines::default())),
            (None, _) | (_, Suspicion::Certain(Kind::Deleted)) => {
                (Version::Stored(entry.blob()), Version::Absent)
            }
            (Some(stamp), Suspicion::Certain(Kind::Added)) => {
                (Version::Absent, Version::OnDisk(stamp))
            }
            (Some(stamp), _) => (Version::Stored(entry.blob()), Version::OnDisk(stamp)),
        };
        let lines = tree.lines(
            Side {
                level,
                path,
                version: old,
            },
            Side {
                level,
                path,
                version: new,
            },
        );
        Ok(match or_doubt(lines)? {
            Ok(lines) => Verdict::Changed(lines),
            Err(doubt) => Verdict::Uncounted(Box::new(doubt)),
        })
    }
}
