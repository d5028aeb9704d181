//! The files in which two trees differ, and what a tree has at a path.

use std::cmp::Ordering;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use super::blob::{Blob, Mode};
use super::objects::{Objects, TreeEntry};
use crate::git::error::Result;

/// A path, and what the old and the new tree have there.
pub struct Difference {
    pub path: BString,
    pub old: Option<Blob>,
    pub new: Option<Blob>,
}

/// The differences between two trees, sorted by path. Mirrors `diff_tree_oid`.
pub fn compare(objects: &Objects, trees: [ObjectId; 2]) -> Result<Vec<Difference>> {
    compare_within(objects, trees, &|_| true)
}

/// The differences at the paths that are wanted. A folder, whose path ends in a slash, is read only
/// if it is wanted too.
pub fn compare_within(
    objects: &Objects,
    trees: [ObjectId; 2],
    is_wanted: &dyn Fn(&[u8]) -> bool,
) -> Result<Vec<Difference>> {
    let empty = trees[0].kind().empty_tree();
    let mut pending = vec![(BString::default(), trees)];
    let mut differences = Vec::new();
    while let Some((folder, [old, new])) = pending.pop() {
        if old == new {
            continue;
        }
        let old = objects.stored_tree(old, &folder)?;
        let new = objects.stored_tree(new, &folder)?;
        for (entry, old, new) in differing(old.entries()?, new.entries()?) {
            let path = entry.path_in(&folder);
            if !is_wanted(&path) {
                continue;
            }
            if entry.blob.mode == Mode::Tree {
                let trees = [old, new].map(|side| side.map_or(empty, |blob| blob.id));
                pending.push((path, trees));
            } else {
                differences.push(Difference { path, old, new });
            }
        }
    }
    differences.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(differences)
}

/// Each entry that the two lists do not share, with what each has under its name. A file and a
/// folder of one name are two entries.
fn differing<'a>(
    olds: Vec<TreeEntry<'a>>,
    news: Vec<TreeEntry<'a>>,
) -> Vec<(TreeEntry<'a>, Option<Blob>, Option<Blob>)> {
    let mut found = Vec::new();
    let mut olds = olds.into_iter().peekable();
    for new in news {
        if olds.next_if_eq(&new).is_some() {
            continue;
        }
        while let Some(gone) = olds.next_if(|old| old.order(&new) == Ordering::Less) {
            found.push((gone, Some(gone.blob), None));
        }
        let old = olds.next_if(|old| old.order(&new) == Ordering::Equal);
        if old != Some(new) {
            found.push((new, old.map(|old| old.blob), Some(new.blob)));
        }
    }
    found.extend(olds.map(|gone| (gone, Some(gone.blob), None)));
    found
}

/// The file that a tree has at `path`.
pub fn find(objects: &Objects, tree: ObjectId, path: &[u8]) -> Result<Option<Blob>> {
    Ok(entry_at(objects, tree, path)?.filter(|blob| blob.mode != Mode::Tree))
}

/// Whether a tree has `folder`, which ends in a slash or is empty for the root.
pub fn has_folder(objects: &Objects, tree: ObjectId, folder: &[u8]) -> Result<bool> {
    let Some(path) = folder.strip_suffix(b"/") else {
        return Ok(true);
    };
    Ok(entry_at(objects, tree, path)?.is_some_and(|blob| blob.mode == Mode::Tree))
}

fn entry_at(objects: &Objects, tree: ObjectId, path: &[u8]) -> Result<Option<Blob>> {
    let mut found = Blob {
        mode: Mode::Tree,
        id: tree,
    };
    for name in path.split_str("/") {
        if found.mode != Mode::Tree {
            return Ok(None);
        }
        let folder = objects.stored_tree(found.id, b"")?;
        match folder.entries()?.iter().find(|entry| entry.name == name) {
            Some(entry) => found = entry.blob,
            None => return Ok(None),
        }
    }
    Ok(Some(found))
}
