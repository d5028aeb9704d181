//! Ignore rules and attributes. Each file is read when a path first needs it, so a clean tree reads
//! none.
//!
//! [`Rules`] keeps what was parsed, and its caller lends it the [`RuleFiles`] to read from.

mod attributes;
mod fold;
mod ignore;

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

pub use attributes::Attributes;
use bstr::{BString, ByteSlice};
use gix_glob::pattern::Case;
use gix_glob::{Pattern, wildmatch};

use crate::git::error::Result;
use crate::os::threads;

#[derive(Clone, Copy, PartialEq)]
pub enum RuleKind {
    Ignore,
    Attributes,
}

impl RuleKind {
    pub fn file_name(self) -> &'static str {
        match self {
            Self::Ignore => ".gitignore",
            Self::Attributes => ".gitattributes",
        }
    }
}

/// Where the text of rules comes from. A file that is missing or unreadable is empty.
pub trait RuleFiles {
    /// The file in this folder of the work tree.
    fn in_folder(&self, kind: RuleKind, folder: &[u8]) -> Result<Vec<u8>>;
    /// The files outside the work tree, in order of rising precedence.
    fn outside(&self, kind: RuleKind) -> Vec<Vec<u8>>;
}

/// A directory's own rule files, and the way to those above it.
#[derive(Default)]
pub struct Level {
    parent: Option<Arc<Level>>,
    /// The directory's path. It ends in a slash, or is empty for the root.
    pub path: BString,
    ignores: OnceLock<Vec<Pattern>>,
    is_ignored: OnceLock<bool>,
    attributes: OnceLock<attributes::RuleFile>,
}

impl Level {
    pub fn child(self: &Arc<Self>, path: &[u8]) -> Arc<Self> {
        Arc::new(Self {
            parent: Some(self.clone()),
            path: path.into(),
            ..Self::default()
        })
    }

    /// This level, and then each above it.
    fn upwards(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |level| level.parent.as_deref())
    }
}

/// The rules that hold everywhere in a work tree.
pub struct Rules {
    case: Case,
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

/// A path as patterns are matched against it, relative to the file that they came from.
struct Subject<'a> {
    path: Cow<'a, [u8]>,
    name_start: Option<usize>,
    is_folder: bool,
}

impl<'a> Subject<'a> {
    fn new(path: &'a [u8], is_folder: bool, case: Case) -> Self {
        let path = if case == Case::Fold {
            Cow::Owned(path.to_ascii_lowercase())
        } else {
            Cow::Borrowed(path)
        };
        Self {
            name_start: name_start(&path),
            path,
            is_folder,
        }
    }

    /// Whether `pattern` matches this path. `pattern` must have been through [`prepared`] with the
    /// same case.
    fn matches(&self, pattern: &Pattern) -> bool {
        let mode = wildmatch::Mode::NO_MATCH_SLASH_LITERAL;
        pattern.matches_repo_relative_path(
            self.path.as_bstr(),
            self.name_start,
            Some(self.is_folder),
            Case::Sensitive,
            mode,
        )
    }
}

fn prepared(pattern: Pattern, case: Case) -> Pattern {
    if case == Case::Fold {
        Pattern {
            text: fold::folded(&pattern.text).into(),
            ..pattern
        }
    } else {
        pattern
    }
}

/// The lines of a rule file as git reads them: after any byte-order mark, without a final CR, and
/// only up to a NUL, which a line that was appended in UTF-16 is full of.
fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.strip_prefix(b"\xef\xbb\xbf")
        .unwrap_or(text)
        .split_str("\n")
        .map(|line| {
            let line = line.strip_suffix(b"\r").unwrap_or(line);
            &line[..line.find_byte(0).unwrap_or(line.len())]
        })
}

fn name_start(path: &[u8]) -> Option<usize> {
    path.rfind_byte(b'/').map(|slash| slash + 1)
}

impl Rules {
    pub fn new(case: Case) -> Self {
        Self {
            case,
            root: Arc::default(),
            outer_ignores: OnceLock::new(),
            outer_attributes: OnceLock::new(),
            by_path: Mutex::default(),
        }
    }

    /// The level of the folder that holds `path`, for a caller that is not walking the tree.
    /// `on_first_use` is called with each folder on the way that was not asked for before.
    pub fn level_of(&self, path: &[u8], on_first_use: impl Fn(&[u8])) -> Arc<Level> {
        let mut known = threads::lock(&self.by_path);
        let mut level = self.root.clone();
        for folder in folders_above(path) {
            let make = || {
                on_first_use(folder);
                if folder.is_empty() {
                    level.clone()
                } else {
                    level.child(folder)
                }
            };
            level = known.entry(folder.into()).or_insert_with(make).clone();
        }
        level
    }
}
