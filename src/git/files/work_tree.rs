//! A work tree during one collection: everything that looking at its files takes, shared by all
//! threads.
//!
//! It reads the files that `rules` asks for, and `content` adds its methods to it.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use rustix::fs::{AtFlags, Mode, OFlags};
use rustix::io::Errno;

use super::rules::{Attributes, Level, RuleFiles, RuleKind, Rules};
use super::settings::Settings;
use crate::git::error::{Error, Result};
use crate::git::store::{Index, Repo};
use crate::os::files::inputs::LARGEST_INPUT;
use crate::os::files::stamp::Stamp;
use crate::os::{files, path_of};

pub struct WorkTree<'a> {
    pub repo: &'a Repo<'a>,
    pub settings: &'a Settings,
    pub index: &'a Index,
    pub path: &'a Path,
    pub trusts_repo_filters: bool,
    pub rules: Rules,
    root: OwnedFd,
    /// An open that failed for want of resources, and so said nothing of the file.
    shortage: OnceLock<Errno>,
}

impl<'a> WorkTree<'a> {
    pub fn new(
        repo: &'a Repo<'a>,
        settings: &'a Settings,
        index: &'a Index,
        trusts_repo_filters: bool,
    ) -> Result<Self> {
        let path = repo.location.base();
        let root = rustix::fs::open(path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())
            .map_err(Error::io(path))?;
        Ok(Self {
            repo,
            settings,
            index,
            path,
            trusts_repo_filters,
            rules: Rules::new(settings.case),
            root,
            shortage: OnceLock::new(),
        })
    }

    /// Opens a path relative to the root for reading, unless it is a symbolic link.
    pub fn open(&self, path: &[u8], flags: OFlags) -> rustix::io::Result<OwnedFd> {
        let opened = rustix::fs::openat(
            &self.root,
            path,
            flags | OFlags::NOFOLLOW | OFlags::CLOEXEC,
            Mode::empty(),
        );
        if let Err(errno @ (Errno::MFILE | Errno::NFILE | Errno::NOMEM)) = opened {
            self.shortage.get_or_init(|| errno);
        }
        opened
    }

    /// Fails if some file was taken for unreadable only because we could not open any more.
    pub fn check_for_shortage(&self) -> Result<()> {
        self.shortage
            .get()
            .map_or(Ok(()), |&errno| Err(Error::io(self.path)(errno)))
    }

    /// Opens a folder, given with its trailing slash, and has it watched first if we are live.
    pub fn enter(&self, folder: &[u8]) -> rustix::io::Result<OwnedFd> {
        // With the slash, a link would be followed.
        let path = folder.strip_suffix(b"/");
        if let Some(watch) = self.repo.context.watch {
            watch(&path.map_or_else(
                || self.path.to_owned(),
                |path| self.path.join(path_of(path)),
            ));
        }
        self.open(path.unwrap_or(b"."), OFlags::DIRECTORY)
    }

    /// The level of the folder that holds `path`, for a caller that is not walking the tree.
    pub fn level_of(&self, path: &[u8]) -> Arc<Level> {
        // No walk may have had these folders watched, so their attribute files are recorded as
        // inputs.
        let note = |folder: &[u8]| {
            self.repo
                .context
                .inputs
                .note(&self.path.join(path_of(folder)).join(".gitattributes"))
        };
        self.rules.level_of(path, note)
    }

    /// The attributes of `path`, which lies directly in `level`.
    pub fn attributes<'s>(&'s self, level: &'s Level, path: &[u8]) -> Result<Attributes<'s>> {
        self.rules.attributes(self, level, path)
    }

    /// Whether `path`, which lies directly in `level`, is ignored.
    pub fn is_ignored(&self, level: &Level, path: &[u8], is_folder: bool) -> Result<bool> {
        self.rules.is_ignored(self, level, path, is_folder)
    }

    pub fn is_folder_ignored(&self, level: &Level) -> Result<bool> {
        self.rules.is_folder_ignored(self, level)
    }

    pub fn lstat(&self, path: &[u8]) -> rustix::io::Result<Stamp> {
        rustix::fs::statat(&self.root, path, AtFlags::SYMLINK_NOFOLLOW).map(Stamp::from)
    }

    pub fn stamp(&self, path: &[u8]) -> Option<Stamp> {
        self.lstat(path).ok()
    }

    pub fn read_link(&self, path: &[u8]) -> Option<Vec<u8>> {
        rustix::fs::readlinkat(&self.root, path, Vec::new())
            .ok()
            .map(std::ffi::CString::into_bytes)
    }
}

impl RuleFiles for WorkTree<'_> {
    /// Reads a folder's rule file. Like git, this follows no link, and falls back on the index's
    /// copy: always for attributes, and for ignore rules outside a sparse checkout.
    fn in_folder(&self, kind: RuleKind, folder: &[u8]) -> Result<Vec<u8>> {
        let path = [folder, kind.file_name().as_bytes()].concat();
        if let Ok(file) = self.open(&path, OFlags::empty()) {
            return Ok(files::read_at_most(File::from(file), LARGEST_INPUT).unwrap_or_default());
        }
        match self.index.find(&path) {
            Some(entry)
                if entry.mode().is_file()
                    && (kind == RuleKind::Attributes || entry.skips_worktree()) =>
            {
                Ok(self.repo.objects()?.blob(entry.id())?.unwrap_or_default())
            }
            _ => Ok(Vec::new()),
        }
    }

    fn outside(&self, kind: RuleKind) -> Vec<Vec<u8>> {
        self.settings.read_rule_files(kind, self.repo.context)
    }
}
