//! Explanations for the user: `repair` is for a file that does not load, and `slips` for one that
//! loads otherwise than it was meant.

pub mod line;
pub mod repair;
pub mod slips;
