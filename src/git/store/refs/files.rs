//! Refs in loose files and `packed-refs`. Files are read through the context, so the daemon knows
//! of each.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use bstr::ByteSlice;
use gix_hash::{Kind, ObjectId};

use super::packed::PackedRefs;
use super::reflog::{self, LogEntry};
use super::{Backend, Folders, TAGS, Value, Values, is_shared};
use crate::git::context::Context;
use crate::git::error::Result;
use crate::os::files::stamp::Stamp;
use crate::os::{bytes_of, path_of, threads};

pub struct FileRefs<'a> {
    folders: Folders,
    hash: Kind,
    context: Context<'a>,
    /// `packed-refs` as it was last opened, with the stamp that the file had before that.
    packed: Mutex<Option<(Option<Stamp>, Arc<PackedRefs>)>>,
}

impl<'a> FileRefs<'a> {
    pub fn new(folders: Folders, hash: Kind, context: Context<'a>) -> Self {
        Self {
            folders,
            hash,
            context,
            packed: Mutex::default(),
        }
    }

    /// The current `packed-refs`, as in `get_snapshot`. It is opened again if it has changed, since
    /// a loose ref that was just missed may have gone into a newer file.
    fn packed(&self) -> Result<Arc<PackedRefs>> {
        let path = self.folders.common.join("packed-refs");
        let stamp = Stamp::of(&path);
        let mut known = threads::lock(&self.packed);
        if let Some((_, packed)) = known.as_ref().filter(|(known, _)| *known == stamp) {
            return Ok(packed.clone());
        }
        let packed = Arc::new(PackedRefs::open(path, self.hash, self.context)?);
        *known = Some((stamp, packed.clone()));
        Ok(packed)
    }

    fn folder_of(&self, name: &[u8]) -> &PathBuf {
        if is_shared(name) {
            &self.folders.common
        } else {
            &self.folders.own
        }
    }

    /// Reads a loose ref. Mirrors `read_ref_internal` and `parse_loose_ref_contents`.
    fn read_loose(&self, name: &[u8]) -> Option<Value> {
        let folder = self.folder_of(name);
        let path = folder.join(path_of(name));
        // With `core.preferSymlinkRefs`, HEAD is a symbolic link.
        if name == b"HEAD"
            && let Ok(target) = path.read_link()
        {
            return Some(Value::Symbolic(bytes_of(&target).into()));
        }
        let Ok(text) = self.context.read(&path).transpose()? else {
            return Some(Value::Broken);
        };
        let text = &text[..text.find_byte(0).unwrap_or(text.len())];
        if let Some(target) = text.strip_prefix(b"ref:") {
            return Some(Value::Symbolic(target.trim_ascii().into()));
        }
        let hex = text
            .split(u8::is_ascii_whitespace)
            .next()
            .unwrap_or_default();
        match ObjectId::from_hex(hex) {
            Ok(id) if id.kind() == self.hash => Some(Value::Direct(id)),
            _ => Some(Value::Broken),
        }
    }

    fn loose(&self, prefix: &str) -> Values {
        let mut found = Values::new();
        let mut folders = vec![PathBuf::from(prefix)];
        while let Some(folder) = folders.pop() {
            let path = self.folder_of(prefix.as_bytes()).join(&folder);
            self.context.inputs.note(&path);
            // git passes over a folder that it cannot read.
            for entry in path.read_dir().into_iter().flatten().flatten() {
                let file_name = entry.file_name();
                let name = folder.join(entry.file_name());
                if file_name.as_encoded_bytes().starts_with(b".")
                    || bytes_of(&name).ends_with(b".lock")
                {
                    continue;
                }
                match entry.file_type() {
                    Ok(kind) if kind.is_dir() => folders.push(name),
                    Ok(kind) if kind.is_file() || kind.is_symlink() => {
                        found.extend(
                            self.read_loose(bytes_of(&name))
                                .map(|value| (bytes_of(&name).into(), value)),
                        );
                    }
                    _ => {}
                }
            }
        }
        found
    }
}

/// Lays the loose refs over the packed ones. A loose ref hides the packed one of its name, even if
/// it is broken.
fn overlaid(mut loose: Values, packed: Vec<(&[u8], ObjectId)>) -> Values {
    for (name, id) in packed {
        loose.entry(name.into()).or_insert(Value::Direct(id));
    }
    loose
}

/// Loose refs are read first, as git does: one that is packed meanwhile is then in both, and not in
/// neither.
impl Backend for FileRefs<'_> {
    fn read(&self, name: &[u8]) -> Result<Option<Value>> {
        match self.read_loose(name) {
            None if name.starts_with(b"refs/") => Ok(self.packed()?.find(name)?.map(Value::Direct)),
            loose => Ok(loose),
        }
    }

    fn list(&self, prefix: &str) -> Result<Values> {
        Ok(overlaid(
            self.loose(prefix),
            self.packed()?.below(prefix.as_bytes())?,
        ))
    }

    fn tag_candidates(&self, commit: ObjectId) -> Result<Values> {
        Ok(overlaid(
            self.loose(TAGS),
            self.packed()?.tag_candidates(commit)?,
        ))
    }

    fn unpeeled_among_first_tags(&self, count: usize) -> Result<Vec<ObjectId>> {
        self.packed()?.unpeeled_among_first_tags(count)
    }

    fn log(&self, name: &[u8], most: usize) -> Result<Vec<LogEntry>> {
        let path = self.folder_of(name).join("logs").join(path_of(name));
        self.context.inputs.note(&path);
        // git takes a log that it cannot read for empty.
        Ok(reflog::read_end(&path, most, self.hash).unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::os::files::inputs::Inputs;

    #[test]
    fn a_ref_that_is_packed_between_two_lookups_is_found() {
        let folder = tempfile::tempdir().unwrap();
        let inputs = Inputs::default();
        let id = "1".repeat(40);
        let folders = Folders {
            own: folder.path().into(),
            common: folder.path().into(),
        };
        let refs = FileRefs::new(folders, Kind::Sha1, Context::new(&inputs, None));
        assert!(refs.read(b"refs/heads/other").unwrap().is_none());
        std::fs::write(
            folder.path().join("packed-refs"),
            format!("{id} refs/heads/main\n"),
        )
        .unwrap();
        let found = refs.read(b"refs/heads/main").unwrap();
        assert!(matches!(found, Some(Value::Direct(found)) if found == id));
    }
}
