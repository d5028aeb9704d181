//! git's config, as one list of entries in the order that git reads them.
//!
//! libgit2's own misses `hasconfig:`, `GIT_CONFIG_COUNT` and `git -c`, and cannot say which files
//! it read, which the daemon must know. So `load` does the layering, over `parse`.

mod environment;
mod load;
mod parse;

use std::path::{Path, PathBuf};

use bstr::{BStr, BString, ByteSlice};
use gix_config_value::path::interpolate;
use gix_config_value::{Boolean, Integer};
pub use load::RepositoryFacts;

use super::installation;
use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::os::process::users;
use crate::os::{env, path_of};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scope {
    /// Set by the user: in the system or global config, or in the environment.
    User,
    /// Set by whoever made the repository.
    Repository,
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// `section.name` or `section.subsection.name`, with all but the subsection in lower case.
    pub key: BString,
    /// The value, or `None` for a bare key, which means true.
    pub value: Option<BString>,
    pub scope: Scope,
}

impl Entry {
    pub fn text(&self) -> &BStr {
        self.value
            .as_ref()
            .map_or(b"".as_bstr(), |value| value.as_bstr())
    }

    pub fn invalid(&self) -> Error {
        Error::BadConfig(format!("{} cannot be {:?}", self.key, self.text()))
    }

    pub fn boolean(&self) -> Result<bool> {
        self.value.as_ref().map_or(Ok(true), |text| {
            Boolean::try_from(text.as_bstr())
                .map(bool::from)
                .map_err(|_| self.invalid())
        })
    }

    pub fn integer(&self) -> Result<i64> {
        Integer::try_from(self.text())
            .ok()
            .and_then(|number| number.to_decimal())
            .ok_or_else(|| self.invalid())
    }

    /// The value as a path. Mirrors `git_config_pathname`, with a relative path taken from `base`.
    /// `None` for an optional file that is missing, which counts as if the entry were not there.
    pub fn path(&self, base: &Path, context: Context) -> Result<Option<PathBuf>> {
        let optional = self
            .text()
            .strip_prefix(b":(optional)")
            .filter(|_| installation::is_at_least([2, 52]));
        let path =
            interpolate_path(optional.unwrap_or(self.text())).ok_or_else(|| self.invalid())?;
        if optional.is_some() && !context.inputs.exists(&base.join(&path)) {
            return Ok(None);
        }
        Ok(Some(path))
    }

    /// The subsection and name, if the key has a subsection and is in `section`.
    pub fn within(&self, section: &str) -> Option<(&[u8], &[u8])> {
        self.key
            .strip_prefix(section.as_bytes())?
            .strip_prefix(b".")?
            .rsplit_once_str(".")
    }
}

#[derive(Debug, Default)]
pub struct GitConfig {
    /// In the order in which they were read.
    entries: Vec<Entry>,
    /// The positions of the entries, sorted by key and then by position. A config can have entries
    /// for thousands of branches, each of which is looked up.
    by_key: Vec<usize>,
}

impl GitConfig {
    pub fn new(entries: Vec<Entry>) -> Self {
        let mut by_key: Vec<usize> = (0..entries.len()).collect();
        by_key.sort_by_key(|&position| &entries[position].key);
        Self { entries, by_key }
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn into_entries(self) -> Vec<Entry> {
        self.entries
    }

    /// The positions of the entries from `start` on, for as long as their keys are wanted.
    fn positions(&self, start: &[u8], is_wanted: impl Fn(&[u8]) -> bool) -> &[usize] {
        let key = |&position: &usize| self.entries[position].key.as_slice();
        let rest = &self.by_key[self
            .by_key
            .partition_point(|position| key(position) < start)..];
        &rest[..rest.partition_point(|position| is_wanted(key(position)))]
    }

    /// The entries whose keys start with `prefix`, in the order in which they were read.
    pub fn starting_with(&self, prefix: &str) -> impl Iterator<Item = &Entry> {
        let prefix = prefix.as_bytes();
        let mut positions = self
            .positions(prefix, |key| key.starts_with(prefix))
            .to_vec();
        positions.sort_unstable();
        positions
            .into_iter()
            .map(|position| &self.entries[position])
    }

    /// One file's entries, with no includes. `name` is for the error.
    pub fn parse(text: &[u8], scope: Scope, name: impl std::fmt::Display) -> Result<Self> {
        let mut entries = Vec::new();
        match parse::parse(text, scope, &mut entries) {
            Ok(()) => Ok(Self::new(entries)),
            Err(line) => Err(Error::BadConfig(format!("line {line} of {name}"))),
        }
    }

    /// The entries before any bad line, which is what git takes from a blob.
    pub fn parse_leniently(text: &[u8], scope: Scope) -> Self {
        let mut entries = Vec::new();
        let _ = parse::parse(text, scope, &mut entries);
        Self::new(entries)
    }

    pub fn all(&self, key: impl AsRef<[u8]>) -> impl DoubleEndedIterator<Item = &Entry> {
        let positions = self.positions(key.as_ref(), |other| other == key.as_ref());
        positions.iter().map(|&position| &self.entries[position])
    }

    /// The last entry, which is the one that counts.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Option<&Entry> {
        self.all(key).next_back()
    }

    pub fn boolean(&self, key: &str, default: bool) -> Result<bool> {
        self.get(key).map_or(Ok(default), Entry::boolean)
    }
}

/// Builds `section.subsection.name`.
pub fn key(section: &str, subsection: &[u8], name: &str) -> Vec<u8> {
    [section.as_bytes(), subsection, name.as_bytes()].join(&b'.')
}

/// Expands `~/`, `~user/` and `%(prefix)/`. `None` for an unknown user.
fn interpolate_path(text: &[u8]) -> Option<PathBuf> {
    if !text.starts_with(b"~") && !text.starts_with(b"%(prefix)/") {
        return Some(path_of(text).to_owned());
    }
    let home = env::path_in("HOME");
    let context = interpolate::Context {
        git_install_dir: installation::prefix(),
        home_dir: home.as_deref(),
        home_for_user: Some(users::home_of),
    };
    gix_config_value::Path::from(text.as_bstr())
        .interpolate(context)
        .ok()
}

/// Whether a `GIT_*` switch is on.
pub fn env_flag(name: &str) -> bool {
    std::env::var_os(name).is_some_and(|value| Boolean::try_from(value).is_ok_and(bool::from))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_and_values_are_normalised_as_git_does() {
        let text =
            b"[Core]\nBare\nempty =\n[a \"B.c\"] K = \" x\" y \\\n z # note\n[a.Old]\nk=1k\n";
        let config = GitConfig::parse(text, Scope::User, "test").unwrap();
        assert!(config.boolean("core.bare", false).unwrap());
        assert!(!config.boolean("core.empty", true).unwrap());
        assert_eq!(config.get("a.B.c.k").unwrap().text(), " x y  z");
        assert_eq!(config.get("a.old.k").unwrap().integer().unwrap(), 1024);
    }
}
