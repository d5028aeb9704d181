//! The untracked files of one tracked folder. Only names that the index lacks meet the ignore
//! rules.

use std::collections::HashSet;
use std::ffi::CStr;
use std::ops::ControlFlow;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Arc;

use bstr::BString;
use gix_glob::pattern::Case;
use rustix::fs::{AtFlags, FileType};

use super::{FolderReport, Goal};
use crate::git::error::{Doubt, Result};
use crate::git::files::{Level, WorkTree};
use crate::git::store::{CachedFolder, Entry, Folder, Mode, UntrackedCache};
use crate::model::needs::Untracked;
use crate::os::{files, path_of};

/// What the index has directly in a folder, in order.
pub struct Tracked<'a> {
    pub files: &'a [Entry<'a>],
    pub folders: &'a [Folder<'a>],
    /// The length of the folder's own path.
    pub depth: usize,
}

impl Tracked<'_> {
    fn name<'p>(&self, path: &'p [u8]) -> &'p [u8] {
        &path[self.depth..]
    }

    fn file(&self, name: &[u8]) -> Option<&Entry<'_>> {
        self.files
            .binary_search_by(|entry| self.name(entry.path()).cmp(name))
            .ok()
            .map(|at| &self.files[at])
    }

    fn has(&self, name: &[u8], is_folder: bool) -> bool {
        if is_folder {
            self.has_folder(name)
        } else {
            self.file(name).is_some()
        }
    }

    fn has_folder(&self, name: &[u8]) -> bool {
        self.folders
            .binary_search_by(|folder| self.name(folder.path).iter().cmp(name.iter().chain(b"/")))
            .is_ok()
    }

    /// Every name in lower case, with a slash after a folder's. `None` if two folders differ only
    /// in case.
    fn folded(&self) -> Option<HashSet<Vec<u8>>> {
        let mut names: HashSet<_> = self
            .folders
            .iter()
            .map(|folder| self.name(folder.path).to_ascii_lowercase())
            .collect();
        let are_distinct = names.len() == self.folders.len();
        names.extend(
            self.files
                .iter()
                .map(|entry| self.name(entry.path()).to_ascii_lowercase()),
        );
        if are_distinct { Some(names) } else { None }
    }
}

/// Whether a listed entry is a directory. `None` for what git never shows, such as `.git` or a
/// socket.
fn classify(open: BorrowedFd, name: &CStr, kind: FileType, case: Case) -> Option<bool> {
    let bytes = name.to_bytes();
    if matches!(bytes, b"." | b".." | b".git")
        || (case == Case::Fold && bytes.eq_ignore_ascii_case(b".git"))
    {
        return None;
    }
    let look = || {
        rustix::fs::statat(open, name, AtFlags::SYMLINK_NOFOLLOW)
            .ok()
            .map(|stat| FileType::from_raw_mode(stat.st_mode))
    };
    match if kind == FileType::Unknown {
        look()?
    } else {
        kind
    } {
        FileType::Directory => Some(true),
        FileType::RegularFile | FileType::Symlink => Some(false),
        _ => None,
    }
}

/// A name in a directory, as its full path.
struct Listed {
    path: BString,
    is_folder: bool,
}

/// The search below one tracked folder. It mirrors git's `read_directory_recursive`.
pub struct UntrackedSearch<'a> {
    pub tree: &'a WorkTree<'a>,
    pub goal: Goal,
    pub report: &'a mut FolderReport,
}

