//! The index, read in place: its bytes, and the place of each entry in them.
//!
//! For 78,000 entries this takes 1.5 ms, where `gix-index` needs 9 ms to copy them out, and no
//! thread can start until it is done. Like `git status`, we do not verify the trailing checksum.

mod cache_tree;
mod decode;
mod entry;
mod fsmonitor;
mod sparse;
mod stat_data;
mod untracked_cache;

use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use bstr::ByteSlice;
pub use entry::Entry;
use entry::EntryOffsets;
use gix_hash::Kind;
pub use stat_data::{CheckStat, StatData};
pub use untracked_cache::{CachedFolder, UntrackedCache};

use super::blob::{Blob, Mode};
use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::git::setup::Location;
use crate::os::files;
use crate::os::files::bytes::{Bytes, Reading};
use crate::os::files::stamp::{Stamp, Time};

/// A sync tool may write the index in place. One that is damaged and has just changed is read
/// again, this many times and this far apart.
const RETRIES: usize = 3;
const RETRY_PAUSE: Duration = Duration::from_millis(5);

pub struct Index {
    data: Bytes,
    hash: Kind,
    offsets: Vec<EntryOffsets>,
    extensions: decode::Extensions,
    /// The positions of the entries in conflict.
    unmerged: Vec<u32>,
    /// The positions of the submodules.
    gitlinks: Vec<u32>,
    /// The stat data of the index file, or `None` if there is no such file.
    stamp: Option<Stamp>,
    is_settled: bool,
}

/// A directory that has entries in the index.
#[derive(Clone)]
pub struct Folder<'a> {
    /// The directory's path. It ends in a slash, or is empty for the root.
    pub path: &'a [u8],
    entries: Range<usize>,
}

pub enum Child<'a> {
    /// A path in conflict comes once for each stage.
    File(Entry<'a>),
    Folder(Folder<'a>),
}

impl<'a> Child<'a> {
    pub fn path(&self) -> &'a [u8] {
        match self {
            Self::File(entry) => entry.path(),
            Self::Folder(folder) => folder.path,
        }
    }
}

impl Index {
    /// Reads the index, unless `previous` is still current.
    pub fn read_if_changed(
        location: &Location,
        context: Context,
        previous: Option<&Self>,
    ) -> Result<Option<Self>> {
        let path = location.index_file();
        context.inputs.note(&path);
        if previous.is_some_and(|index| index.is_settled && index.stamp == Stamp::of(&path)) {
            return Ok(None);
        }
        for _ in 0..RETRIES {
            match Self::read(&path, location, context) {
                Err(Error::Damaged { .. })
                    if Stamp::of(&path).is_some_and(|stamp| !stamp.is_settled()) =>
                {
                    std::thread::sleep(RETRY_PAUSE);
                }
                outcome => return outcome.map(Some),
            }
        }
        Self::read(&path, location, context).map(Some)
    }

    fn read(path: &Path, location: &Location, context: Context) -> Result<Self> {
        let hash = location.format.hash;
        let (data, stamp, is_settled) = match load(path, context) {
            Err(Error::Io { source, .. }) if files::is_absent(&source) => {
                return Ok(Self::empty(hash));
            }
            other => other?,
        };
        let load_shared = |name: &str| {
            let usual = location.git_dir.join(name);
            let beside = path.with_file_name(name);
            Ok(load(
                if !usual.exists() && beside.exists() {
                    &beside
                } else {
                    &usual
                },
                context,
            )?
            .0)
        };
        Ok(Self {
            stamp: Some(stamp),
            is_settled,
            ..decode::decode(data, hash, path, load_shared)?
        })
    }

    pub fn empty(hash: Kind) -> Self {
        Self {
            data: Bytes::default(),
            hash,
            offsets: Vec::new(),
            extensions: decode::Extensions::default(),
            unmerged: Vec::new(),
            gitlinks: Vec::new(),
            stamp: None,
            is_settled: true,
        }
    }

    /// Mirrors `is_racy_stat`: a file that is no older than the index may differ despite equal stat
    /// data.
    pub fn is_racy(&self, recorded: &StatData) -> bool {
        recorded.modified.seconds >= self.time().seconds
    }

    /// When the index was written.
    pub fn time(&self) -> Time {
        self.stamp.map(|stamp| stamp.modified).unwrap_or_default()
    }

    pub fn len(&self) -> usize {
        self.offsets.len()
    }

