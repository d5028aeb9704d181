//! From a [`Request`] to an answer, within the deadline. Every mode that shows a status goes
//! through it.
//!
//! [`locate`] finds the repository and the overrides that hold there, [`plan`] says what to collect
//! and how to show it, and [`report`] prints the outcome.

pub mod deadline;
pub mod locate;
pub mod plan;
pub mod report;
mod request;

pub use self::request::{DirSource, Request};
