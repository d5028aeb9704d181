//! git's refusal to enter repositories that others may have planted: `safe.directory` and
//! `safe.bareRepository`. Both are read only from config that the user controls.

use std::path::Path;

use bstr::ByteSlice;

use super::config::{GitConfig, env_flag};
use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::os::bytes_of;
use crate::os::files::stamp::Stamp;

/// Mirrors `ensure_valid_ownership`. Passes if the user owns all of `parts`, or has listed `dir` as
/// safe. `start` is the directory that git would be run in.
pub fn check_owner(dir: &Path, parts: &[&Path], start: &Path, context: Context) -> Result<()> {
    let user = rustix::process::geteuid().as_raw();
    let sudo_user = || {
        std::env::var("SUDO_UID")
            .ok()?
            .parse()
            .ok()
            .filter(|_| user == 0)
    };
    let is_owned = |path: &&Path| {
        Stamp::of_link(path)
            .is_some_and(|stamp| stamp.user == user || Some(stamp.user) == sudo_user())
    };
    if parts.iter().all(is_owned) && !env_flag("GIT_TEST_ASSUME_DIFFERENT_OWNER") {
        return Ok(());
    }
    let config = GitConfig::load(None, context)?;
    // An empty value resets the list.
    let listed = config
        .all("safe.directory")
        .rev()
        .take_while(|entry| !entry.text().is_empty());
    for entry in listed {
        if entry.text() == "*"
            || entry
                .path(start, context)?
                .is_some_and(|allowed| covers(&allowed, dir, start))
        {
            return Ok(());
        }
    }
    Err(Error::Untrusted(dir.to_owned()))
}

fn covers(allowed: &Path, dir: &Path, start: &Path) -> bool {
    if !allowed.is_absolute() {
        return bytes_of(allowed) == b"." && dir == start;
    }
    match allowed.parent().filter(|_| allowed.ends_with("*")) {
        Some(parent) => parent
            .canonicalize()
            .is_ok_and(|parent| dir != parent && dir.starts_with(parent)),
        None => allowed.canonicalize().is_ok_and(|allowed| allowed == dir),
    }
}

/// Checks that git would use a git directory that was found by standing in it.
pub fn check_bare(dir: &Path, start: &Path, context: Context) -> Result<()> {
    let belongs_to_a_work_tree = dir.ends_with(".git")
        || ["/.git/worktrees/", "/.git/modules/"]
            .iter()
            .any(|part| bytes_of(dir).contains_str(part));
    if !belongs_to_a_work_tree
        && GitConfig::load(None, context)?
            .get("safe.barerepository")
            .is_some_and(|entry| entry.text() == "explicit")
    {
        return Err(Error::Outside(format!(
            "{} is bare, and safe.bareRepository is explicit",
            dir.display()
        )));
    }
    check_owner(dir, &[dir], start, context)
}
