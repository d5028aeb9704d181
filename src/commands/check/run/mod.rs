//! A trial run in the repository, and the state of its daemon.

pub mod daemon;
pub mod repository;
pub mod trial;
