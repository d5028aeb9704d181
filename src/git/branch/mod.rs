//! Where HEAD stands: its upstream and target, the distance to them, whether its work has landed,
//! its tag, and any operation in progress.
//!
//! It needs only refs and objects, and never looks at the work tree.

pub mod describe;
mod history;
mod landing;
mod merges;
pub mod operation;
mod reflog;
mod refspec;
mod relations;
mod target;
mod tracking;

pub use history::{History, MergeBase, Walks};
pub use landing::Fate;
pub use relations::{Relations, unpushed};
pub use tracking::has_only_untracked_remotes;
