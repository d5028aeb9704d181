//! A work-tree file as git sees it: whether it is ignored, its attributes, and its content once
//! converted.
//!
//! [`WorkTree`] is the way in. It joins the folder on disk with the index and the [`Settings`].

mod compose;
mod content;
mod lfs;
mod line_endings;
mod rules;
mod settings;
mod work_tree;

pub use content::Content;
pub use lfs::serve_filter as serve_lfs_filter;
pub use rules::{Level, RuleFiles, RuleKind, Rules, folder_of, folders_above};
pub use settings::{Algorithm, Detection, OuterIgnores, Renames, Settings, read_rule_file};
pub use work_tree::WorkTree;
