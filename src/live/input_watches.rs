//! Watches on the refs, config and other inputs of an answer, for waking those who wait on it.
//!
//! They are only hints. Whether an answer is current is always decided by the inputs' stat data, which is
//! also right for a config on a network filesystem or behind a link.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use crate::sys::Watcher;

#[derive(Default)]
pub struct InputWatches {
    /// The directories that are watched on behalf of `paths` and `listings`.
    folders: HashSet<PathBuf>,
    paths: HashSet<PathBuf>,
    /// Directories in which any name matters.
    listings: HashSet<PathBuf>,
}

impl InputWatches {
    /// Returns whether any watch is new. A change from before then may have been missed.
    pub fn add(&mut self, inputs: Vec<PathBuf>, watcher: &mut Watcher) -> io::Result<bool> {
        let mut folders = HashSet::new();
        for input in inputs {
            // For a missing file, watch for the first missing part of its path.
            let nearest = input.ancestors().find_map(|part| {
                Some(
                    part.parent()?
                        .canonicalize()
                        .ok()
                        .filter(|parent| parent.is_dir())?
                        .join(part.file_name()?),
                )
            });
            let target = input.canonicalize().ok();
            if let Some(listing) = target.clone().filter(|target| target.is_dir()) {
                folders.insert(listing.clone());
                self.listings.insert(listing);
            }
            for path in [nearest, target].into_iter().flatten() {
                folders.extend(path.parent().map(Path::to_owned));
                self.paths.insert(path);
            }
        }
        self.folders.extend(folders.iter().cloned());
        folders.iter().try_fold(false, |is_new, folder| Ok(watcher.add(folder)? || is_new))
    }

    pub fn is_input(&self, path: &Path) -> bool {
        self.paths.contains(path)
            || self.folders.contains(path)
            || path.parent().is_some_and(|folder| self.listings.contains(folder))
    }

    pub fn needs_parent_of(&self, path: &Path) -> bool {
        path.parent().is_some_and(|folder| self.folders.contains(folder))
    }
}
