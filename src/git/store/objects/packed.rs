//! A short cut to the commits in a pack, for a long walk without a commit-graph.
//!
//! Such a walk is mostly zlib. libgit2 sets up a new stream for each object and inflates into a buffer of the
//! exact size, which keeps zlib off its fast path for anything as small as a commit. This does neither.

use std::path::{Path, PathBuf};

use gix_hash::{Kind, ObjectId};
use gix_pack::Bundle;
use gix_pack::data::entry::Header;
use gix_zlib::{Inflate, Status};

const BUFFER_SIZE: usize = 16 << 10;

pub struct PackedCommits {
    /// The pack of the last hit comes first.
    packs: Vec<Bundle>,
    inflate: Inflate,
    buffer: Vec<u8>,
}

impl PackedCommits {
    pub fn open(directories: &[PathBuf], hash: Kind) -> Self {
        let paths = directories.iter().flat_map(|directory| index_paths(directory));
        let packs = paths.filter_map(|path| Bundle::at(path, hash).ok()).collect();
        Self { packs, inflate: Inflate::default(), buffer: vec![0; BUFFER_SIZE] }
    }

    /// `None` for whatever is not a small, whole and sound commit in a pack. libgit2 deals with those.
    pub fn read(&mut self, id: ObjectId) -> Option<&[u8]> {
        let (number, position) = self
            .packs
            .iter()
            .enumerate()
            .find_map(|(number, pack)| Some((number, pack.index.lookup(id)?)))?;
        self.packs.swap(0, number);
        let Bundle { index, pack } = &self.packs[0];
        let entry = pack
            .entry(index.pack_offset_at_index(position))
            .ok()
            .filter(|entry| entry.header == Header::Commit)?;
        self.inflate.reset();
        let (status, _, size) = self
            .inflate
            .once(pack.entry_slice(entry.data_offset..pack.pack_end() as u64)?, &mut self.buffer)
            .ok()?;
        (status == Status::StreamEnd && size as u64 == entry.decompressed_size).then(|| &self.buffer[..size])
    }
}

/// The index of each pack in an object directory.
pub fn index_paths(directory: &Path) -> Vec<PathBuf> {
    let Ok(entries) = directory.join("pack").read_dir() else { return Vec::new() };
    entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.extension() == Some("idx".as_ref()))
        .collect()
}
