//! A file's content as git would store it: line endings converted, or replaced by an LFS pointer.
//!
//! A large file is streamed, so its size never shows in our memory.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;

use bstr::ByteSlice;
use gix_attributes::State;
use gix_hash::{Kind, ObjectId};
use rustix::fs::{FileType, OFlags};

use super::lfs::Cleaner;
use super::line_endings::{Stripper, TextStats};
use super::rules::{Attributes, Level};
use super::work_tree::WorkTree;
use crate::git::context::Note;
use crate::git::error::{Doubt, Result};
use crate::git::setup::Cleaning;
use crate::os::files::stamp::Stamp;

const CHUNK_SIZE: usize = 128 << 10;

#[derive(Clone, Copy, PartialEq)]
enum Conversion {
    None,
    /// CRLF becomes LF.
    Text,
    /// Like `Text`, unless the file looks binary or the index has it with CRLF.
    Auto,
    Lfs,
}

pub struct Content {
    storage: Storage,
    strips_crlf: bool,
    /// The size in bytes after conversion.
    size: u64,
}

enum Storage {
    Memory(Vec<u8>),
    File(File, u64),
}

impl Storage {
    fn each_chunk(&self, mut take: impl FnMut(&[u8])) -> io::Result<()> {
        match self {
            Self::Memory(bytes) => take(bytes),
            Self::File(file, size) => {
                let mut buffer = vec![0; CHUNK_SIZE];
                for offset in (0..*size).step_by(CHUNK_SIZE) {
                    let chunk = &mut buffer[..(size - offset).min(CHUNK_SIZE as u64) as usize];
                    file.read_exact_at(chunk, offset)?;
                    take(chunk);
                }
            }
        }
        Ok(())
    }
}

impl Content {
    fn plain(bytes: Vec<u8>) -> Self {
        Self {
            size: bytes.len() as u64,
            storage: Storage::Memory(bytes),
            strips_crlf: false,
        }
    }

    fn each_chunk(&self, mut take: impl FnMut(&[u8])) -> io::Result<()> {
        if !self.strips_crlf {
            return self.storage.each_chunk(take);
        }
        let mut stripper = Stripper::default();
        self.storage
            .each_chunk(|chunk| stripper.feed(chunk, &mut take))?;
        stripper.finish(&mut take);
        Ok(())
    }

    fn lfs_pointer(&self) -> Option<Self> {
        let mut cleaner = Cleaner::new();
        self.each_chunk(|chunk| cleaner.feed(chunk)).ok()?;
        cleaner.finish().map(Self::plain)
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// The id that git would give the content. `None` if the file shrank or failed while it was
    /// read.
    pub fn id(&self, hash: Kind) -> Option<ObjectId> {
        let mut hasher = gix_hash::hasher(hash);
        hasher.update(format!("blob {}\0", self.size).as_bytes());
        self.each_chunk(|chunk| hasher.update(chunk)).ok()?;
        hasher.try_finalize().ok()
    }

    /// The whole content. `None` if the file shrank or failed while it was read.
    pub fn into_bytes(self) -> Option<Vec<u8>> {
        match self {
            Self {
                storage: Storage::Memory(bytes),
                strips_crlf: false,
                ..
            } => Some(bytes),
            _ => {
                let mut bytes = Vec::with_capacity(self.size as usize);
                self.each_chunk(|chunk| bytes.extend_from_slice(chunk))
                    .ok()
                    .map(|()| bytes)
            }
        }
    }

    /// Whether a large file shows a NUL among its first `length` bytes, without reading the rest.
    pub fn starts_with_binary(&self, length: usize) -> bool {
        let Storage::File(file, _) = &self.storage else {
            return false;
        };
        let mut start = vec![0; length];
        file.read_exact_at(&mut start, 0).is_ok() && start.contains(&0)
    }
}

impl WorkTree<'_> {
    /// How git converts a file with these attributes. Mirrors `convert_attrs`. Fails with a doubt
    /// where only git can convert the file.
    fn conversion(&self, attributes: &Attributes, path: &[u8]) -> Result<Conversion> {
        let unsupported = |attribute| {
            Err(Doubt::Attribute {
                attribute,
                path: path.into(),
            }
            .into())
        };
        let value = |name| attributes.value(name);
        if *attributes.get("ident") == State::Set {
            return unsupported("ident");
        }
        if value("working-tree-encoding")
            .is_some_and(|name| !matches!(&*name.to_ascii_lowercase(), b"" | b"utf-8" | b"utf8"))
        {
            return unsupported("working-tree-encoding");
        }
        if let Some((name, filter)) =
            value("filter").and_then(|name| self.settings.filters.get_key_value(name.as_bstr()))
        {
            match filter.cleaning(self.trusts_repo_filters) {
                Cleaning::Lfs => return Ok(Conversion::Lfs),
                Cleaning::Run => {
                    return Err(Doubt::Filter {
                        filter: name.clone(),
                        path: path.into(),
                    }
                    .into());
                }
                Cleaning::Skipped => self
                    .repo
                    .context
                    .record(|| Note::SkippedFilter(name.clone())),
                Cleaning::None => {}
            }
        }
        let declared = |name| match (attributes.get(name), value(name)) {
            (State::Set, _) | (_, Some(b"input")) => Some(Conversion::Text),
            (State::Unset, _) => Some(Conversion::None),
            (_, Some(b"auto")) => Some(Conversion::Auto),
            _ => None,
        };
        let by_default = match value("eol") {
            Some(b"lf" | b"crlf") => Conversion::Text,
            _ if self.settings.auto_crlf => Conversion::Auto,
            _ => Conversion::None,
        };
        Ok(declared("text")
            .or_else(|| declared("crlf"))
            .unwrap_or(by_default))
    }

