//! The paths on which a worker's whole state rests.

use std::path::PathBuf;

use crate::daemon::sources::Watches;
use crate::os::events::Watch;
use crate::os::files::stamp::identity;

/// Watches follow inodes, so they say nothing of another folder that has taken the path.
pub struct Anchor {
    path: PathBuf,
    /// The device and inode that the path had at the start, if it was there.
    identity: Option<(u64, u64)>,
    watch: Watch,
}

impl Anchor {
    pub fn new(path: PathBuf, watch: Watch) -> Self {
        Self {
            identity: identity(&path),
            path,
            watch,
        }
    }

    pub fn exists(&self) -> bool {
        self.identity.is_some()
    }

    pub fn is_as_it_was(&self) -> bool {
        identity(&self.path) == self.identity
    }

    /// Has the loss of the path raise an event.
    pub fn watch(&self, watches: &mut Watches) {
        // Without the watch, the loss is noticed at the next question.
        let _ = watches.add(&self.path, self.watch);
    }
}
