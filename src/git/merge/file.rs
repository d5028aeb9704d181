//! The three-way merge of one file: its name, its mode and its text.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use bstr::{BString, ByteSlice};
use git2::{FileFavor, MergeFileInput, MergeFileOptions};
use gix_hash::ObjectId;

use super::settings::{Drivers, MergeDriver, MergeSettings};
use crate::git::diff::looks_binary;
use crate::git::error::{Error, Result};
use crate::git::store::{Blob, Objects};

/// A larger file is treated as binary. This is also how much text is kept for later merges.
const LARGEST_TEXT: usize = 16 << 20;

/// A file as one commit has it.
#[derive(Clone, Debug, PartialEq)]
pub struct FileVersion {
    pub path: BString,
    pub blob: Blob,
}

impl FileVersion {
    pub fn at(path: &[u8], blob: Option<Blob>) -> Option<Self> {
        blob.map(|blob| Self {
            path: path.into(),
            blob,
        })
    }
}

#[derive(PartialEq)]
pub enum MergedFile {
    /// The merged file. `None` if the merge deletes it.
    Clean(Option<FileVersion>),
    Conflict,
}

/// A file's version in one commit. `None` if the commit lacks the file.
type MaybeVersion<'v> = Option<&'v FileVersion>;

/// Merges into one target. It fails with [`Error::Unfetched`] where a partial clone lacks an object.
pub struct Merger<'a> {
    pub objects: &'a Objects,
    pub(super) settings: &'a MergeSettings,
    drivers: Drivers<'a>,
    /// The blobs that were read lately, and their total size. A binary one is `None`.
    texts: HashMap<ObjectId, Option<Rc<[u8]>>>,
    size_of_texts: usize,
    /// For an old and a new blob, a line that only the new one has.
    new_lines: HashMap<[ObjectId; 2], Option<BString>>,
}

/// The result of a merge in which at most one side has changed a value, or both have changed it
/// alike.
fn trivial<T: PartialEq>(base: Option<T>, ours: T, theirs: T) -> Option<T> {
    if ours == theirs || base.as_ref() == Some(&theirs) {
        Some(ours)
    } else if base.as_ref() == Some(&ours) {
        Some(theirs)
    } else {
        None
    }
}

impl<'a> Merger<'a> {
    /// The attributes are those of the commit `target`.
    pub fn new(objects: &'a Objects, settings: &'a MergeSettings, target: ObjectId) -> Self {
        Self {
            objects,
            settings,
            drivers: Drivers::new(objects, settings, target),
            texts: HashMap::new(),
            size_of_texts: 0,
            new_lines: HashMap::new(),
        }
    }

    /// Merges the change from `old` to `new` into `target`.
    pub fn file(
        &mut self,
        [old, new]: [MaybeVersion; 2],
        target: MaybeVersion,
    ) -> Result<MergedFile> {
        self.merge([old, new], target, None)
    }

    /// Whether `target` has the change from `old` to `new`, so that to merge it changes nothing.
    pub fn includes(&mut self, change: [MaybeVersion; 2], target: MaybeVersion) -> Result<bool> {
        // A union drops a deletion that conflicts, and so would find it anywhere.
        Ok(self.may_have(change, target)?
            && self.merge(change, target, Some(MergeDriver::Text))?
                == MergedFile::Clean(target.cloned()))
    }

    /// Whether merging the change from `old` to `new` into `before` gives `after`.
    pub fn leads_to(
        &mut self,
        change: [MaybeVersion; 2],
        [before, after]: [MaybeVersion; 2],
    ) -> Result<bool> {
        Ok(self.may_have(change, after)?
            && self.file(change, before)? == MergedFile::Clean(after.cloned()))
    }

