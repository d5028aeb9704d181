//! The index's `FSMN` extension: the monitor's token when the index was written, and the entries
//! that were not known to be clean then.

use bstr::ByteSlice;

use super::{Entry, Index};

impl Index {
    /// The token and what follows it. Version 1 of the extension is only for monitor hooks, and is
    /// passed over.
    fn fsmonitor(&self) -> Option<(&[u8], &[u8])> {
        self.data[self.extensions.fsmonitor.clone()]
            .strip_prefix(&2u32.to_be_bytes())?
            .split_once_str("\0")
    }

    pub fn fsmonitor_token(&self) -> Option<&[u8]> {
        Some(self.fsmonitor()?.0)
    }

    /// The entries that were not known to be clean when the index was written. `None` if there is
    /// no such list, or a damaged one.
    pub fn fsmonitor_dirty(&self) -> Option<Vec<Entry<'_>>> {
        let (size, bytes) = self.fsmonitor()?.1.split_first_chunk()?;
        let (bitmap, rest) =
            gix_bitmap::ewah::decode(bytes.get(..u32::from_be_bytes(*size) as usize)?).ok()?;
        let mut dirty = Vec::new();
        bitmap.for_each_set_bit(|position| {
            dirty.push(self.at(*self.offsets.get(position)?));
            Some(())
        })?;
        if rest.is_empty() { Some(dirty) } else { None }
    }
}
