//! Keeps lines current: one for `-watch`, and one for each pane and view of a tmux server for the
//! publisher.
//!
//! All decisions are made in `state`, `visit` and `pacing`, which do no I/O and read no clock. The
//! loop in `driver` feeds them events and carries out their actions. Whatever can block runs on
//! another thread and only sends events, as a `worker` does for the files and the daemon of one
//! directory.

mod driver;
mod feed;
mod pacing;
mod reader;
mod remote;
mod state;
mod subject;
#[cfg(test)]
mod tests;
mod upgrade;
mod visit;
mod worker;

pub use self::driver::{Driver, Events, TICK};
pub use self::pacing::{Batch, Redraw};
pub use self::reader::Reader;
pub use self::remote::RemoteCommands;
pub use self::state::{Effect, Event};
pub use self::subject::{Attention, Slot, Subject, View};
pub use self::upgrade::Upgrade;
