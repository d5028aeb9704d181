//! Reads the system, global, repository and environment layers, and follows their includes.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use bstr::{BString, ByteSlice};
use gix_glob::wildmatch::Mode;

use super::{Entry, GitConfig, Scope, env_flag, environment, interpolate_path};
use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::git::setup::installation;
use crate::model::pattern::glob_for;
use crate::os::{bytes_of, env};

const DEEPEST_INCLUDE: usize = 10;

/// What loading needs to know of a repository.
pub struct RepositoryFacts<'a> {
    pub git_dir: &'a Path,
    /// The git directory as the user reached it, if that was through a link.
    pub spelled_git_dir: Option<&'a Path>,
    pub common_dir: &'a Path,
    pub work_tree: Option<&'a Path>,
    /// What a relative path in the environment starts from.
    pub base: &'a Path,
    pub has_worktree_config: bool,
    /// The ref that HEAD leads to. Called only for an `onbranch:` condition.
    pub head_ref: &'a dyn Fn() -> Result<Option<BString>>,
}

impl GitConfig {
    /// Reads every layer of the config. Without a repository, this is the config that only the user
    /// can have written.
    pub fn load(repository: Option<&RepositoryFacts>, context: Context) -> Result<Self> {
        let first = Loader {
            repository,
            context,
            remote_urls: None,
            asked_for_urls: false,
            entries: Vec::new(),
        }
        .run()?;
        if !first.asked_for_urls {
            return Ok(Self::new(first.entries));
        }
        // `hasconfig:` looks at the whole config, also at what comes after it.
        let is_url = |entry: &&Entry| {
            entry
                .within("remote")
                .is_some_and(|(_, name)| name == b"url")
        };
        let urls = first
            .entries
            .iter()
            .filter(is_url)
            .map(|entry| entry.text().to_owned())
            .collect();
        let second = Loader {
            remote_urls: Some(urls),
            entries: Vec::new(),
            ..first
        }
        .run()?;
        Ok(Self::new(second.entries))
    }
}

struct Loader<'a> {
    repository: Option<&'a RepositoryFacts<'a>>,
    context: Context<'a>,
    remote_urls: Option<Vec<BString>>,
    asked_for_urls: bool,
    entries: Vec<Entry>,
}

