//! How much of each submodule's state is ignored, by `.gitmodules` and git's config.

use std::collections::HashMap;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use crate::git::error::{Error, Result};
use crate::git::files::WorkTree;
use crate::git::setup::config::{Entry, GitConfig, Scope, key};
use crate::model::needs::{IgnoreSubmodules as Ignore, Policy, Untracked};

const GITMODULES: &str = ".gitmodules";

pub struct IgnoreRules {
    by_path: HashMap<BString, Ignore>,
    otherwise: Ignore,
}

fn ignore(entry: &Entry) -> Result<Ignore> {
    match &**entry.text() {
        b"none" => Ok(Ignore::None),
        b"untracked" => Ok(Ignore::Untracked),
        b"dirty" => Ok(Ignore::Dirty),
        b"all" => Ok(Ignore::All),
        _ => Err(entry.invalid()),
    }
}

impl IgnoreRules {
    /// Reads the rule for each submodule. Mirrors `set_diffopt_flags_from_submodule_config`.
    /// `untracked` is the mode in force in the superproject.
    pub fn read(
        tree: &WorkTree,
        head: Option<ObjectId>,
        policy: Policy,
        untracked: Untracked,
    ) -> Result<Self> {
        let config = &tree.repo.config;
        let mut by_path = HashMap::new();
        if policy.ignore_submodules != Ignore::Auto {
            return Ok(Self {
                by_path,
                otherwise: policy.ignore_submodules,
            });
        }
        let modules = read_gitmodules(tree, head)?;
        for (path, name) in names_by_path(&modules) {
            let key = key("submodule", name, "ignore");
            // A bad value is an error in git's config, and only a warning in `.gitmodules`.
            let rule = match config.get(&key) {
                Some(entry) => Some(ignore(entry)?),
                None => modules.all(&key).rev().find_map(|entry| ignore(entry).ok()),
            };
            if let Some(rule) = rule {
                by_path.insert(path.into(), rule);
            }
        }
        let mut otherwise = config
            .get("diff.ignoresubmodules")
            .map_or(Ok(Ignore::None), ignore)?;
        if untracked == Untracked::No {
            otherwise = otherwise.max(Ignore::Untracked);
        }
        Ok(Self { by_path, otherwise })
    }

    pub fn of(&self, path: &[u8]) -> Ignore {
        self.by_path.get(path).copied().unwrap_or(self.otherwise)
    }
}

/// The name of the submodule at each path. Mirrors `parse_config`: a later path replaces both that
/// name's last path and that path's last name.
fn names_by_path(modules: &GitConfig) -> HashMap<&[u8], &[u8]> {
    let mut names = HashMap::new();
    let mut paths = HashMap::new();
    for entry in modules.entries() {
        let Some((name, b"path")) = entry.within("submodule") else {
            continue;
        };
        let path: &[u8] = entry.text();
        // git skips such a name or path with a warning, since it could lead out of the git
        // directory or pass for an option.
        let is_suspicious = name.is_empty()
            || name
                .split(|byte| b"/\\".contains(byte))
                .any(|part| part == b"..");
        if is_suspicious || path.starts_with_str("-") {
            continue;
        }
        if let Some(former) = paths.insert(name, path) {
            names.remove(former);
        }
        names.insert(path, name);
    }
    names
}

/// Reads `.gitmodules`. Mirrors `config_from_gitmodules`: the file, else the index's copy, else
/// HEAD's. In a conflict git reads none.
fn read_gitmodules(tree: &WorkTree, head: Option<ObjectId>) -> Result<GitConfig> {
    let repo = tree.repo;
    let name = GITMODULES.as_bytes();
    if tree.index.unmerged().any(|entry| entry.path() == name) {
        return Ok(GitConfig::default());
    }
    let path = tree.path.join(GITMODULES);
    let text = repo.context.read(&path).unwrap_or_else(|error| {
        repo.context.pass_over(|| format!("a file: {error}"));
        None
    });
    if text.is_some() || tree.stamp(name).is_some() {
        return GitConfig::parse(&text.unwrap_or_default(), Scope::Repository, path.display());
    }
    let stored = match (tree.index.find(name), head) {
        (Some(entry), _) => Some(entry.blob()),
        (None, Some(head)) => match repo
            .objects()?
            .tree(repo.objects()?.commit(head)?.tree, b"")
        {
            Err(Error::Unfetched(_)) => None,
            entries => entries?
                .into_iter()
                .find(|(path, _)| path == name)
                .map(|(_, blob)| blob),
        },
        (None, None) => None,
    };
    let text = match stored {
        Some(blob) if blob.mode.is_file() => repo.objects()?.blob(blob.id)?,
        _ => None,
    };
    Ok(GitConfig::parse_leniently(
        &text.unwrap_or_default(),
        Scope::Repository,
    ))
}
