//! The untracked files of one tracked folder. Only names that the index lacks meet the ignore rules.

use std::collections::HashSet;
use std::ffi::CStr;
use std::ops::ControlFlow;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

use bstr::BString;
use gix_glob::pattern::Case;
use rustix::fs::{AtFlags, FileType};

use super::Report;
use crate::git::error::{Doubt, Result};
use crate::git::files::{Level, WorkTree};
use crate::git::store::{Entry, Folder, Mode};
use crate::needs::Untracked;
use crate::sys::{self, path_of};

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
        self.files.binary_search_by(|entry| self.name(entry.path()).cmp(name)).ok().map(|at| &self.files[at])
    }

    fn has_folder(&self, name: &[u8]) -> bool {
        self.folders
            .binary_search_by(|folder| self.name(folder.path).iter().cmp(name.iter().chain(b"/")))
            .is_ok()
    }

    /// Every name in lower case, with a slash after a folder's. `None` if two folders differ only in case.
    fn folded(&self) -> Option<HashSet<Vec<u8>>> {
        let mut names: HashSet<_> =
            self.folders.iter().map(|folder| self.name(folder.path).to_ascii_lowercase()).collect();
        let are_distinct = names.len() == self.folders.len();
        names.extend(self.files.iter().map(|entry| self.name(entry.path()).to_ascii_lowercase()));
        are_distinct.then_some(names)
    }
}

/// Whether a listed entry is a directory. `None` for what git never shows, such as `.git` or a socket.
fn classify(open: BorrowedFd, name: &CStr, kind: FileType, case: Case) -> Option<bool> {
    let bytes = name.to_bytes();
    if matches!(bytes, b"." | b".." | b".git") || (case == Case::Fold && bytes.eq_ignore_ascii_case(b".git"))
    {
        return None;
    }
    let look = || {
        rustix::fs::statat(open, name, AtFlags::SYMLINK_NOFOLLOW)
            .ok()
            .map(|stat| FileType::from_raw_mode(stat.st_mode))
    };
    match if kind == FileType::Unknown { look()? } else { kind } {
        FileType::Directory => Some(true),
        FileType::RegularFile | FileType::Symlink => Some(false),
        _ => None,
    }
}

pub fn find(
    tree: &WorkTree,
    mode: Untracked,
    open: BorrowedFd,
    level: &Arc<Level>,
    tracked: &Tracked,
    report: &mut Report,
) -> Result<()> {
    let case = tree.settings.case;
    let mut strangers: Vec<(BString, bool)> = Vec::new();
    let listed = sys::list(open, |name, kind| {
        if let Some(is_folder) = classify(open, name, kind, case) {
            let name = name.to_bytes();
            if if is_folder { !tracked.has_folder(name) } else { tracked.file(name).is_none() } {
                strangers.push(([&level.path[..], name].concat().into(), is_folder));
            }
        }
        ControlFlow::Continue(())
    });
    // A folder that was removed while we listed it reads as empty.
    if listed.is_err_and(|error| !sys::is_absent(&error)) {
        report.doubt = Some(Doubt::Unlistable(level.path.clone()));
    }
    let folded = match case {
        Case::Fold if !strangers.is_empty() || tracked.folders.len() > 1 => tracked.folded(),
        _ => Some(HashSet::new()),
    };
    let Some(folded) = folded else {
        report.doubt = Some(Doubt::Spelling(tracked.folders[0].path.into()));
        return Ok(());
    };
    if strangers.is_empty() || tree.is_folder_ignored(level)? {
        return Ok(());
    }
    for (path, is_folder) in strangers {
        let name = tracked.name(&path);
        let same_name = tracked.file(name);
        let has_other_case = |suffix: &[u8]| {
            !folded.is_empty() && folded.contains(&[&name.to_ascii_lowercase()[..], suffix].concat())
        };
        let is_submodule = same_name.is_some_and(|entry| entry.mode() == Mode::Gitlink);
        if is_submodule || (!is_folder && has_other_case(b"")) || tree.is_ignored(level, &path, is_folder)? {
            continue;
        }
        let may_be_tracked_folder =
            is_folder && (has_other_case(b"/") || (same_name.is_none() && has_other_case(b"")));
        if may_be_tracked_folder || (tree.settings.decomposes_names && !name.is_ascii()) {
            report.doubt = Some(Doubt::Spelling(path));
        } else if !is_folder {
            report.untracked.push(path);
        } else if mode == Untracked::All || same_name.is_none() {
            // A directory in a tracked file's place is not listed itself, though with `all` its files are.
            explore(tree, mode, level.child(&[&path[..], b"/"].concat()), report)?;
        }
    }
    Ok(())
}

/// Walks an untracked directory. Unless the mode is `all`, the first visible thing in it ends the walk.
fn explore(tree: &WorkTree, mode: Untracked, top: Arc<Level>, report: &mut Report) -> Result<()> {
    let (context, case) = (tree.repo.context, tree.settings.case);
    let mut pending = vec![top.clone()];
    while let Some(level) = pending.pop() {
        report.explored.extend(context.is_live().then(|| level.path.clone()));
        // git warns of a directory that it cannot open, and takes it for empty.
        let Ok(open) = tree.enter(&level.path) else { continue };
        let (mut visible, mut folders, mut has_dot_git, mut failure) =
            (Vec::<BString>::new(), Vec::new(), false, None);
        let _ = sys::list(open.as_fd(), |name, kind| {
            has_dot_git |= name == c".git";
            let Some(is_folder) = classify(open.as_fd(), name, kind, case) else {
                return ControlFlow::Continue(());
            };
            let path = [&level.path[..], name.to_bytes()].concat();
            match tree.is_ignored(&level, &path, is_folder) {
                Ok(true) => {}
                Ok(false) if is_folder => folders.push([&path[..], b"/"].concat()),
                Ok(false) => visible.push(path.into()),
                Err(error) => failure = Some(error),
            }
            if mode == Untracked::All || visible.is_empty() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        failure.map_or(Ok(()), Err)?;
        if has_dot_git && is_repository(tree, &level, report) {
            (visible, folders) = (vec![level.path.clone()], Vec::new());
        }
        if mode == Untracked::All {
            let is_tracked_name =
                |path: &BString| path.strip_suffix(b"/").is_some_and(|name| tree.index.find(name).is_some());
            report.untracked.extend(visible.into_iter().filter(|path| !is_tracked_name(path)));
        } else if !visible.is_empty() {
            report.untracked.push(top.path.clone());
            break;
        }
        pending.extend(folders.iter().map(|path| level.child(path)));
    }
    Ok(())
}

fn is_repository(tree: &WorkTree, level: &Level, report: &mut Report) -> bool {
    // `git init` builds a repository in steps, so the inside of `.git` is watched too.
    if tree.repo.context.is_live() {
        let dot_git = [&level.path[..], b".git/"].concat();
        drop(tree.enter(&dot_git));
        report.explored.insert(dot_git.into());
    }
    tree.repo.location.is_nested_repository(&tree.path.join(path_of(&level.path)), tree.repo.context)
}
