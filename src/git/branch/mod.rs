//! Where HEAD stands: its upstream and target, the distance to them, and any operation in progress.
//!
//! It needs only refs and commits, and never looks at the work tree.

mod history;
pub mod operation;
pub mod tracking;

pub use history::{History, Pair};
pub use tracking::Tip;
