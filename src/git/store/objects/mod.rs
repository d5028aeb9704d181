//! Objects: commits, trees, blobs and tags, with replacements applied.
//!
//! `directories` says where they are, and `libgit2` reads them. After many reads, `packed` takes
//! over what it can.

mod count;
pub mod directories;
mod libgit2;
mod packed;
mod shared;
mod tree;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use bstr::{BString, ByteSlice};
pub use count::packed_objects;
use git2::ObjectType;
use gix_hash::{Kind, ObjectId};
use gix_object::Kind as ObjectKind;

use self::libgit2::Database;
use self::packed::Packs;
pub use self::packed::index_paths;
pub use self::shared::Commit;
use self::shared::SharedCommits;
use self::tree::StoredTree;
pub use self::tree::TreeEntry;
use super::blob::Blob;
use crate::git::error::{Error, Result};
use crate::model::status::CommitSummary;
use crate::os::threads::pool;

/// How far git follows a replacement of a replacement.
const LONGEST_REPLACEMENT: usize = 5;

/// How far tags of tags are followed. Tags of tags end sooner than this unless they go in a circle.
const LONGEST_TAG_CHAIN: usize = 100;

/// The limit on a path in a tree. It is longer than any that git accepts by default, so only a tree
/// that holds itself gets there.
const LONGEST_PATH: usize = 1 << 16;

/// After this many reads, it is worth opening the packs a second time, which checks all of each
/// index.
const MANY_READS: usize = 200;

pub struct Objects {
    database: Database,
    directories: Vec<PathBuf>,
    hash: Kind,
    reads: AtomicUsize,
    packs: OnceLock<Packs>,
    shared_commits: Arc<SharedCommits>,
    replacements: HashMap<ObjectId, ObjectId>,
    /// In a partial clone, a missing blob or tree is one that git would fetch, and we do without.
    is_partial: bool,
}

impl Commit {
    /// Parses a commit. Like git, this is lenient about everything but the ids.
    fn parse(id: ObjectId, text: &[u8]) -> Result<Self> {
        let mut lines = text.lines().peekable();
        let id_after =
            |name: &str, line: &[u8]| ObjectId::from_hex(line.strip_prefix(name.as_bytes())?).ok();
        let tree = lines.next().and_then(|line| id_after("tree ", line));
        let tree =
            tree.ok_or_else(|| Error::damaged(format!("commit {id}"), "it names no tree"))?;
        let mut parents = Vec::new();
        while let Some(parent) = lines.peek().and_then(|line| id_after("parent ", line)) {
            parents.push(parent);
            lines.next();
        }
        Ok(Self {
            tree,
            parents,
            time: lines.nth(1).and_then(signature_time).unwrap_or(0),
        })
    }
}

/// A commit's subject. Mirrors `format_subject`: the message's first paragraph, on one line.
fn subject(message: &[u8]) -> BString {
    let lines = message
        .lines()
        .map(<[u8]>::trim_ascii_end)
        .skip_while(|line| line.is_empty());
    let paragraph: Vec<&[u8]> = lines.take_while(|line| !line.is_empty()).collect();
    paragraph.join(&b' ').into()
}

/// The time in a line that ends in `<MAIL> TIME ZONE`.
fn signature_time(line: &[u8]) -> Option<u64> {
    line.rsplit_once_str(">")?
        .1
        .trim_ascii_start()
        .split_str(" ")
        .next()?
        .to_str()
        .ok()?
        .parse()
        .ok()
}

impl Objects {
    pub fn open(
        directories: &[PathBuf],
        hash: Kind,
        replacements: HashMap<ObjectId, ObjectId>,
        is_partial: bool,
    ) -> Result<Self> {
        let database = Database::open(directories, hash)?;
        let reads = AtomicUsize::new(0);
        let packs = OnceLock::new();
        Ok(Self {
            database,
            directories: directories.to_vec(),
            hash,
            reads,
            packs,
            shared_commits: SharedCommits::join(directories, Instant::now()),
            replacements,
            is_partial,
        })
    }

    /// Counts a read, and returns the quicker reader of packs once there have been [`MANY_READS`].
    fn packs(&self) -> Option<&Packs> {
        // libgit2 has one lock for all packs, and a fault in a mapped pack takes the kernel's lock
        // on our memory.
        pool::note_shared_locks();
        if self.packs.get().is_none() && self.reads.fetch_add(1, Ordering::Relaxed) < MANY_READS {
            return None;
        }
        Some(
            self.packs
                .get_or_init(|| Packs::open(&self.directories, self.hash)),
        )
    }

    /// Says that `count` reads are about to come, so that the quicker reader may serve them all.
    pub fn expect_reads(&self, count: usize) {
        self.reads.fetch_add(count, Ordering::Relaxed);
    }

    /// The object that stands for `id`, as `lookup_replace_object` finds it.
    fn replaced(&self, mut id: ObjectId) -> ObjectId {
        for _ in 0..LONGEST_REPLACEMENT {
            let Some(&replacement) = self.replacements.get(&id) else {
                break;
            };
            id = replacement;
        }
        id
    }

