//! Finds changes without file events, from the stat data of folders.
//!
//! That shows a file that comes or goes, and so most editors' saves, for a small part of what a
//! scan costs. A write in place is left for the next full scan.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::stopwatch::Stopwatch;
use crate::daemon::policy::budget::{FOLDERS_SHARE, Pause, SHORTEST_PAUSE};
use crate::os::events::{ChangeAtPath, FileEvent};
use crate::os::files::inputs::Seen;
use crate::os::files::stamp;

pub struct Poller {
    folders: HashMap<PathBuf, Seen>,
    pub pause: Pause,
}

impl Poller {
    pub fn new(now: Instant) -> Self {
        Self {
            folders: HashMap::new(),
            pause: Pause::new(now, SHORTEST_PAUSE),
        }
    }

    /// Starts polling `folder`. Call this before reading the folder. Stat data that is already
    /// recorded is kept, so that no change goes unreported.
    pub fn add(&mut self, folder: &Path) {
        if !self.folders.contains_key(folder) {
            self.folders.insert(folder.to_owned(), Seen::now(folder));
        }
    }

    pub fn poll(&mut self) -> Vec<FileEvent> {
        let stopwatch = Stopwatch::start();
        let mut events = Vec::new();
        for (folder, seen) in self
            .folders
            .extract_if(|folder, seen| !seen.is_unchanged(folder))
        {
            let is_same_folder =
                seen.stamp.map(|stamp| (stamp.device, stamp.inode)) == stamp::identity(&folder);
            // With a trailing slash, the change is among the names in the folder.
            events.push(FileEvent::Changed(
                if is_same_folder {
                    folder.join("")
                } else {
                    folder
                },
                ChangeAtPath::Folder,
            ));
        }
        self.pause = stopwatch.pause(SHORTEST_PAUSE, FOLDERS_SHARE);
        events
    }
}