    #[inline]
    fn at(&self, offsets: EntryOffsets) -> Entry<'_> {
        offsets.entry(&self.data, self.hash)
    }

    fn entry(&self, position: usize) -> Entry<'_> {
        self.at(self.offsets[position])
    }

    pub fn unmerged(&self) -> impl Iterator<Item = Entry<'_>> {
        self.unmerged
            .iter()
            .map(|&position| self.entry(position as usize))
    }

    pub fn gitlinks(&self) -> impl Iterator<Item = Entry<'_>> {
        self.gitlinks
            .iter()
            .map(|&position| self.entry(position as usize))
    }

    fn first_from(&self, path: &[u8]) -> usize {
        self.offsets
            .partition_point(|&offsets| self.at(offsets).path() < path)
    }

    /// The entry at `path`. In a conflict, that is our side.
    pub fn find(&self, path: &[u8]) -> Option<Entry<'_>> {
        let entries = (self.first_from(path)..self.len()).map(|position| self.entry(position));
        entries
            .take_while(|entry| entry.path() == path)
            .find(Entry::is_ours)
    }

    /// Whether there is an entry for `path`, at any stage.
    pub fn has_file(&self, path: &[u8]) -> bool {
        self.offsets
            .get(self.first_from(path))
            .is_some_and(|&offsets| self.at(offsets).path() == path)
    }

    /// Whether a file or folder has this path, if the case or the Unicode form of its last part is
    /// ignored.
    pub fn may_have_in_any_case(&self, path: &[u8]) -> bool {
        let Some(folder) = self.folder(&path[..path.rfind_byte(b'/').map_or(0, |slash| slash + 1)])
        else {
            return true;
        };
        let is_namesake = |child: Child| {
            child
                .path()
                .strip_suffix(b"/")
                .unwrap_or(child.path())
                .eq_ignore_ascii_case(path)
        };
        !path.is_ascii() || self.children(&folder).any(is_namesake)
    }

    /// The folder at `path`, which ends in a slash or is empty, if it has any entries.
    fn folder<'a>(&self, path: &'a [u8]) -> Option<Folder<'a>> {
        let start = self.first_from(path);
        let length = self.offsets[start..]
            .partition_point(|&offsets| self.at(offsets).path().starts_with(path));
        if length > 0 || path.is_empty() {
            Some(Folder {
                path,
                entries: start..start + length,
            })
        } else {
            None
        }
    }

    pub fn root(&self) -> Folder<'_> {
        Folder {
            path: b"",
            entries: 0..self.len(),
        }
    }

    /// Whether there is any entry below `path`, which ends in a slash or is empty.
    pub fn has_folder(&self, path: &[u8]) -> bool {
        path.is_empty()
            || self
                .offsets
                .get(self.first_from(path))
                .is_some_and(|&offsets| self.at(offsets).path().starts_with(path))
    }

    /// Everything below a folder, at any depth.
    pub fn below<'a>(&'a self, folder: &Folder) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        self.offsets[folder.entries.clone()]
            .iter()
            .map(|&offsets| self.at(offsets))
    }

    /// What is directly in a folder, in the order of a tree object.
    pub fn children<'a>(&'a self, folder: &Folder) -> impl Iterator<Item = Child<'a>> + use<'a> {
        let mut rest = folder.entries.clone();
        let depth = folder.path.len();
        std::iter::from_fn(move || {
            loop {
                let start = rest.next()?;
                let entry = self.entry(start);
                if self.offsets[start].is_directly_in(depth) {
                    return Some(Child::File(entry));
                }
                // Only in a damaged index, which may be out of order, can a path be shorter than
                // its folder's.
                let Some(below) = entry.path().get(depth..) else {
                    continue;
                };
                let Some(slash) = below.iter().position(|&byte| byte == b'/') else {
                    return Some(Child::File(entry));
                };
                let path = &entry.path()[..=depth + slash];
                rest.start += self.count_within(path, &self.offsets[rest.clone()]);
                return Some(Child::Folder(Folder {
                    path,
                    entries: start..rest.start,
                }));
            }
        })
    }

    /// How many of `entries`, from the first, are below `folder`. Most folders are small, so it
    /// looks nearby first.
    fn count_within(&self, folder: &[u8], entries: &[EntryOffsets]) -> usize {
        let is_within = |&offsets: &EntryOffsets| self.at(offsets).path().starts_with(folder);
        let mut known = 0;
        let mut step = 8;
        while entries.get(known + step).is_some_and(is_within) {
            known += step;
            step *= 4;
        }
        known + entries[known..entries.len().min(known + step)].partition_point(is_within)
    }

    /// The tree that stands for a folder which a sparse index leaves unexpanded.
    pub fn sparse_tree(&self, folder: &Folder) -> Option<gix_hash::ObjectId> {
        self.below(folder)
            .next()
            .filter(|first| first.mode() == Mode::Tree && first.path() == folder.path)
            .map(|entry| entry.id())
    }

    /// The path of each entry that is not the same in both, down to its stat data.
    pub fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a [u8]> {
        let mut ours = self.below(&self.root()).peekable();
        let mut theirs = other.below(&other.root()).peekable();
        std::iter::from_fn(move || {
            loop {
                let differing = match (ours.peek(), theirs.peek()) {
                    (Some(a), Some(b)) if a == b => {
                        ours.next();
                        theirs.next();
                        continue;
                    }
                    (Some(a), Some(b)) if (a.path(), a.stage()) > (b.path(), b.stage()) => {
                        theirs.next()
                    }
                    (Some(_), _) => ours.next(),
                    (None, _) => theirs.next(),
                };
                return differing.map(|entry| entry.path());
            }
        })
    }
}

/// Reads or maps an index file. Also returns the file's stamp, and whether that was settled before
/// reading.
fn load(path: &Path, context: Context) -> Result<(Bytes, Stamp, bool)> {
    let read = || {
        let file = File::open(path)?;
        let stamp = Stamp::from(rustix::fs::fstat(&file)?);
        let size = stamp.size.min(u32::MAX.into()) as usize;
        let is_settled = stamp.is_settled();
        // The daemon compares the old index with the new, so it must own the bytes. So must anyone
        // while the file may still be being written in place.
        let bytes = if context.is_live() || !is_settled {
            Bytes::read(&file, size)
        } else {
            // SAFETY: git only replaces its index, and a collector that is not live reads it in one
            // collection.
            unsafe { Bytes::map(&file, size, Reading::All) }
        };
        std::io::Result::Ok((bytes?, stamp, is_settled))
    };
    read().map_err(Error::io(path))
}
