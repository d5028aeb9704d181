//! Keeps a collector warm: one daemon for each work tree, asked over a private socket.
//!
//! `client` finds or starts the daemon, and never depends on it: with no answer, the caller scans for itself.
//! In the daemon, `server` handles connections, `warm` keeps answers current, and `lifetime` ends it.

pub mod client;
mod input_watches;
mod lifetime;
mod protocol;
pub mod server;
mod socket;
mod warm;

use std::time::Duration;

/// A duration from the environment, in Go's spelling.
fn interval(variable: &str, default: Duration) -> Duration {
    let given = std::env::var(variable).ok().and_then(|text| crate::duration::parse(&text).ok());
    given.filter(|given| !given.is_zero()).unwrap_or(default)
}
