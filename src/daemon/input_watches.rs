//! Watches on the refs, config and other inputs of an answer, for waking those who wait on it.
//!
//! They are only hints. Whether an answer is current is always decided by the inputs' stat data,
//! which is also right for a config on a network filesystem or behind a link.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use crate::os::events::{Event, KernelEvents};

#[derive(Default)]
pub struct InputWatches {
    /// The inputs whose watches are in place. Finding an input's folders costs more than most
    /// answers do.
    covered: HashSet<PathBuf>,
    /// The directories that are watched on behalf of `paths` and `listings`.
    folders: HashSet<PathBuf>,
    paths: HashSet<PathBuf>,
    /// Directories in which any name matters.
    listings: HashSet<PathBuf>,
}

impl InputWatches {
    /// Watches the folders that hold `inputs`. Returns whether any watch is new. A change from
    /// before then may have been missed.
    pub fn add(&mut self, mut inputs: Vec<PathBuf>, kernel: &mut KernelEvents) -> io::Result<bool> {
        inputs.retain(|input| !self.covered.contains(input));
        let mut folders = HashSet::new();
        let known = self.paths.len() + self.listings.len();
        for input in &inputs {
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
        let mut is_new = self.paths.len() + self.listings.len() > known;
        for folder in &folders {
            is_new |= kernel.add(folder)?;
        }
        self.covered.extend(inputs);
        Ok(is_new)
    }

    /// Returns whether the event concerns an input.
    pub fn notice(&mut self, event: &Event) -> bool {
        let is_input = match event {
            Event::Changed(path, _) => {
                self.paths.contains(path)
                    || self.folders.contains(path)
                    || path
                        .parent()
                        .is_some_and(|folder| self.listings.contains(folder))
            }
            Event::Overflow => true,
        };
        // A folder or a link on the way to an input may have come or gone.
        if is_input {
            self.covered.clear();
        }
        is_input
    }

    /// Whether the watch that raised the event is one of ours.
    pub fn needs_folder_of(&self, event: &Event) -> bool {
        matches!(event, Event::Changed(path, _) if path.parent().is_some_and(|folder| self.folders.contains(folder)))
    }
}
