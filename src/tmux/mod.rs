//! The tmux server that we run in: talking to it, reading what it has, and the formats that we give
//! it.

mod client;
mod commands;
pub mod formats;
pub mod link;
pub mod mentions;
mod pane;
pub mod placement;
pub mod quoting;
pub mod snapshot;
mod view;
pub mod window_list;
mod windows;

pub use self::client::{
    Error, NO_SESSION, Support, ask, forget_servers_repository, is_inside, is_job, is_surely_job,
    run, shell_command, version,
};
pub use self::commands::{Commands, RedrawWay};
pub use self::pane::{Pane, Place};
pub use self::view::{Role, View};
pub use self::windows::Windows;
