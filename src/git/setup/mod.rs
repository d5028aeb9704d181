//! Finding a repository, its config, and git itself, as git's `setup.c` and `config.c` do.
//!
//! Nothing here reads a ref, an object or the index.

mod command;
pub mod config;
mod filter;
mod format;
pub mod installation;
mod location;
pub mod pkt_line;
mod trust;

pub use command::Git;
pub use filter::{Cleaning, Filter};
pub use format::{Format, RefFormat};
pub use location::{Location, Search};
