//! Refs in loose files and `packed-refs`. Files are read through the context, so the daemon knows of each.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;
use gix_ref::{PartialNameRef, packed};

use super::{Tag, Value};
use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::git::once;
use crate::git::setup::Location;
use crate::sys::{self, bytes_of, path_of};

const TAGS: &str = "refs/tags/";

pub struct FileRefs<'a> {
    location: &'a Location,
    context: Context<'a>,
    packed: OnceLock<Option<packed::Buffer>>,
}

impl<'a> FileRefs<'a> {
    pub fn new(location: &'a Location, context: Context<'a>) -> Self {
        Self { location, context, packed: OnceLock::new() }
    }

    fn packed_path(&self) -> PathBuf {
        self.location.common_dir.join("packed-refs")
    }

    fn damaged_pack(&self, cause: impl std::fmt::Display) -> Error {
        Error::damaged(self.packed_path().display(), cause)
    }

    fn packed(&self) -> Result<Option<&packed::Buffer>> {
        let open = || {
            let path = self.packed_path();
            if !self.context.inputs.exists(&path) {
                return Ok(None);
            }
            let buffer = packed::Buffer::open(path, 32 << 10, self.location.format.hash)
                .map_err(|e| self.damaged_pack(e))?;
            match buffer.as_ref().last() {
                None | Some(b'\n') => Ok(Some(buffer)),
                Some(_) => Err(self.damaged_pack("its last line is cut short")),
            }
        };
        once(&self.packed, open).map(Option::as_ref)
    }

    pub fn read(&self, name: &[u8]) -> Result<Option<Value>> {
        // This also keeps a name from leading out of the git directory.
        let Ok(valid) = <&PartialNameRef>::try_from(name.as_bstr()) else { return Ok(None) };
        if let Some(value) = self.read_loose(name)? {
            return Ok(Some(value));
        }
        let Some(packed) = (if name.starts_with(b"refs/") { self.packed()? } else { None }) else {
            return Ok(None);
        };
        Ok(packed
            .try_find(valid)
            .map_err(|e| self.damaged_pack(e))?
            .map(|found| Value::Direct(found.target())))
    }

    fn read_loose(&self, name: &[u8]) -> Result<Option<Value>> {
        let is_private =
            ["refs/bisect/", "refs/worktree/", "refs/rewritten/"].iter().any(|own| name.starts_with_str(own));
        let is_shared = name.starts_with(b"refs/") && !is_private;
        let path =
            if is_shared { &self.location.common_dir } else { &self.location.git_dir }.join(path_of(name));
        // `core.preferSymlinkRefs`
        if name == b"HEAD"
            && let Ok(target) = path.read_link()
        {
            return Ok(Some(Value::Symbolic(bytes_of(&target).into())));
        }
        let Some(text) = self.context.read(&path)? else { return Ok(None) };
        let value = match text.strip_prefix(b"ref:").map(<[u8]>::trim_ascii) {
            Some(target) => {
                <&PartialNameRef>::try_from(target.as_bstr()).ok().map(|_| Value::Symbolic(target.into()))
            }
            None => {
                let id =
                    text.split(u8::is_ascii_whitespace).next().and_then(|hex| ObjectId::from_hex(hex).ok());
                id.filter(|id| id.kind() == self.location.format.hash).map(Value::Direct)
            }
        };
        value
            .map(Some)
            .ok_or_else(|| Error::damaged(format!("ref {}", path.display()), "it names no ref or object"))
    }

