//! What the publisher's threads tell each other without waking anyone.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::commands::live::Slot;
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
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
