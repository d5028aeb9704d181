//! Where the files that one side of a merge has deleted have gone.

use std::collections::HashMap;

use bstr::BString;

use super::file::{FileVersion, Merger};
use crate::git::diff::{Candidate, rename};
use crate::git::error::Result;
use crate::git::store::trees::Difference;

impl Merger<'_> {
    /// The new version of each renamed file among `differences`, by its old path. As in git's
    /// merge, a file that is not `is_wanted` is paired only with an identical one.
    pub fn renames(
        &self,
        differences: &[Difference],
        is_wanted: impl Fn(&[u8]) -> bool,
    ) -> Result<HashMap<BString, FileVersion>> {
        let Some(limit) = self.settings.rename_limit else {
            return Ok(HashMap::new());
        };
        let mut sources = Vec::new();
        let mut targets = Vec::new();
        for Difference { path, old, new } in differences {
            match (*old, *new) {
                (Some(old), None) => {
                    let mut source = Candidate::new(path, old, None);
                    source.needs_identical_match = !is_wanted(path);
                    sources.push(source);
                }
                (None, Some(new)) => targets.push(Candidate::new(path, new, None)),
                _ => {}
            }
        }
        let mut renames = HashMap::new();
        for (source, target) in rename::pair(self.objects, &sources, &targets, limit)? {
            let version = FileVersion {
                path: targets[target].path.into(),
                blob: targets[target].blob,
            };
            renames.insert(sources[source].path.into(), version);
        }
        Ok(renames)
    }
}