impl Loader<'_> {
    fn run(mut self) -> Result<Self> {
        for path in self.user_files() {
            match self.file(&path, Scope::User, 0) {
                Err(Error::Io { source, .. }) if source.kind() == ErrorKind::PermissionDenied => {}
                other => other?,
            }
        }
        if let Some(repository) = self.repository {
            self.file(&repository.common_dir.join("config"), Scope::Repository, 0)?;
            if repository.has_worktree_config {
                self.file(
                    &repository.git_dir.join("config.worktree"),
                    Scope::Repository,
                    0,
                )?;
            }
        }
        self.take(environment::entries()?, Path::new("/"), 0)?;
        Ok(self)
    }

    fn user_files(&self) -> Vec<PathBuf> {
        let variable = |name| {
            let path = PathBuf::from(std::env::var_os(name)?);
            Some(
                self.repository
                    .map_or_else(|| path.clone(), |repository| repository.base.join(&path)),
            )
        };
        let mut files = Vec::new();
        if !env_flag("GIT_CONFIG_NOSYSTEM") {
            files.extend(installation::apple_file("gitconfig"));
            files.push(
                variable("GIT_CONFIG_SYSTEM")
                    .unwrap_or_else(|| installation::system_file("gitconfig")),
            );
        }
        if let Some(global) = variable("GIT_CONFIG_GLOBAL") {
            files.push(global);
        } else {
            files.extend(env::config_home().map(|home| home.join("git/config")));
            files.extend(env::path_in("HOME").map(|home| home.join(".gitconfig")));
        }
        files
    }

    fn file(&mut self, path: &Path, scope: Scope, depth: usize) -> Result<()> {
        let Some(text) = self.context.read(path)? else {
            return Ok(());
        };
        if depth > DEEPEST_INCLUDE {
            return Err(Error::BadConfig(format!(
                "includes go in a circle at {}",
                path.display()
            )));
        }
        self.take(
            GitConfig::parse(&text, scope, path.display())?.into_entries(),
            path,
            depth,
        )
    }

    fn take(&mut self, entries: Vec<Entry>, file: &Path, depth: usize) -> Result<()> {
        for entry in entries {
            let is_include = match entry.within("includeif") {
                Some((condition, b"path")) => self.holds(condition, file)?,
                _ => entry.key == "include.path",
            };
            if !is_include {
                self.entries.push(entry);
            } else {
                let path = entry
                    .value
                    .as_ref()
                    .and_then(|text| interpolate_path(text))
                    .ok_or_else(|| entry.invalid())?;
                self.file(
                    &file.parent().unwrap_or(file).join(path),
                    entry.scope,
                    depth + 1,
                )?;
            }
        }
        Ok(())
    }

    /// Whether the condition of an `includeIf` in `file` holds. Mirrors
    /// `include_condition_is_true`.
    fn holds(&mut self, condition: &[u8], file: &Path) -> Result<bool> {
        let (Some(repository), Some((kind, pattern))) =
            (self.repository, condition.split_once_str(":"))
        else {
            return Ok(false);
        };
        let (kind, case) = match kind.strip_suffix(b"/i") {
            Some(kind @ (b"gitdir" | b"worktree")) => (kind, Mode::IGNORE_CASE),
            _ => (kind, Mode::empty()),
        };
        let matches =
            |path: Option<&Path>| path.is_some_and(|path| is_path_match(pattern, path, file, case));
        Ok(match kind {
            b"gitdir" => matches(Some(repository.git_dir)) || matches(repository.spelled_git_dir),
            b"worktree" => matches(repository.work_tree) && installation::is_at_least([2, 56]),
            b"onbranch" => {
                let branch = (repository.head_ref)()?.unwrap_or_default();
                branch
                    .strip_prefix(b"refs/heads/")
                    .is_some_and(|name| is_match(&with_contents(pattern), name, Mode::empty()))
            }
            b"hasconfig" => pattern
                .strip_prefix(b"remote.*.url:")
                .is_some_and(|pattern| {
                    self.asked_for_urls = true;
                    self.remote_urls
                        .iter()
                        .flatten()
                        .any(|url| is_match(pattern, url, Mode::empty()))
                }),
            _ => false,
        })
    }
}

fn is_match(pattern: &[u8], text: &[u8], case: Mode) -> bool {
    gix_glob::wildmatch(
        pattern.as_bstr(),
        text.as_bstr(),
        Mode::NO_MATCH_SLASH_LITERAL | case,
    )
}

/// Adds `**` to a pattern that ends in a slash, so that it matches everything below.
fn with_contents(pattern: &[u8]) -> Vec<u8> {
    [pattern, if pattern.ends_with(b"/") { b"**" } else { b"" }].concat()
}

/// Whether the pattern of a `gitdir:` or `worktree:` condition matches `path`. Mirrors
/// `include_by_path`. `file` is the one that the condition stands in.
fn is_path_match(pattern: &[u8], path: &Path, file: &Path, case: Mode) -> bool {
    let expanded = match pattern {
        [b'~'] | [b'~', b'/', ..] => {
            let home = env::path_in("HOME").and_then(|home| home.canonicalize().ok());
            home.map(|home| [bytes_of(&home), &pattern[1..]].concat())
        }
        _ => interpolate_path(pattern).map(|path| bytes_of(&path).to_vec()),
    };
    let whole = match expanded.as_deref().unwrap_or(pattern) {
        [b'.', rest @ ..] if rest.starts_with(b"/") => {
            let Ok(file) = file.canonicalize() else {
                return false;
            };
            [&glob_for(bytes_of(file.parent().unwrap_or(&file))), rest].concat()
        }
        absolute @ [b'/', ..] => absolute.to_vec(),
        relative => [b"**/", relative].concat(),
    };
    is_match(&with_contents(&whole), bytes_of(path), case)
}
