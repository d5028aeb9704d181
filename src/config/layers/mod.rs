//! A theme, the user's file, its overrides, a view and `-set`, laid over the defaults key by key.

pub mod audit;
pub mod location;
pub mod overrides;
pub mod print;
pub mod setting;
pub mod stack;
pub mod views;
