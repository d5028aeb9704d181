//! `-tmux`, and the publisher that it starts: the one process that keeps every pane's status in a
//! tmux server's variables, and that redraws for the server's `-watch` jobs.
//!
//! The publisher runs the state machine of `live` on its main thread. Three more threads do what
//! can block: the `observer` follows tmux and its panes, the `outbox` writes to tmux, and the
//! `listener` serves the socket. `agenda`, `demand`, `attention`, `edits` and `setup` decide, and do no I/O.

mod agenda;
mod alarms;
mod attention;
mod board;
mod demand;
mod edits;
mod error;
mod keys;
mod launch;
mod listener;
mod observer;
mod outbox;
mod panes;
mod run;
mod settings;
mod setup;

pub use self::error::Error;
pub use self::launch::{launch, leave};
pub use self::run::run;
