//! Keeps lines current: one for `-watch`, and one for each pane and view of a tmux server for the
//! publisher.
//!
//! All decisions are made in `state`, `visit` and `pacing`, which do no I/O and read no clock. The
//! loop in `driver` feeds them events and carries out their actions. Whatever can block runs on
//! another thread and only sends events. The `relay` does that for the config and the repository of
//! each `site`, and has one subscription for each work tree.

mod driver;
mod exec;
mod feed;
mod frame;
mod pacing;
mod reader;
mod relay;
mod remote;
mod screenful;
mod share;
mod site;
mod state;
mod subject;
#[cfg(test)]
mod tests;
mod upgrade;
mod visit;

pub use self::driver::{Driver, Events, TICK};
pub use self::feed::{Feed, Standing};
pub use self::frame::Frame;
pub use self::pacing::{Batch, Redraw};
pub use self::reader::Reader;
pub use self::remote::RemoteCommands;
pub use self::state::{Effect, Event};
pub use self::subject::{Attention, Slot, Subject};
pub use self::upgrade::Upgrade;
