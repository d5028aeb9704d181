//! What the publisher's threads tell each other without waking anyone.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::commands::live::Slot;
use crate::os::threads;
use crate::tmux::RedrawWay;
use crate::tmux::link::PaneLine;

#[derive(Clone, Default)]
pub struct Board(Arc<Mutex<Postings>>);

#[derive(Default)]
pub struct Postings {
    pub redraw: RedrawWay,
    /// Each line as it was last given to the outbox.
    pub lines: BTreeMap<Slot, PaneLine>,
    /// Why the outbox cannot write, for as long as it cannot. The lease is not renewed meanwhile.
    pub write_error: Option<String>,
}

impl Board {
    pub fn lock(&self) -> MutexGuard<'_, Postings> {
        threads::lock(&self.0)
    }
}
