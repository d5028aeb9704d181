//! The three-way merge of two commits, as far as our side has a part in it.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use bstr::BString;
use gix_hash::ObjectId;

use super::file::{FileVersion, MergedFile, Merger};
use crate::git::error::Result;
use crate::git::files::{folder_of, folders_above};
use crate::git::store::trees::{self, Difference};
use crate::git::store::{Blob, Objects};

#[derive(Default)]
pub struct Merge {
    /// What the merge leaves at each path that it may change in their tree.
    pub files: BTreeMap<BString, Option<Blob>>,
    pub conflicts: BTreeSet<BString>,
}

/// What one side has done since the base.
struct MergeSide {
    tree: ObjectId,
    /// In order of their paths.
    changes: Vec<Difference>,
    /// The folders that this side has removed, and the other has put a new file in.
    vacated: Vec<BString>,
    renames: HashMap<BString, FileVersion>,
}

impl MergeSide {
    fn new(tree: ObjectId, changes: Vec<Difference>) -> Self {
        Self {
            tree,
            changes,
            vacated: Vec::new(),
            renames: HashMap::new(),
        }
    }

    fn change(&self, path: &[u8]) -> Option<&Difference> {
        let position = self
            .changes
            .binary_search_by(|known| known.path[..].cmp(path));
        position.ok().map(|position| &self.changes[position])
    }

    fn additions(&self) -> impl Iterator<Item = &Difference> {
        self.changes.iter().filter(|change| change.old.is_none())
    }

    /// What has become of a file that the base has.
    fn version_of(&self, base: &FileVersion) -> Option<FileVersion> {
        match (self.renames.get(&base.path), self.change(&base.path)) {
            (Some(renamed), _) => Some(renamed.clone()),
            (None, Some(change)) => FileVersion::at(&change.path, change.new),
            (None, None) => Some(base.clone()),
        }
    }

    fn find_vacated(&mut self, objects: &Objects, base: ObjectId, other: &Self) -> Result<()> {
        let added_to = other.additions().map(|added| folder_of(&added.path));
        for folder in added_to.collect::<BTreeSet<&[u8]>>() {
            if !trees::has_folder(objects, self.tree, folder)?
                && trees::has_folder(objects, base, folder)?
            {
                self.vacated.push(folder.into());
            }
        }
        Ok(())
    }

    /// Whether it matters to the merge where this side has taken the file at `path`.
    fn must_follow(&self, path: &[u8], other: &Self) -> bool {
        other.change(path).is_some() || self.vacated.iter().any(|folder| path.starts_with(folder))
    }

    fn needs_renames(&self, other: &Self) -> bool {
        let mut deleted = self.changes.iter().filter(|change| change.new.is_none());
        !self.vacated.is_empty() || deleted.any(|change| other.change(&change.path).is_some())
    }

    /// The vacated folders that were renamed and not deleted. A file counts for that only if it has
    /// kept its place within the folder, as in `update_dir_rename_counts`.
    fn renamed_folders(&self) -> impl Iterator<Item = &BString> {
        self.vacated.iter().filter(|folder| {
            self.renames.iter().any(|(from, to)| {
                let within = folder_of(from).strip_prefix(&folder[..]);
                within.is_some_and(|within| folder_of(&to.path).ends_with(within))
            })
        })
    }
}

impl Merger<'_> {
    /// Merges the commit `ours` into `theirs`. Mirrors `merge_incore_nonrecursive`.
    pub fn commits(&mut self, base: ObjectId, ours: ObjectId, theirs: ObjectId) -> Result<Merge> {
        let [ours, theirs] = self.sides(base, ours, theirs)?;
        let mut merge = Merge::default();
        // The files that the merge keeps, each of which may meet another at its path.
        let mut kept = Vec::new();
        for change in &ours.changes {
            let Some(base) = FileVersion::at(&change.path, change.old) else {
                continue;
            };
            merge.files.insert(base.path.clone(), None);
            let [our, their] = [&ours, &theirs].map(|side| side.version_of(&base));
            match self.file([Some(&base), our.as_ref()], their.as_ref())? {
                MergedFile::Clean(version) => kept.extend(version),
                MergedFile::Conflict => drop(merge.conflicts.insert(base.path)),
            }
        }
        for side in [&ours, &theirs] {
            let renames = side.renames.iter();
            let merged = renames.filter(|(from, _)| ours.change(from).is_some());
            let merged: HashSet<&BString> = merged.map(|(_, to)| &to.path).collect();
            let new = side.additions().filter(|new| !merged.contains(&new.path));
            kept.extend(new.filter_map(|new| FileVersion::at(&new.path, new.new)));
            if self.settings.stops_at_renamed_folders {
                merge.conflicts.extend(side.renamed_folders().cloned());
            }
        }
        for version in kept {
            let earlier = merge.files.get(&version.path).copied().flatten();
            let earlier = FileVersion::at(&version.path, earlier);
            match self.file([None, earlier.as_ref()], Some(&version))? {
                MergedFile::Clean(joined) => {
                    merge
                        .files
                        .insert(version.path, joined.map(|joined| joined.blob));
                }
                MergedFile::Conflict => drop(merge.conflicts.insert(version.path)),
            }
        }
        merge.find_files_in_place_of_folders();
        Ok(merge)
    }

    fn sides(&self, base: ObjectId, ours: ObjectId, theirs: ObjectId) -> Result<[MergeSide; 2]> {
        let objects = self.objects;
        let base = objects.commit(base)?.tree;
        let our_tree = objects.commit(ours)?.tree;
        let their_tree = objects.commit(theirs)?.tree;
        let mut ours = MergeSide::new(our_tree, trees::compare(objects, [base, our_tree])?);

        // Their changes matter only beside ours, and in a folder where we have a file.
        let paths = ours.changes.iter().map(|change| &change.path);
        let our_folders: HashSet<&[u8]> = paths.flat_map(|path| folders_above(path)).collect();
        let is_our_file = |folder: &[u8]| {
            let path = folder.strip_suffix(b"/");
            path.is_some_and(|path| ours.change(path).is_some())
        };
        let is_near = |path: &[u8]| {
            our_folders.contains(folder_of(path)) || folders_above(path).any(is_our_file)
        };
        let near = trees::compare_within(objects, [base, their_tree], &is_near)?;
        let mut theirs = MergeSide::new(their_tree, near);

        ours.find_vacated(objects, base, &theirs)?;
        theirs.find_vacated(objects, base, &ours)?;
        if ours.needs_renames(&theirs) {
            ours.renames = self.renames(&ours.changes, |path| ours.must_follow(path, &theirs))?;
        }
        if theirs.needs_renames(&ours) {
            theirs.changes = trees::compare(objects, [base, their_tree])?;
            theirs.renames =
                self.renames(&theirs.changes, |path| theirs.must_follow(path, &ours))?;
        }
        Ok([ours, theirs])
    }
}

impl Merge {
    fn find_files_in_place_of_folders(&mut self) {
        let is_file = |path: &&[u8]| self.files.get(*path).is_some_and(Option::is_some);
        for path in self.files.keys().filter(|path| is_file(&&path[..])) {
            let folders = folders_above(path).filter_map(|folder| folder.strip_suffix(b"/"));
            self.conflicts
                .extend(folders.filter(is_file).map(BString::from));
        }
    }
}
