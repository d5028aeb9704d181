//! The three ways in which a repository overrides its objects: replace refs, grafts and a shallow
//! boundary.

use std::collections::HashMap;

use bstr::ByteSlice;
use gix_hash::ObjectId;

use super::refs::Refs;
use crate::git::context::Context;
use crate::git::error::Result;
use crate::git::setup::Location;
use crate::git::setup::config::GitConfig;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rewrites {
    pub replacements: HashMap<ObjectId, ObjectId>,
    pub parents: HashMap<ObjectId, Vec<ObjectId>>,
}

impl Rewrites {
    pub fn read(
        location: &Location,
        config: &GitConfig,
        refs: &Refs,
        context: Context,
    ) -> Result<Self> {
        let mut rewrites = Self::default();
        if location.variable("GIT_NO_REPLACE_OBJECTS").is_none()
            && config.boolean("core.usereplacerefs", true)?
        {
            let base = location.variable("GIT_REPLACE_REF_BASE");
            let replaced = refs.list(
                base.as_ref()
                    .and_then(|base| base.to_str())
                    .unwrap_or("refs/replace/"),
            )?;
            for (name, replacement) in replaced {
                // git looks only at the start of the name's last part.
                let hex = name
                    .rsplit_str("/")
                    .next()
                    .and_then(|last| last.get(..location.format.hash.len_in_hex()));
                if let Some(original) = hex.and_then(|hex| ObjectId::from_hex(hex).ok()) {
                    rewrites.replacements.insert(original, replacement);
                }
            }
        }
        let read = |variable, name| {
            let path = location
                .path_variable(variable)
                .unwrap_or_else(|| location.common_dir.join(name));
            context.read(&path).ok().flatten().unwrap_or_default()
        };
        // A graft is a commit and then its parents.
        for line in read("GIT_GRAFT_FILE", "info/grafts").lines() {
            let ids: Option<Vec<_>> = line
                .trim_ascii()
                .split_str(" ")
                .map(|hex| ObjectId::from_hex(hex).ok())
                .collect();
            if let Some((commit, parents)) = ids.as_deref().and_then(<[_]>::split_first) {
                rewrites.parents.insert(*commit, parents.to_vec());
            }
        }
        // A shallow commit has no parents. git ignores whatever follows its name on the line.
        for line in read("GIT_SHALLOW_FILE", "shallow").lines() {
            let hex = line.get(..location.format.hash.len_in_hex());
            if let Some(commit) = hex.and_then(|hex| ObjectId::from_hex(hex).ok()) {
                rewrites.parents.insert(commit, Vec::new());
            }
        }
        Ok(rewrites)
    }

    pub fn is_empty(&self) -> bool {
        self.replacements.is_empty() && self.parents.is_empty()
    }
}
