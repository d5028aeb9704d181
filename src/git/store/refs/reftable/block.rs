//! One block of a reftable: records in order of their keys, each key stored as a change to the one
//! before.

use std::cmp::Ordering;

use gix_hash::{Kind, ObjectId};

use crate::git::store::varint;

pub const REFS: u8 = b'r';
pub const LOGS: u8 = b'g';
pub const OBJECTS: u8 = b'o';
pub const INDEX: u8 = b'i';

/// The size of a block's header, which is its kind, and its length in three bytes.
pub const HEADER_SIZE: usize = 4;

pub struct Block {
    pub kind: u8,
    /// The block's bytes, inflated if it holds logs. The first block of a file starts with the
    /// file's header.
    bytes: Vec<u8>,
    first_record: usize,
    /// Where the records end, and the offsets of those that have a whole key begin.
    restarts: usize,
    hash: Kind,
}

pub enum Record<'a> {
    /// A record that hides the ref or log entry of the same key in older tables.
    Deletion,
    Direct {
        id: ObjectId,
        peeled: Option<ObjectId>,
    },
    Symbolic(&'a [u8]),
    /// A reflog entry. One with neither an old nor a new id only marks that the log exists.
    Log {
        is_marker: bool,
        id: ObjectId,
        time: u64,
        message: &'a [u8],
    },
    /// The ref blocks that name an object. Empty if there are too many to list.
    Positions(Vec<u64>),
    /// The position of the block whose last key is this record's key.
    Index(u64),
}

/// A place in a block, and the key of the record before it.
#[derive(Default)]
pub struct Cursor {
    at: usize,
    pub key: Vec<u8>,
}

pub fn u24(bytes: &[u8]) -> Option<usize> {
    let [a, b, c] = *bytes.first_chunk()?;
    Some(u32::from_be_bytes([0, a, b, c]) as usize)
}

fn take<'a>(rest: &mut &'a [u8], length: usize) -> Option<&'a [u8]> {
    rest.split_off(..length)
}

fn counted<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = varint(rest)?;
    take(rest, length)
}

/// Each method returns `None` if the block is damaged.
impl Block {
    /// Makes a block of `bytes`. `start` is where the block's header is in `bytes`.
    pub fn new(bytes: Vec<u8>, start: usize, hash: Kind) -> Option<Self> {
        let count = usize::from(u16::from_be_bytes(*bytes.last_chunk()?));
        let restarts = bytes
            .len()
            .checked_sub(2 + 3 * count)
            .filter(|&end| end >= start + HEADER_SIZE)?;
        Some(Self {
            kind: bytes[start],
            first_record: start + HEADER_SIZE,
            restarts,
            bytes,
            hash,
        })
    }

    pub fn is_at_end(&self, cursor: &Cursor) -> bool {
        cursor.at >= self.restarts
    }

    /// A cursor from which the first record not less than `key` is soon reached.
    pub fn seek_near(&self, key: &[u8]) -> Option<Cursor> {
        let offsets = self.bytes[self.restarts..self.bytes.len() - 2]
            .as_chunks::<3>()
            .0;
        let mut low = 0;
        let mut high = offsets.len();
        let mut start = self.first_record;
        while low < high {
            let middle = low.midpoint(high);
            let offset = u24(&offsets[middle])?;
            let mut cursor = Cursor {
                at: offset,
                key: Vec::new(),
            };
            self.next(&mut cursor)?;
            match cursor.key.as_slice().cmp(key) {
                Ordering::Greater => high = middle,
                Ordering::Less | Ordering::Equal => (low, start) = (middle + 1, offset),
            }
        }
        Some(Cursor {
            at: start,
            key: Vec::new(),
        })
    }

    /// The record at the cursor, whose key is then the cursor's.
    pub fn next(&self, cursor: &mut Cursor) -> Option<Record<'_>> {
        let mut rest = self.bytes.get(cursor.at..self.restarts)?;
        let shared = varint(&mut rest).filter(|&shared| shared <= cursor.key.len())?;
        let suffix_and_type = varint(&mut rest)?;
        cursor.key.truncate(shared);
        cursor
            .key
            .extend_from_slice(take(&mut rest, suffix_and_type >> 3)?);
        let value_type = suffix_and_type & 7;
        let record = match self.kind {
            REFS => self.ref_record(&mut rest, value_type)?,
            LOGS => self.log_record(&mut rest, value_type)?,
            OBJECTS => object_record(&mut rest, value_type)?,
            INDEX => Record::Index(varint(&mut rest)? as u64),
            _ => return None,
        };
        cursor.at = self.restarts - rest.len();
        Some(record)
    }

    fn id(&self, rest: &mut &[u8]) -> Option<ObjectId> {
        take(rest, self.hash.len_in_bytes()).map(ObjectId::from_bytes_or_panic)
    }

    fn ref_record<'a>(&self, rest: &mut &'a [u8], value_type: usize) -> Option<Record<'a>> {
        let _update_index = varint(rest)?;
        match value_type {
            0 => Some(Record::Deletion),
            1 => Some(Record::Direct {
                id: self.id(rest)?,
                peeled: None,
            }),
            2 => Some(Record::Direct {
                id: self.id(rest)?,
                peeled: Some(self.id(rest)?),
            }),
            3 => Some(Record::Symbolic(counted(rest)?)),
            _ => None,
        }
    }

    fn log_record<'a>(&self, rest: &mut &'a [u8], value_type: usize) -> Option<Record<'a>> {
        if value_type == 0 {
            return Some(Record::Deletion);
        }
        let old = self.id(rest)?;
        let new = self.id(rest)?;
        let _name = counted(rest)?;
        let _mail = counted(rest)?;
        let time = varint(rest)? as u64;
        let _zone = take(rest, 2)?;
        Some(Record::Log {
            is_marker: old.is_null() && new.is_null(),
            id: new,
            time,
            message: counted(rest)?,
        })
    }
}

/// Reads the positions of the ref blocks that name an object. Each position is stored as the
/// distance from the one before.
fn object_record(rest: &mut &[u8], small_count: usize) -> Option<Record<'static>> {
    let count = if small_count == 0 {
        varint(rest)?
    } else {
        small_count
    };
    let mut positions = Vec::new();
    let mut position = 0u64;
    for _ in 0..count {
        position = position.checked_add(varint(rest)? as u64)?;
        positions.push(position);
    }
    Some(Record::Positions(positions))
}
