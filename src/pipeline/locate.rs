//! Which repository a run is about, and which of the config's overrides hold there.

use std::path::Path;

use crate::config::{Layers, Override};
use crate::git::{self, Context, Location, Search};
use crate::os::env::logical_path;
use crate::os::files::stamp::identity;

pub struct Located<'a> {
    /// A work tree that an override disables counts as none.
    pub location: git::Result<Location>,
    pub overrides: Vec<&'a Override>,
}

impl<'a> Located<'a> {
    pub fn find(search: &Search, layers: &'a Layers, context: Context) -> Self {
        let all = &layers.overrides;
        if all.is_empty() {
            return Self {
                location: Location::find(search, context),
                overrides: Vec::new(),
            };
        }
        let dir = search.work_tree.as_deref().unwrap_or(&search.dir);
        // This takes no look at the directory, as checking `$PWD` would.
        let given = std::path::absolute(dir)
            .ok()
            .and_then(|absolute| logical_path(&absolute));
        if let Some(dir) = given.as_deref().filter(|dir| is_off_limits(dir, all)) {
            let overrides = all.iter().filter(|entry| entry.covers(dir)).collect();
            return Self {
                location: Err(disabled()),
                overrides,
            };
        }
        let found = Location::find(search, context);
        let root = match &found {
            Ok(location) => location.base(),
            // An override may be there to silence just this.
            Err(git::Error::Untrusted(root)) => root,
            Err(_) => {
                return Self {
                    location: found,
                    overrides: Vec::new(),
                };
            }
        };
        let logical = logical_path(dir);
        let spelled = logical
            .iter()
            .flat_map(|dir| dir.ancestors())
            .find(|dir| identity(dir) == identity(root));
        let matches = |entry: &&Override| {
            entry.matches(root)
                || spelled.is_some_and(|spelled| spelled != root && entry.matches_unseen(spelled))
        };
        let overrides = all.iter().filter(matches).collect();
        let mut located = Self {
            location: found,
            overrides,
        };
        if located.is_disabled() {
            located.location = Err(disabled());
        }
        located
    }

    pub fn is_disabled(&self) -> bool {
        self.overrides.iter().rev().find_map(|entry| entry.disable) == Some(true)
    }
}

/// Whether `dir` is disabled whatever its work tree's root turns out to be.
fn is_off_limits(dir: &Path, overrides: &[Override]) -> bool {
    for entry in overrides.iter().rev() {
        match entry.disable {
            Some(true) if entry.covers(dir) => return true,
            Some(false) if dir.ancestors().any(|root| entry.matches_unseen(root)) => return false,
            _ => {}
        }
    }
    false
}

fn disabled() -> git::Error {
    git::Error::Outside("an override in the config disables this one".into())
}
