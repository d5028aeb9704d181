//! The checks of a config that loads, and of the line that it draws.

pub mod config;
pub mod effects;
pub mod legibility;
pub mod markup;
