//! From a file to typed values.
//!
//! `text` decodes a file, `yaml` makes an untyped `node` tree of it, and `decode` gives a tree its
//! types. Every value keeps its origin until then, so a mistake has a line.

pub mod decode;
pub mod keys;
pub mod node;
pub mod text;
pub mod yaml;
