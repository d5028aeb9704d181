//! Runs git so that it writes nothing, fetches nothing, and starts no program that the repository names.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStringExt;
use std::process::Command;

use bstr::{BString, ByteSlice};

use super::installation;
use super::location::Location;
use crate::git::context::{Context, Note};
use crate::git::error::{Doubt, Error, Result};
use crate::sys::process;

const SAFE_CONFIG: [&str; 4] = [
    "core.fsmonitor=false",
    "core.hooksPath=/dev/null",
    "diff.autoRefreshIndex=false",
    "log.showSignature=false",
];

/// What git clears before it enters a submodule.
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
        Self { location, context, why, overrides: Vec::new() }
    }

    /// Puts each filter key that the repository sets back to the user's own value, or blanks it.
    /// git itself lists them, so that no difference between two parsers can hide one.
    pub fn without_repository_filters(mut self) -> Result<Self> {
        let listing = self.run(&["config", "--list", "--show-scope", "-z"])?;
        let records: Vec<&[u8]> = listing.split_str("\0").collect();
        let entries = records.as_chunks().0.iter().map(|[scope, entry]| {
            let (key, value) = entry.split_once_str("\n").unwrap_or((entry, b"true"));
            (matches!(*scope, b"system" | b"global" | b"command"), key, value)
        });
        for (_, key, _) in entries.clone().filter(|(is_users, ..)| !is_users) {
            if key.starts_with(b"filter.") {
                let users = entries.clone().rfind(|&(is_users, other, _)| is_users && other == key);
                self.overrides.push((key.into(), users.map_or(&b""[..], |(.., value)| value).into()));
            }
        }
        // git-lfs would run an extension's command on the repository's behalf.
        if entries.clone().any(|(is_users, key, _)| !is_users && key.starts_with(b"lfs.extension.")) {
            self.overrides.push(("filter.lfs.process".into(), "".into()));
        }
        // A blanked filter must not be required, or git gives up.
        let blanked =
            self.overrides.iter().filter(|(key, value)| value.is_empty() && !key.ends_with(b".smudge"));
        let optional: Vec<_> = blanked
            .filter_map(|(key, _)| Some([key.rsplit_once_str(".")?.0, b".required"].concat()))
            .collect();
        self.overrides.extend(optional.into_iter().map(|key| (key.into(), "false".into())));
        Ok(self)
    }

    /// Returns stdout.
    pub fn run(&self, arguments: &[&str]) -> Result<Vec<u8>> {
        let program = installation::program().ok_or_else(|| Error::GitMissing(self.why.clone()))?;
        let mut command = Command::new(program);
        command.current_dir(self.location.base()).env("GIT_DIR", &self.location.git_dir);
        match &self.location.work_tree {
            Some(work_tree) => command.env("GIT_WORK_TREE", work_tree),
            None => command.env_remove("GIT_WORK_TREE"),
        };
        // Older versions do not know the first variable. The second forbids every transport in all of them.
        command.env("GIT_NO_LAZY_FETCH", "1").env("GIT_ALLOW_PROTOCOL", "");
        // This one would make `git config` read another file than `git status` does.
        command.env_remove("GIT_CONFIG");
        for name in SUPERPROJECT_VARIABLES.iter().filter(|_| self.location.depth > 0) {
            command.env_remove(name);
        }
        command
            .args(["--no-optional-locks", "--no-pager"])
            .args(SAFE_CONFIG.iter().flat_map(|setting| ["-c", setting]));
        // Unlike `-c`, this is right for a key that holds a `=`.
        for (number, (key, value)) in self.overrides.iter().enumerate() {
            let variable = format!("GITMUX_OVERRIDE_{number}");
            command.arg(OsString::from_vec([b"--config-env=", &key[..], b"=", variable.as_bytes()].concat()));
            command.env(variable, OsString::from_vec(value.to_vec()));
        }
        let failed = |message: String| Error::GitFailed { command: arguments[0].to_owned(), message };
        match process::output(command.args(arguments), self.context.deadline) {
            Ok(output) if output.status.success() => Ok(output.stdout),
            Ok(output) if output.stderr.is_empty() => Err(failed(output.status.to_string())),
            Ok(output) => Err(failed(output.stderr.trim_ascii().to_str_lossy().replace('\n', "; "))),
            Err(error) if error.kind() == ErrorKind::TimedOut => Err(Error::TimedOut),
            Err(error) => Err(failed(error.to_string())),
        }
    }
}
