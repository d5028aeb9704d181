//! The index's `UNTR` extension: for each folder that git has listed, its stat data then and its
//! untracked names.
//!
//! The format is in git's `Documentation/gitformat-index.adoc`. It is only a cache, so a damaged
//! one is none.

use std::ops::Range;

use bstr::ByteSlice;
use gix_hash::{Kind, ObjectId};

use super::{Index, StatData};
use crate::git::store::varint;

const STAT_SIZE: usize = 36;

pub struct UntrackedCache<'a> {
    /// Where the work tree was, and on which kind of system.
    pub ident: &'a [u8],
    /// git's `dir_flags`, which say whether an untracked directory is one name.
    pub flags: u32,
    /// The hash of `info/exclude`, or null if that was missing.
    pub info_exclude: ObjectId,
    /// The hash of `core.excludesFile`, or null if that was missing.
    pub excludes_file: ObjectId,
    /// Every folder in the cache. The root comes first.
    folders: Vec<CachedFolder<'a>>,
    /// The positions in `folders` of each one's children, side by side and in order of their names.
    children: Vec<u32>,
}

pub struct CachedFolder<'a> {
    pub name: &'a [u8],
    /// The untracked names. Each ends in a NUL, and a directory's in a slash before that.
    untracked: &'a [u8],
    children: Range<usize>,
    /// The folder's stat data when it was listed. `None` unless the names are a whole listing.
    pub stat_data: Option<StatData>,
    /// The hash of its `.gitignore`, if it had one.
    pub exclude_id: Option<ObjectId>,
    /// Whether git found nothing untracked in or below it, and has invalidated none of that since.
    pub is_all_clear: bool,
    /// Whether it or a folder below it had a `.gitignore`, which git checks again whatever its
    /// monitor says.
    pub has_rules_within: bool,
}

impl CachedFolder<'_> {
    pub fn untracked(&self) -> impl Iterator<Item = &[u8]> {
        self.untracked
            .split_str("\0")
            .filter(|name| !name.is_empty())
    }
}

fn until_nul<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (text, after) = rest.split_at(rest.iter().position(|&byte| byte == 0)?);
    *rest = &after[1..];
    Some(text)
}

fn id(rest: &mut &[u8], hash: Kind) -> Option<ObjectId> {
    rest.split_off(..hash.len_in_bytes())
        .map(ObjectId::from_bytes_or_panic)
}

impl Index {
    /// Decodes the untracked cache, if the index has a sound one. Mirrors
    /// `read_untracked_extension`.
    pub fn untracked_cache(&self) -> Option<UntrackedCache<'_>> {
        let rest = &mut self.data[self.extensions.untracked_cache.clone()].strip_suffix(b"\0")?;
        let length = varint(rest)?;
        let ident = rest.split_off(..length)?.split_str("\0").next()?;
        rest.split_off(..2 * STAT_SIZE)?;
        let flags = u32::from_be_bytes(*rest.split_off(..4)?.first_chunk()?);
        let info_exclude = id(rest, self.hash)?;
        let excludes_file = id(rest, self.hash)?;
        if until_nul(rest)? != b".gitignore" {
            return None;
        }
        let count = varint(rest).filter(|&count| count > 0 && count <= rest.len())?;
        let folders = Vec::with_capacity(count);
        let children = Vec::with_capacity(count);
        let mut cache = UntrackedCache {
            ident,
            flags,
            info_exclude,
            excludes_file,
            folders,
            children,
        };
        cache.read_folders(rest, count)?;
        cache.read_states(rest, self.hash)?;
        if rest.is_empty() { Some(cache) } else { None }
    }
}

impl<'a> UntrackedCache<'a> {
    /// Reads `count` folders, which are stored depth first.
    fn read_folders(&mut self, rest: &mut &'a [u8], count: usize) -> Option<()> {
        // For each open folder, the places in `children` that are still to fill.
        let mut open: Vec<Range<usize>> = Vec::new();
        for position in 0..count {
            if position > 0 {
                while open.pop_if(|places| Range::is_empty(places)).is_some() {}
                self.children[open.last_mut()?.next()?] = position as u32;
            }
            let names = varint(rest)?;
            let subfolders = varint(rest)?;
            let name = until_nul(rest)?;
            let start = *rest;
            for _ in 0..names {
                until_nul(rest)?;
            }
            let children = self.children.len()
                ..self
                    .children
                    .len()
                    .checked_add(subfolders)
                    .filter(|&end| end < count)?;
            self.children.resize(children.end, 0);
            open.push(children.clone());
            let untracked = &start[..start.len() - rest.len()];
            self.folders.push(CachedFolder {
                name,
                untracked,
                children,
                stat_data: None,
                exclude_id: None,
                is_all_clear: false,
                has_rules_within: false,
            });
        }
        if self.children.len() == count - 1 {
            Some(())
        } else {
            None
        }
    }

    fn read_states(&mut self, rest: &mut &[u8], hash: Kind) -> Option<()> {
        let mut bitmap = || {
            let (bitmap, after) = gix_bitmap::ewah::decode(rest).ok()?;
            *rest = after;
            Some(bitmap)
        };
        let valid = bitmap()?;
        let check_only = bitmap()?;
        let has_exclude_id = bitmap()?;
        valid.for_each_set_bit(|position| {
            let words = *rest.split_off(..STAT_SIZE)?.as_chunks().0.first_chunk()?;
            self.folders.get_mut(position)?.stat_data = Some(StatData::from_words(words));
            Some(())
        })?;
        has_exclude_id.for_each_set_bit(|position| {
            self.folders.get_mut(position)?.exclude_id = Some(id(rest, hash)?);
            Some(())
        })?;
        self.summarise_subtrees();
        // In a `check_only` folder git stopped at the first untracked name, so its listing is not
        // whole.
        check_only.for_each_set_bit(|position| {
            self.folders.get_mut(position)?.stat_data = None;
            Some(())
        })
    }

    /// Fills in what each folder says of its whole subtree. Children come after their parent, so
    /// this goes backwards.
    fn summarise_subtrees(&mut self) {
        for position in (0..self.folders.len()).rev() {
            let folder = &self.folders[position];
            let is_clear = folder.stat_data.is_some() && folder.untracked.is_empty();
            let is_all_clear = is_clear && self.children(folder).all(|child| child.is_all_clear);
            let has_rules_within = folder.exclude_id.is_some()
                || self.children(folder).any(|child| child.has_rules_within);
            let folder = &mut self.folders[position];
            folder.is_all_clear = is_all_clear;
            folder.has_rules_within = has_rules_within;
        }
    }

    pub fn root(&self) -> &CachedFolder<'a> {
        &self.folders[0]
    }

    pub fn children(&self, folder: &CachedFolder) -> impl Iterator<Item = &CachedFolder<'a>> {
        self.children[folder.children.clone()]
            .iter()
            .map(|&position| &self.folders[position as usize])
    }

    pub fn child(&self, folder: &CachedFolder, name: &[u8]) -> Option<&CachedFolder<'a>> {
        let children = &self.children[folder.children.clone()];
        let found = children
            .binary_search_by(|&position| self.folders[position as usize].name.cmp(name))
            .ok()?;
        Some(&self.folders[children[found] as usize])
    }
}
