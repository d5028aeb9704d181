//! What tmux really draws for this pane, and whether its call to gitmux works.

pub mod advice;
pub mod bar;
pub mod call;
pub mod directory;
pub mod format;
pub mod passed_over;
pub mod program;
pub mod publisher;
pub mod request;
pub mod shell;
