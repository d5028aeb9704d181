//! What a live process follows: lines, each of which shows a view of one directory.

use std::path::PathBuf;

use crate::tmux::View;

/// The place of one line. `-watch` has only the default slot.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot {
    /// The number in the pane's id.
    pub pane: u32,
    pub view: View,
}

/// What a slot is about.
#[derive(Clone, Debug, PartialEq)]
pub struct Subject {
    /// The directory, which is empty for a pane that has none.
    pub dir: PathBuf,
    pub attention: Attention,
}

/// How closely the user can see a line, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Attention {
    /// No client is attached to the server.
    Unattended,
    /// No client draws the line now, but a switch or a key can change that at any moment.
    Undrawn,
    /// The line is drawn, but for a window that is not shown, as in the window list.
    Listed,
    /// The line is drawn, for a window that is shown.
    Shown,
}

impl Attention {
    pub fn is_drawn(self) -> bool {
        self >= Self::Listed
    }
}

/// A view of a directory. All slots that show the same site get the same frames.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub dir: PathBuf,
    pub view: View,
}

impl Site {
    pub fn of(slot: &Slot, subject: &Subject) -> Self {
        Self {
            dir: subject.dir.clone(),
            view: slot.view.clone(),
        }
    }
}
