//! What one comparison of a work tree leaves for the next.

use std::collections::BTreeMap;

use bstr::BString;

use super::committed::Committed;
use super::scan::{Goal, Scan};
use super::staged::Staged;
use super::uncommitted::Uncommitted;

/// What earlier collections found, as far as it still holds. `T` is what is kept of each submodule.
#[derive(Default)]
pub struct Results<T> {
    pub scans: Scans,
    pub staged: Staged,
    pub committed: Committed,
    pub uncommitted: Uncommitted,
    pub submodules: BTreeMap<BString, T>,
}

/// Configs that look for different things each have a scan. There are few possible goals, and no
/// scan is ever dropped: the directories that only it looked into would go unwatched.
#[derive(Default)]
pub struct Scans(pub Vec<Scan>);

impl Scans {
    pub fn with_goal(&mut self, goal: Goal) -> &mut Scan {
        let position = self
            .0
            .iter()
            .position(|scan| scan.goal == goal)
            .unwrap_or(self.0.len());
        if position == self.0.len() {
            self.0.push(Scan::new(goal));
        }
        &mut self.0[position]
    }
}
