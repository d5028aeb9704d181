//! Lines added and deleted between two versions of a file, as `git diff --shortstat` counts them.

use std::collections::HashSet;

use bstr::ByteSlice;
use git2::{DiffOptions, Patch};
use gix_attributes::State;

use crate::git::error::{Doubt, Error, Result};
use crate::git::files::{Algorithm, Content, Level, WorkTree};
use crate::git::store::{Blob, Mode};
use crate::model::status::Lines;
use crate::os::files::stamp::Stamp;

/// A NUL this near the start makes a file binary.
pub const SNIFFED: usize = 8000;

/// The largest file that git's diff accepts.
const LARGEST_TEXT: u64 = 1023 << 20;

/// The drivers that git knows without any config. They leave it to the content whether a file is
/// binary.
const BUILT_IN_DRIVERS: &str = "ada bash bibtex cpp csharp css dts elixir fortran fountain golang html ini java kotlin \
    markdown matlab objc pascal perl php python r ruby rust scheme swift tex";

/// Files up to this size, such as LFS pointers, are checked for a diff on which all algorithms
/// agree.
const LARGEST_OBVIOUS: usize = 1024;

#[derive(Clone, Copy)]
pub enum Version<'a> {
    Absent,
    Stored(Blob),
    OnDisk(&'a Stamp),
}

/// What a path's `diff` attribute says.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DiffRule {
    /// Whether the file is binary, or `None` if its content decides that.
    is_binary: Option<bool>,
    algorithm: Algorithm,
}

impl DiffRule {
    pub fn is_binary(&self, bytes: &[u8]) -> bool {
        self.is_binary.unwrap_or_else(|| looks_binary(bytes))
    }
}

/// Whether content is binary where no attribute says so.
pub fn looks_binary(bytes: &[u8]) -> bool {
    bytes[..bytes.len().min(SNIFFED)].contains(&0)
}

/// One side of a diff. `level` is the folder that holds `path`.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub level: &'a Level,
    pub path: &'a [u8],
    pub version: Version<'a>,
}

