//! Where HEAD stands: its upstream and target, the distance to them, its tag, and any operation in
//! progress.
//!
//! It needs only refs and objects, and never looks at the work tree.

pub mod describe;
mod history;
mod merged;
pub mod operation;
mod reflog;
mod refspec;
mod relations;
mod target;
mod tracking;

pub use history::{History, MergeBase, Walks};
pub use relations::{Relations, unpushed};
