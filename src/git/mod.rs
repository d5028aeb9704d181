//! From a repository to a [`Status`](crate::model::status::Status). It knows nothing of styles, and
//! never writes.
//!
//! [`Location`] finds the repository and [`Collector`] gathers the facts. Each folder uses only
//! those below it:
//!
//! ```text
//! collector
//! changes  branch
//! merge
//! diff
//! files
//! store
//! setup
//! context  error
//! ```

mod branch;
mod changes;
mod collector;
mod context;
mod diff;
mod error;
mod files;
mod merge;
#[cfg(test)]
pub mod scratch;
mod setup;
#[allow(unsafe_code)]
mod store;

use std::sync::OnceLock;

pub use changes::Relevance;
pub use collector::{Collector, subject};
pub use context::{Context, Journal, Note};
pub use error::{Error, Result};
pub use files::serve_lfs_filter;
pub use setup::{Location, Search, installation};
pub use store::Monitor;

/// `OnceLock::get_or_init` for an initialiser that can fail. Two threads may both run it, and one
/// wins.
fn once<T>(cell: &OnceLock<T>, initialise: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => initialise().map(|value| cell.get_or_init(|| value)),
    }
}
