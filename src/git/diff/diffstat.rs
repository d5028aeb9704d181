//! Lines added and deleted between two versions of a file, as `git diff --shortstat` counts them.

use bstr::ByteSlice;
use gix_attributes::State;

use super::xdiff;
use crate::git::error::{Doubt, Error, Result};
use crate::git::files::{Algorithm, Content, Level, WorkTree};
use crate::git::store::{Blob, Mode};
use crate::status::Lines;
use crate::sys::stamp::Stamp;

/// A NUL this near the start makes a file binary.
const SNIFFED: usize = 8000;

/// git's diff gives up above this.
const LARGEST_TEXT: u64 = 1023 << 20;

#[derive(Clone, Copy)]
pub enum Version<'a> {
    Absent,
    Stored(Blob),
    OnDisk(&'a Stamp),
}

/// What a path's `diff` attribute says.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DiffRule {
    /// `None` leaves it to the content.
    is_binary: Option<bool>,
    algorithm: Algorithm,
}

impl DiffRule {
    pub fn is_binary(&self, bytes: &[u8]) -> bool {
        self.is_binary.unwrap_or_else(|| bytes[..bytes.len().min(SNIFFED)].contains(&0))
    }
}

/// One side of a diff. `level` is the folder that holds `path`.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub level: &'a Level,
    pub path: &'a [u8],
    pub version: Version<'a>,
}

impl WorkTree<'_> {
    pub fn diff_rule(&self, level: &Level, path: &[u8]) -> Result<DiffRule> {
        let attributes = self.attributes(level, path)?;
        let driver = attributes
            .value("diff")
            .and_then(|name| self.settings.drivers.get(name))
            .copied()
            .unwrap_or_default();
        let is_binary = match attributes.get("diff") {
            State::Set => Some(false),
            State::Unset => Some(true),
            State::Value(_) | State::Unspecified => driver.is_binary,
        };
        Ok(DiffRule { is_binary, algorithm: driver.algorithm.unwrap_or(self.settings.algorithm) })
    }

    /// Mirrors `builtin_diffstat`. A binary file has no lines, and neither has one that we cannot get at.
    pub fn lines(&self, old: Side, new: Side) -> Result<Lines> {
        let old_rule = self.diff_rule(old.level, old.path)?;
        let new_rule = if new.path == old.path { old_rule } else { self.diff_rule(new.level, new.path)? };
        let Some(new_text) = self.text(new, new_rule)? else { return Ok(Lines::default()) };
        let Some(old_text) = self.text(old, old_rule)? else { return Ok(Lines::default()) };
        count(&old_text, &new_text, old_rule.algorithm)
    }

    fn text(&self, Side { level, path, version }: Side, rule: DiffRule) -> Result<Option<Vec<u8>>> {
        let is_too_big = |size| {
            size > if rule.is_binary.is_none() {
                self.settings.big_file_threshold.min(LARGEST_TEXT)
            } else {
                LARGEST_TEXT
            }
        };
        let bytes = match version {
            _ if rule.is_binary == Some(true) => None,
            Version::Absent => Some(Vec::new()),
            Version::Stored(Blob { mode: Mode::Gitlink, id }) => {
                Some(format!("Subproject commit {id}\n").into())
            }
            Version::Stored(Blob { id, .. }) => match self.repo.objects()?.blob_size(id)? {
                Some(size) if !is_too_big(size) => self.repo.objects()?.blob(id)?,
                _ => None,
            },
            Version::OnDisk(stamp) if is_too_big(stamp.size) => None,
            Version::OnDisk(stamp) => {
                let content = self.content(level, path, stamp)?;
                let may_be_text =
                    |content: &Content| rule.is_binary.is_some() || !content.starts_with_binary(SNIFFED);
                content.filter(may_be_text).and_then(Content::into_bytes)
            }
        };
        Ok(bytes.filter(|bytes| !rule.is_binary(bytes)))
    }
}

fn count(old: &[u8], new: &[u8], algorithm: Algorithm) -> Result<Lines> {
    let lines_in = |text: &[u8]| text.lines_with_terminator().count();
    // Myers sets the common start and end aside before anything else, so a pure insertion or deletion needs
    // no diff. That is most edits, and it saves splitting and hashing every line of both files.
    let (old_middle, new_middle) = match algorithm {
        Algorithm::Myers | Algorithm::Minimal => without_common_lines(old, new),
        _ if old == new => return Ok(Lines::default()),
        _ => (old, new),
    };
    if old_middle.is_empty() || new_middle.is_empty() {
        return Ok(Lines { insertions: lines_in(new_middle), deletions: lines_in(old_middle) });
    }
    // On real changes, both have counted differently in libgit2 1.9 and git 2.47.
    if matches!(algorithm, Algorithm::Histogram | Algorithm::Minimal) {
        return Err(Doubt::Algorithm.into());
    }
    let out_of_memory =
        || Error::Io { path: "a file to diff".into(), source: std::io::ErrorKind::OutOfMemory.into() };
    xdiff::count(old, new, algorithm == Algorithm::Patience).ok_or_else(out_of_memory)
}

fn without_common_lines<'a>(mut old: &'a [u8], mut new: &'a [u8]) -> (&'a [u8], &'a [u8]) {
    const BLOCK: usize = 256;
    let blocks = old.chunks_exact(BLOCK).zip(new.chunks_exact(BLOCK)).take_while(|(a, b)| a == b).count();
    let start = old[..blocks * BLOCK].rfind_byte(b'\n').map_or(0, |end| end + 1);
    (old, new) = (&old[start..], &new[start..]);
    let equal = |(a, b): (&[u8], &[u8])| (a == b).then_some(a.len());
    let start: usize = old.lines_with_terminator().zip(new.lines_with_terminator()).map_while(equal).sum();
    (old, new) = (&old[start..], &new[start..]);
    let end: usize =
        old.lines_with_terminator().rev().zip(new.lines_with_terminator().rev()).map_while(equal).sum();
    (&old[..old.len() - end], &new[..new.len() - end])
}

#[cfg(test)]
mod tests {
    use git2::Patch;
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
