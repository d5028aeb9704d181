//! Checks an index file and finds its entries. Version 4 and a split index are first rewritten in
//! the plain layout, so that the rest knows only one.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use gix_hash::{Kind, ObjectId};

use super::entry::{self, EntryOffsets, PATH_LENGTH, STAT_SIZE};
use super::{Entry, Index, Mode};
use crate::git::error::{Error, Result};
use crate::git::store::varint;
use crate::os::files::bytes::Bytes;

const HEADER_SIZE: usize = 12;

type Decoded<T> = std::result::Result<T, &'static str>;

const CUT_SHORT: &str = "it is cut short";

/// Decodes the index file at `path`, whose bytes are `data`. `load_shared` loads the base of a
/// split index, by file name.
pub fn decode(
    data: Bytes,
    hash: Kind,
    path: &Path,
    load_shared: impl Fn(&str) -> Result<Bytes>,
) -> Result<Index> {
    let damaged = |cause| Error::damaged(format!("the index {}", path.display()), cause);
    let (index, link) = single(data, hash).map_err(damaged)?;
    let Some((base_id, bitmaps)) = link.split_at_checked(hash.len_in_bytes()) else {
        return Ok(index);
    };
    let base_id = ObjectId::from_bytes_or_panic(base_id);
    if base_id.is_null() {
        return Ok(index);
    }
    let name = format!("sharedindex.{base_id}");
    let (base, _) = single(load_shared(&name)?, hash)
        .map_err(|cause| Error::damaged(format!("the index {name}"), cause))?;
    merge_split(&base, &index, bitmaps).map_err(damaged)
}

/// Decodes one index file. Also returns the content of its `link` extension.
fn single(data: Bytes, hash: Kind) -> Decoded<(Index, Vec<u8>)> {
    let body = data
        .len()
        .checked_sub(hash.len_in_bytes())
        .map(|end| &data[..end])
        .ok_or(CUT_SHORT)?;
    let [signature, version, count] = *body.as_chunks::<4>().0.first_chunk().ok_or(CUT_SHORT)?;
    if signature != *b"DIRC" || u32::try_from(body.len()).is_err() {
        return Err("it does not start like one");
    }
    let count = u32::from_be_bytes(count) as usize;
    let mut builder = Builder::new(hash, count.min(body.len() / STAT_SIZE));
    let end = match u32::from_be_bytes(version) {
        2 | 3 => builder.find_entries(body, count),
        4 => builder.expand_entries(body, count),
        _ => return Err("its version is unknown"),
    };
    let end = end.ok_or("an entry is cut short")?;
    let extensions = extensions(body, end)?;
    let link = body[extensions.link.clone()].to_vec();
    if !builder.bytes.is_empty() {
        return Ok((builder.finish(body, &extensions), link));
    }
    Ok((
        Index {
            data,
            extensions,
            ..builder.index
        },
        link,
    ))
}

/// Where the content of each extension is. Empty if the index has none.
#[derive(Clone, Default)]
pub struct Extensions {
    pub cache_tree: Range<usize>,
    pub untracked_cache: Range<usize>,
    pub fsmonitor: Range<usize>,
    link: Range<usize>,
    /// Whether the index was written with entries that stand for whole directories.
    pub is_sparse: bool,
}

fn extensions(body: &[u8], mut at: usize) -> Decoded<Extensions> {
    let mut found = Extensions::default();
    while let Some([name, size]) = body
        .get(at..)
        .ok_or(CUT_SHORT)?
        .as_chunks::<4>()
        .0
        .first_chunk()
    {
        let content = at + 8..at + 8 + u32::from_be_bytes(*size) as usize;
        at = content.end;
        match name {
            b"TREE" => found.cache_tree = content,
            b"UNTR" => found.untracked_cache = content,
            b"FSMN" => found.fsmonitor = content,
            b"link" => found.link = content,
            b"sdir" => found.is_sparse = true,
            // An extension in capitals may be skipped.
            [b'A'..=b'Z', ..] => {}
            _ => return Err("it needs an extension that is unknown"),
        }
    }
    Ok(found)
}

pub struct Builder {
    index: Index,
    /// The rewritten entries. Empty while they can be used where they are.
    bytes: Vec<u8>,
}

impl Builder {
    pub fn new(hash: Kind, count: usize) -> Self {
        Self {
            index: Index {
                offsets: Vec::with_capacity(count),
                ..Index::empty(hash)
            },
            bytes: Vec::new(),
        }
    }

    #[inline]
    fn register(index: &mut Index, entry: Entry, offset: usize) {
        let position = index.offsets.len() as u32;
        index.offsets.push(EntryOffsets::of(entry, offset));
        if entry.stage() != 0 {
            index.unmerged.push(position);
        }
        if entry.mode() == Mode::Gitlink {
            index.gitlinks.push(position);
        }
    }

