//! What git's three-way merge would do, worked out in memory. Nothing is written, and no merge
//! driver is run.
//!
//! `tree` lines up the files of the two sides, with git's own pairing of `renames`, and reads only
//! the folders that our side has changed. `file` merges each file's text with libgit2.

mod file;
mod renames;
mod settings;
mod tree;

pub use file::{FileVersion, Merger};
pub use settings::MergeSettings;
