//! HEAD, the index and the work tree compared: the files and lines that differ.
//!
//! `wt_status` drives one comparison, and `tracker` keeps what the next can use. `scan` looks at
//! the work tree, `staged` at HEAD's tree, `committed` at the merge base's, `uncommitted` at all
//! of them together, and `submodule` gives
//! each submodule a tracker of its own. What they cannot be certain of goes to git through
//! `fallback`.

mod committed;
mod delta;
mod event_filter;
mod fallback;
mod gitmodules;
mod pathspec;
mod porcelain;
mod results;
mod scan;
mod staged;
mod submodule;
mod tracker;
mod uncommitted;
mod wt_status;

pub use committed::Range;
pub use tracker::{Relevance, Tracker};
