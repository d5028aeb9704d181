//! A work tree during one collection: everything that looking at its files takes, shared by all threads.
//!
//! `rules`, `content` and `diffstat` each add their methods to it.

use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::OnceLock;

use rustix::fs::{AtFlags, Mode, OFlags};
use rustix::io::Errno;

use super::rules::Rules;
use super::settings::Settings;
use crate::git::error::{Error, Result};
use crate::git::store::{Index, Repo};
use crate::sys::path_of;
use crate::sys::stamp::Stamp;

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
            rules: Rules::default(),
            root,
            shortage: OnceLock::new(),
        })
    }

    /// Opens a path relative to the root for reading, unless it is a symbolic link.
    pub fn open(&self, path: &[u8], flags: OFlags) -> rustix::io::Result<OwnedFd> {
        let opened =
            rustix::fs::openat(&self.root, path, flags | OFlags::NOFOLLOW | OFlags::CLOEXEC, Mode::empty());
        if let Err(errno @ (Errno::MFILE | Errno::NFILE | Errno::NOMEM)) = opened {
            self.shortage.get_or_init(|| errno);
        }
        opened
    }

    /// Fails if some file was taken for unreadable only because we could not open any more.
    pub fn check_for_shortage(&self) -> Result<()> {
        self.shortage.get().map_or(Ok(()), |&errno| Err(Error::io(self.path)(errno)))
    }

    /// Opens a folder, given with its trailing slash, and has it watched first if we are live.
    pub fn enter(&self, folder: &[u8]) -> rustix::io::Result<OwnedFd> {
        // With the slash, a link would be followed.
        let path = folder.strip_suffix(b"/");
        if let Some(watch) = self.repo.context.watch {
            watch(&path.map_or_else(|| self.path.to_owned(), |path| self.path.join(path_of(path))));
        }
        self.open(path.unwrap_or(b"."), OFlags::DIRECTORY)
    }

    pub fn stamp(&self, path: &[u8]) -> Option<Stamp> {
        rustix::fs::statat(&self.root, path, AtFlags::SYMLINK_NOFOLLOW).ok().map(Stamp::from)
    }

    pub fn leads_in_a_circle(&self, path: &[u8]) -> bool {
        rustix::fs::statat(&self.root, path, AtFlags::empty()).is_err_and(|errno| errno == Errno::LOOP)
    }

    pub fn read_link(&self, path: &[u8]) -> Option<Vec<u8>> {
        rustix::fs::readlinkat(&self.root, path, Vec::new()).ok().map(std::ffi::CString::into_bytes)
    }
}
