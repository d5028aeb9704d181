//! git's refusal to enter repositories that others may have planted: `safe.directory` and
//! `safe.bareRepository`. Both are read only from config that the user controls.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::config::{GitConfig, env_flag, expand_path};
use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::sys::bytes_of;
use crate::sys::stamp::Stamp;

/// Mirrors `ensure_valid_ownership`. Passes if the user owns all of `parts`, or has listed `dir` as safe.
pub fn check_owner(dir: &Path, parts: &[&Path], context: Context) -> Result<()> {
    let user = rustix::process::geteuid().as_raw();
    let sudo_user = || std::env::var("SUDO_UID").ok()?.parse().ok().filter(|_| user == 0);
    let is_owned = |path: &&Path| {
        Stamp::of_link(path).is_some_and(|stamp| stamp.user == user || Some(stamp.user) == sudo_user())
    };
    if parts.iter().all(is_owned) && !env_flag("GIT_TEST_ASSUME_DIFFERENT_OWNER") {
        return Ok(());
    }
    let config = GitConfig::load(None, context)?;
    // An empty value resets the list.
    let mut listed = config.all("safe.directory").rev().take_while(|entry| !entry.text().is_empty());
    if listed.any(|entry| {
        entry.text() == "*" || expand_path(entry.text()).is_some_and(|allowed| covers(allowed, dir))
    }) {
        Ok(())
    } else {
        Err(Error::Untrusted(dir.to_owned()))
    }
}

fn covers(allowed: PathBuf, dir: &Path) -> bool {
    if !allowed.is_absolute() && allowed != Path::new(".") {
        return false;
    }
    match allowed.parent().filter(|_| allowed.ends_with("*")) {
        Some(parent) => parent.canonicalize().is_ok_and(|parent| dir != parent && dir.starts_with(parent)),
        None => allowed.canonicalize().is_ok_and(|allowed| allowed == dir),
    }
}

/// For a git directory that was found by standing in it.
pub fn check_bare(dir: &Path, context: Context) -> Result<()> {
    let belongs_to_a_work_tree = dir.ends_with(".git")
        || ["/.git/worktrees/", "/.git/modules/"].iter().any(|part| bytes_of(dir).contains_str(part));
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
    check_owner(dir, &[dir], context)
}
