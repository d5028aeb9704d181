//! From a repository to a [`Status`](crate::status::Status). It knows nothing of styles, and never writes.
//!
//! [`Location`] finds the repository and [`Collector`] gathers the facts. Refs and history come first;
//! `tracker` then compares HEAD, the index and the work tree. Native code that cannot be certain fails with
//! a `Doubt`, and `tracker` hands that question to git.

mod abbreviate;
mod collector;
mod command;
mod config;
mod content;
mod context;
mod diffstat;
mod error;
mod fallback;
mod format;
mod history;
mod index;
pub mod installation;
mod line_endings;
mod location;
mod objects;
mod operation;
mod porcelain;
mod refs;
mod relatives;
mod rename;
mod repo;
mod rewrites;
mod rules;
mod scan;
mod settings;
mod staged;
mod submodule;
mod tracker;
mod trust;
mod work_tree;
mod xdiff;

use std::sync::OnceLock;

pub use collector::Collector;
pub use context::{Context, Journal, Note};
pub use error::{Error, Result};
pub use location::{Location, Search};

/// `OnceLock::get_or_init` for an initialiser that can fail. Two threads may both run it, and one wins.
fn once<T>(cell: &OnceLock<T>, initialise: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => initialise().map(|value| cell.get_or_init(|| value)),
    }
}
