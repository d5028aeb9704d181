//! The outputs for programs: JSON, templates and shell variables.

pub mod debug;
pub mod fields;
pub mod template;
pub mod vars;
