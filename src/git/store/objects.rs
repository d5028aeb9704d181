//! Objects, through libgit2's object database.

use std::collections::HashMap;
use std::ffi::CString;
use std::path::PathBuf;
use std::sync::Once;

use bstr::{BString, ByteSlice};
use git2::{Binding, ErrorCode, ObjectFormat, ObjectType, Odb, OdbObject, Oid};
use gix_hash::{Kind, ObjectId};
use gix_object::TreeRefIter;

use super::index::{Blob, Mode};
use super::repo::Repo;
use crate::git::error::{Error, Result};
use crate::git::setup::Location;
use crate::sys::{bytes_of, fault};

/// How far git follows a replacement of a replacement.
const LONGEST_REPLACEMENT: usize = 5;

/// Tags of tags end sooner than this unless they go in a circle.
const LONGEST_TAG_CHAIN: usize = 100;

/// Longer than any path that git accepts by default. Only a tree that holds itself gets there.
const LONGEST_PATH: usize = 1 << 16;

pub struct Objects {
    database: Odb<'static>,
    replacements: HashMap<ObjectId, ObjectId>,
    /// In a partial clone, a missing blob is one that git would fetch, and we do without.
    is_partial: bool,
}

pub struct Commit {
    pub tree: ObjectId,
    pub parents: Vec<ObjectId>,
    pub time: u64,
}

impl Commit {
    /// Lenient about everything but the ids, as git is.
    pub fn parse(id: ObjectId, text: &[u8]) -> Result<Self> {
        let mut lines = text.lines().peekable();
        let id_after = |name: &str, line: &[u8]| ObjectId::from_hex(line.strip_prefix(name.as_bytes())?).ok();
        let tree = lines.next().and_then(|line| id_after("tree ", line));
        let tree = tree.ok_or_else(|| Error::damaged(format!("commit {id}"), "it names no tree"))?;
        let mut parents = Vec::new();
        while let Some(parent) = lines.peek().and_then(|line| id_after("parent ", line)) {
            parents.push(parent);
            lines.next();
        }
        let time =
            |committer: &[u8]| committer.rsplit(|&byte| byte == b' ').nth(1)?.to_str().ok()?.parse().ok();
        Ok(Self { tree, parents, time: lines.nth(1).and_then(time).unwrap_or(0) })
    }
}

/// The object directory, and the alternates that the environment names.
pub fn directories(location: &Location) -> Vec<PathBuf> {
    let own =
        location.path_variable("GIT_OBJECT_DIRECTORY").unwrap_or_else(|| location.common_dir.join("objects"));
    let listed = location.variable("GIT_ALTERNATE_OBJECT_DIRECTORIES").unwrap_or_default();
    let alternates = std::env::split_paths(&listed).filter(|path| !path.as_os_str().is_empty());
    [own].into_iter().chain(alternates.map(|path| location.base().join(path))).collect()
}

fn configure_libgit2() {
    // Each object is read once, and zlib's checksum already finds damage.
    git2::opts::enable_caching(false);
    git2::opts::strict_hash_verification(false);
    // SAFETY: this runs once, before any pack is opened, so no other thread reads the limit.
    // It keeps a repository of many packs within a limit of 64 open files.
    let _ = unsafe { git2::opts::set_mwindow_file_limit(16) };
}

impl Objects {
    pub fn open(repo: &Repo) -> Result<Self> {
        static CONFIGURE: Once = Once::new();
        CONFIGURE.call_once(configure_libgit2);
        let format =
            if repo.location.format.hash == Kind::Sha256 { ObjectFormat::Sha256 } else { ObjectFormat::Sha1 };
        let database =
            Odb::new_ext(format).map_err(|error| Error::damaged("the object database", error.message()))?;
        for directory in directories(repo.location) {
            let path = CString::new(bytes_of(&directory)).map_err(Error::io(&directory))?;
            // SAFETY: both pointers are valid for the call. git2's own wrapper takes only UTF-8 paths.
            let code = unsafe { libgit2_sys::git_odb_add_disk_alternate(database.raw(), path.as_ptr()) };
            if code < 0 {
                return Err(Error::damaged(directory.display(), git2::Error::last_error(code).message()));
            }
        }
        Ok(Self {
            database,
            replacements: repo.rewrites()?.replacements.clone(),
            is_partial: repo.is_partial_clone(),
        })
    }

