//! Finding a repository, its config, and git itself, as git's `setup.c` and `config.c` do.
//!
//! Nothing here reads a ref, an object or the index.

mod command;
pub mod config;
mod format;
pub mod installation;
mod location;
mod trust;

pub use command::Git;
pub use location::{Location, Search};
