//! What a file's stat data says of it, next to its index entry.

use rustix::fs::FileType;

use crate::git::files::{Settings, WorkTree};
use crate::git::store::{Entry, Mode};
use crate::os::files::stamp::Stamp;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Modified,
    Deleted,
    TypeChanged,
    /// The file was promised with `git add -N`.
    Added,
}

impl Kind {
    pub fn letter(self) -> &'static str {
        match self {
            Self::Modified => "M",
            Self::Deleted => "D",
            Self::TypeChanged => "T",
            Self::Added => "A",
        }
    }
}

/// What stat data says of a file that may have changed.
#[derive(Clone, Copy, PartialEq)]
pub enum Suspicion {
    Certain(Kind),
    /// The size is the same, but other stat data differs.
    Touched,
    /// The stat data is the same, but the file is no older than the index.
    Racy,
}

/// Compares a file's stat data with its index entry. Mirrors `ie_match_stat`. `None` if the stat
/// data shows that the file is unchanged.
pub fn match_stat(tree: &WorkTree, entry: &Entry, stamp: &Stamp) -> Option<Suspicion> {
    if let Some(kind) = changed_mode(tree.settings, entry, stamp) {
        return Some(Suspicion::Certain(kind));
    }
    let recorded = entry.stat_data();
    // git writes a size of 0 for a file that must be read.
    let is_smudged = recorded.size == 0 && (stamp.size != 0 || !entry.id().is_empty_blob());
    if is_smudged {
        return Some(Suspicion::Touched);
    }
    if !recorded.has_size_of(stamp) {
        return Some(Suspicion::Certain(Kind::Modified));
    }
    if !recorded.matches(stamp, tree.settings.check_stat) {
        return Some(Suspicion::Touched);
    }
    if tree.index.is_racy(&recorded) {
        Some(Suspicion::Racy)
    } else {
        None
    }
}

/// The part of `ce_match_stat_basic` that compares the type and the executable bit.
fn changed_mode(settings: &Settings, entry: &Entry, stamp: &Stamp) -> Option<Kind> {
    match (entry.mode(), stamp.kind()) {
        (_, FileType::Directory) => Some(Kind::Deleted),
        _ if entry.is_intent_to_add() => Some(Kind::Added),
        (Mode::File | Mode::Executable, FileType::Symlink) => Some(Kind::TypeChanged),
        (Mode::Symlink, FileType::Symlink) => None,
        (Mode::Symlink, FileType::RegularFile) if !settings.has_symlinks => None,
        (Mode::Symlink, _) => Some(Kind::TypeChanged),
        (_, FileType::RegularFile) if !settings.trusts_executable_bit => None,
        (mode, FileType::RegularFile) if mode == Mode::from_bits(stamp.mode) => None,
        _ => Some(Kind::Modified),
    }
}
