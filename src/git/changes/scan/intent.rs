//! Renames in the work tree: git pairs a deleted file with one promised by `git add -N`.
//!
//! It also pairs one with a file in conflict, since `diff_unmerge` makes that look new. The
//! deletion then goes unlisted, and its lines uncounted.

use std::collections::{BTreeSet, HashSet};

use rustix::fs::FileType;

use super::compare::ChangedFile;
use super::stat::Kind;
use crate::git::diff::{Candidate, Side, Version, rename};
use crate::git::error::{Doubt, Result};
use crate::git::files::{self, Detection, WorkTree};
use crate::git::store::{Blob, Mode};
use crate::model::status::Lines;
use crate::os::files::stamp::Stamp;

/// A deleted file, and the file promised with `git add -N` that it is paired with.
type Pair<'a> = ((&'a [u8], Blob), (&'a [u8], Stamp));

#[derive(Default)]
pub struct Renames<'a> {
    pairs: Vec<Pair<'a>>,
    paths: HashSet<&'a [u8]>,
}

pub fn renames<'a>(
    tree: &WorkTree<'a>,
    changes: impl Iterator<Item = &'a ChangedFile> + Clone,
    setting: files::Renames,
) -> Result<Renames<'a>> {
    let paths = |kind| {
        let mut paths: Vec<&[u8]> = changes
            .clone()
            .filter(|change| change.kind == kind)
            .map(|change| &change.path[..])
            .collect();
        paths.sort_unstable();
        paths
    };
    let added = paths(Kind::Added);
    let in_conflict: BTreeSet<&[u8]> = tree.index.unmerged().map(|entry| entry.path()).collect();
    let deleted = match setting.detection {
        _ if added.is_empty() && in_conflict.is_empty() => Vec::new(),
        Detection::Copies if !added.is_empty() && changes.clone().count() > added.len() => {
            return Err(Doubt::Copies.into());
        }
        Detection::Off => Vec::new(),
        Detection::Renames | Detection::Copies => paths(Kind::Deleted),
    };
    if deleted.is_empty() {
        return Ok(Renames::default());
    }
    let deleted: Vec<_> = deleted
        .into_iter()
        .filter_map(|path| Some((path, tree.index.find(path)?.blob())))
        .collect();
    let sources: Vec<_> = deleted
        .iter()
        .map(|&(path, blob)| Candidate::new(path, blob, None))
        .collect();
    let mut promised = Vec::new();
    let mut targets = Vec::new();
    for path in in_conflict
        .iter()
        .copied()
        .chain(added)
        .collect::<BTreeSet<_>>()
    {
        let Some(stamp) = tree
            .stamp(path)
            .filter(|stamp| stamp.kind() != FileType::Directory)
        else {
            continue;
        };
        let content = tree.content(&tree.level_of(path), path, &stamp)?;
        if let Some(id) = content.and_then(|content| content.id(tree.repo.location.format.hash)) {
            targets.push(Candidate::new(
                path,
                Blob {
                    mode: Mode::from_bits(stamp.mode),
                    id,
                },
                Some(stamp),
            ));
            promised.push((path, stamp));
        }
    }
    let pairs = rename::pair(tree, &sources, &targets, setting.limit)?;
    let mut renames = Renames::default();
    for (from, to) in pairs
        .into_iter()
        .map(|(source, target)| (deleted[source], promised[target]))
    {
        renames.paths.insert(from.0);
        if !in_conflict.contains(to.0) {
            renames.paths.insert(to.0);
            renames.pairs.push((from, to));
        }
    }
    Ok(renames)
}

impl<'a> Renames<'a> {
    pub fn involves(&self, change: &ChangedFile) -> bool {
        !self.paths.is_empty() && self.paths.contains(&change.path[..])
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        self.pairs.iter().map(|(from, to)| (from.0, to.0))
    }

    pub fn lines(&self, tree: &WorkTree) -> Result<Lines> {
        let count = |((from, blob), (to, stamp)): &Pair| {
            let old = Side {
                level: &tree.level_of(from),
                path: from,
                version: Version::Stored(*blob),
            };
            tree.lines(
                old,
                Side {
                    level: &tree.level_of(to),
                    path: to,
                    version: Version::OnDisk(stamp),
                },
            )
        };
        self.pairs.iter().map(count).sum()
    }
}
