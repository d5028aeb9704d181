//! Which folders may have changed, whoever says so: file events, a new index, or git's monitor.

use std::collections::BTreeSet;
use std::ops::Bound;

use bstr::BString;

use crate::git::files::folders_above;
use crate::git::store::Index;

/// The folders that must be scanned again. Each path ends in a slash, or is empty for the root.
#[derive(Default)]
pub struct Stale {
    pub folders: BTreeSet<BString>,
    /// Folders that may have changed along with everything below them.
    pub subtrees: BTreeSet<BString>,
}

impl Stale {
    pub fn has_any_within(&self, folder: &[u8]) -> bool {
        let has_any = |set: &BTreeSet<BString>| {
            set.range::<[u8], _>(from(folder))
                .next()
                .is_some_and(|first| first.starts_with(folder))
        };
        has_any(&self.folders) || has_any(&self.subtrees)
    }

    /// Marks the tracked folder that holds `path`, and all below `path` if that is one too.
    pub fn add(&mut self, path: &[u8], index: &Index) {
        let owner = nearest_tracked(path, index);
        if !self.folders.contains(owner) {
            self.folders.insert(owner.into());
        }
        let as_folder = [path, b"/"].concat();
        if index.has_folder(&as_folder) {
            self.subtrees.insert(as_folder.into());
        }
    }
}

/// The folder whose report covers `path`. With a trailing slash, that may be `path` itself.
pub fn nearest_tracked<'a>(path: &'a [u8], index: &Index) -> &'a [u8] {
    folders_above(path)
        .rfind(|above| index.has_folder(above))
        .unwrap_or_default()
}

/// The range of all paths from `path` on.
pub fn from(path: &[u8]) -> (Bound<&[u8]>, Bound<&[u8]>) {
    (Bound::Included(path), Bound::Unbounded)
}