    /// Whether git would pass the file through a filter that we may not run.
    pub fn has_skipped_filter(&self, level: &Level, path: &[u8]) -> Result<bool> {
        if self.settings.filters.is_empty() {
            return Ok(false);
        }
        let attributes = self.attributes(level, path)?;
        let filter = attributes
            .value("filter")
            .and_then(|name| self.settings.filters.get(name.as_bstr()));
        Ok(filter
            .is_some_and(|filter| filter.cleaning(self.trusts_repo_filters) == Cleaning::Skipped))
    }

    /// Whether git may convert the file when it stores it. Mirrors `would_convert_to_git`.
    pub fn would_convert(&self, level: &Level, path: &[u8]) -> Result<bool> {
        Ok(self.conversion(&self.attributes(level, path)?, path)? != Conversion::None)
    }

    /// The converted content of `path`, which lies directly in `level`. `None` if the file has
    /// vanished or cannot be read.
    pub fn content(&self, level: &Level, path: &[u8], stamp: &Stamp) -> Result<Option<Content>> {
        let conversion = match stamp.kind() {
            FileType::RegularFile => self.conversion(&self.attributes(level, path)?, path)?,
            FileType::Symlink => return Ok(self.read_link(path).map(Content::plain)),
            _ => return Ok(Some(Content::plain(Vec::new()))),
        };
        let Ok(storage) = self.storage(path, stamp.size) else {
            return Ok(None);
        };
        let content = Content {
            storage,
            strips_crlf: false,
            size: stamp.size,
        };
        match conversion {
            Conversion::None => Ok(Some(content)),
            Conversion::Lfs => Ok(content.lfs_pointer()),
            Conversion::Text | Conversion::Auto => {
                let mut stats = TextStats::default();
                if content
                    .storage
                    .each_chunk(|chunk| stats.feed(chunk))
                    .is_err()
                {
                    return Ok(None);
                }
                let strips_crlf = stats.pairs() > 0
                    && (conversion == Conversion::Text
                        || stats.is_text() && !self.is_stored_with_crlf(path)?);
                Ok(Some(Content {
                    strips_crlf,
                    size: content.size - if strips_crlf { stats.pairs() } else { 0 },
                    ..content
                }))
            }
        }
    }

    fn storage(&self, path: &[u8], size: u64) -> io::Result<Storage> {
        // A FIFO may have taken the file's place since its stamp.
        let mut file = File::from(self.open(path, OFlags::NONBLOCK)?);
        if size > CHUNK_SIZE as u64 {
            return Ok(Storage::File(file, size));
        }
        let mut bytes = vec![0; size as usize];
        file.read_exact(&mut bytes)?;
        Ok(Storage::Memory(bytes))
    }

    fn is_stored_with_crlf(&self, path: &[u8]) -> Result<bool> {
        let Some(entry) = self.index.find(path).filter(|entry| entry.mode().is_file()) else {
            return Ok(false);
        };
        let mut stats = TextStats::default();
        stats.feed(&self.repo.objects()?.blob(entry.id())?.unwrap_or_default());
        Ok(stats.pairs() > 0 && stats.is_text())
    }
}