    /// Records where each entry of a version 2 or 3 index is. Returns where the entries end.
    fn find_entries(&mut self, body: &[u8], count: usize) -> Option<usize> {
        (0..count).try_fold(HEADER_SIZE, |at, _| {
            let entry = Entry::parse(body.get(at..)?, self.index.hash)?;
            Self::register(&mut self.index, entry, at);
            // NULs pad each entry to a multiple of eight bytes.
            Some(at + (entry.head.len() + entry.path().len() + 1).next_multiple_of(8))
        })
    }

    /// Rewrites the entries of a version 4 index in the plain layout. In version 4, a path is the
    /// one before it, less some bytes, plus some others. Returns where the entries end.
    fn expand_entries(&mut self, body: &[u8], count: usize) -> Option<usize> {
        let mut rest = &body[HEADER_SIZE..];
        let mut path = Vec::new();
        self.bytes.reserve(body.len() * 3 / 2);
        for _ in 0..count {
            let head = entry::head(rest, self.index.hash)?;
            rest = &rest[head.len()..];
            let dropped = varint(&mut rest)?;
            let (suffix, after) = rest.split_at(rest.iter().position(|&byte| byte == 0)?);
            path.truncate(path.len().checked_sub(dropped)?);
            path.extend_from_slice(suffix);
            rest = &after[1..];
            self.push(head, &path)?;
        }
        Some(body.len() - rest.len())
    }

    pub fn push(&mut self, head: &[u8], path: &[u8]) -> Option<()> {
        let start = self.bytes.len();
        let flags_at = STAT_SIZE + self.index.hash.len_in_bytes();
        u32::try_from(start).ok()?;
        for part in [head, path, &[0]] {
            self.bytes.extend_from_slice(part);
        }
        let flags = self.bytes[start + flags_at..].first_chunk_mut()?;
        *flags = (u16::from_be_bytes(*flags) & !PATH_LENGTH
            | path.len().min(PATH_LENGTH.into()) as u16)
            .to_be_bytes();
        let entry = Entry::parse(&self.bytes[start..], self.index.hash)?;
        Self::register(&mut self.index, entry, start);
        Some(())
    }

    /// Returns the index, with a copy of the `extensions` that are in `source`.
    pub fn finish(mut self, source: &[u8], extensions: &Extensions) -> Index {
        let mut copy = |content: &Range<usize>| {
            let start = self.bytes.len();
            self.bytes.extend_from_slice(&source[content.clone()]);
            start..self.bytes.len()
        };
        let extensions = Extensions {
            cache_tree: copy(&extensions.cache_tree),
            untracked_cache: copy(&extensions.untracked_cache),
            fsmonitor: copy(&extensions.fsmonitor),
            link: 0..0,
            is_sparse: extensions.is_sparse,
        };
        Index {
            extensions,
            data: self.bytes.into(),
            ..self.index
        }
    }
}

/// Lays a split index over its shared base. Mirrors `merge_base_index`.
///
/// The two bitmaps mark which entries of `base` are deleted, and which are replaced by the first
/// entries of `overlay`, in order. Its other entries are new.
fn merge_split(base: &Index, overlay: &Index, bitmaps: &[u8]) -> Decoded<Index> {
    const BAD_LINK: &str = "its link to the shared index is broken";
    let mut kept: Vec<_> = base
        .below(&base.root())
        .map(|entry| Some((entry.path(), entry)))
        .collect();
    let mut own = overlay.below(&overlay.root());
    if !bitmaps.is_empty() {
        let (deleted, rest) = gix_bitmap::ewah::decode(bitmaps).map_err(|_| BAD_LINK)?;
        let (replaced, _) = gix_bitmap::ewah::decode(rest).map_err(|_| BAD_LINK)?;
        let replace = |position: usize| {
            kept.get_mut(position)?.as_mut()?.1 = own.next()?;
            Some(())
        };
        replaced.for_each_set_bit(replace).ok_or(BAD_LINK)?;
        let delete = |position: usize| {
            *kept.get_mut(position)? = None;
            Some(())
        };
        deleted.for_each_set_bit(delete).ok_or(BAD_LINK)?;
    }
    let all = kept
        .into_iter()
        .flatten()
        .chain(own.map(|entry| (entry.path(), entry)));
    let sorted: BTreeMap<_, _> = all
        .map(|(path, entry)| ((path, entry.stage()), entry.head))
        .collect();
    let mut builder = Builder::new(overlay.hash, sorted.len());
    for ((path, _), head) in sorted {
        builder.push(head, path).ok_or(BAD_LINK)?;
    }
    Ok(builder.finish(&overlay.data, &overlay.extensions))
}
