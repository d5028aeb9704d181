//! One tracked file against its index entry. The file is read only when its stat data cannot decide.

use std::collections::HashMap;
use std::os::fd::BorrowedFd;

use bstr::BString;
use rustix::fs::{AtFlags, FileType};
use rustix::io::Errno;

use super::Report;
use crate::git::diff::{Side, Version};
use crate::git::error::{Doubt, Result, or_doubt};
use crate::git::files::{Level, WorkTree};
use crate::git::store::{Blob, Entry, Mode};
use crate::status::Lines;
use crate::sys::stamp::{Stamp, Time};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Modified,
    Deleted,
    TypeChanged,
    /// Promised with `git add -N`.
    Added,
    /// Counted as a conflict, and here only for its lines.
    Conflicted,
}

impl Kind {
    pub fn letter(self) -> &'static str {
        match self {
            Self::Modified => "M",
            Self::Deleted => "D",
            Self::TypeChanged => "T",
            Self::Added => "A",
            Self::Conflicted => "U",
        }
    }
}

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

/// What stat data says of a file that may have changed.
#[derive(Clone, Copy, PartialEq)]
enum Suspicion {
    Certain(Kind),
    /// The size is the same, but other stat data differs.
    Touched,
    /// The stat data is the same, but the file is no older than the index. git compares whole seconds.
    /// If the fractions show that it is older after all, that is good enough to spare us a process.
    Racy {
        is_older_by_a_fraction: bool,
    },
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
    pub fn examine(&self, entry: &Entry, report: &mut Report) -> Result<()> {
        let is_skipped = entry.skips_worktree() && !self.tree.settings.compares_present_sparse_files;
        let is_submodule = entry.mode() == Mode::Gitlink && !entry.is_intent_to_add();
        let is_wanted = entry.stage() == 0 || (entry.is_ours() && self.counts_lines);
        if is_skipped || is_submodule || !is_wanted || entry.is_assumed_unchanged() {
            return Ok(());
        }
        let name = entry.name(self.level.path.len());
        let stamp = match self
            .open
            .map_or(Err(Errno::NOENT), |open| rustix::fs::statat(open, name, AtFlags::SYMLINK_NOFOLLOW))
        {
            Ok(stat) => Some(Stamp::from(stat)),
            Err(Errno::NOENT | Errno::NOTDIR) if !entry.skips_worktree() => None,
            // git passes over a file that it cannot reach.
            Err(_) => return Ok(()),
        };
        let Some(suspicion) = stamp
            .as_ref()
            .map_or(Some(Suspicion::Certain(Kind::Deleted)), |stamp| self.suspect(entry, stamp))
        else {
            return Ok(());
        };
        if let Err(doubt) = or_doubt(self.settle(entry, stamp, suspicion, report))? {
            report.doubt = Some(doubt);
        }
        Ok(())
    }

    /// `None` if the stat data shows that the file is unchanged.
    fn suspect(&self, entry: &Entry, stamp: &Stamp) -> Option<Suspicion> {
        let settings = self.tree.settings;
        let certain = |kind| Some(Suspicion::Certain(kind));
        match (entry.mode(), stamp.kind()) {
            (Mode::Gitlink, _) => return certain(Kind::Added),
            (_, FileType::Directory) => return certain(Kind::Deleted),
            _ if entry.is_intent_to_add() => return certain(Kind::Added),
            (Mode::File | Mode::Executable, FileType::Symlink) => return certain(Kind::TypeChanged),
            (Mode::Symlink, FileType::Symlink) => {}
            (Mode::Symlink, FileType::RegularFile) if !settings.has_symlinks => {}
            (Mode::Symlink, _) => return certain(Kind::TypeChanged),
            (mode, FileType::RegularFile)
                if mode == Mode::from_bits(stamp.mode) || !settings.trusts_executable_bit => {}
            _ => return certain(Kind::Modified),
        }
        // The index has 32 bits for the size, and keeps 0 for an empty file or one that must be read.
        let size = if stamp.size as u32 == 0 && stamp.size != 0 { 1 << 31 } else { stamp.size as u32 };
        if entry.size() == 0 && (size != 0 || !entry.id().is_empty_blob()) {
            return Some(Suspicion::Touched);
        }
        if entry.size() != size {
            return certain(Kind::Modified);
        }
        let same_second = |a: Time, b: Time| a.seconds as u32 == b.seconds as u32;
        let is_same_file = entry.identity() == [stamp.inode as u32, stamp.user, stamp.group]
            && (same_second(entry.changed(), stamp.changed) || !settings.trusts_ctime);
        if !same_second(entry.modified(), stamp.modified) || (settings.checks_all_stat && !is_same_file) {
            return Some(Suspicion::Touched);
        }
        let written = self.tree.index.time();
        (entry.modified().seconds >= written.seconds).then(|| Suspicion::Racy {
            is_older_by_a_fraction: entry.modified() < written
                && (entry.modified(), entry.changed()) == (stamp.modified, stamp.changed),
        })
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
            let memo = self
                .recall(entry, stamp, suspicion)
                .map_or_else(|| self.read(entry, stamp, suspicion), Ok)?;
            let lines = memo.lines.clone();
            report.memos.extend(is_live.then(|| (path.into(), memo)));
            lines
        };
        let kind = match suspicion {
            _ if entry.stage() != 0 => Kind::Conflicted,
            Suspicion::Certain(kind) => kind,
            Suspicion::Touched | Suspicion::Racy { .. } => Kind::Modified,
        };
        report.changes.extend(lines.map(|lines| Change { path: path.into(), kind, lines }));
        Ok(())
    }

    fn recall(&self, entry: &Entry, stamp: Option<Stamp>, suspicion: Suspicion) -> Option<Memo> {
        let memo = self.previous?.get(entry.path())?;
        let is_current = (memo.stamp, memo.blob, memo.suspicion) == (stamp, entry.blob(), suspicion);
        (is_current && (memo.is_settled || !self.may_have_missed_events)).then(|| memo.clone())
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
