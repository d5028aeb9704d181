//! One index entry, as a view of its bytes.

use std::ffi::CStr;

use bstr::ByteSlice;
use gix_hash::{Kind, ObjectId};

use super::StatData;
use crate::git::store::blob::{Blob, Mode};

/// The size of an entry's stat data and mode, which come before its id.
pub const STAT_SIZE: usize = 40;
const MODE_WORD: usize = 6;

const ASSUME_UNCHANGED: u16 = 0x8000;
const EXTENDED: u16 = 0x4000;
const STAGE: u16 = 0x3000;
/// The bits of the flags that hold the path's length. They are all ones for any greater length.
pub const PATH_LENGTH: u16 = 0x0fff;

const SKIP_WORKTREE: u16 = 0x4000;
const INTENT_TO_ADD: u16 = 0x2000;

#[derive(Clone, Copy, PartialEq)]
pub struct Entry<'a> {
    /// Everything before the path.
    pub(super) head: &'a [u8],
    /// The path, with its terminating NUL.
    path: &'a [u8],
    hash: Kind,
}

/// Where an entry is in the index's bytes. Later looks rely on this alone, and so cannot go wrong
/// even if another program overwrites the mapped file.
#[derive(Clone, Copy)]
pub struct EntryOffsets {
    start: u32,
    path_length: u32,
    /// Where the last part of the path begins, or [`EntryOffsets::UNKNOWN`]. Listing a folder then
    /// need not read its files.
    name_start: u16,
    head_length: u8,
}

impl EntryOffsets {
    const UNKNOWN: u16 = u16::MAX;

    /// The position of an entry that was parsed at the offset `start`.
    #[inline]
    pub fn of(entry: Entry, start: usize) -> Self {
        let name_start = entry.path().rfind_byte(b'/').map_or(0, |slash| slash + 1);
        Self {
            start: start as u32,
            path_length: entry.path().len() as u32,
            name_start: name_start.try_into().unwrap_or(Self::UNKNOWN),
            head_length: entry.head.len() as u8,
        }
    }

    /// Whether the entry is known to lie directly in the folder that holds it and whose path is
    /// `depth` bytes long.
    #[inline]
    pub fn is_directly_in(self, depth: usize) -> bool {
        self.name_start != Self::UNKNOWN && usize::from(self.name_start) == depth
    }

    #[inline]
    pub fn entry(self, index: &[u8], hash: Kind) -> Entry<'_> {
        let (head, rest) = index[self.start as usize..].split_at(self.head_length.into());
        Entry {
            head,
            path: &rest[..=self.path_length as usize],
            hash,
        }
    }
}

fn half(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The part of the entry at the start of `bytes` that comes before its path.
pub fn head(bytes: &[u8], hash: Kind) -> Option<&[u8]> {
    let flags_at = STAT_SIZE + hash.len_in_bytes();
    bytes.get(
        ..flags_at
            + if half(bytes, flags_at)? & EXTENDED == 0 {
                2
            } else {
                4
            },
    )
}

/// The head of an entry with no stat data and the skip-worktree bit.
pub fn head_outside_work_tree(Blob { mode, id }: Blob) -> Vec<u8> {
    let mut stat = [[0; 4]; STAT_SIZE / 4];
    stat[MODE_WORD] = (mode as u32).to_be_bytes();
    [
        stat.as_flattened(),
        id.as_bytes(),
        &EXTENDED.to_be_bytes(),
        &SKIP_WORKTREE.to_be_bytes(),
    ]
    .concat()
}

impl<'a> Entry<'a> {
    /// The entry at the start of `bytes`, in the layout of versions 2 and 3.
    #[inline]
    pub(super) fn parse(bytes: &'a [u8], hash: Kind) -> Option<Self> {
        let head = head(bytes, hash)?;
        let rest = &bytes[head.len()..];
        let length = match half(head, STAT_SIZE + hash.len_in_bytes())? & PATH_LENGTH {
            PATH_LENGTH => rest.iter().position(|&byte| byte == 0)?,
            length => length.into(),
        };
        Some(Self {
            head,
            path: rest.get(..=length).filter(|path| path[length] == 0)?,
            hash,
        })
    }

    pub fn path(&self) -> &'a [u8] {
        &self.path[..self.path.len() - 1]
    }

    /// The path without its first `skip` bytes, ready for a system call.
    pub fn name(&self, skip: usize) -> &'a CStr {
        self.path
            .get(skip..)
            .and_then(|name| CStr::from_bytes_until_nul(name).ok())
            .unwrap_or_default()
    }

    fn word(&self, number: usize) -> u32 {
        u32::from_be_bytes(self.head.as_chunks().0[number])
    }

    #[inline]
    pub fn stat_data(&self) -> StatData {
        let words = self.head.as_chunks().0;
        // An entry has its mode in the middle of its stat data, so that word is skipped.
        StatData::from_words(std::array::from_fn(|at| {
            words[if at < MODE_WORD { at } else { at + 1 }]
        }))
    }

    pub fn mode(&self) -> Mode {
        Mode::from_bits(self.word(MODE_WORD))
    }

    pub fn id(&self) -> ObjectId {
        ObjectId::from_bytes_or_panic(&self.head[STAT_SIZE..][..self.hash.len_in_bytes()])
    }

    pub fn blob(&self) -> Blob {
        Blob {
            mode: self.mode(),
            id: self.id(),
        }
    }

    fn flags(&self, number: usize) -> u16 {
        half(self.head, STAT_SIZE + self.hash.len_in_bytes() + 2 * number).unwrap_or(0)
    }

    /// The entry's stage: 0 when merged, and in a conflict 1 for the base, 2 for ours and 3 for
    /// theirs.
    pub fn stage(&self) -> u16 {
        (self.flags(0) & STAGE) >> STAGE.trailing_zeros()
    }

    /// Whether this is what `git diff` compares the work tree with.
    pub fn is_ours(&self) -> bool {
        matches!(self.stage(), 0 | 2)
    }

    pub fn is_assumed_unchanged(&self) -> bool {
        self.flags(0) & ASSUME_UNCHANGED != 0
    }

    pub fn skips_worktree(&self) -> bool {
        self.flags(1) & SKIP_WORKTREE != 0
    }

    pub fn is_intent_to_add(&self) -> bool {
        self.flags(1) & INTENT_TO_ADD != 0
    }
}
