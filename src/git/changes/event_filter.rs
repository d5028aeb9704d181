//! Changes in a work tree that cannot show in its status, such as a log that grows or a database's
//! journal that comes and goes.
//!
//! A change that is passed over by rules that are out of date does no harm: new rules have
//! everything below them scanned again.

use std::path::Path;

use bstr::ByteSlice;
use gix_glob::pattern::Case;
use rustix::fs::{Mode, OFlags};

use crate::git::error::{Error, Result};
use crate::git::files::{RuleFiles, RuleKind, Rules, folder_of};
use crate::git::store::Index;
use crate::os::events::ChangeAtPath;
use crate::os::files::inputs::LARGEST_INPUT;
use crate::os::{files, path_of};

pub struct EventFilter<'a> {
    pub root: &'a Path,
    pub index: &'a Index,
    pub case: Case,
    /// The text of the ignore files outside the work tree.
    pub ignore_files: &'a [Vec<u8>],
}

impl EventFilter<'_> {
    /// Whether a change at `path` cannot show in the status. `rules` must have been made since any
    /// `.gitignore` last changed.
    pub fn is_ignorable(&self, rules: &Rules, path: &[u8], change: ChangeAtPath) -> bool {
        // `.git`, `.gitignore` and their kin act on other files, tracked or not.
        let is_gits_own = |name: &[u8]| {
            name.get(..4)
                .is_some_and(|start| start.eq_ignore_ascii_case(b".git"))
        };
        let name = &path[folder_of(path).len()..];
        if name.is_empty()
            || is_gits_own(name)
            || path.contains_str(".git/")
            || self.may_be_tracked(path)
        {
            return false;
        }
        let is_ignored = |is_folder| self.is_ignored(rules, path, is_folder).unwrap_or(false);
        match change {
            ChangeAtPath::Written => true,
            ChangeAtPath::File => is_ignored(false),
            ChangeAtPath::Folder => is_ignored(true),
            ChangeAtPath::Unknown => is_ignored(false) && is_ignored(true),
        }
    }

    fn may_be_tracked(&self, path: &[u8]) -> bool {
        if self.case == Case::Sensitive {
            return self.index.has_file(path) || self.index.has_folder(&[path, b"/"].concat());
        }
        self.index.may_have_in_any_case(path)
    }

    fn is_ignored(&self, rules: &Rules, path: &[u8], is_folder: bool) -> Result<bool> {
        let level = rules.level_of(path, |_| ());
        Ok(rules.is_folder_ignored(self, &level)?
            || rules.is_ignored(self, &level, path, is_folder)?)
    }
}

/// Reads rule files from the disk. The filter asks only for ignore rules, so the kind is not looked
/// at.
impl RuleFiles for EventFilter<'_> {
    fn in_folder(&self, kind: RuleKind, folder: &[u8]) -> Result<Vec<u8>> {
        let inside = [folder, kind.file_name().as_bytes()].concat();
        let path = self.root.join(path_of(&inside));
        match rustix::fs::open(
            &path,
            OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC,
            Mode::empty(),
        ) {
            Ok(file) => files::read_at_most(std::fs::File::from(file), LARGEST_INPUT)
                .map_err(Error::io(&path)),
            // The scan might read the index's copy of this file, so its rules are not known.
            Err(errno) if self.index.has_file(&inside) => Err(Error::io(&path)(errno)),
            Err(_) => Ok(Vec::new()),
        }
    }

    fn outside(&self, _: RuleKind) -> Vec<Vec<u8>> {
        self.ignore_files.to_vec()
    }
}