impl UntrackedSearch<'_> {
    pub fn find(&mut self, open: BorrowedFd, level: &Arc<Level>, tracked: &Tracked) -> Result<()> {
        let others = self.list_others(open, level, tracked);
        self.treat_others(others, level, tracked)
    }

    /// Finds the untracked files without listing the folder. git's untracked cache is trusted only
    /// for this: that the names which it does not list are tracked or ignored. Those that it lists,
    /// and the untracked directories that it found nothing in, are judged as usual.
    pub fn find_in_cache(
        &mut self,
        cache: &UntrackedCache,
        cached: &CachedFolder,
        level: &Arc<Level>,
        tracked: &Tracked,
    ) -> Result<()> {
        let listed = cached.untracked().map(|name| {
            name.strip_suffix(b"/")
                .map_or((name, false), |name| (name, true))
        });
        let mut names: Vec<(&[u8], bool)> = listed
            .chain(cache.children(cached).map(|child| (child.name, true)))
            .collect();
        names.retain(|&(name, is_folder)| !tracked.has(name, is_folder));
        names.sort_unstable();
        names.dedup();
        let with_path = |(name, is_folder)| Listed {
            path: [&level.path[..], name].concat().into(),
            is_folder,
        };
        self.treat_others(names.into_iter().map(with_path).collect(), level, tracked)
    }

    fn treat_others(
        &mut self,
        others: Vec<Listed>,
        level: &Arc<Level>,
        tracked: &Tracked,
    ) -> Result<()> {
        let may_differ_in_case = self.tree.settings.case == Case::Fold
            && (!others.is_empty() || tracked.folders.len() > 1);
        let folded = if may_differ_in_case {
            tracked.folded()
        } else {
            Some(HashSet::new())
        };
        let Some(folded) = folded else {
            self.report.doubt = Some(Doubt::Spelling(tracked.folders[0].path.into()));
            return Ok(());
        };
        if others.is_empty() || self.tree.is_folder_ignored(level)? {
            return Ok(());
        }
        for other in others {
            self.treat_path(other, level, tracked, &folded)?;
        }
        Ok(())
    }

    /// What the folder has and the index does not.
    fn list_others(&mut self, open: BorrowedFd, level: &Level, tracked: &Tracked) -> Vec<Listed> {
        let mut others = Vec::new();
        let listed = files::list(open, |name, kind| {
            let spelled = self.tree.settings.spelled(name.to_bytes());
            if self.goal.is_strict && name == c".git" && !level.path.is_empty() {
                self.report
                    .untracked
                    .push([&level.path[..], &spelled].concat().into());
            }
            if let Some(is_folder) = classify(open, name, kind, self.tree.settings.case)
                && !tracked.has(&spelled, is_folder)
            {
                others.push(Listed {
                    path: [&level.path[..], &spelled].concat().into(),
                    is_folder,
                });
            }
            ControlFlow::Continue(())
        });
        // A folder that was removed while we listed it reads as empty.
        if listed.is_err_and(|error| !files::is_absent(&error)) {
            self.report.doubt = Some(Doubt::Unlistable(level.path.clone()));
        }
        others
    }

    /// Adds a name that the index lacks to the report, unless it is ignored. `folded` is empty
    /// unless case is ignored.
    fn treat_path(
        &mut self,
        other: Listed,
        level: &Arc<Level>,
        tracked: &Tracked,
        folded: &HashSet<Vec<u8>>,
    ) -> Result<()> {
        let Listed { path, is_folder } = other;
        let name = tracked.name(&path);
        let file_in_its_place = tracked.file(name);
        let is_tracked_in_other_case = |suffix: &[u8]| {
            !folded.is_empty()
                && folded.contains(&[&name.to_ascii_lowercase()[..], suffix].concat())
        };

        let is_submodule = file_in_its_place.is_some_and(|entry| entry.mode() == Mode::Gitlink);
        let is_tracked_file = !is_folder && is_tracked_in_other_case(b"");
        if is_submodule && self.goal.is_strict {
            return self.treat_directory(level.child(&[&path[..], b"/"].concat()));
        }
        if is_submodule || is_tracked_file || self.tree.is_ignored(level, &path, is_folder)? {
            return Ok(());
        }
        let may_be_tracked_folder = is_folder
            && (is_tracked_in_other_case(b"/")
                || (file_in_its_place.is_none() && is_tracked_in_other_case(b"")));
        if may_be_tracked_folder {
            self.report.doubt = Some(Doubt::Spelling(path));
        } else if !is_folder {
            self.report.untracked.push(path);
        } else if self.goal.untracked == Untracked::All || file_in_its_place.is_none() {
            // A directory in a tracked file's place is not listed itself, though with `all` its
            // files are.
            self.treat_directory(level.child(&[&path[..], b"/"].concat()))?;
        }
        Ok(())
    }

    /// Walks an untracked directory. Unless the mode is `all`, the first visible thing in it ends
    /// the walk.
    // Inlined, its buffer for listing would enlarge the stack frame of every folder's visit.
    #[inline(never)]
    fn treat_directory(&mut self, top: Arc<Level>) -> Result<()> {
        let mut pending = vec![top.clone()];
        while self.report.untracked.len() <= self.goal.most_untracked
            && let Some(level) = pending.pop()
        {
            let Visible {
                mut files,
                mut folders,
                has_dot_git,
            } = self.list_visible(&level)?;
            if has_dot_git && (self.goal.is_strict || self.is_repository(&level)) {
                folders.clear();
                files = vec![level.path.clone()];
            }
            if self.goal.untracked == Untracked::All {
                let index = self.tree.index;
                files.retain(|path| {
                    path.strip_suffix(b"/")
                        .is_none_or(|name| index.find(name).is_none())
                });
                self.report.untracked.append(&mut files);
            } else if !files.is_empty() {
                self.report.untracked.push(top.path.clone());
                break;
            }
            pending.extend(folders.iter().map(|path| level.child(path)));
        }
        Ok(())
    }

    fn list_visible(&mut self, level: &Level) -> Result<Visible> {
        let mut visible = Visible::default();
        // git warns of a directory that it cannot open or read, and takes it for empty.
        // It may still be a repository, which git finds without a listing.
        let Ok(open) = self.explore(&level.path) else {
            return Ok(Visible {
                has_dot_git: true,
                ..visible
            });
        };
        let mut outcome = Ok(());
        let _ = files::list(open.as_fd(), |name, kind| {
            visible.has_dot_git |= name == c".git";
            if let Some(is_folder) = classify(open.as_fd(), name, kind, self.tree.settings.case) {
                let path = [
                    &level.path[..],
                    &self.tree.settings.spelled(name.to_bytes()),
                ]
                .concat();
                match self.tree.is_ignored(level, &path, is_folder) {
                    Ok(true) => {}
                    Ok(false) if is_folder => visible.folders.push([&path[..], b"/"].concat()),
                    Ok(false) => visible.files.push(path.into()),
                    Err(error) => outcome = Err(error),
                }
            }
            let has_seen_enough =
                self.goal.untracked != Untracked::All && !visible.files.is_empty();
            if has_seen_enough {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        outcome.map(|()| visible)
    }

    /// Opens an untracked directory, and notes that the report depends on it.
    fn explore(&mut self, folder: &[u8]) -> rustix::io::Result<OwnedFd> {
        if self.tree.repo.context.is_live() {
            self.report.explored.insert(folder.into());
        }
        self.tree.enter(folder)
    }

    fn is_repository(&mut self, level: &Level) -> bool {
        let repo = self.tree.repo;
        if repo.context.is_live() {
            // `git init` builds a repository in steps, so the inside of `.git` is watched too, if
            // it has one.
            let _ = self.explore(&[&level.path[..], b".git/"].concat());
        }
        repo.location
            .is_nested_repository(&self.tree.path.join(path_of(&level.path)), repo.context)
    }
}

/// What an untracked directory holds that is not ignored.
#[derive(Default)]
struct Visible {
    files: Vec<BString>,
    /// The subdirectories, each with a trailing slash.
    folders: Vec<Vec<u8>>,
    has_dot_git: bool,
}
