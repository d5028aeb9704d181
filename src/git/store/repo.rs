//! An open repository: its config and refs, and its objects once something needs them.
//!
//! It lives for one collection. Opening is cheap, and nothing that stays open can go stale.

use std::sync::OnceLock;

use super::objects::Objects;
use super::refs::Refs;
use super::rewrites::Rewrites;
use crate::git::context::Context;
use crate::git::error::Result;
use crate::git::once;
use crate::git::setup::Location;
use crate::git::setup::config::GitConfig;

pub struct Repo<'a> {
    pub location: &'a Location,
    pub context: Context<'a>,
    pub config: GitConfig,
    pub refs: Refs<'a>,
    rewrites: OnceLock<Rewrites>,
    objects: OnceLock<Objects>,
}

impl<'a> Repo<'a> {
    pub fn open(location: &'a Location, context: Context<'a>) -> Result<Self> {
        let refs = Refs::new(location, context);
        let config = GitConfig::load(Some((location, &refs)), context)?;
        Ok(Self { location, context, config, refs, rewrites: OnceLock::new(), objects: OnceLock::new() })
    }

    pub fn rewrites(&self) -> Result<&Rewrites> {
        once(&self.rewrites, || Rewrites::read(self))
    }

    pub fn objects(&self) -> Result<&Objects> {
        once(&self.objects, || Objects::open(self))
    }

    /// Whether an object may be absent without the repository being damaged.
    pub fn is_partial_clone(&self) -> bool {
        self.config.entries.iter().any(|entry| {
            entry.key == "extensions.partialclone"
                || entry
                    .within("remote")
                    .is_some_and(|(_, name)| name == b"promisor" && entry.boolean().unwrap_or(false))
        })
    }
}