    /// Without a `driver`, the file's attributes choose one.
    fn merge(
        &mut self,
        [base, ours]: [MaybeVersion; 2],
        theirs: MaybeVersion,
        driver: Option<MergeDriver>,
    ) -> Result<MergedFile> {
        if let Some(version) = trivial(Some(base), ours, theirs) {
            return Ok(MergedFile::Clean(version.cloned()));
        }
        let (Some(ours), Some(theirs)) = (ours, theirs) else {
            return Ok(MergedFile::Conflict);
        };
        let path = trivial(base.map(|base| &base.path), &ours.path, &theirs.path);
        let base = base.map(|base| base.blob);
        let (ours, theirs) = (ours.blob, theirs.blob);
        let mode = trivial(base.map(|base| base.mode), ours.mode, theirs.mode);
        let are_files = ours.mode.is_file() && theirs.mode.is_file();
        let (Some(path), Some(mode), true) = (path, mode, are_files || ours.mode == theirs.mode)
        else {
            return Ok(MergedFile::Conflict);
        };
        let id = match trivial(base.map(|base| base.id), ours.id, theirs.id) {
            Some(id) => Some(id),
            None if are_files => {
                let driver = driver.map_or_else(|| self.drivers.of(path), Ok)?;
                let base = base.filter(|base| base.mode.is_file());
                let base = base.map_or(ours.id.kind().empty_blob(), |base| base.id);
                self.merge_text([base, ours.id, theirs.id], driver)?
            }
            None => None,
        };
        Ok(match id {
            Some(id) => MergedFile::Clean(FileVersion::at(path, Some(Blob { mode, id }))),
            None => MergedFile::Conflict,
        })
    }

    /// The id that the merged text would have. `None` if there is a conflict.
    fn merge_text(
        &mut self,
        [base, ours, theirs]: [ObjectId; 3],
        driver: MergeDriver,
    ) -> Result<Option<ObjectId>> {
        if driver == MergeDriver::Binary {
            return Ok(None);
        }
        let hash = base.kind();
        let (Some(base), Some(ours), Some(theirs)) =
            (self.text(base)?, self.text(ours)?, self.text(theirs)?)
        else {
            return Ok(None);
        };
        let [base, ours, theirs] = [&base, &ours, &theirs].map(|text| {
            let mut input = MergeFileInput::new();
            input.content(text);
            input
        });
        // git merges with the histogram algorithm. Of those that libgit2 has, patience is nearest.
        let mut options = MergeFileOptions::new();
        options.patience(true);
        if driver == MergeDriver::Union {
            options.favor(FileFavor::Union);
        }
        let merged =
            git2::merge_file(&base, &theirs, &ours, Some(&mut options)).map_err(Error::Diff)?;
        if !merged.is_automergeable() {
            return Ok(None);
        }
        Ok(gix_object::compute_hash(hash, gix_object::Kind::Blob, merged.content()).ok())
    }

    /// False if `target` lacks a line that the change adds. That is far quicker to see than by a
    /// merge, and settles nearly every question.
    fn may_have(&mut self, change: [MaybeVersion; 2], target: MaybeVersion) -> Result<bool> {
        let file = |side: MaybeVersion| {
            side.map(|side| side.blob)
                .filter(|blob| blob.mode.is_file())
        };
        let ([Some(old), Some(new)], Some(target)) = (change.map(file), file(target)) else {
            return Ok(true);
        };
        if trivial(Some(old.id), new.id, target.id).is_some() {
            return Ok(true);
        }
        let ids = [old.id, new.id];
        if !self.new_lines.contains_key(&ids) {
            let line = self.longest_new_line(ids)?;
            self.new_lines.insert(ids, line);
        }
        Ok(match (self.text(target.id)?, &self.new_lines[&ids]) {
            (Some(text), Some(line)) => text.contains_str(line),
            _ => true,
        })
    }

    fn longest_new_line(&mut self, [old, new]: [ObjectId; 2]) -> Result<Option<BString>> {
        let (Some(old), Some(new)) = (self.text(old)?, self.text(new)?) else {
            return Ok(None);
        };
        let old_lines: HashSet<&[u8]> = old.lines().collect();
        let new_lines = new.lines().filter(|line| !old_lines.contains(line));
        Ok(new_lines.max_by_key(|line| line.len()).map(BString::from))
    }

    /// A blob's content, or `None` if it is binary.
    fn text(&mut self, id: ObjectId) -> Result<Option<Rc<[u8]>>> {
        if let Some(known) = self.texts.get(&id) {
            return Ok(known.clone());
        }
        let size = self.objects.blob_size(id)?.ok_or(Error::Unfetched(id))?;
        let mut text = None;
        if size <= LARGEST_TEXT as u64 {
            let bytes = self.objects.blob(id)?.ok_or(Error::Unfetched(id))?;
            if !looks_binary(&bytes) {
                if self.size_of_texts > LARGEST_TEXT {
                    self.texts.clear();
                    self.size_of_texts = 0;
                }
                self.size_of_texts += bytes.len();
                text = Some(Rc::from(bytes));
            }
        }
        self.texts.insert(id, text.clone());
        Ok(text)
    }
}
