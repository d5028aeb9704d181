//! What the git directory holds: refs, objects and the index.
//!
//! [`Repo`] opens each part when it is first needed, and hands it what it must know of the others.

pub mod abbreviate;
mod index;
pub mod objects;
mod refs;
mod repo;
mod rewrites;

pub use index::{Blob, Child, Entry, Folder, Index, Mode};
pub use refs::Refs;
pub use repo::Repo;
pub use rewrites::Rewrites;
