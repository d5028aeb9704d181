//! Watches on the refs, config and other inputs of an answer, for waking those who wait on it.
//!
//! They are only hints. Whether an answer is current is always decided by the inputs' stat data,
//! which is also right for a config on a network filesystem or behind a link.
//!
//! A file is watched itself and not through its folder, which may be the home folder, where a shell
//! writes its history after every command.

use std::collections::HashSet;
use std::io;
use std::path::PathBuf;

use rustix::fs::FileType;

use super::watches::Watches;
use crate::os::events::{FileEvent, Watch};
use crate::os::files::stamp::Stamp;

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
    /// Watches `inputs`. Returns whether any watch is new. A change from
    /// before then may have been missed.
    pub fn add(&mut self, mut inputs: Vec<PathBuf>, kernel: &mut Watches) -> io::Result<bool> {
        inputs.retain(|input| !self.covered.contains(input));
        let mut paths = HashSet::new();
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
            paths.extend(nearest);
            paths.extend(input.canonicalize().ok());
        }
        let (listings, others): (Vec<PathBuf>, _) = paths.into_iter().partition(|path| {
            Stamp::of_link(path).is_some_and(|stamp| stamp.kind() == FileType::Directory)
        });
        let mut is_new = false;
        for listing in listings {
            is_new |= kernel.add(&listing, Watch::Contents)?;
            self.folders.insert(listing.clone());
            self.listings.insert(listing);
        }
        for path in others {
            let folder = path.parent().unwrap_or(&path);
            if Stamp::of_link(&path).is_none() {
                is_new |= kernel.add(&path, Watch::Arrival)?;
            } else if !self.listings.contains(folder) {
                is_new |= kernel.add(folder, Watch::Presence)?;
                is_new |= kernel.add(&path, Watch::File)?;
            }
            self.folders.insert(folder.to_owned());
            self.paths.insert(path);
        }
        is_new |= self.paths.len() + self.listings.len() > known;
        self.covered.extend(inputs);
        Ok(is_new)
    }

    /// Returns whether the event concerns an input.
    pub fn notice(&mut self, event: &FileEvent) -> bool {
        let is_input = match event {
            FileEvent::Changed(path, _) => {
                self.paths.contains(path)
                    || self.folders.contains(path)
                    || path
                        .parent()
                        .is_some_and(|folder| self.listings.contains(folder))
            }
            FileEvent::Overflow => true,
        };
        // The input, or a folder or link on the way to it, may have come or gone.
        if is_input {
            self.covered.clear();
        }
        is_input
    }

    /// Whether the watch that raised the event is one of ours.
    pub fn needs_folder_of(&self, event: &FileEvent) -> bool {
        matches!(event, FileEvent::Changed(path, _) if path.parent().is_some_and(|folder| self.folders.contains(folder)))
    }
}
