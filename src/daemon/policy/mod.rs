//! When things happen in the daemon. Nothing here reads a clock: each decision is given the time.

pub mod budget;
pub mod caller;
pub mod freshness;
pub mod lifetime;
pub mod parts;
pub mod schedule;
