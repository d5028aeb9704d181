//! What a repository's own config file says about its layout, which git reads before anything else.

use std::path::{Path, PathBuf};

use gix_hash::Kind;

use super::config::{GitConfig, Scope};
use crate::git::context::Context;
use crate::git::error::{Doubt, Error, Result};
use crate::sys::path_of;

#[derive(Clone, Debug, PartialEq)]
pub struct Format {
    pub hash: Kind,
    pub is_reftable: bool,
    pub has_worktree_config: bool,
    /// An extension that only git can judge.
    pub unknown: Option<Doubt>,
    pub is_bare: bool,
    /// `core.worktree`, joined to the git directory.
    pub work_tree: Option<PathBuf>,
}

impl Format {
    pub fn read(git_dir: &Path, common_dir: &Path, context: Context) -> Result<Self> {
        let read = |path: PathBuf| {
            GitConfig::parse(&context.read(&path)?.unwrap_or_default(), Scope::Repository, path.display())
        };
        let mut config = read(common_dir.join("config"))?;
        let version = config.get("core.repositoryformatversion").map_or(Ok(0), |entry| entry.integer())?;
        if version > 1 {
            return Err(Error::BadConfig(format!("core.repositoryformatversion {version} is unknown")));
        }
        let mut format = Self {
            hash: Kind::Sha1,
            is_reftable: false,
            has_worktree_config: false,
            unknown: None,
            is_bare: false,
            work_tree: None,
        };
        for entry in &config.entries {
            let Some(extension) = entry.key.strip_prefix(b"extensions.") else { continue };
            match (extension, &**entry.text()) {
                (b"worktreeconfig", _) => format.has_worktree_config = entry.boolean()?,
                (b"objectformat" | b"refstorage", _) if version < 1 => {
                    return Err(Error::BadConfig(format!(
                        "{} needs core.repositoryformatversion 1",
                        entry.key
                    )));
                }
                (b"objectformat", b"sha1") | (b"refstorage", b"files") => {}
                (b"objectformat", b"sha256") => format.hash = Kind::Sha256,
                (b"objectformat", _) => return Err(entry.invalid()),
                (b"refstorage", b"reftable") => format.is_reftable = true,
                (b"noop" | b"noop-v1" | b"preciousobjects" | b"partialclone" | b"relativeworktrees", _) => {}
                _ if version == 1 => format.unknown = Some(Doubt::Extension(extension.into())),
                _ => {}
            }
        }
        if format.has_worktree_config {
            config.entries.extend(read(git_dir.join("config.worktree"))?.entries);
        }
        // In the shared config, these two describe the main worktree alone.
        if git_dir == common_dir || format.has_worktree_config {
            format.is_bare = config.boolean("core.bare", false)?;
            format.work_tree = config.get("core.worktree").map(|entry| git_dir.join(path_of(entry.text())));
        }
        Ok(format)
    }
}
