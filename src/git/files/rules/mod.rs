//! Ignore rules and attributes. Each file is read when a path first needs it, so a clean tree reads none.

mod attributes;
mod ignore;

use std::collections::HashMap;
use std::fs::File;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub use attributes::Attributes;
use bstr::{BString, ByteSlice};
use gix_glob::pattern::Case;
use gix_glob::{Pattern, wildmatch};
use rustix::fs::OFlags;

use super::work_tree::WorkTree;
use crate::git::error::Result;
use crate::git::store::Entry;
use crate::sys::inputs::LARGEST_INPUT;
use crate::sys::{self, path_of};

/// A directory's own rule files, and the way to those above it.
#[derive(Default)]
pub struct Level {
    parent: Option<Arc<Level>>,
    /// With a trailing slash, and empty for the root.
    pub path: BString,
    ignores: OnceLock<Vec<Pattern>>,
    is_ignored: OnceLock<bool>,
    attributes: OnceLock<attributes::RuleFile>,
}

impl Level {
    pub fn child(self: &Arc<Self>, path: &[u8]) -> Arc<Self> {
        Arc::new(Self { parent: Some(self.clone()), path: path.into(), ..Self::default() })
    }

    /// This level, and then each above it.
    fn upwards(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |level| level.parent.as_deref())
    }
}

/// The rules that hold everywhere in a work tree.
#[derive(Default)]
pub struct Rules {
    pub root: Arc<Level>,
    outer_ignores: OnceLock<Vec<Pattern>>,
    outer_attributes: OnceLock<Vec<attributes::RuleFile>>,
    /// The levels that were asked for outside a walk.
    by_path: Mutex<HashMap<BString, Arc<Level>>>,
}

/// The directory part of `path`, with its trailing slash.
pub fn folder_of(path: &[u8]) -> &[u8] {
    &path[..name_start(path).unwrap_or(0)]
}

/// The root, and then each folder on the way to `path`.
pub fn folders_above(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    let ends = (1..=path.len()).filter(|&end| path[end - 1] == b'/');
    [0].into_iter().chain(ends).map(|end| &path[..end])
}

/// Whether `pattern` matches `path`, which is relative to the file that the pattern came from.
fn is_match(pattern: &Pattern, path: &[u8], name_start: Option<usize>, is_folder: bool, case: Case) -> bool {
    pattern.matches_repo_relative_path(
        path.as_bstr(),
        name_start,
        Some(is_folder),
        case,
        wildmatch::Mode::NO_MATCH_SLASH_LITERAL,
    )
}

fn name_start(path: &[u8]) -> Option<usize> {
    path.rfind_byte(b'/').map(|slash| slash + 1)
}

impl WorkTree<'_> {
    /// The level of the folder that holds `path`, for a caller that is not walking the tree.
    pub fn level_of(&self, path: &[u8]) -> Arc<Level> {
        let mut known = self.rules.by_path.lock().unwrap_or_else(PoisonError::into_inner);
        let mut level = self.rules.root.clone();
        for folder in folders_above(path) {
            let make = || {
                self.repo.context.inputs.note(&self.path.join(path_of(folder)).join(".gitattributes"));
                if folder.is_empty() { level.clone() } else { level.child(folder) }
            };
            level = known.entry(folder.into()).or_insert_with(make).clone();
        }
        level
    }

    /// Like git, this follows no link, and reads the index's copy of a missing file if `use_index` agrees.
    fn read_rule_file(&self, level: &Level, name: &str, use_index: fn(&Entry) -> bool) -> Result<Vec<u8>> {
        let path = [&level.path[..], name.as_bytes()].concat();
        match self.open(&path, OFlags::empty()) {
            Ok(file) => Ok(sys::read_at_most(File::from(file), LARGEST_INPUT).unwrap_or_default()),
            Err(_) => match self.index.find(&path).filter(|entry| entry.mode().is_file() && use_index(entry))
            {
                Some(entry) => Ok(self.repo.objects()?.blob(entry.id())?.unwrap_or_default()),
                None => Ok(Vec::new()),
            },
        }
    }

    /// git warns of a rule file that it cannot read, and goes on without it.
    pub fn read_outer_files(context: crate::git::Context, paths: &[PathBuf]) -> Vec<Vec<u8>> {
        paths.iter().map(|path| context.read(path).ok().flatten().unwrap_or_default()).collect()
    }
}