    /// Runs a lookup on the object that stands for `id`.
    fn look_up<T>(
        &self,
        mut id: ObjectId,
        lookup: impl Fn(Oid) -> std::result::Result<T, git2::Error>,
    ) -> Result<T> {
        for _ in 0..LONGEST_REPLACEMENT {
            let Some(&replacement) = self.replacements.get(&id) else { break };
            id = replacement;
        }
        // libgit2 does not check a pack index's offsets against the size of the pack.
        let message = format_args!("object {id} is damaged: its pack index points outside the pack");
        let found = fault::explained_as(message, || Oid::from_bytes(id.as_bytes()).and_then(lookup));
        found.map_err(|error| match error.code() {
            ErrorCode::NotFound => Error::MissingObject(id),
            _ => Error::damaged(format!("object {id}"), error.message()),
        })
    }

    fn read(&self, id: ObjectId, kind: ObjectType) -> Result<OdbObject<'_>> {
        let object = self.look_up(id, |oid| self.database.read(oid))?;
        if object.kind() != kind {
            return Err(Error::damaged(
                format!("object {id}"),
                format!("it is a {}, not a {kind}", object.kind()),
            ));
        }
        Ok(object)
    }

    /// The size and type. git2's own wrapper panics on a damaged type.
    fn header(&self, id: ObjectId) -> Result<(usize, ObjectType)> {
        self.look_up(id, |oid| {
            let (mut size, mut kind) = (0, ObjectType::Any.raw());
            // SAFETY: all four pointers are valid for the call.
            let code = unsafe {
                libgit2_sys::git_odb_read_header(&mut size, &mut kind, self.database.raw(), oid.raw())
            };
            if code < 0 {
                return Err(git2::Error::last_error(code));
            }
            Ok((
                size,
                ObjectType::from_raw(kind).ok_or_else(|| git2::Error::from_str("its type is unknown"))?,
            ))
        })
    }

    fn unless_promised<T>(&self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(Error::MissingObject(_)) if self.is_partial => Ok(None),
            other => other.map(Some),
        }
    }

    /// `None` for a blob that a partial clone does not have.
    pub fn blob(&self, id: ObjectId) -> Result<Option<Vec<u8>>> {
        if id.is_empty_blob() {
            return Ok(Some(Vec::new()));
        }
        self.unless_promised(self.read(id, ObjectType::Blob).map(|blob| blob.data().to_vec()))
    }

    /// `None` for a blob that a partial clone does not have.
    pub fn blob_size(&self, id: ObjectId) -> Result<Option<u64>> {
        if id.is_empty_blob() {
            return Ok(Some(0));
        }
        self.unless_promised(self.header(id).map(|(size, _)| size as u64))
    }

    pub fn commit(&self, id: ObjectId) -> Result<Commit> {
        Commit::parse(id, self.read(id, ObjectType::Commit)?.data())
    }

    /// The tree at `path`: each entry with its full path, which for a directory ends in a slash. So they sort
    /// as the index does.
    pub fn tree(&self, id: ObjectId, path: &[u8]) -> Result<Vec<(BString, Blob)>> {
        if id.is_empty_tree() {
            return Ok(Vec::new());
        }
        let damaged = |cause: &dyn std::fmt::Display| Error::damaged(format!("tree {id}"), cause);
        if path.len() > LONGEST_PATH {
            return Err(damaged(&"it is nested without end"));
        }
        let object = self.read(id, ObjectType::Tree)?;
        let entries = TreeRefIter::from_bytes(object.data(), id.kind()).map(|entry| {
            let entry = entry.map_err(|error| damaged(&error))?;
            let blob = Blob { mode: Mode::from_bits(entry.mode.value().into()), id: entry.oid.to_owned() };
            Ok((
                [path, entry.filename, if blob.mode == Mode::Tree { b"/" } else { b"" }].concat().into(),
                blob,
            ))
        });
        entries.collect()
    }

    /// What `id` names, once any tag objects are unwrapped.
    pub fn peel(&self, mut id: ObjectId) -> Result<ObjectId> {
        for _ in 0..LONGEST_TAG_CHAIN {
            if self.header(id)?.1 != ObjectType::Tag {
                return Ok(id);
            }
            let tag = self.read(id, ObjectType::Tag)?;
            let target = tag
                .data()
                .lines()
                .next()
                .and_then(|line| ObjectId::from_hex(line.strip_prefix(b"object ")?).ok());
            let Some(target) = target else { break };
            id = target;
        }
        Err(Error::damaged(format!("tag {id}"), "it leads to no object"))
    }

    /// Whether another object's name starts with the first `digits` of `id`.
    pub fn is_ambiguous(&self, id: ObjectId, digits: usize) -> bool {
        let found = Oid::from_bytes(id.as_bytes()).and_then(|oid| self.database.exists_prefix(oid, digits));
        found.is_err_and(|error| error.code() == ErrorCode::Ambiguous)
    }
}