impl WorkTree<'_> {
    /// The diff rule for one side. Mirrors `diff_filespec_load_driver`: the `diff` attribute says
    /// what is binary only for a regular file.
    pub fn diff_rule(
        &self,
        Side {
            level,
            path,
            version,
        }: Side,
    ) -> Result<DiffRule> {
        let attributes = self.attributes(level, path)?;
        let drivers = &self.settings.drivers;
        let name = attributes.value("diff");
        let driver = name.and_then(|name| drivers.get(name));
        let by_default = drivers
            .get(b"default".as_bstr())
            .and_then(|driver| driver.is_binary);
        let is_binary = match (attributes.get("diff"), driver) {
            _ if !self.mode(path, version).is_some_and(Mode::is_file) => by_default,
            (State::Set, _) => Some(false),
            (State::Unset, _) => Some(true),
            (_, Some(driver)) => driver.is_binary,
            _ if BUILT_IN_DRIVERS
                .split(' ')
                .any(|known| Some(known.as_bytes()) == name) =>
            {
                None
            }
            _ => by_default,
        };
        let algorithm = driver
            .and_then(|driver| driver.algorithm)
            .unwrap_or(self.settings.algorithm);
        Ok(DiffRule {
            is_binary,
            algorithm,
        })
    }

    /// The mode that git gives a version of a file. For a file on disk, this mirrors
    /// `ce_mode_from_stat`.
    fn mode(&self, path: &[u8], version: Version) -> Option<Mode> {
        let found = match version {
            Version::Absent => return None,
            Version::Stored(blob) => return Some(blob.mode),
            Version::OnDisk(stamp) => Mode::from_bits(stamp.mode),
        };
        if !found.is_file() || (self.settings.has_symlinks && self.settings.trusts_executable_bit) {
            return Some(found);
        }
        Some(match self.index.find(path).map(|entry| entry.mode()) {
            Some(Mode::Symlink) if !self.settings.has_symlinks => Mode::Symlink,
            Some(stored) if stored.is_file() && !self.settings.trusts_executable_bit => stored,
            _ => found,
        })
    }

    /// The lines that differ between two versions of a file. Mirrors `builtin_diffstat`. A binary
    /// file has no lines, and neither has one that we cannot get at.
    pub fn lines(&self, old: Side, new: Side) -> Result<Lines> {
        let old_rule = self.diff_rule(old)?;
        let new_rule = self.diff_rule(new)?;
        if old_rule.is_binary == Some(true) || new_rule.is_binary == Some(true) {
            return Ok(Lines::default());
        }
        // git has loaded both sides of a rename, to compare them.
        let is_rename = old.path != new.path;
        let is_old_loaded =
            || Ok(is_rename || self.looks_for_touch(old, new) && self.have_same_size(old, new)?);
        let is_new_loaded = || {
            Ok(is_rename
                || self.looks_for_touch(old, new)
                    && (self.would_convert(new.level, new.path)?
                        || self.have_same_size(old, new)?))
        };
        let Some(new_text) = self.text(new, new_rule, is_new_loaded)? else {
            return Ok(Lines::default());
        };
        // If git must be asked whatever the old side holds, we need not read that.
        let has_old_text = matches!(old.version, Version::Stored(blob) if !blob.id.is_empty_blob());
        if old_rule.algorithm.is_left_to_git() && new_text.len() > LARGEST_OBVIOUS && has_old_text {
            return Err(Doubt::Algorithm.into());
        }
        let Some(old_text) = self.text(old, old_rule, is_old_loaded)? else {
            return Ok(Lines::default());
        };
        count(&old_text, &new_text, old_rule.algorithm)
    }

    /// Whether `git diff` first checks if the file was merely touched, in
    /// `diff_filespec_check_stat_unmatch`. That reads the file on disk if it must be converted, as
    /// an LFS file must, and both sides if their sizes are equal.
    fn looks_for_touch(&self, old: Side, new: Side) -> bool {
        let (Version::Stored(blob), Version::OnDisk(_)) = (old.version, new.version) else {
            return false;
        };
        self.settings.auto_refresh_index
            && old.path == new.path
            && self.mode(new.path, new.version) == Some(blob.mode)
    }

    /// Whether a stored file and one on disk have the same size, once the latter is converted.
    fn have_same_size(&self, old: Side, new: Side) -> Result<bool> {
        let (Version::Stored(blob), Version::OnDisk(stamp)) = (old.version, new.version) else {
            return Ok(false);
        };
        let new_size = self
            .content(new.level, new.path, stamp)?
            .map(|content| content.size());
        Ok(blob.mode.is_file() && new_size == self.repo.objects()?.blob_size(blob.id)?)
    }

    /// The text of one side. `None` for a file that is binary, or out of reach. One above
    /// `core.bigFileThreshold` is binary to git, unless git has loaded it already.
    fn text(
        &self,
        side: Side,
        rule: DiffRule,
        is_loaded_anyway: impl Fn() -> Result<bool>,
    ) -> Result<Option<Vec<u8>>> {
        let is_big = |size: u64| {
            Result::Ok(
                rule.is_binary.is_none()
                    && size > self.settings.big_file_threshold
                    && !is_loaded_anyway()?,
            )
        };
        let bytes = match side.version {
            Version::Absent => Some(Vec::new()),
            Version::Stored(Blob {
                mode: Mode::Gitlink,
                id,
            }) => Some(format!("Subproject commit {id}\n").into()),
            Version::Stored(Blob { id, .. }) => match self.repo.objects()?.blob_size(id)? {
                Some(size) if size <= LARGEST_TEXT && !is_big(size)? => {
                    self.repo.objects()?.blob(id)?
                }
                _ => None,
            },
            Version::OnDisk(stamp) if is_big(stamp.size)? => None,
            Version::OnDisk(stamp) => {
                let may_be_text = |content: &Content| {
                    content.size() <= LARGEST_TEXT
                        && (rule.is_binary.is_some() || !content.starts_with_binary(SNIFFED))
                };
                self.content(side.level, side.path, stamp)?
                    .filter(may_be_text)
                    .and_then(Content::into_bytes)
            }
        };
        Ok(bytes.filter(|bytes| !rule.is_binary(bytes)))
    }
}

