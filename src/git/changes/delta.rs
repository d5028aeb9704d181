//! A file that differs between two stored versions of a tree.

use bstr::BString;

use crate::git::diff::{Candidate, DiffRule, Side, Version, rename};
use crate::git::error::{Doubt, Result};
use crate::git::files::{Detection, Renames, WorkTree};
use crate::git::store::{Blob, Mode};
use crate::model::status::{File, Lines};

#[derive(Clone)]
pub struct Delta {
    pub path: BString,
    /// The path that `old` had, in a rename.
    pub from: Option<BString>,
    pub old: Option<Blob>,
    pub new: Option<Blob>,
}

impl Delta {
    pub fn new(path: BString, old: Option<Blob>, new: Option<Blob>) -> Self {
        Self {
            path,
            from: None,
            old,
            new,
        }
    }

    pub fn is_submodule(&self) -> bool {
        [self.old, self.new]
            .iter()
            .flatten()
            .all(|blob| blob.mode == Mode::Gitlink)
    }

    fn with_sides<T>(&self, tree: &WorkTree, work: impl FnOnce(Side, Side) -> T) -> T {
        let old_path = self.from.as_ref().unwrap_or(&self.path);
        let version = |blob: Option<Blob>| blob.map_or(Version::Absent, Version::Stored);
        work(
            Side {
                level: &tree.level_of(old_path),
                path: old_path,
                version: version(self.old),
            },
            Side {
                level: &tree.level_of(&self.path),
                path: &self.path,
                version: version(self.new),
            },
        )
    }

    /// The diff rules of the old side and the new side. The delta's lines depend on nothing but
    /// these and the two blobs.
    pub fn diff_rules(&self, tree: &WorkTree) -> Result<[DiffRule; 2]> {
        self.with_sides(tree, |old, new| {
            Ok([tree.diff_rule(old)?, tree.diff_rule(new)?])
        })
    }

    pub fn lines(&self, tree: &WorkTree) -> Result<Lines> {
        self.with_sides(tree, |old, new| tree.lines(old, new))
    }

    pub fn describe(&self) -> File {
        let letter = match (self.old, self.new) {
            _ if self.from.is_some() => "R",
            (None, _) => "A",
            (_, None) => "D",
            (Some(old), Some(new))
                if old.mode == new.mode || (old.mode.is_file() && new.mode.is_file()) =>
            {
                "M"
            }
            _ => "T",
        };
        File {
            from: self.from.clone(),
            ..File::new(letter, &self.path)
        }
    }
}

/// Fails with [`Doubt::Copies`] if git might take one of the additions for a copy.
pub fn rule_out_copies(deltas: &[Delta], renames: Renames) -> Result<()> {
    let has_candidates = deltas.iter().any(|delta| delta.old.is_none())
        && deltas.iter().any(|delta| delta.old.is_some());
    if renames.detection == Detection::Copies && has_candidates {
        Err(Doubt::Copies.into())
    } else {
        Ok(())
    }
}

pub fn with_renames(
    tree: &WorkTree,
    mut deltas: Vec<Delta>,
    renames: Renames,
) -> Result<Vec<Delta>> {
    let positions = |is_wanted: fn(&Delta) -> bool| {
        (0..deltas.len())
            .filter(|&at| is_wanted(&deltas[at]))
            .collect::<Vec<_>>()
    };
    let deleted = positions(|delta| delta.new.is_none());
    let added = positions(|delta| delta.old.is_none());
    match renames.detection {
        _ if deleted.is_empty() || added.is_empty() => return Ok(deltas),
        Detection::Off => return Ok(deltas),
        Detection::Copies => return Err(Doubt::Copies.into()),
        Detection::Renames => {}
    }
    let candidates = |positions: &[usize]| -> Vec<Candidate> {
        let chosen = positions.iter().map(|&at| &deltas[at]);
        chosen
            .filter_map(|delta| Some(Candidate::new(&delta.path, delta.old.or(delta.new)?, None)))
            .collect()
    };
    for (source, target) in rename::pair(
        tree,
        &candidates(&deleted),
        &candidates(&added),
        renames.limit,
    )? {
        let source = &mut deltas[deleted[source]];
        let from = std::mem::take(&mut source.path);
        let old = source.old.take();
        deltas[added[target]].from = Some(from);
        deltas[added[target]].old = old;
    }
    deltas.retain(|delta| delta.old.or(delta.new).is_some());
    Ok(deltas)
}
