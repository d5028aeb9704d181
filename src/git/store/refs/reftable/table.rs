//! One file of a reftable: sections of refs, objects and logs, each a run of blocks with perhaps an
//! index.
//!
//! Only the blocks that a search passes through are read.

use std::borrow::Cow;
use std::fs::File;
use std::io;
use std::ops::ControlFlow;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use gix_hash::{Kind, ObjectId};
use gix_zlib::{Inflate, Status};

use super::block::{self, Block, HEADER_SIZE, INDEX, LOGS, OBJECTS, REFS, Record};
use crate::git::error::{Error, Result};
use crate::os::files::bytes::Bytes;

/// The largest file that is read whole and closed, so that a long stack does not use up our
/// descriptors.
const LARGEST_COPIED: u64 = 16 << 10;

/// The footer repeats the header, and adds five positions and a checksum.
const FOOTER_EXTRA: usize = 5 * 8 + 4;

/// How much is read at first for a block. Most blocks fit in it.
const FIRST_READ: usize = 4 << 10;

/// The limit on an index's levels. It is far more than a sound index needs, but a damaged one may
/// go in a circle.
const DEEPEST_INDEX: usize = 32;

enum Storage {
    Copied(Bytes),
    Open(File),
}

#[derive(Clone, Copy, Default)]
struct Section {
    start: Option<u64>,
    index: Option<u64>,
}

pub struct Table {
    path: PathBuf,
    storage: Storage,
    hash: Kind,
    header_size: usize,
    block_size: usize,
    /// Where the footer starts.
    end: u64,
    refs: Section,
    objects: Section,
    logs: Section,
    /// How many bytes of an id the keys of the object section have.
    object_key_length: usize,
}

impl Table {
    pub fn open(path: PathBuf, hash: Kind) -> Result<Self> {
        let open = || {
            let file = File::open(&path)?;
            let size = file.metadata()?.len();
            let storage = if size > LARGEST_COPIED {
                Storage::Open(file)
            } else {
                Storage::Copied(Bytes::read(&file, size as usize)?)
            };
            io::Result::Ok((storage, size))
        };
        let (storage, end) = open().map_err(Error::io(&path))?;
        let mut table = Self {
            path,
            storage,
            hash,
            header_size: 0,
            block_size: 0,
            end,
            refs: Section::default(),
            objects: Section::default(),
            logs: Section::default(),
            object_key_length: 0,
        };
        table
            .read_header_and_footer()
            .map_err(|cause| table.damaged(cause))?;
        Ok(table)
    }

    fn damaged(&self, cause: &str) -> Error {
        Error::damaged(format!("the reftable {}", self.path.display()), cause)
    }

