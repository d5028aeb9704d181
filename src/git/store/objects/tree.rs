//! One tree object, and its entries.

use std::cmp::Ordering;

use bstr::BString;
use gix_hash::ObjectId;
use gix_object::TreeRefIter;

use crate::git::error::{Error, Result};
use crate::git::store::blob::{Blob, Mode};

pub struct StoredTree {
    pub(super) id: ObjectId,
    pub(super) bytes: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct TreeEntry<'a> {
    pub name: &'a [u8],
    pub blob: Blob,
}

impl StoredTree {
    pub fn entries(&self) -> Result<Vec<TreeEntry<'_>>> {
        let mut entries = Vec::new();
        for entry in TreeRefIter::from_bytes(&self.bytes, self.id.kind()) {
            let entry =
                entry.map_err(|error| Error::damaged(format!("tree {}", self.id), error))?;
            entries.push(TreeEntry {
                name: entry.filename,
                blob: Blob {
                    mode: Mode::from_bits(entry.mode.value().into()),
                    id: entry.oid.to_owned(),
                },
            });
        }
        Ok(entries)
    }
}

impl TreeEntry<'_> {
    fn suffix(&self) -> &'static [u8] {
        if self.blob.mode == Mode::Tree {
            b"/"
        } else {
            b""
        }
    }

    /// The entry's full path, which for a folder ends in a slash. So paths sort as the index does.
    pub fn path_in(&self, folder: &[u8]) -> BString {
        [folder, self.name, self.suffix()].concat().into()
    }

    /// The order of two entries within a tree.
    pub fn order(&self, other: &Self) -> Ordering {
        let [own, other] = [self, other].map(|entry| entry.name.iter().chain(entry.suffix()));
        own.cmp(other)
    }
}