fn count(old: &[u8], new: &[u8], algorithm: Algorithm) -> Result<Lines> {
    let lines_in = |text: &[u8]| text.lines_with_terminator().count();
    // Myers sets the common start and end aside before anything else, so a pure insertion or
    // deletion needs no diff. That is most edits, and it saves splitting and hashing every line of
    // both files.
    let (old_middle, new_middle) = match algorithm {
        Algorithm::Myers | Algorithm::Minimal => without_common_lines(old, new),
        _ if old == new => return Ok(Lines::default()),
        _ => (old, new),
    };
    if old_middle.is_empty() || new_middle.is_empty() {
        return Ok(Lines {
            insertions: lines_in(new_middle),
            deletions: lines_in(old_middle),
        });
    }
    if algorithm.is_left_to_git() && !is_obvious(old, new) {
        return Err(Doubt::Algorithm.into());
    }
    let mut options = DiffOptions::new();
    // What is binary has been decided already, by git's rules.
    options
        .force_text(true)
        .context_lines(0)
        .patience(algorithm == Algorithm::Patience);
    let patch = Patch::from_buffers(old, None, new, None, Some(&mut options));
    let (_context, insertions, deletions) = patch
        .and_then(|patch| patch.line_stats())
        .map_err(Error::Diff)?;
    Ok(Lines {
        insertions,
        deletions,
    })
}

/// Whether the lines that both sides have come once in each, and in the same order. Then there is
/// no choice to make.
fn is_obvious(old: &[u8], new: &[u8]) -> bool {
    if old.len().max(new.len()) > LARGEST_OBVIOUS {
        return false;
    }
    let [old, new] = [old, new].map(|text| text.lines_with_terminator().collect::<Vec<_>>());
    let in_old: Vec<_> = old.iter().filter(|line| new.contains(line)).collect();
    let in_new: Vec<_> = new.iter().filter(|line| old.contains(line)).collect();
    in_old == in_new && in_old.iter().collect::<HashSet<_>>().len() == in_old.len()
}

fn without_common_lines<'a>(mut old: &'a [u8], mut new: &'a [u8]) -> (&'a [u8], &'a [u8]) {
    const BLOCK: usize = 256;
    let blocks = old
        .chunks_exact(BLOCK)
        .zip(new.chunks_exact(BLOCK))
        .take_while(|(a, b)| a == b)
        .count();
    let start = old[..blocks * BLOCK]
        .rfind_byte(b'\n')
        .map_or(0, |end| end + 1);
    old = &old[start..];
    new = &new[start..];
    let equal = |(a, b): (&[u8], &[u8])| (a == b).then_some(a.len());
    let start: usize = old
        .lines_with_terminator()
        .zip(new.lines_with_terminator())
        .map_while(equal)
        .sum();
    old = &old[start..];
    new = &new[start..];
    let end: usize = old
        .lines_with_terminator()
        .rev()
        .zip(new.lines_with_terminator().rev())
        .map_while(equal)
        .sum();
    (&old[..old.len() - end], &new[..new.len() - end])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_shortcut_counts_as_the_full_diff_does(start in "(a{0,60}\n){0,20}", old in "[ab\n]{0,9}", new in "[ab\n]{0,9}", end in "[ab\n]{0,9}") {
            let [old, new] = [old, new].map(|middle| format!("{start}{middle}{end}").into_bytes());
            let (_, insertions, deletions) = Patch::from_buffers(&old, None, &new, None, None).unwrap().line_stats().unwrap();
            prop_assert_eq!(count(&old, &new, Algorithm::Myers).unwrap(), Lines { insertions, deletions });
        }
    }
}
