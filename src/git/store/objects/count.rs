//! How many objects are packed, from which git derives the length of a short hash.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use gix_hash::Kind;
use gix_pack::{index, multi_index};

use super::packed::index_paths;

/// As `odb_count_objects` approximates it: a multi-pack index counts each object of its packs once.
pub fn packed_objects(directory: &Path, hash: Kind, uses_multi_pack_index: bool) -> u64 {
    let folder = directory.join("pack");
    let layers = if uses_multi_pack_index { multi_pack_index(&folder) } else { Vec::new() };
    let mut count: u64 = layers.iter().map(|layer| u64::from(layer.num_objects())).sum();
    let covered: Vec<&PathBuf> = layers.iter().flat_map(multi_index::File::index_names).collect();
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

/// The single file, or else the layers of an incremental one.
fn multi_pack_index(folder: &Path) -> Vec<multi_index::File> {
    if let Ok(single) = multi_index::File::at(folder.join("multi-pack-index"), None) {
        return vec![single];
    }
    let folder = folder.join("multi-pack-index.d");
    let chain = std::fs::read(folder.join("multi-pack-index-chain")).unwrap_or_default();
    let open = |checksum: &[u8]| {
        multi_index::File::at(folder.join(format!("multi-pack-index-{}.midx", checksum.as_bstr())), None).ok()
    };
    chain.lines().map_while(open).collect()
}
