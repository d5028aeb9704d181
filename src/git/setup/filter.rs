//! A `filter.NAME` section of git's config, and whether its command may be run.

use bstr::{BString, ByteSlice};

use super::config::Scope;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Filter {
    /// As the user's own config has it.
    users: Commands,
    /// With the repository's config on top.
    all: Commands,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Commands {
    clean: Option<BString>,
    process: Option<BString>,
}

/// What becomes of a file with this filter.
#[derive(Clone, Copy, PartialEq)]
pub enum Cleaning {
    /// There is no command.
    None,
    /// It is git-lfs, which we never start: it would copy the file into `.git`.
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

    /// The one that git's `apply_filter` would run.
    fn chosen(&self) -> Option<&BString> {
        self.process.as_ref().or(self.clean.as_ref()).filter(|command| !command.is_empty())
    }

    /// By any path, and with any flags.
    fn is_git_lfs(&self) -> bool {
        self.chosen()
            .is_some_and(|command| command.contains_str("git-lfs") || command.contains_str("git lfs"))
    }
}

impl Filter {
    pub fn set(&mut self, key: &[u8], value: &[u8], scope: Scope) {
        self.all.set(key, value);
        if scope == Scope::User {
            self.users.set(key, value);
        }
    }

    pub fn cleaning(&self, trusts_repository: bool) -> Cleaning {
        let allowed = if trusts_repository { &self.all } else { &self.users };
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
        changed.map(|(key, _, users)| (key, users.as_ref().map(|value| value.as_slice()))).collect()
    }
}
