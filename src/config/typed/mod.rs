//! What a config can say, as Rust types and as a JSON Schema.

pub mod condition;
pub mod layout;
pub mod one_or_list;
pub mod schema;
pub mod types;
pub mod word_or_mapping;