    /// Reads up to `length` bytes at `position`, and never those past `end`.
    fn read(&self, position: u64, length: usize) -> Option<Cow<'_, [u8]>> {
        let length = self.end.checked_sub(position)?.min(length as u64) as usize;
        match &self.storage {
            Storage::Copied(bytes) => Some(Cow::Borrowed(
                bytes.get(position as usize..)?.get(..length)?,
            )),
            Storage::Open(file) => {
                let mut bytes = vec![0; length];
                file.read_exact_at(&mut bytes, position).ok()?;
                Some(Cow::Owned(bytes))
            }
        }
    }

    /// Checks the header and the footer, and notes where the sections are. Mirrors `parse_footer`.
    fn read_header_and_footer(&mut self) -> std::result::Result<(), &'static str> {
        const CUT_SHORT: &str = "it is cut short";
        let start = self
            .read(0, 29)
            .filter(|start| start.len() == 29)
            .ok_or(CUT_SHORT)?
            .into_owned();
        let (header_size, hash) = match (&start[..5], &start[24..28]) {
            (b"REFT\x01", _) => (24, Kind::Sha1),
            (b"REFT\x02", b"sha1") => (28, Kind::Sha1),
            (b"REFT\x02", b"s256") => (28, Kind::Sha256),
            _ => return Err("it does not start like one"),
        };
        if hash != self.hash {
            return Err("its hash function is not the repository's");
        }
        let footer_size = header_size + FOOTER_EXTRA;
        let end = self.end.checked_sub(footer_size as u64).ok_or(CUT_SHORT)?;
        let footer = self.read(end, footer_size).ok_or(CUT_SHORT)?.into_owned();
        let (covered, checksum) = footer.split_last_chunk().ok_or(CUT_SHORT)?;
        if covered[..header_size] != start[..header_size]
            || crc32fast::hash(covered) != u32::from_be_bytes(*checksum)
        {
            return Err("its footer is wrong");
        }
        let positions: [[u8; 8]; 5] = *covered[header_size..]
            .as_chunks()
            .0
            .first_chunk()
            .ok_or(CUT_SHORT)?;
        let [ref_index, objects_and_length, object_index, logs, log_index] =
            positions.map(u64::from_be_bytes);
        // A position of 0 means none, unless the first block is of that kind.
        let section = |kind: u8, position: u64, index: u64| Section {
            start: if start[header_size] == kind && end > header_size as u64 {
                Some(0)
            } else {
                Some(position).filter(|&at| at > 0)
            },
            index: Some(index).filter(|&at| at > 0),
        };
        self.refs = section(REFS, 0, ref_index);
        self.objects = section(OBJECTS, objects_and_length >> 5, object_index);
        self.logs = section(LOGS, logs, log_index);
        self.object_key_length = (objects_and_length & 31) as usize;
        self.header_size = header_size;
        self.end = end;
        self.block_size = block::u24(&start[5..]).ok_or(CUT_SHORT)?;
        Ok(())
    }

    /// The block at `position`, and where the next begins. `None` if the table is damaged.
    fn block(&self, position: u64) -> Option<(Block, u64)> {
        let start = if position == 0 { self.header_size } else { 0 };
        let first = self.read(position, FIRST_READ + 1)?;
        let kind = *first.get(start)?;
        let length = block::u24(first.get(start + 1..)?)?;
        if kind == LOGS {
            return self.inflated_block(position, start, length);
        }
        // One byte more shows whether padding follows.
        let mut bytes = if length < first.len() {
            first
        } else {
            self.read(position, length + 1)?
        }
        .into_owned();
        let is_padded = bytes.get(length) == Some(&0) && length < self.block_size;
        bytes.get(..length)?;
        bytes.truncate(length);
        Some((
            Block::new(bytes, start, self.hash)?,
            position + if is_padded { self.block_size } else { length } as u64,
        ))
    }

    /// Like [`Table::block`], for a log block. `length` is the size once inflated, headers
    /// included.
    fn inflated_block(&self, position: u64, start: usize, length: usize) -> Option<(Block, u64)> {
        let plain = start + HEADER_SIZE;
        // Deflating adds at most a few bytes in a thousand.
        let stored = self.read(position, length + length / 100 + 64)?;
        let mut bytes = vec![0; length];
        bytes
            .get_mut(..plain)?
            .copy_from_slice(stored.get(..plain)?);
        let (status, consumed, written) = Inflate::default()
            .once(&stored[plain..], &mut bytes[plain..])
            .ok()?;
        if status != Status::StreamEnd || plain + written != length {
            return None;
        }
        Some((
            Block::new(bytes, start, self.hash)?,
            position + (plain + consumed) as u64,
        ))
    }

    /// Shows `visit` the records of one kind, from the first not less than `key` in or after the
    /// block at `position`. `None` if the table is damaged.
    fn scan(&self, kind: u8, mut position: u64, key: &[u8], visit: &mut Visit) -> Option<()> {
        while position < self.end {
            let (block, next) = self.block(position)?;
            if block.kind != kind || scan_block(&block, key, visit)?.is_break() {
                break;
            }
            position = next;
        }
        Some(())
    }

    /// Shows `visit` the records of a section from `key` on, and uses the section's index to find
    /// the first. Mirrors `table_iter_seek_indexed`. `None` if the table is damaged.
    fn seek(&self, kind: u8, section: Section, key: &[u8], visit: &mut Visit) -> Option<()> {
        let Some(mut position) = section.index.or(section.start) else {
            return Some(());
        };
        for _ in 0..DEEPEST_INDEX {
            let start = if position == 0 {
                self.header_size as u64
            } else {
                position
            };
            if *self.read(start, 1)?.first()? != INDEX {
                return self.scan(kind, position, key, visit);
            }
            let mut below = None;
            self.scan(INDEX, position, key, &mut |_, record| {
                if let Record::Index(position) = record {
                    below = Some(position);
                }
                ControlFlow::Break(())
            })?;
            // If the index has no record from `key` on, every key in the section is less.
            let Some(below) = below else { return Some(()) };
            position = below;
        }
        None
    }

    fn checked(&self, outcome: Option<()>) -> Result<()> {
        outcome.ok_or_else(|| self.damaged("a block cannot be read"))
    }

    /// Shows `visit` the refs from the first whose name is not less than `key`.
    pub fn refs_from(&self, key: &[u8], visit: &mut Visit) -> Result<()> {
        self.checked(self.seek(REFS, self.refs, key, visit))
    }

    pub fn logs_from(&self, key: &[u8], visit: &mut Visit) -> Result<()> {
        self.checked(self.seek(LOGS, self.logs, key, visit))
    }

    /// Shows `visit` every ref from `key` on that is or peels to `id`, and perhaps others.
    pub fn refs_naming(&self, id: ObjectId, key: &[u8], visit: &mut Visit) -> Result<()> {
        let Some(short) = id
            .as_bytes()
            .get(..self.object_key_length)
            .filter(|_| self.objects.start.is_some())
        else {
            return self.refs_from(key, visit);
        };
        let mut listed = None;
        self.checked(
            self.seek(OBJECTS, self.objects, short, &mut |found, record| {
                if let (Record::Positions(positions), true) = (record, found == short) {
                    listed = Some(positions);
                }
                ControlFlow::Break(())
            }),
        )?;
        if listed.as_ref().is_some_and(Vec::is_empty) {
            return self.refs_from(key, visit);
        }
        for position in listed.unwrap_or_default() {
            let scanned = self
                .block(position)
                .and_then(|(block, _)| scan_block(&block, key, visit));
            self.checked(scanned.map(|_| ()))?;
        }
        Ok(())
    }
}

/// A callback that is given each record's key and value, and says whether to go on.
pub type Visit<'a> = dyn FnMut(&[u8], Record) -> ControlFlow<()> + 'a;

fn scan_block(block: &Block, key: &[u8], visit: &mut Visit) -> Option<ControlFlow<()>> {
    let mut cursor = block.seek_near(key)?;
    while !block.is_at_end(&cursor) {
        let record = block.next(&mut cursor)?;
        if cursor.key.as_slice() >= key && visit(&cursor.key, record).is_break() {
            return Some(ControlFlow::Break(()));
        }
    }
    Some(ControlFlow::Continue(()))
}
