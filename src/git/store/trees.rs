//! The files in which two commits differ.

use std::collections::HashMap;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use super::blob::{Blob, Mode};
use super::objects::Objects;
use crate::git::error::Result;

/// A path, and what the old and the new commit have there.
pub type Difference = (BString, Option<Blob>, Option<Blob>);

/// The differences between the trees of two commits, sorted by path. Mirrors `diff_tree_oid`.
pub fn compare(objects: &Objects, [old, new]: [ObjectId; 2]) -> Result<Vec<Difference>> {
    let root = |commit| {
        objects.commit(commit).map(|commit| {
            Some(Blob {
                mode: Mode::Tree,
                id: commit.tree,
            })
        })
    };
    let mut pending: Vec<Difference> = vec![("".into(), root(old)?, root(new)?)];
    let mut differences = Vec::new();
    while let Some((path, old, new)) = pending.pop() {
        if old == new {
            continue;
        }
        // A directory's path ends in a slash, so the other side is never a file.
        if old.or(new).is_some_and(|blob| blob.mode != Mode::Tree) {
            differences.push((path, old, new));
            continue;
        }
        let entries =
            |side: Option<Blob>| side.map_or(Ok(Vec::new()), |blob| objects.tree(blob.id, &path));
        let mut olds = entries(old)?.into_iter().peekable();
        for (path, new) in entries(new)? {
            while let Some((gone, old)) = olds.next_if(|(old, _)| *old < path) {
                pending.push((gone, Some(old), None));
            }
            let old = olds.next_if(|(old, _)| *old == path).map(|(_, old)| old);
            pending.push((path, old, Some(new)));
        }
        pending.extend(olds.map(|(gone, old)| (gone, Some(old), None)));
    }
    differences.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(differences)
}

/// What a tree has at `path`. `known` may say so for the rest of the path within a subtree, which
/// is then not read. Each subtree that is read is added to it.
pub fn find(
    objects: &Objects,
    tree: ObjectId,
    path: &[u8],
    known: &mut Found,
) -> Result<Option<Blob>> {
    if let Some(&found) = known.get(&(tree, path.len())) {
        return Ok(found);
    }
    let found = match path.split_once_str("/") {
        None => objects
            .tree_entry(tree, path)?
            .filter(|blob| blob.mode != Mode::Tree),
        Some((folder, rest)) => match objects.tree_entry(tree, folder)? {
            Some(Blob {
                mode: Mode::Tree,
                id,
            }) => find(objects, id, rest, known)?,
            _ => None,
        },
    };
    known.insert((tree, path.len()), found);
    Ok(found)
}

/// What [`find`] has found for one path, by a subtree and the length of the path within it.
pub type Found = HashMap<(ObjectId, usize), Option<Blob>>;