    fn loose(&self, prefix: &str) -> Result<BTreeMap<BString, Value>> {
        let mut found = BTreeMap::new();
        let mut folders = vec![PathBuf::from(prefix)];
        while let Some(folder) = folders.pop() {
            let path = self.location.common_dir.join(&folder);
            self.context.inputs.note(&path);
            let entries = match path.read_dir() {
                Err(error) if sys::is_absent(&error) => continue,
                other => other.map_err(Error::io(&path))?,
            };
            for entry in entries.flatten() {
                let name = folder.join(entry.file_name());
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    folders.push(name);
                } else if <&PartialNameRef>::try_from(bytes_of(&name).as_bstr()).is_ok() {
                    found.extend(
                        self.read_loose(bytes_of(&name))?.map(|value| (bytes_of(&name).into(), value)),
                    );
                }
            }
        }
        Ok(found)
    }

    fn packed_below(&self, prefix: &str) -> Result<Vec<packed::Reference<'_>>> {
        let Some(packed) = self.packed()? else { return Ok(Vec::new()) };
        packed.iter_prefixed(prefix.into()).and_then(Iterator::collect).map_err(|e| self.damaged_pack(e))
    }

    pub fn list(&self, prefix: &str) -> Result<BTreeMap<BString, Value>> {
        let mut found = self.loose(prefix)?;
        for packed in self.packed_below(prefix)? {
            found.entry(packed.name.as_bstr().to_owned()).or_insert_with(|| Value::Direct(packed.target()));
        }
        Ok(found)
    }

    pub fn tags_at(&self, commit: ObjectId, peel: impl Fn(ObjectId) -> Result<ObjectId>) -> Result<Vec<Tag>> {
        let mut tags = Vec::new();
        let unpeeled = match self.packed()? {
            Some(packed) if has_peeled_tags(&self.packed_path()) => {
                let loose = self.loose(TAGS)?;
                tags.extend(
                    packed_tags_at(packed.as_ref(), commit).filter(|tag| !loose.contains_key(&tag.name)),
                );
                loose
            }
            _ => self.list(TAGS)?,
        };
        for (name, value) in unpeeled {
            if let Value::Direct(id) = value
                && (id == commit || peel(id)? == commit)
            {
                tags.push(Tag { is_annotated: id != commit, name });
            }
        }
        Ok(tags)
    }

    pub fn stash_messages(&self) -> Result<Vec<BString>> {
        let log = self.context.read(&self.location.common_dir.join("logs/refs/stash"))?.unwrap_or_default();
        let digits = self.location.format.hash.len_in_hex();
        // Like git, skip what is not a whole `OLD NEW WHO <MAIL> WHEN\tMESSAGE` line.
        let is_entry = |line: &&[u8]| {
            line.ends_with(b"\n")
                && line.contains_str("> ")
                && line.splitn(3, |&byte| byte == b' ').take(2).all(|hex| hex.len() == digits)
        };
        let message = |line: &[u8]| {
            line.split_once_str("\t").map_or(&b""[..], |(_, text)| text.trim_ascii_end()).into()
        };
        Ok(log.lines_with_terminator().rev().filter(is_entry).map(message).collect())
    }
}

/// Whether the file promises a `^COMMIT` line after every annotated tag.
fn has_peeled_tags(path: &Path) -> bool {
    let mut start = [0; 64];
    let length = std::fs::File::open(path).and_then(|mut file| file.read(&mut start)).unwrap_or(0);
    start[..length]
        .lines()
        .next()
        .is_some_and(|header| header.starts_with(b"#") && header.contains_str("peeled"))
}

/// Searches for the commit's name instead of parsing each line, which is what keeps 50,000 tags cheap.
fn packed_tags_at(text: &[u8], commit: ObjectId) -> impl Iterator<Item = Tag> {
    let hex = commit.to_string();
    // A needle of up to 32 bytes gets the vectorised search.
    let places: Vec<usize> =
        text.find_iter(&hex[..16]).filter(|&at| text[at..].starts_with_str(&hex)).collect();
    places.into_iter().filter_map(move |at| {
        let (line, is_annotated) = match &text[..at] {
            [] | [.., b'\n'] => (text[at..].lines().next()?, false),
            [before @ .., b'\n', b'^'] => (before.lines().next_back()?, true),
            _ => return None,
        };
        let name = line.get(hex.len() + 1..).filter(|name| name.starts_with_str(TAGS))?;
        Some(Tag { is_annotated, name: name.into() })
    })
}
