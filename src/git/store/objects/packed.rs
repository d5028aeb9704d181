//! A short cut to packed objects, for a long walk or for many blobs.
//!
//! That work is mostly zlib. libgit2 sets up a new stream for each object, inflates into a buffer
//! of the exact size, which keeps zlib off its fast path for anything small, and has all threads
//! share one lock and one cache. This does none of that. It takes only what is sound, and leaves
//! the rest to libgit2.

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use gix_hash::{Kind, ObjectId};
use gix_object::Kind as ObjectKind;
use gix_pack::Bundle;
use gix_pack::cache::DecodeEntry;
use gix_pack::data::decode::header::ResolvedBase;
use gix_zlib::{Inflate, Status};

use crate::os::threads;

/// zlib's fast path needs this much room beyond the end of its output.
const SLACK: usize = 512;

/// The largest object that is read here. There is a limit because a damaged entry may claim any
/// size.
const LARGEST_OBJECT: usize = 64 << 20;

/// The limits on each thread's cache of delta bases. Files that are read in order of their paths
/// mostly find their bases among the last few.
const MOST_CACHED_BYTES: usize = 4 << 20;
const MOST_CACHED_OBJECTS: usize = 64;

/// The packs that some collection has open. The worktrees of a repository share each, since a mapping
/// takes as many addresses as the pack has bytes.
static OPEN: Mutex<BTreeMap<PathBuf, Weak<Bundle>>> = Mutex::new(BTreeMap::new());

/// A pack is named after its content, so one that is open under this name is still right.
fn shared_bundle(path: PathBuf, hash: Kind) -> Option<Arc<Bundle>> {
    let mut open = threads::lock(&OPEN);
    if let Some(bundle) = open.get(&path).and_then(Weak::upgrade) {
        return Some(bundle);
    }
    let Bundle { pack, index } = Bundle::at(&path, hash).ok()?;
    let pack = pack.with_alloc_limit_bytes(Some(LARGEST_OBJECT));
    let bundle = Arc::new(Bundle { pack, index });
    open.retain(|_, bundle| bundle.strong_count() > 0);
    open.insert(path, Arc::downgrade(&bundle));
    Some(bundle)
}

pub struct Packs {
    bundles: Vec<Arc<Bundle>>,
    /// The readers that are not in use. There is one for each thread that has read at the same time
    /// as others.
    idle_readers: Mutex<Vec<Reader>>,
}

#[derive(Default)]
struct Reader {
    inflate: Inflate,
    bases: Bases,
    /// The pack of the last hit is tried first.
    last_pack: usize,
}

impl Packs {
    pub fn open(directories: &[PathBuf], hash: Kind) -> Self {
        let paths = directories
            .iter()
            .flat_map(|directory| index_paths(directory));
        let bundles = paths.filter_map(|path| shared_bundle(path, hash)).collect();
        Self {
            bundles,
            idle_readers: Mutex::default(),
        }
    }

    fn idle_readers(&self) -> MutexGuard<'_, Vec<Reader>> {
        threads::lock(&self.idle_readers)
    }

    /// Lends `work` a reader, with the pack that has `id` and its position there.
    fn with_object<T>(
        &self,
        id: ObjectId,
        work: impl FnOnce(&mut Reader, &Bundle, u32) -> Option<T>,
    ) -> Option<T> {
        let mut reader = self.idle_readers().pop().unwrap_or_default();
        let mut order = (reader.last_pack..self.bundles.len()).chain(0..reader.last_pack);
        let found = order.find_map(|number| Some((number, self.bundles[number].index.lookup(id)?)));
        let result = found.and_then(|(number, position)| {
            reader.last_pack = number;
            work(&mut reader, &self.bundles[number], position)
        });
        self.idle_readers().push(reader);
        result
    }

    pub fn read(&self, id: ObjectId) -> Option<(ObjectKind, Vec<u8>)> {
        self.with_object(id, |reader, bundle, position| {
            let Bundle { pack, index } = bundle;
            let entry = pack.entry(index.pack_offset_at_index(position)).ok()?;
            let Some(kind) = entry.header.as_kind() else {
                let mut bytes = Vec::new();
                let kind = bundle
                    .get_object_by_index(
                        position,
                        &mut bytes,
                        &mut reader.inflate,
                        &mut reader.bases,
                    )
                    .ok()?
                    .0
                    .kind;
                return Some((kind, bytes));
            };
            let size = usize::try_from(entry.decompressed_size)
                .ok()
                .filter(|&size| size <= LARGEST_OBJECT)?;
            let mut bytes = vec![0; size + SLACK];
            reader.inflate.reset();
            let stored = pack.entry_slice(entry.data_offset..pack.pack_end() as u64)?;
            let (status, _, written) = reader.inflate.once(stored, &mut bytes).ok()?;
            bytes.truncate(size);
            if status == Status::StreamEnd && written == size {
                Some((kind, bytes))
            } else {
                None
            }
        })
    }

    pub fn size(&self, id: ObjectId) -> Option<u64> {
        self.with_object(id, |reader, Bundle { pack, index }, position| {
            let entry_at = |position| pack.entry(index.pack_offset_at_index(position));
            let base = |id: &gix_hash::oid| {
                index
                    .lookup(id)
                    .map(|position| entry_at(position).map(ResolvedBase::InPack))
                    .transpose()
            };
            Some(
                pack.decode_header(entry_at(position).ok()?, &mut reader.inflate, &base)
                    .ok()?
                    .object_size,
            )
        })
    }
}

/// The last objects that were made from deltas, which the next deltas may build on.
#[derive(Default)]
struct Bases {
    objects: VecDeque<Base>,
    bytes: usize,
}

struct Base {
    /// The pack, and the offset in it.
    place: (u32, u64),
    kind: ObjectKind,
    stored_size: usize,
    data: Vec<u8>,
}

impl DecodeEntry for Bases {
    fn put(&mut self, pack: u32, offset: u64, data: &[u8], kind: ObjectKind, stored_size: usize) {
        if data.len() > MOST_CACHED_BYTES / 4 {
            return;
        }
        self.bytes += data.len();
        self.objects.push_front(Base {
            place: (pack, offset),
            kind,
            stored_size,
            data: data.to_vec(),
        });
        while self.bytes > MOST_CACHED_BYTES || self.objects.len() > MOST_CACHED_OBJECTS {
            self.bytes -= self
                .objects
                .pop_back()
                .map_or(0, |oldest| oldest.data.len());
        }
    }

    fn get(&mut self, pack: u32, offset: u64, out: &mut Vec<u8>) -> Option<(ObjectKind, usize)> {
        let base = self
            .objects
            .iter()
            .find(|base| base.place == (pack, offset))?;
        out.clone_from(&base.data);
        Some((base.kind, base.stored_size))
    }
}

/// The index of each pack in an object directory.
pub fn index_paths(directory: &Path) -> Vec<PathBuf> {
    let Ok(entries) = directory.join("pack").read_dir() else {
        return Vec::new();
    };
    entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.extension() == Some("idx".as_ref()))
        .collect()
}
