//! Plain data: what to compute ([`needs`]), what was found ([`status`]), and the small types in
//! them.
//!
//! Nothing here reads a repository or knows of styles.

pub mod duration;
pub mod markup;
pub mod needs;
pub mod pattern;
pub mod samples;
pub mod status;