    fn read(&self, id: ObjectId, wanted: ObjectKind) -> Result<Vec<u8>> {
        let stand_in = self.replaced(id);
        if let Some((kind, bytes)) = self.packs().and_then(|packs| packs.read(stand_in))
            && kind == wanted
        {
            return Ok(bytes);
        }
        let object = self.database.read(stand_in)?;
        if object.kind().str().as_bytes() != wanted.as_bytes() {
            return Err(Error::damaged(
                format!("object {id}"),
                format!("it is a {}, not a {wanted}", object.kind()),
            ));
        }
        Ok(object.data().to_vec())
    }

    fn header(&self, id: ObjectId) -> Result<(usize, ObjectType)> {
        self.database.header(self.replaced(id))
    }

    fn unless_promised<T>(&self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(Error::MissingObject(_)) if self.is_partial => Ok(None),
            other => other.map(Some),
        }
    }

    /// The content of a blob, or `None` for one that a partial clone does not have.
    pub fn blob(&self, id: ObjectId) -> Result<Option<Vec<u8>>> {
        if id.is_empty_blob() {
            return Ok(Some(Vec::new()));
        }
        self.unless_promised(self.read(id, ObjectKind::Blob))
    }

    /// The size of a blob, or `None` for one that a partial clone does not have.
    pub fn blob_size(&self, id: ObjectId) -> Result<Option<u64>> {
        if id.is_empty_blob() {
            return Ok(Some(0));
        }
        if let Some(size) = self.packs().and_then(|packs| packs.size(self.replaced(id))) {
            return Ok(Some(size));
        }
        self.unless_promised(self.header(id).map(|(size, _)| size as u64))
    }

    pub fn commit(&self, id: ObjectId) -> Result<Commit> {
        let stand_in = self.replaced(id);
        if let Some(commit) = self.shared_commits.get(stand_in) {
            return Ok(commit);
        }
        let commit = Commit::parse(id, &self.read(id, ObjectKind::Commit)?)?;
        self.shared_commits.offer(stand_in, &commit);
        Ok(commit)
    }

    /// Also returns the encoding of the subject, if the commit names one.
    pub fn commit_summary(&self, id: ObjectId) -> Result<(CommitSummary, Option<BString>)> {
        let object = self.read(id, ObjectKind::Commit)?;
        let (header, message) = object.split_once_str("\n\n").unwrap_or((&object, b""));
        let encoding = header
            .lines()
            .find_map(|line| line.strip_prefix(b"encoding "));
        let summary = CommitSummary {
            subject: subject(message),
            time: Commit::parse(id, &object)?.time,
        };
        Ok((summary, encoding.map(BString::from)))
    }

    /// The tree at `path`: each entry with its [full path](TreeEntry::path_in).
    pub fn tree(&self, id: ObjectId, path: &[u8]) -> Result<Vec<(BString, Blob)>> {
        let tree = self.stored_tree(id, path)?;
        let entries = tree.entries()?.into_iter();
        Ok(entries
            .map(|entry| (entry.path_in(path), entry.blob))
            .collect())
    }

    /// Reads the tree that is at `path`.
    pub fn stored_tree(&self, id: ObjectId, path: &[u8]) -> Result<StoredTree> {
        if path.len() > LONGEST_PATH {
            return Err(Error::damaged(
                format!("tree {id}"),
                "it is nested without end",
            ));
        }
        let bytes = if id.is_empty_tree() {
            Vec::new()
        } else {
            self.unless_promised(self.read(id, ObjectKind::Tree))?
                .ok_or(Error::Unfetched(id))?
        };
        Ok(StoredTree { id, bytes })
    }

    /// What `id` names, once any tag objects are unwrapped.
    fn peel(&self, mut id: ObjectId) -> Result<(ObjectId, ObjectType)> {
        for _ in 0..LONGEST_TAG_CHAIN {
            let (_, kind) = self.header(id)?;
            if kind != ObjectType::Tag {
                return Ok((id, kind));
            }
            let tag = self.read(id, ObjectKind::Tag)?;
            let target = tag
                .lines()
                .next()
                .and_then(|line| ObjectId::from_hex(line.strip_prefix(b"object ")?).ok());
            let Some(target) = target else { break };
            id = target;
        }
        Err(Error::damaged(format!("tag {id}"), "it leads to no object"))
    }

    /// The commit that `id` leads to. `None` if it is missing or leads to something else, as in
    /// `lookup_commit_reference`.
    pub fn commit_behind(&self, id: ObjectId) -> Result<Option<ObjectId>> {
        match self.peel(id) {
            Ok((id, ObjectType::Commit)) => Ok(Some(id)),
            Ok(_) | Err(Error::MissingObject(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub fn is_tag(&self, id: ObjectId) -> bool {
        matches!(self.header(id), Ok((_, ObjectType::Tag)))
    }

    /// When an annotated tag was made, or 0 if it does not say.
    pub fn tag_time(&self, id: ObjectId) -> Result<u64> {
        let tag = self.read(id, ObjectKind::Tag)?;
        let tagger = tag
            .lines()
            .nth(3)
            .filter(|line| line.starts_with(b"tagger "));
        Ok(tagger.and_then(signature_time).unwrap_or(0))
    }

    /// Whether another object's name starts with the first `digits` of `id`.
    pub fn is_ambiguous(&self, id: ObjectId, digits: usize) -> bool {
        self.database.is_ambiguous(id, digits)
    }
}
