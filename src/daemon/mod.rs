//! Keeps collectors warm: one daemon for a repository and all of its worktrees, asked over a private
//! socket.
//!
//! The `server` owns the connections and never touches the repository, so it can always say how
//! things stand. Each worktree in use has a `worker` for each lane that is asked for. A worker does
//! all that can block, on a thread that can be abandoned, and hears of changes from `sources`.
//! `policy` decides when things happen, and does no I/O. With file events, no thread wakes while
//! nothing changes and nobody asks, but for a rare full check.

pub mod client;
mod policy;
pub mod protocol;
pub mod server;
mod sources;
mod worker;

use std::time::Duration;

pub use self::worker::collect_rows_in_turn;

/// A duration from the environment, in Go's spelling.
fn interval(variable: &str, default: Duration) -> Duration {
    let given = std::env::var(variable)
        .ok()
        .and_then(|text| crate::model::duration::parse(&text).ok());
    given.filter(|given| !given.is_zero()).unwrap_or(default)
}
