//! Runs git so that it writes nothing, fetches nothing, and starts no program that the repository
//! names.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::os::unix::ffi::OsStringExt;
use std::process::Command;

use bstr::{BString, ByteSlice};

use super::config::{Entry, Scope, key};
use super::filter::{Cleaning, Filter};
use super::installation;
use super::location::Location;
use crate::git::context::{Context, Note};
use crate::git::error::{Doubt, Error, Result};
use crate::os::bytes_of;
use crate::os::process::{self, program};

const SAFE_CONFIG: [&str; 4] = [
    "core.fsmonitor=false",
    "core.hooksPath=/dev/null",
    "diff.autoRefreshIndex=false",
    "log.showSignature=false",
];

/// The variables that git clears before it enters a submodule.
const SUPERPROJECT_VARIABLES: [&str; 8] = [
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_GRAFT_FILE",
    "GIT_INDEX_FILE",
    "GIT_NO_REPLACE_OBJECTS",
    "GIT_OBJECT_DIRECTORY",
    "GIT_REPLACE_REF_BASE",
    "GIT_SHALLOW_FILE",
];

pub struct Git<'a> {
    location: &'a Location,
    context: Context<'a>,
    why: Doubt,
    overrides: Vec<(BString, BString)>,
}

impl<'a> Git<'a> {
    pub fn new(location: &'a Location, context: Context<'a>, why: Doubt) -> Self {
        context.record(|| Note::AskedGit(why.clone()));
        if why.hides_files() {
            context.inputs.mark_incomplete();
        }
        Self {
            location,
            context,
            why,
            overrides: Vec::new(),
        }
    }

    /// Has us stand in for git-lfs, and unless `trusts_repository`, puts each filter that the
    /// repository sets back to the user's own, or to none. git itself lists them, so that no
    /// difference between two parsers can hide one.
    pub fn with_safe_filters(mut self, trusts_repository: bool) -> Result<Self> {
        let listing = self.run(&["config", "--list", "--show-scope", "-z"])?;
        let records: Vec<&[u8]> = listing.split_str("\0").collect();
        let mut filters = BTreeMap::<&[u8], Filter>::new();
        for [scope, entry] in records.as_chunks().0 {
            let (key, value) = entry
                .split_once_str("\n")
                .map_or((*entry, None), |(key, value)| (key, Some(value)));
            if let Some((name, last)) = key
                .strip_prefix(b"filter.")
                .and_then(|rest| rest.rsplit_once_str("."))
            {
                let is_users = matches!(*scope, b"system" | b"global" | b"command");
                let scope = if is_users {
                    Scope::User
                } else {
                    Scope::Repository
                };
                let entry = Entry {
                    key: key.into(),
                    value: value.map(BString::from),
                    scope,
                };
                filters.entry(name).or_default().set(last, &entry);
            }
        }
        for (name, mut filter) in filters {
            filter.look_for_lfs(self.context);
            let mut set = |last: &str, value: &[u8]| {
                self.overrides
                    .push((key("filter", name, last).into(), value.into()))
            };
            match filter.cleaning(trusts_repository) {
                Cleaning::Lfs => {
                    let own = bytes_of(&program::own().same_build()).replace("'", r"'\''");
                    set("process", &[b"'", &own[..], b"' -lfs-filter"].concat());
                }
                Cleaning::Run if trusts_repository => {}
                // `process` beats `clean` even when it is blank, so a filter is lost if only the
                // repository has one.
                Cleaning::Run => {
                    for (last, users) in filter.keys_of_the_repository() {
                        set(last, users.unwrap_or_default());
                        set("required", b"false");
                    }
                }
                Cleaning::Skipped | Cleaning::None => {
                    set("process", b"");
                    set("clean", b"");
                    // A filter that is blank must not be required, or git gives up.
                    set("required", b"false");
                }
            }
        }
        Ok(self)
    }

    /// Runs git with these arguments, and returns its stdout.
    pub fn run(&self, arguments: &[impl AsRef<OsStr>]) -> Result<Vec<u8>> {
        let failed = |message: String| Error::GitFailed {
            command: arguments[0].as_ref().to_string_lossy().into_owned(),
            message,
        };
        match process::output(self.safe_command()?.args(arguments), self.context.deadline) {
            Ok(output) if output.status.success() => Ok(output.stdout),
            Ok(output) if output.stderr.is_empty() => Err(failed(output.status.to_string())),
            Ok(output) => Err(failed(
                output
                    .stderr
                    .trim_ascii()
                    .to_str_lossy()
                    .replace('\n', "; "),
            )),
            Err(error) if error.kind() == ErrorKind::TimedOut => Err(Error::TimedOut),
            Err(error) => Err(failed(error.to_string())),
        }
    }

    /// git with its environment and options, but no subcommand yet.
    fn safe_command(&self) -> Result<Command> {
        let program = installation::program().ok_or_else(|| Error::GitMissing(self.why.clone()))?;
        let mut command = Command::new(program);
        if let Some(variables) = self.context.variables {
            command.env_clear().envs(variables.iter());
        }
        command.current_dir(self.location.base()).env(
            "GIT_DIR",
            self.location
                .spelled_git_dir
                .as_ref()
                .unwrap_or(&self.location.git_dir),
        );
        match &self.location.work_tree {
            Some(work_tree) => command.env("GIT_WORK_TREE", work_tree),
            None => command.env_remove("GIT_WORK_TREE"),
        };
        // Older versions do not know `GIT_NO_LAZY_FETCH`, so every transport is forbidden as well.
        command
            .env("GIT_NO_LAZY_FETCH", "1")
            .env("GIT_ALLOW_PROTOCOL", "");
        // `GIT_CONFIG` would make `git config` read another file than `git status` does.
        command.env_remove("GIT_CONFIG");
        // git refuses these variables together with `--literal-pathspecs`.
        for name in [
            "GIT_GLOB_PATHSPECS",
            "GIT_NOGLOB_PATHSPECS",
            "GIT_ICASE_PATHSPECS",
        ] {
            command.env_remove(name);
        }
        for name in SUPERPROJECT_VARIABLES
            .iter()
            .filter(|_| self.location.depth > 0)
        {
            command.env_remove(name);
        }
        command
            .args(["--no-optional-locks", "--no-pager", "--literal-pathspecs"])
            .args(SAFE_CONFIG.iter().flat_map(|setting| ["-c", setting]));
        // Unlike `-c`, `--config-env` is right for a key that holds a `=`.
        for (number, (key, value)) in self.overrides.iter().enumerate() {
            let variable = format!("GITMUX_OVERRIDE_{number}");
            command.arg(OsString::from_vec(
                [b"--config-env=", &key[..], b"=", variable.as_bytes()].concat(),
            ));
            command.env(variable, OsString::from_vec(value.to_vec()));
        }
        Ok(command)
    }
}
