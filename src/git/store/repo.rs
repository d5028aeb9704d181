//! An open repository: its config and refs, and its objects once something needs them.
//!
//! It lives for one collection. Opening is cheap, and nothing that stays open can go stale.

use std::path::PathBuf;
use std::sync::OnceLock;

use gix_hash::ObjectId;

use super::objects::{Commit, Objects, directories, index_paths};
use super::refs::Refs;
use super::rewrites::Rewrites;
use crate::git::context::Context;
use crate::git::error::Result;
use crate::git::once;
use crate::git::setup::Location;
use crate::git::setup::config::{Entry, GitConfig, RepositoryFacts};

pub struct Repo<'a> {
    pub location: &'a Location,
    pub context: Context<'a>,
    pub config: GitConfig,
    pub refs: Refs<'a>,
    rewrites: OnceLock<Rewrites>,
    object_directories: OnceLock<Vec<PathBuf>>,
    objects: OnceLock<Objects>,
}

impl<'a> Repo<'a> {
    pub fn open(location: &'a Location, context: Context<'a>) -> Result<Self> {
        let refs = Refs::new(location, context);
        let head_ref = || Ok(refs.resolve(b"HEAD")?.trail.pop());
        let facts = RepositoryFacts {
            git_dir: &location.git_dir,
            spelled_git_dir: location.spelled_git_dir.as_deref(),
            work_tree: location.work_tree.as_deref(),
            common_dir: &location.common_dir,
            base: location.base(),
            has_worktree_config: location.format.has_worktree_config,
            head_ref: &head_ref,
        };
        let config = GitConfig::load(Some(&facts), context)?;
        Ok(Self {
            location,
            context,
            config,
            refs,
            rewrites: OnceLock::new(),
            object_directories: OnceLock::new(),
            objects: OnceLock::new(),
        })
    }

    pub fn rewrites(&self) -> Result<&Rewrites> {
        once(&self.rewrites, || {
            Rewrites::read(self.location, &self.config, &self.refs, self.context)
        })
    }

    /// The directories that hold objects: the repository's own, and then the alternates.
    pub fn object_directories(&self) -> &[PathBuf] {
        self.object_directories
            .get_or_init(|| directories::find(self.location, self.context))
    }

    /// The index of each pack, in order of their paths.
    pub fn pack_indexes(&self) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for directory in self.object_directories() {
            self.context.inputs.note(&directory.join("pack"));
            paths.extend(index_paths(directory));
        }
        paths.sort();
        paths
    }

    pub fn objects(&self) -> Result<&Objects> {
        once(&self.objects, || {
            let replacements = self.rewrites()?.replacements.clone();
            Objects::open(
                self.object_directories(),
                self.location.format.hash,
                replacements,
                self.is_partial_clone(),
            )
        })
    }

    /// Reads a commit, with the parents that a graft or the shallow boundary gives it.
    pub fn grafted_commit(&self, id: ObjectId) -> Result<Commit> {
        let commit = self.objects()?.commit(id)?;
        Ok(Commit {
            parents: self
                .rewrites()?
                .parents
                .get(&id)
                .cloned()
                .unwrap_or(commit.parents),
            ..commit
        })
    }

    /// Whether an object may be absent without the repository being damaged.
    pub fn is_partial_clone(&self) -> bool {
        let is_promisor = |entry: &Entry| {
            entry
                .within("remote")
                .is_some_and(|(_, name)| name == b"promisor" && entry.boolean().unwrap_or(false))
        };
        self.config.get("extensions.partialclone").is_some()
            || self.config.starting_with("remote.").any(is_promisor)
    }
}
