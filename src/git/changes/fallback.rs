//! The questions that go to git when a native answer would not be certain. git never enters a submodule
//! for us: `submodule` adds those afterwards, whoever counted the rest.

use bstr::ByteSlice;

use super::porcelain::{self, Record};
use crate::git::error::{Doubt, Error, Result};
use crate::git::files::WorkTree;
use crate::git::setup::Git;
use crate::needs::Untracked;
use crate::status::{Changes, Files, Lines};

pub struct Fallback<'a> {
    git: Git<'a>,
    is_partial_clone: bool,
}

impl<'a> Fallback<'a> {
    pub fn new(tree: &WorkTree<'a>, why: Doubt) -> Result<Self> {
        let git = Git::new(tree.repo.location, tree.repo.context, why);
        let git = if tree.trusts_repo_filters { git } else { git.without_repository_filters()? };
        Ok(Self { git, is_partial_clone: tree.repo.is_partial_clone() })
    }

    /// Pairing renames may need blobs that a partial clone lacks, and may not fetch.
    fn run(&self, arguments: &[&str]) -> Result<Vec<u8>> {
        match self.git.run(arguments) {
            Err(Error::GitFailed { .. }) if self.is_partial_clone => {
                self.git.run(&[arguments, &["--no-renames"]].concat())
            }
            other => other,
        }
    }

    /// All four groups of files.
    pub fn files(&self, untracked: Untracked, hides_submodules: bool, with_names: bool) -> Result<Changes> {
        let untracked = match untracked {
            Untracked::No => "-uno",
            Untracked::Normal | Untracked::Auto => "-unormal",
            Untracked::All => "-uall",
        };
        let submodules =
            if hides_submodules { "--ignore-submodules=all" } else { "--ignore-submodules=dirty" };
        let output = self.run(&["status", "--porcelain=v2", "-z", untracked, submodules])?;
        let mut listing = porcelain::status(&output).map_err(|record| Error::GitFailed {
            command: "status".into(),
            message: format!("it printed {:?}", record.as_bstr()),
        })?;
        listing.modified.retain(|record| !record.is_submodule);
        let group =
            |records: Vec<Record>| Some(Files::gather(records.into_iter(), with_names, |record| record.file));
        Ok(Changes {
            staged: group(listing.staged),
            conflicted: group(listing.conflicted),
            modified: group(listing.modified),
            untracked: group(listing.untracked),
            ..Changes::default()
        })
    }

    pub fn lines(&self) -> Result<Lines> {
        self.numstat("--ignore-submodules=all")
    }

    pub fn staged_lines(&self) -> Result<Lines> {
        self.numstat("--cached")
    }

    fn numstat(&self, option: &str) -> Result<Lines> {
        let arguments = ["diff", "--numstat", "--no-ext-diff", "--no-textconv", "--no-color", option];
        match self.run(&arguments) {
            // The lines of a blob that is not there cannot be known, and must not cost the whole bar.
            Err(Error::GitFailed { .. }) if self.is_partial_clone => Ok(Lines::default()),
            other => Ok(porcelain::numstat(&other?)),
        }
    }
}
