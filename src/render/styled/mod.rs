//! Text with tmux styles: its width, its colours, and how it is written for each reader.

pub mod cells;
pub mod dialect;
pub mod markup;
pub mod span;
pub mod style;
pub mod text;
