//! Expands a sparse index, in which one entry can stand for a whole directory.
//!
//! git would do that too, but it writes tree objects as it goes.

use bstr::BString;
use gix_hash::ObjectId;

use super::decode::Builder;
use super::entry::head_outside_work_tree;
use super::{Blob, Index, Mode};
use crate::git::error::{Error, Result};

impl Index {
    /// This index, with each sparse directory replaced by its files. `read_tree` gives the entries
    /// of the tree at a path, in order and with their full paths.
    pub fn expanded(
        &self,
        read_tree: impl Fn(ObjectId, &[u8]) -> Result<Vec<(BString, Blob)>>,
    ) -> Result<Self> {
        let mut builder = Builder::new(self.hash, self.len());
        let mut push = |head: &[u8], path: &[u8]| {
            builder
                .push(head, path)
                .ok_or_else(|| Error::damaged("the sparse index", "it is too large"))
        };
        for entry in self.below(&self.root()) {
            if entry.mode() != Mode::Tree {
                push(entry.head, entry.path())?;
                continue;
            }
            let mut pending = vec![(BString::from(entry.path()), entry.blob())];
            while let Some((path, blob)) = pending.pop() {
                match blob.mode {
                    Mode::Tree => pending.extend(read_tree(blob.id, &path)?.into_iter().rev()),
                    _ => push(&head_outside_work_tree(blob), &path)?,
                }
            }
        }
        // The monitor's bitmap goes by positions, which have moved.
        let mut extensions = self.extensions.clone();
        extensions.fsmonitor = 0..0;
        Ok(Self {
            stamp: self.stamp,
            is_settled: self.is_settled,
            ..builder.finish(&self.data, &extensions)
        })
    }
}
