//! The questions that go to git when a native answer would not be certain: about single paths where
//! that will do, and otherwise about the whole work tree. git never enters a submodule for us:
//! `submodule` adds those afterwards.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::OnceLock;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use super::committed::Range;
use super::{pathspec, porcelain};
use crate::git::error::{Doubt, Error, Result};
use crate::git::files::WorkTree;
use crate::git::once;
use crate::git::setup::Git;
use crate::git::store::Mode;
use crate::model::needs::Untracked;
use crate::model::status::{Changes, Detail, File, Files, Lines};
use crate::os::threads::{self, pool};

const NUMSTAT: [&str; 6] = [
    "diff",
    "--numstat",
    "-z",
    "--no-ext-diff",
    "--no-textconv",
    "--no-color",
];

pub struct Fallback<'a> {
    tree: &'a WorkTree<'a>,
    git: OnceLock<Git<'a>>,
}

impl<'a> Fallback<'a> {
    /// Prepares to ask git about `tree`. Starts no process until something is asked.
    pub fn new(tree: &'a WorkTree<'a>) -> Self {
        Self {
            tree,
            git: OnceLock::new(),
        }
    }

    fn git(&self, why: &Doubt) -> Result<&Git<'a>> {
        let repo = self.tree.repo;
        if why.hides_files() {
            repo.context.inputs.mark_incomplete();
        }
        once(&self.git, || {
            Git::new(repo.location, repo.context, why.clone())
                .with_safe_filters(self.tree.trusts_repo_filters)
        })
    }

    fn run(&self, why: &Doubt, arguments: &[&str]) -> Result<Vec<u8>> {
        self.tree
            .repo
            .context
            .timed("git", || match self.git(why)?.run(arguments) {
                // Pairing renames may need blobs that a partial clone lacks, and may not fetch.
                Err(Error::GitFailed { .. }) if self.tree.repo.is_partial_clone() => {
                    self.git(why)?.run(&[arguments, &["--no-renames"]].concat())
                }
                other => other,
            })
    }

    /// Runs a command that prints NUL-terminated records on `paths`, and perhaps on their
    /// neighbours.
    fn run_on(&self, why: &Doubt, arguments: &[&str], paths: &[&[u8]]) -> Result<Vec<u8>> {
        self.tree.repo.context.timed("git", || {
            let git = self.git(why)?;
            let run = |batch: Vec<&[u8]>| {
                let words = arguments.iter().chain(&["--"]).map(OsStr::new);
                git.run(
                    &words
                        .chain(batch.into_iter().map(OsStr::from_bytes))
                        .collect::<Vec<_>>(),
                )
            };
            let batches = pathspec::batches(paths, self.tree.index.len(), threads::cores());
            let threads = batches.len();
            Ok(pool::map(batches, threads, run)
                .into_iter()
                .collect::<Result<Vec<_>>>()?
                .concat())
        })
    }

    /// Those of `paths` that differ from the index, and perhaps other files that do.
    pub fn modified_among(&self, why: &Doubt, paths: &[&[u8]]) -> Result<HashSet<BString>> {
        let listing = self.run_on(why, &["ls-files", "--modified", "-z"], paths)?;
        Ok(listing.split_str("\0").map(BString::from).collect())
    }

    /// The unstaged lines of those of `paths` that have any, and perhaps of other files.
    pub fn lines_of(&self, why: &Doubt, paths: &[&[u8]]) -> Result<HashMap<BString, Lines>> {
        self.numstat_of(why, &[], paths)
    }

    pub fn staged_lines_of(&self, why: &Doubt, paths: &[&[u8]]) -> Result<HashMap<BString, Lines>> {
        self.numstat_of(why, &["--cached"], paths)
    }

    /// The lines by which those of `paths` that are tracked differ from the tree `base`, and perhaps
    /// those of other files.
    pub fn lines_since(
        &self,
        why: &Doubt,
        base: ObjectId,
        paths: &[&[u8]],
    ) -> Result<HashMap<BString, Lines>> {
        self.numstat_of(why, &[&base.to_string()], paths)
    }

    /// The lines by which the file at `path` differs from a blob. The file need not be tracked.
    pub fn lines_from_blob(&self, why: &Doubt, blob: ObjectId, path: &[u8]) -> Result<Lines> {
        let blob = blob.to_string();
        let words = NUMSTAT.into_iter().chain([&*blob, "--"]).map(OsStr::new);
        let arguments: Vec<&OsStr> = words.chain([OsStr::from_bytes(path)]).collect();
        Ok(sum_of_numstat(
            &self.unless_unfetched(self.git(why)?.run(&arguments))?,
        ))
    }

    fn numstat_of(
        &self,
        why: &Doubt,
        options: &[&str],
        paths: &[&[u8]],
    ) -> Result<HashMap<BString, Lines>> {
        let arguments = [
            &NUMSTAT[..],
            &["--no-renames", "--ignore-submodules=dirty"],
            options,
        ]
        .concat();
        let mut by_path = HashMap::<BString, Lines>::new();
        // A path in conflict comes twice.
        for (path, lines) in
            porcelain::numstat(&self.unless_unfetched(self.run_on(why, &arguments, paths))?)
        {
            let total = by_path.entry(path.into()).or_default();
            *total = *total + lines;
        }
        Ok(by_path)
    }

    /// Turns a failure of git in a partial clone into empty output. The lines of a blob that is not
    /// there cannot be known, and that must not blank the whole bar.
    fn unless_unfetched(&self, output: Result<Vec<u8>>) -> Result<Vec<u8>> {
        match output {
            Err(Error::GitFailed { .. }) if self.tree.repo.is_partial_clone() => Ok(Vec::new()),
            other => other,
        }
    }

    /// The staged, conflicted, modified and untracked files, from `git status`.
    pub fn files(
        &self,
        why: &Doubt,
        untracked: Untracked,
        hides_submodules: bool,
        detail: Detail,
    ) -> Result<Changes> {
        let untracked = match untracked {
            Untracked::No => "-uno",
            Untracked::Normal | Untracked::Auto => "-unormal",
            Untracked::All => "-uall",
        };
        let submodules = if hides_submodules {
            "--ignore-submodules=all"
        } else {
            "--ignore-submodules=dirty"
        };
        let output = self.run(
            why,
            &["status", "--porcelain=v2", "-z", untracked, submodules],
        )?;
        let mut listing = porcelain::status(&output).map_err(|record| Error::GitFailed {
            command: "status".into(),
            message: format!("it printed {:?}", record.as_bstr()),
        })?;
        let is_submodule = |file: &File| {
            self.tree
                .index
                .find(&file.path)
                .is_some_and(|entry| entry.mode() == Mode::Gitlink)
        };
        listing.modified.retain(|file| !is_submodule(file));
        let group = |files: Vec<File>| Some(Files::gather(files.into_iter(), detail, |file| file));
        Ok(Changes {
            staged: group(listing.staged),
            conflicted: group(listing.conflicted),
            modified: group(listing.modified),
            untracked: group(listing.untracked),
            ..Changes::default()
        })
    }

    pub fn lines(&self, why: &Doubt) -> Result<Lines> {
        self.total(why, "--ignore-submodules=all")
    }

    pub fn staged_lines(&self, why: &Doubt) -> Result<Lines> {
        self.total(why, "--cached")
    }

    /// The lines that differ across `range`, from `git diff`. `None` if a partial clone lacks
    /// something that the count needs.
    pub fn committed_lines(
        &self,
        why: &Doubt,
        range: Range,
        hides_submodules: bool,
    ) -> Result<Option<Lines>> {
        let commits = format!("{}...{}", range.target, range.head);
        let options = hides_submodules.then_some("--ignore-submodules=all");
        let arguments: Vec<&str> = NUMSTAT
            .into_iter()
            .chain(options)
            .chain([&*commits, "--"])
            .collect();
        match self
            .tree
            .repo
            .context
            .timed("git", || self.git(why)?.run(&arguments))
        {
            Err(Error::GitFailed { .. }) if self.tree.repo.is_partial_clone() => Ok(None),
            output => Ok(Some(sum_of_numstat(&output?))),
        }
    }

    fn total(&self, why: &Doubt, option: &str) -> Result<Lines> {
        let output = self.unless_unfetched(self.run(why, &[&NUMSTAT[..], &[option]].concat()))?;
        Ok(sum_of_numstat(&output))
    }
}

fn sum_of_numstat(output: &[u8]) -> Lines {
    porcelain::numstat(output)
        .into_iter()
        .map(|(_, lines)| lines)
        .sum()
}
