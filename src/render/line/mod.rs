//! The configured line.
//!
//! `parts` applies the conditions, `layout` walks what is left, `components` turns each into spans,
//! `pen` keeps their styles apart, and `fit` keeps the result within a width.

pub mod components;
pub mod condition;
pub mod fit;
pub mod layout;
pub mod omission;
pub mod painter;
pub mod parts;
pub mod pen;
