//! The worktrees of a repository.

use std::path::PathBuf;

use bstr::BString;

use super::refs::{LogEntry, Refs};
use super::repo::Repo;
use crate::git::context::Context;
use crate::git::error::Result;
use crate::git::setup::{Format, Location};
use crate::os::env::logical_path;
use crate::os::path_of;

/// A worktree as the repository knows it. Its folder is not looked at, since it may be gone or on a
/// dead mount.
#[derive(Clone)]
pub struct Listed {
    pub git_dir: PathBuf,
    pub root: PathBuf,
}

/// The main worktree unless the repository is bare, and then the linked ones in order of their
/// paths. Mirrors `get_worktrees`.
pub fn all(repo: &Repo) -> Result<Vec<Listed>> {
    let common_dir = &repo.location.common_dir;
    let folder = common_dir.join("worktrees");
    repo.context.inputs.note(&folder);
    let mut listed = Vec::new();
    for git_dir in folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
    {
        // git passes over one that does not say where it is.
        let Ok(Some(text)) = repo.context.read(&git_dir.join("gitdir")) else {
            continue;
        };
        let dot_git = git_dir.join(path_of(text.trim_ascii_end()));
        // With `worktree.useRelativePaths`, the path leads up out of the git directory.
        let root = dot_git.parent().and_then(logical_path);
        listed.extend(root.map(|root| Listed { git_dir, root }));
    }
    listed.sort_by(|a, b| a.root.cmp(&b.root));
    if let Some(root) = main_root(repo)? {
        listed.insert(
            0,
            Listed {
                git_dir: common_dir.clone(),
                root,
            },
        );
    }
    Ok(listed)
}

fn main_root(repo: &Repo) -> Result<Option<PathBuf>> {
    let Location {
        git_dir,
        common_dir,
        work_tree,
        ..
    } = repo.location;
    if git_dir == common_dir && work_tree.is_some() {
        return Ok(work_tree.clone());
    }
    // The main worktree may have these keys in a config of its own.
    let format = Format::read(common_dir, common_dir, repo.context)?;
    let above = || repo.location.folder_of_dot_git().map(PathBuf::from);
    let root = format
        .work_tree
        .as_deref()
        .and_then(logical_path)
        .or_else(above);
    Ok(root.filter(|_| !format.is_bare))
}

pub struct Head {
    pub branch: Option<BString>,
    /// The newest entries of its log.
    pub log: Vec<LogEntry>,
}

/// The HEAD of each worktree, with up to `most` entries of its log. A damaged one is left out.
/// The HEADs and logs are read through `context`.
pub fn heads(repo: &Repo, most: usize, context: Context) -> Result<Vec<Head>> {
    let head_of = |Listed { git_dir, .. }| {
        let location = Location {
            git_dir,
            ..repo.location.clone()
        };
        let refs = Refs::new(&location, context);
        let name = refs.resolve(b"HEAD").ok()?.trail.pop();
        Some(Head {
            branch: name.and_then(|name| Some(name.strip_prefix(b"refs/heads/")?.into())),
            log: if most == 0 {
                Vec::new()
            } else {
                refs.log(b"HEAD", most).ok()?
            },
        })
    };
    Ok(all(repo)?.into_iter().filter_map(head_of).collect())
}
