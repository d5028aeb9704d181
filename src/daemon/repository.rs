//! The repository that a daemon serves.

use std::path::{Path, PathBuf};

use super::protocol::Subject;
use crate::git::{self, Context, Location, Search};
use crate::os::path_of;

#[derive(Clone)]
pub struct Repository {
    pub git_dir: PathBuf,
    pub work_tree: Option<PathBuf>,
}

impl Repository {
    /// The work tree, or the git directory if there is none.
    pub fn root(&self) -> &Path {
        self.work_tree.as_deref().unwrap_or(&self.git_dir)
    }

    /// Reads the repository's format afresh, for one collection.
    pub fn locate(&self, subject: &Subject, context: Context) -> git::Result<Location> {
        let git_dir = Some(self.git_dir.clone());
        let work_tree = self.work_tree.clone();
        let search = Search {
            dir: self.root().to_owned(),
            git_dir,
            work_tree: work_tree.clone(),
        };
        let spelled_git_dir = subject
            .spelled_git_dir
            .as_ref()
            .map(|path| path_of(path).to_owned());
        Ok(Location {
            spelled_git_dir,
            work_tree,
            ..Location::find(&search, context)?
        })
    }
}
