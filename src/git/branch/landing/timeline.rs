//! The versions that files go through along a line of commits.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use bstr::{BStr, BString, ByteSlice};
use gix_hash::ObjectId;

use crate::git::error::Result;
use crate::git::files::folders_above;
use crate::git::merge::{FileVersion, Merger};
use crate::git::store::trees::{self, Difference};
use crate::git::store::{Blob, Objects};
use crate::os::threads::pool;

/// Neighbouring trees are stored as differences from each other, so each thread takes a run of this
/// many.
const RUN: usize = 64;

/// The path at which a branch found a file, and the one at which it left it.
pub struct Names {
    pub old: BString,
    pub new: BString,
}

/// Each version of a file, with the position of the first commit that has it.
pub type Versions = Vec<(usize, Option<FileVersion>)>;

/// What a line of commits does to some paths.
pub struct Timeline<'a> {
    objects: &'a Objects,
    /// Oldest first.
    commits: &'a [ObjectId],
    /// The paths that have been read. `None` stands for all.
    watched: Option<HashSet<BString>>,
    /// For each of them that changes: what it holds, from which position on.
    changes: HashMap<BString, Vec<(usize, Option<Blob>)>>,
}

impl<'a> Timeline<'a> {
    pub fn of_all_paths(objects: &'a Objects, commits: &'a [ObjectId]) -> Result<Self> {
        let mut timeline = Self::new(objects, commits, None);
        timeline.read(&|_| true)?;
        Ok(timeline)
    }

    pub fn of(objects: &'a Objects, commits: &'a [ObjectId], files: &[Names]) -> Result<Self> {
        let mut timeline = Self::new(objects, commits, Some(HashSet::new()));
        let paths = files.iter().flat_map(|file| [&file.old, &file.new]);
        timeline.watch(paths.cloned().collect())?;
        Ok(timeline)
    }

    fn new(
        objects: &'a Objects,
        commits: &'a [ObjectId],
        watched: Option<HashSet<BString>>,
    ) -> Self {
        Self {
            objects,
            commits,
            watched,
            changes: HashMap::new(),
        }
    }

    fn watch(&mut self, paths: HashSet<BString>) -> Result<()> {
        let mut wanted: HashSet<&[u8]> = paths.iter().map(|path| path.as_bytes()).collect();
        wanted.extend(paths.iter().flat_map(|path| folders_above(path)));
        self.read(&|path| wanted.contains(path))?;
        self.watched.get_or_insert_default().extend(paths);
        Ok(())
    }

    /// Compares each commit with the one before it. That is nearly all of a search's work, so it is
    /// done on all cores.
    fn read(&mut self, is_wanted: &(dyn Fn(&[u8]) -> bool + Sync)) -> Result<()> {
        let Self {
            objects, commits, ..
        } = *self;
        objects.expect_reads(3 * commits.len());
        let read_run = |positions: &[usize]| {
            let mut found = Vec::new();
            // Newer trees are the ones that older trees are stored against.
            let mut new = objects
                .commit(commits[positions[positions.len() - 1]])?
                .tree;
            for &position in positions.iter().rev() {
                let old = objects.commit(commits[position - 1])?.tree;
                found.push((
                    position,
                    trees::compare_within(objects, [old, new], is_wanted)?,
                ));
                new = old;
            }
            Result::Ok(found)
        };
        let positions: Vec<usize> = (1..commits.len()).collect();
        let runs: Vec<&[usize]> = positions.chunks(RUN).collect();
        let threads = runs.len();
        let mut steps = Vec::new();
        for run in pool::map(runs, threads, read_run) {
            steps.extend(run?);
        }
        steps.sort_by_key(|(position, _)| *position);
        for (position, differences) in steps {
            for Difference { path, old, new } in differences {
                let changes = self.changes.entry(path).or_insert_with(|| vec![(0, old)]);
                changes.push((position, new));
            }
        }
        Ok(())
    }

    pub fn changed_paths(&self) -> impl Iterator<Item = &BString> {
        self.changes.keys()
    }

    pub fn has_changed(&self, path: &[u8]) -> bool {
        self.changes.contains_key(path.as_bstr())
    }

    fn is_watched(&self, path: &[u8]) -> bool {
        let watched = self.watched.as_ref();
        watched.is_none_or(|watched| watched.contains(path.as_bstr()))
    }

    fn tree(&self, position: usize) -> Result<ObjectId> {
        Ok(self.objects.commit(self.commits[position])?.tree)
    }

    fn version(&self, path: &BStr, position: usize) -> Result<Option<FileVersion>> {
        let blob = match self.changes.get(path) {
            Some(changes) => changes[changes.partition_point(|(at, _)| *at <= position) - 1].1,
            None => trees::find(self.objects, self.tree(position)?, path)?,
        };
        Ok(FileVersion::at(path, blob))
    }

    fn next_change(&self, path: &BStr, position: usize) -> Option<usize> {
        let changes = self.changes.get(path)?;
        let next = changes.get(changes.partition_point(|(at, _)| *at <= position))?;
        Some(next.0)
    }

    /// The versions of a file. Where it is not at its old name, it is looked for at the new one. If
    /// it has vanished from both, `renamed` is asked what the commit at that position did with it.
    pub fn versions(
        &self,
        file: &Names,
        mut renamed: impl FnMut(&BStr, usize) -> Result<Option<FileVersion>>,
    ) -> Result<Versions> {
        let mut versions = Versions::new();
        let mut path = file.old.clone();
        let mut next = Some(0);
        while let Some(position) = next {
            let last = versions.last().map(|(_, version)| version);
            let mut version = self.version(path.as_bstr(), position)?;
            if version.is_none() && path != file.new {
                version = self.version(file.new.as_bstr(), position)?;
            }
            if version.is_none() && last.is_some_and(Option::is_some) {
                version = renamed(path.as_bstr(), position)?;
            }
            if let Some(version) = &version {
                path.clone_from(&version.path);
            }
            if last != Some(&version) {
                versions.push((position, version));
            }
            let changes = [&path, &file.new].map(|path| self.next_change(path.as_bstr(), position));
            next = changes.into_iter().flatten().min();
        }
        Ok(versions)
    }

    /// The versions of each of `files`, which are followed through the line's own renames too.
    pub fn follow(&mut self, merger: &Merger, files: &[Names]) -> Result<Vec<Versions>> {
        let own_paths: HashSet<&BString> = files.iter().map(|file| &file.new).collect();
        let is_own_addition =
            |change: &Difference| change.old.is_none() && own_paths.contains(&change.path);
        // Each round reads the paths to which the last one saw files go.
        loop {
            let mut renames_at = HashMap::new();
            let mut unread = HashSet::new();
            let mut renamed = |path: &BStr, position: usize| {
                if let Entry::Vacant(unknown) = renames_at.entry(position) {
                    let trees = [self.tree(position - 1)?, self.tree(position)?];
                    let mut changes = trees::compare(self.objects, trees)?;
                    changes.retain(|change| !is_own_addition(change));
                    let renames = merger.renames(&changes, |path| self.is_watched(path))?;
                    unknown.insert(renames);
                }
                let version: Option<&FileVersion> = renames_at[&position].get(path);
                let paths = version.map(|version| &version.path);
                unread.extend(paths.filter(|path| !self.is_watched(path)).cloned());
                Ok(version.cloned())
            };
            let all = files.iter().map(|file| self.versions(file, &mut renamed));
            let all = all.collect::<Result<Vec<Versions>>>()?;
            if unread.is_empty() {
                return Ok(all);
            }
            self.watch(unread)?;
        }
    }
}
