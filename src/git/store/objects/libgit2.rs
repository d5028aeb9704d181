//! libgit2's object database, over the directories that we give it.

use std::ffi::{CString, c_int};
use std::path::{Path, PathBuf};
use std::sync::Once;

use git2::{Binding, ErrorCode, ObjectFormat, ObjectType, Odb, OdbObject, Oid};
use gix_hash::{Kind, ObjectId};
use libgit2_sys as raw;

use crate::git::error::{Error, Result};
use crate::os::bytes_of;
use crate::os::process::fault;

/// The priorities of libgit2's two backends. The higher is tried first, and most objects are
/// packed.
const PACKED_PRIORITY: c_int = 2;
const LOOSE_PRIORITY: c_int = 1;

pub struct Database(Odb<'static>);

fn configure() {
    // Each object is read once, and zlib's checksum already finds damage.
    git2::opts::enable_caching(false);
    git2::opts::strict_hash_verification(false);
    // SAFETY: this runs once, before any pack is opened, so no other thread reads the limit.
    // It keeps a repository of many packs within a limit of 64 open files.
    let _ = unsafe { git2::opts::set_mwindow_file_limit(16) };
}

fn checked(code: c_int) -> std::result::Result<(), git2::Error> {
    if code < 0 {
        Err(git2::Error::last_error(code))
    } else {
        Ok(())
    }
}

impl Database {
    pub fn open(directories: &[PathBuf], hash: Kind) -> Result<Self> {
        static CONFIGURE: Once = Once::new();
        CONFIGURE.call_once(configure);
        let format = if hash == Kind::Sha256 {
            ObjectFormat::Sha256
        } else {
            ObjectFormat::Sha1
        };
        let database = Odb::new_ext(format)
            .map_err(|error| Error::damaged("the object database", error.message()))?;
        let database = Self(database);
        for directory in directories {
            database
                .add(directory, format)
                .map_err(|error| Error::damaged(directory.display(), error.message()))?;
        }
        Ok(database)
    }

    /// Adds an object directory, as a backend for its packs and one for its loose objects. git2's
    /// `add_disk_alternate` would also follow alternates, by rules of its own.
    fn add(&self, directory: &Path, format: ObjectFormat) -> std::result::Result<(), git2::Error> {
        let path = CString::new(bytes_of(directory))?;
        let oid_type = format.raw();
        let pack_options = raw::git_odb_backend_pack_options {
            version: raw::GIT_ODB_BACKEND_PACK_OPTIONS_VERSION,
            oid_type,
        };
        let mut loose_options = raw::git_odb_backend_loose_options {
            version: raw::GIT_ODB_BACKEND_LOOSE_OPTIONS_VERSION,
            flags: 0,
            compression_level: -1,
            dir_mode: 0,
            file_mode: 0,
            oid_type,
        };
        let mut backend = std::ptr::null_mut();
        // SAFETY: every pointer is valid for its call, and the database takes over each backend
        // once.
        unsafe {
            checked(raw::git_odb_backend_pack(
                &mut backend,
                path.as_ptr(),
                &pack_options,
            ))?;
            checked(raw::git_odb_add_alternate(
                self.0.raw(),
                backend,
                PACKED_PRIORITY,
            ))?;
            checked(raw::git_odb_backend_loose(
                &mut backend,
                path.as_ptr(),
                &mut loose_options,
            ))?;
            checked(raw::git_odb_add_alternate(
                self.0.raw(),
                backend,
                LOOSE_PRIORITY,
            ))
        }
    }

    pub fn read(&self, id: ObjectId) -> Result<OdbObject<'_>> {
        look_up(id, |oid| self.0.read(oid))
    }

    /// An object's size and type. This calls libgit2 directly, because git2's wrapper panics on a
    /// damaged type.
    pub fn header(&self, id: ObjectId) -> Result<(usize, ObjectType)> {
        look_up(id, |oid| {
            let mut size = 0;
            let mut kind = ObjectType::Any.raw();
            // SAFETY: all four pointers are valid for the call.
            checked(unsafe {
                raw::git_odb_read_header(&mut size, &mut kind, self.0.raw(), oid.raw())
            })?;
            let kind = ObjectType::from_raw(kind)
                .ok_or_else(|| git2::Error::from_str("its type is unknown"))?;
            Ok((size, kind))
        })
    }

    /// Whether another object's name starts with the first `digits` of `id`.
    pub fn is_ambiguous(&self, id: ObjectId, digits: usize) -> bool {
        let found =
            Oid::from_bytes(id.as_bytes()).and_then(|oid| self.0.exists_prefix(oid, digits));
        found.is_err_and(|error| error.code() == ErrorCode::Ambiguous)
    }
}

fn look_up<T>(
    id: ObjectId,
    lookup: impl Fn(Oid) -> std::result::Result<T, git2::Error>,
) -> Result<T> {
    // libgit2 does not check a pack index's offsets against the size of the pack.
    let message = format_args!(
        "libgit2 crashed on object {id}; its pack index may be damaged, which `git fsck` shows"
    );
    let found = fault::explained_as(message, || Oid::from_bytes(id.as_bytes()).and_then(lookup));
    found.map_err(|error| match error.code() {
        ErrorCode::NotFound => Error::MissingObject(id),
        _ => Error::damaged(format!("object {id}"), error.message()),
    })
}
