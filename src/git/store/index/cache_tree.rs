//! The index's cache tree: for each directory with nothing staged since it was made, the tree that
//! it equals.

use std::collections::HashMap;

use bstr::ByteSlice;
use gix_hash::{Kind, ObjectId};

use super::{Folder, Index};

struct Node<'a> {
    name: &'a [u8],
    children: usize,
    /// The tree that the directory equals, or `None` where the cache is out of date.
    tree: Option<ObjectId>,
}

/// Parses one node, which is `NAME\0ENTRIES CHILDREN\n`, and then an id unless `ENTRIES` is
/// negative.
fn node<'a>(rest: &mut &'a [u8], hash: Kind) -> Option<Node<'a>> {
    let (name, after) = rest.split_at(rest.find_byte(0)?);
    let (counts, after) = after[1..].split_at(after[1..].find_byte(b'\n')?);
    let children = counts[counts.find_byte(b' ')? + 1..]
        .to_str()
        .ok()?
        .parse()
        .ok()?;
    let (id, after) = after[1..].split_at_checked(if counts.starts_with(b"-") {
        0
    } else {
        hash.len_in_bytes()
    })?;
    *rest = after;
    Some(Node {
        name,
        children,
        tree: (!id.is_empty()).then(|| ObjectId::from_bytes_or_panic(id)),
    })
}

impl Index {
    /// The tree that the whole index equals. git can change the entry of a sparse directory and
    /// leave the cache as it was, so a sparse index has none.
    pub fn cached_root(&self) -> Option<ObjectId> {
        if self.extensions.is_sparse {
            return None;
        }
        node(
            &mut &self.data[self.extensions.cache_tree.clone()],
            self.hash,
        )?
        .tree
    }

    /// Whether the cache may be believed about `folder`, which is not so for a sparse directory.
    pub fn is_cache_trusted_for(&self, folder: &Folder) -> bool {
        !self.extensions.is_sparse || self.below(folder).any(|entry| !entry.skips_worktree())
    }

    /// The tree that each folder equals, by the folder's path. This is only a cache, so reading
    /// stops without an error where it is damaged.
    pub fn cached_trees(&self) -> HashMap<Vec<u8>, ObjectId> {
        let mut rest = &self.data[self.extensions.cache_tree.clone()];
        let mut trees = HashMap::new();
        let mut path = Vec::new();
        // For each open directory: the length of its path, and how many children are still to come.
        let mut open: Vec<(usize, usize)> = Vec::new();
        while let Some(node) = node(&mut rest, self.hash) {
            while open.pop_if(|(_, children)| *children == 0).is_some() {}
            if let Some((length, children)) = open.last_mut() {
                *children -= 1;
                path.truncate(*length);
                path.extend(node.name.iter().chain(b"/"));
            }
            trees.extend(node.tree.map(|tree| (path.clone(), tree)));
            open.push((path.len(), node.children));
        }
        trees
    }
}
