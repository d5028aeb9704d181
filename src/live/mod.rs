//! Keeps a collector warm: one daemon for each work tree, asked over a private socket.
//!
//! `client` finds or starts the daemon, and never depends on it: with no answer, the caller scans for itself.
//! In the daemon, `server` handles connections, `warm` keeps answers current, and `source` tells it which paths
//! have changed. `lifetime` ends the daemon, and `crowd` limits how many there are.

pub mod client;
mod crowd;
mod input_watches;
mod lifetime;
pub mod pace;
mod poller;
mod protocol;
pub mod server;
pub mod socket;
mod source;
mod subscription;
mod warm;

use std::time::Duration;

pub use crowd::MOST_WARM;

/// A duration from the environment, in Go's spelling.
fn interval(variable: &str, default: Duration) -> Duration {
    let given = std::env::var(variable).ok().and_then(|text| crate::duration::parse(&text).ok());
    given.filter(|given| !given.is_zero()).unwrap_or(default)
}
