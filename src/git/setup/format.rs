//! What a repository's own config file says about its layout, which git reads before anything else.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use gix_hash::Kind;

use super::config::{GitConfig, Scope};
use crate::git::context::Context;
use crate::git::error::{Doubt, Error, Result};
use crate::os::path_of;

/// `extensions.refStorage`, which is `FORMAT` or `FORMAT://FOLDER`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RefStorage {
    pub format: RefFormat,
    /// Where the refs are, if not in the git directory. It may be relative to the common directory.
    pub folder: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum RefFormat {
    #[default]
    Files,
    Reftable,
}

impl RefStorage {
    /// Parses the value of the key. Mirrors `parse_reference_uri`. `None` for a format that we do
    /// not know.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (name, folder) = match text.split_once_str("://") {
            Some((name, folder)) => (name, Some(path_of(folder).to_owned())),
            None => (text, None),
        };
        match name {
            b"files" => Some(Self {
                format: RefFormat::Files,
                folder,
            }),
            b"reftable" => Some(Self {
                format: RefFormat::Reftable,
                folder,
            }),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Format {
    pub hash: Kind,
    pub refs: RefStorage,
    pub has_worktree_config: bool,
    /// An extension that only git can judge.
    pub unknown: Option<Doubt>,
    pub is_bare: bool,
    /// `core.worktree`, joined to the git directory.
    pub work_tree: Option<PathBuf>,
}

impl Format {
    /// Reads the format from the repository's config. Mirrors `read_repository_format`.
    pub fn read(git_dir: &Path, common_dir: &Path, context: Context) -> Result<Self> {
        let read = |path: PathBuf| {
            GitConfig::parse(
                &context.read(&path)?.unwrap_or_default(),
                Scope::Repository,
                path.display(),
            )
        };
        let mut config = read(common_dir.join("config"))?;
        let mut format = Self {
            hash: Kind::Sha1,
            refs: RefStorage::default(),
            has_worktree_config: false,
            unknown: None,
            is_bare: false,
            work_tree: None,
        };
        // Without a version, git takes nothing else from the file at this stage.
        let Some(version) = config.get("core.repositoryformatversion") else {
            return Ok(format);
        };
        let version = version.integer()?;
        if version > 1 {
            return Err(Error::BadConfig(format!(
                "core.repositoryformatversion {version} is unknown"
            )));
        }
        for entry in config.entries() {
            let Some(extension) = entry.key.strip_prefix(b"extensions.") else {
                continue;
            };
            match (extension, &**entry.text()) {
                (b"worktreeconfig", _) => format.has_worktree_config = entry.boolean()?,
                (b"objectformat" | b"refstorage", _) if version < 1 => {
                    return Err(Error::BadConfig(format!(
                        "{} needs core.repositoryformatversion 1",
                        entry.key
                    )));
                }
                (b"objectformat", b"sha1") => {}
                (b"objectformat", b"sha256") => format.hash = Kind::Sha256,
                (b"objectformat", _) => return Err(entry.invalid()),
                (b"refstorage", text) if let Some(refs) = RefStorage::parse(text) => {
                    format.refs = refs
                }
                (
                    b"noop"
                    | b"noop-v1"
                    | b"preciousobjects"
                    | b"partialclone"
                    | b"relativeworktrees"
                    | b"submodulepathconfig",
                    _,
                ) => {}
                _ if version == 1 => format.unknown = Some(Doubt::Extension(extension.into())),
                _ => {}
            }
        }
        if format.has_worktree_config {
            let mut entries = config.into_entries();
            entries.extend(read(git_dir.join("config.worktree"))?.into_entries());
            config = GitConfig::new(entries);
        }
        // In the shared config, `core.bare` and `core.worktree` describe the main worktree alone.
        if git_dir == common_dir || format.has_worktree_config {
            format.is_bare = config.boolean("core.bare", false)?;
            format.work_tree = config
                .get("core.worktree")
                .map(|entry| git_dir.join(path_of(entry.text())));
        }
        Ok(format)
    }
}
