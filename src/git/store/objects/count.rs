//! How many objects are packed, from which git derives the length of a short hash.

use std::fs::File;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use gix_hash::Kind;
use gix_pack::index;

use super::packed::index_paths;
use crate::os::files::bytes::{Bytes, Reading};
use crate::os::path_of;

/// A multi-pack index. gix-pack's reader does not know version 2, which only lifts the order of the
/// names.
struct Layer {
    objects: u32,
    index_names: Vec<PathBuf>,
}

impl Layer {
    /// `None` if the file is missing or damaged. Like git, we then go by the packs themselves.
    fn read(path: &Path, hash: Kind) -> Option<Self> {
        const HEADER: usize = 12;
        const CHUNK_ENTRY: usize = 12;
        const LAST_OF_FANOUT: usize = 255 * 4;
        let file = File::open(path).ok()?;
        let size = file.metadata().ok()?.len() as usize;
        // SAFETY: git only replaces this file, and the mapping ends with this call, inside a
        // collection.
        let bytes = unsafe { Bytes::map(&file, size, Reading::Little) }.ok()?;
        let [
            b'M',
            b'I',
            b'D',
            b'X',
            1 | 2,
            _hash,
            chunks,
            _bases,
            packs @ ..,
        ] = *bytes.first_chunk::<HEADER>()?
        else {
            return None;
        };
        // The table has one more entry than there are chunks, which says where the last one ends.
        let table: Vec<&[u8]> = bytes[HEADER..]
            .chunks_exact(CHUNK_ENTRY)
            .take(usize::from(chunks) + 1)
            .collect();
        let offset = |entry: &[u8]| usize::try_from(u64::from_be_bytes(*entry.last_chunk()?)).ok();
        let chunk = |name: &[u8]| {
            let ends = table.windows(2).find(|ends| ends[0].starts_with(name))?;
            bytes.get(offset(ends[0])?..offset(ends[1])?)
        };
        let objects = u32::from_be_bytes(*chunk(b"OIDF")?.get(LAST_OF_FANOUT..)?.first_chunk()?);
        if chunk(b"OIDL")?.len() as u64 != u64::from(objects) * hash.len_in_bytes() as u64 {
            return None;
        }
        let names = chunk(b"PNAM")?
            .split_str("\0")
            .take(u32::from_be_bytes(packs) as usize);
        Some(Self {
            objects,
            index_names: names
                .filter(|name| !name.is_empty())
                .map(|name| path_of(name).to_owned())
                .collect(),
        })
    }
}

/// The number of packed objects in an object directory, as `odb_count_objects` approximates it: a
/// multi-pack index counts each object of its packs once.
pub fn packed_objects(directory: &Path, hash: Kind, uses_multi_pack_index: bool) -> u64 {
    let folder = directory.join("pack");
    let layers = if uses_multi_pack_index {
        multi_pack_index(&folder, hash)
    } else {
        Vec::new()
    };
    let mut count: u64 = layers.iter().map(|layer| u64::from(layer.objects)).sum();
    let covered: Vec<&PathBuf> = layers.iter().flat_map(|layer| &layer.index_names).collect();
    for path in index_paths(directory) {
        let is_covered = covered.iter().any(|name| path.ends_with(name));
        if !is_covered
            && path.with_extension("pack").exists()
            && let Ok(index) = index::File::at(&path, hash)
        {
            count += u64::from(index.num_objects());
        }
    }
    count
}

/// Reads the multi-pack index in `folder`: the single file, or else the layers of an incremental
/// one.
fn multi_pack_index(folder: &Path, hash: Kind) -> Vec<Layer> {
    if let Some(single) = Layer::read(&folder.join("multi-pack-index"), hash) {
        return vec![single];
    }
    let folder = folder.join("multi-pack-index.d");
    let chain = std::fs::read(folder.join("multi-pack-index-chain")).unwrap_or_default();
    let open = |checksum: &[u8]| {
        Layer::read(
            &folder.join(format!("multi-pack-index-{}.midx", checksum.as_bstr())),
            hash,
        )
    };
    chain.lines().map_while(open).collect()
}
