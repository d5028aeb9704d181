//! A pane's directory as it is now. tmux reads it only when it redraws, which a `cd` does not cause.

use std::path::PathBuf;

use bstr::ByteSlice;

use super::ask;
use crate::sys::{self, process};

#[derive(Clone)]
pub struct Pane {
    /// Such as `%3`.
    id: String,
    /// The process that tmux started in it, unless that has ended.
    leader: Option<u32>,
}

impl Pane {
    /// `target` is anything that tmux takes after `-t`. `None` if there is no such pane.
    pub fn find(target: &str) -> Option<Self> {
        // `display-message` would take a target that is gone, or an empty one, for the current pane.
        if target.is_empty() {
            return None;
        }
        let format = "#{pane_id} #{?pane_dead,,#{pane_pid}}";
        let reply = ask(&["has-session", "-t", target, ";", "display-message", "-p", "-t", target, format])?;
        let (id, leader) = reply.to_str().ok()?.split_once(' ')?;
        Some(Self { id: id.to_owned(), leader: leader.parse().ok() })
    }

    pub fn is_alive(&self) -> bool {
        self.leader.is_some()
    }

    /// Empty if the pane has none: when it is dead, and for a moment when it is new.
    pub fn directory(&mut self) -> PathBuf {
        let Some(leader) = self.leader else { return PathBuf::new() };
        let seen =
            if sys::SEES_DIRECTORIES { sys::foreground_directory(leader) } else { self.current_path() };
        if seen.is_none() && !process::exists(leader) {
            // `respawn-pane` may have given it another.
            self.leader = Self::find(&self.id).and_then(|pane| pane.leader);
        }
        seen.unwrap_or_default()
    }

    fn current_path(&self) -> Option<PathBuf> {
        let path = ask(&["display-message", "-p", "-t", &self.id, "#{pane_current_path}"])?;
        if path.is_empty() { None } else { Some(sys::path_of(&path).to_owned()) }
    }

    /// Has tmux draw the status lines and borders that can show this pane, and returns whether it did.
    ///
    /// `refresh-client -S` would also restart every `#()` job, and setting an option would repaint every pane.
    /// Switching a pane's input to the state that it is already in does neither.
    pub fn redraw(&self) -> bool {
        let [off, on] = ["-d", "-e"].map(|flag| format!("select-pane {flag} -t {}", self.id));
        ask(&["if-shell", "-F", "-t", &self.id, "#{pane_input_off}", &off, &on]).is_some()
    }
}
