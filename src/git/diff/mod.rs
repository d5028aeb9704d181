//! Two versions of a file compared: how many lines differ, and whether one is a rename of the
//! other.
//!
//! It reads both versions through `files`, and does not know why they are compared.

mod diffstat;
pub mod rename;

pub use diffstat::{DiffRule, SNIFFED, Side, Version, looks_binary};
pub use rename::Candidate;
