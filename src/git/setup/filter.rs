//! A `filter.NAME` section of git's config, and whether its command may be run.

use bstr::{BString, ByteSlice};

use super::config::{Entry, Scope};
use crate::git::context::Context;
use crate::os::{env, path_of};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Filter {
    /// The commands as the user's own config has them.
    users: Commands,
    /// The commands with the repository's config laid over the user's.
    all: Commands,
    is_required: bool,
    /// The filter is git-lfs, which is neither installed nor required. git then goes on without it.
    is_lfs_missing: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Commands {
    clean: Option<BString>,
    process: Option<BString>,
}

/// What becomes of a file with this filter.
#[derive(Clone, Copy, PartialEq)]
pub enum Cleaning {
    /// There is no command that git could run.
    None,
    /// The filter is git-lfs, which we never start: it would copy the file into `.git`.
    Lfs,
    Run,
    /// Only the repository names a command, and it is not trusted.
    Skipped,
}

impl Commands {
    fn set(&mut self, key: &[u8], value: &[u8]) {
        match key {
            b"clean" => self.clean = Some(value.into()),
            b"process" => self.process = Some(value.into()),
            _ => {}
        }
    }

    /// The command that git's `apply_filter` would run.
    fn chosen(&self) -> Option<&BString> {
        self.process
            .as_ref()
            .or(self.clean.as_ref())
            .filter(|command| !command.is_empty())
    }

    /// The word that names git-lfs, by any path and behind any wrapper.
    fn lfs_program(&self) -> Option<&[u8]> {
        let is_named =
            |word: &[u8], name: &str| word.rsplit_str("/").next() == Some(name.as_bytes());
        let words: Vec<&[u8]> = self
            .chosen()?
            .split(|byte| b" \t\n'\";|&()<>`".contains(byte))
            .collect();
        let is_subcommand = || {
            words
                .iter()
                .skip_while(|word| !is_named(word, "git"))
                .any(|word| word == b"lfs")
        };
        let own = words.iter().copied().find(|word| is_named(word, "git-lfs"));
        own.or_else(|| is_subcommand().then_some(b"git-lfs"))
    }

    fn is_git_lfs(&self) -> bool {
        self.lfs_program().is_some()
    }
}

impl Filter {
    /// Takes in one entry of the filter's section. `key` is the last part of the entry's key.
    pub fn set(&mut self, key: &[u8], entry: &Entry) {
        self.all.set(key, entry.text());
        if key == b"required" {
            self.is_required = entry.boolean().unwrap_or(true);
        }
        if entry.scope == Scope::User {
            self.users.set(key, entry.text());
        }
    }

    /// Finds out whether the filter is a git-lfs that is not installed. Call this once all keys are
    /// set. Where only a shell could tell, git-lfs counts as installed.
    pub fn look_for_lfs(&mut self, context: Context) {
        let Some(program) = self.all.lfs_program().filter(|_| !self.is_required) else {
            return;
        };
        let is_first_word = self
            .all
            .chosen()
            .is_some_and(|command| command.starts_with(program));
        self.is_lfs_missing = if program == b"git-lfs" {
            context.inputs.note_variables();
            let search_path = match context.variables {
                Some(variables) => variables
                    .iter()
                    .find(|(name, _)| name == "PATH")
                    .map(|(_, value)| value),
                None => std::env::var_os("PATH"),
            };
            search_path.is_some_and(|folders| env::find_program("git-lfs", &folders).is_none())
        } else {
            is_first_word && program.starts_with(b"/") && !path_of(program).exists()
        };
    }

    pub fn cleaning(&self, trusts_repository: bool) -> Cleaning {
        if self.is_lfs_missing {
            return Cleaning::None;
        }
        let allowed = if trusts_repository {
            &self.all
        } else {
            &self.users
        };
        if self.all.is_git_lfs() || (self.all.chosen().is_some() && allowed.is_git_lfs()) {
            return Cleaning::Lfs;
        }
        match (self.all.chosen(), allowed.chosen()) {
            (None, _) => Cleaning::None,
            (Some(_), Some(_)) => Cleaning::Run,
            (Some(_), None) => Cleaning::Skipped,
        }
    }

    /// Each key that the repository has changed, with the user's value for it.
    pub fn keys_of_the_repository(&self) -> Vec<(&'static str, Option<&[u8]>)> {
        let keys = [
            ("clean", &self.all.clean, &self.users.clean),
            ("process", &self.all.process, &self.users.process),
        ];
        let changed = keys.into_iter().filter(|(_, all, users)| all != users);
        changed
            .map(|(key, _, users)| (key, users.as_ref().map(|value| value.as_slice())))
            .collect()
    }
}
