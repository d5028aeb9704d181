//! Keeps a collector warm: one daemon for each work tree, asked over a private socket.
//!
//! A daemon has two threads. The `server` owns the connections and never touches the repository, so
//! it can always say how things stand. The `worker` does all that can block: it hears of changes
//! from a `source`, keeps answers in a `cache`, and brings subscribers up to date. `budget`,
//! `caller`, `lifetime` and `schedule` decide when things happen, and do no I/O. With file events,
//! neither thread wakes while nothing changes and nobody asks, but for a rare full check.

mod budget;
mod cache;
mod caller;
pub mod client;
pub mod eviction;
mod freshness;
#[cfg(test)]
mod hint_tests;
mod input_watches;
mod lifetime;
mod monitor;
mod partial;
mod poller;
pub mod protocol;
mod repository;
mod schedule;
pub mod server;
pub mod socket;
mod source;
mod stopwatch;
mod worker;
mod workers;

use std::time::Duration;

pub use self::repository::Repository;

/// A duration from the environment, in Go's spelling.
fn interval(variable: &str, default: Duration) -> Duration {
    let given = std::env::var(variable)
        .ok()
        .and_then(|text| crate::model::duration::parse(&text).ok());
    given.filter(|given| !given.is_zero()).unwrap_or(default)
}
