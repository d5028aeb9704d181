//! Where HEAD stands: its upstream and target, the distance to them, its tag, and any operation in
//! progress.
//!
//! It needs only refs and commits, and never looks at the work tree.

pub mod describe;
mod history;
pub mod operation;
mod refspec;
mod relations;
mod target;
mod tracking;

pub use history::{History, MergeBase};
pub use relations::Relations;
