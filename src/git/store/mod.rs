//! What the git directory holds: refs, objects and the index.
//!
//! [`Repo`] opens each part when it is first needed, and hands it what it must know of the others.

mod abbreviate;
mod blob;
mod index;
mod objects;
mod refs;
mod repo;
mod rewrites;

pub use abbreviate::short_hash;
pub use blob::{Blob, Mode};
pub use index::{CheckStat, Child, Entry, Folder, Index};
pub use objects::{Commit, PackedCommits};
pub use repo::Repo;
pub use rewrites::Rewrites;
