//! One tracked file against its index entry. The file is read only when its stat data cannot decide.

use std::collections::HashMap;
use std::os::fd::BorrowedFd;

use bstr::BString;
use rustix::fs::{AtFlags, FileType};
use rustix::io::Errno;

use super::Report;
use super::stat::{Kind, Suspicion, match_stat};
use crate::git::diff::{Side, Version};
use crate::git::error::{Doubt, Result, or_doubt};
use crate::git::files::{Level, WorkTree};
use crate::git::store::{Blob, Entry, Mode};
use crate::status::Lines;
use crate::sys::stamp::Stamp;

/// Zero if lines are not counted.
type CountedLines = std::result::Result<Lines, Box<Doubt>>;

pub struct Change {
    pub path: BString,
    pub kind: Kind,
    pub lines: CountedLines,
}

/// What reading a file showed. It holds while the file and its entry stay as they were.
#[derive(Clone)]
pub struct Memo {
    stamp: Option<Stamp>,
    is_settled: bool,
    blob: Blob,
    suspicion: Suspicion,
    /// `None` if the file turned out unchanged.
    lines: Option<CountedLines>,
}

pub struct Comparison<'a> {
    pub tree: &'a WorkTree<'a>,
    /// The folder, unless it is missing.
    pub open: Option<BorrowedFd<'a>>,
    pub level: &'a Level,
    pub counts_lines: bool,
    pub previous: Option<&'a HashMap<BString, Memo>>,
    pub may_have_missed_events: bool,
}

impl Comparison<'_> {
    /// One turn of the loop in git's `run_diff_files`.
    pub fn examine(&self, entry: &Entry, report: &mut Report) -> Result<()> {
        let is_skipped = entry.skips_worktree() && !self.tree.settings.compares_present_sparse_files;
        let is_submodule = entry.mode() == Mode::Gitlink && !entry.is_intent_to_add();
        let is_wanted = entry.stage() == 0 || (entry.is_ours() && self.counts_lines);
        if is_skipped || is_submodule || !is_wanted || entry.is_assumed_unchanged() {
            return Ok(());
        }
        let stamp = match self.lstat(entry) {
            Ok(stamp) => Some(stamp),
            Err(Errno::NOENT | Errno::NOTDIR) if !entry.skips_worktree() => None,
            // git passes over a file that it cannot reach.
            Err(_) => return Ok(()),
        };
        let suspicion = match &stamp {
            Some(stamp) => match_stat(self.tree, entry, stamp),
            None => Some(Suspicion::Certain(Kind::Deleted)),
        };
        let Some(suspicion) = suspicion else { return Ok(()) };
        if let Err(doubt) = or_doubt(self.settle(entry, stamp, suspicion, report))? {
            report.doubt = Some(doubt);
        }
        Ok(())
    }

    fn lstat(&self, entry: &Entry) -> rustix::io::Result<Stamp> {
        let open = self.open.ok_or(Errno::NOENT)?;
        rustix::fs::statat(open, entry.name(self.level.path.len()), AtFlags::SYMLINK_NOFOLLOW)
            .map(Stamp::from)
    }

    fn settle(
        &self,
        entry: &Entry,
        stamp: Option<Stamp>,
        suspicion: Suspicion,
        report: &mut Report,
    ) -> Result<()> {
        let path = entry.path();
        let is_folder = stamp.is_some_and(|stamp| stamp.kind() == FileType::Directory);
        if is_folder && entry.mode() != Mode::Gitlink && self.tree.stamp(&[path, b"/.git"].concat()).is_some()
        {
            return Err(Doubt::BecameRepository(path.into()).into());
        }
        let is_live = self.tree.repo.context.is_live();
        report.is_racy |= is_live && matches!(suspicion, Suspicion::Racy { .. });
        let lines = if matches!(suspicion, Suspicion::Certain(_)) && !self.counts_lines {
            Some(Ok(Lines::default()))
        } else {
            let memo = match self.recall(entry, stamp, suspicion) {
                Some(memo) => memo,
                None => self.read(entry, stamp, suspicion)?,
            };
            let lines = memo.lines.clone();
            if is_live {
                report.memos.insert(path.into(), memo);
            }
            lines
        };
        let kind = match suspicion {
            _ if entry.stage() != 0 => Kind::Conflicted,
            Suspicion::Certain(kind) => kind,
            Suspicion::Touched | Suspicion::Racy { .. } => Kind::Modified,
        };
        if let Some(lines) = lines {
            report.changes.push(Change { path: path.into(), kind, lines });
        }
        Ok(())
    }

    fn recall(&self, entry: &Entry, stamp: Option<Stamp>, suspicion: Suspicion) -> Option<Memo> {
        let memo = self.previous?.get(entry.path())?;
        let is_current = (memo.stamp, memo.blob, memo.suspicion) == (stamp, entry.blob(), suspicion);
        let may_be_rewritten = self.may_have_missed_events && !memo.is_settled;
        if is_current && !may_be_rewritten { Some(memo.clone()) } else { None }
    }

    fn read(&self, entry: &Entry, stamp: Option<Stamp>, suspicion: Suspicion) -> Result<Memo> {
        let (tree, level, path) = (self.tree, self.level, entry.path());
        let mut memo = Memo {
            stamp,
            is_settled: stamp.is_none_or(|stamp| stamp.is_settled()),
            blob: entry.blob(),
            suspicion,
            lines: None,
        };
        if let (Some(stamp), Suspicion::Touched | Suspicion::Racy { .. }) = (&stamp, suspicion) {
            let is_unchanged = match or_doubt(tree.content(level, path, stamp))? {
                Ok(content) => content.and_then(|content| content.id(entry.id().kind())) == Some(entry.id()),
                Err(_) if suspicion == (Suspicion::Racy { is_older_by_a_fraction: true }) => true,
                Err(doubt) => return Err(doubt.into()),
            };
            if is_unchanged {
                return Ok(memo);
            }
        }
        let (old, new) = match (&stamp, suspicion) {
            _ if !self.counts_lines => return Ok(Memo { lines: Some(Ok(Lines::default())), ..memo }),
            (None, _) | (_, Suspicion::Certain(Kind::Deleted)) => {
                (Version::Stored(entry.blob()), Version::Absent)
            }
            (Some(_), _) if entry.mode() == Mode::Gitlink => (Version::Absent, Version::Stored(entry.blob())),
            (Some(stamp), _) => (Version::Stored(entry.blob()), Version::OnDisk(stamp)),
        };
        let lines = tree.lines(Side { level, path, version: old }, Side { level, path, version: new });
        memo.lines = Some(or_doubt(lines)?.map_err(Box::new));
        Ok(memo)
    }
}
