//! A pane's directory as it is now. tmux reads it only when it redraws, which a `cd` does not cause.

use std::path::PathBuf;

use bstr::ByteSlice;

use super::{Error, ask, server};
use crate::sys;

/// Asking tmux takes a process. While the system cannot tell the directory, that is done at one look in this many.
const LOOKS_PER_QUESTION: u32 = 5;

#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    /// Empty for a moment when the pane is new.
    In(PathBuf),
    /// The pane is dead, or tmux does not answer. Either can end.
    Nowhere,
    Gone,
}

impl Place {
    /// Empty if there is none.
    pub fn into_directory(self) -> PathBuf {
        if let Self::In(dir) = self { dir } else { PathBuf::new() }
    }
}

pub struct Pane {
    /// Anything that tmux takes after `-t`. It becomes an id such as `%3` with tmux's first answer.
    target: String,
    /// The process that tmux started in it.
    leader: Option<u32>,
    /// What tmux last said, and for how many more looks that must do.
    told: Option<(Place, u32)>,
}

impl Pane {
    pub fn new(target: &str) -> Self {
        Self { target: target.to_owned(), leader: None, told: None }
    }

    pub fn look(&mut self) -> Place {
        if let Some(dir) = self.leader.and_then(sys::foreground_directory) {
            self.told = None;
            return Place::In(dir);
        }
        if let Some((place, looks_left @ 1..)) = &mut self.told {
            *looks_left -= 1;
            return place.clone();
        }
        // `respawn-pane` may have given it another process.
        let told = self.ask_tmux();
        self.told = Some((told.clone(), LOOKS_PER_QUESTION - 1));
        self.leader.and_then(sys::foreground_directory).map_or(told, Place::In)
    }

    fn ask_tmux(&mut self) -> Place {
        self.leader = None;
        // `display-message` would take a target that is gone, or an empty one, for the current pane.
        if self.target.is_empty() {
            return Place::Gone;
        }
        let (target, format) = (&self.target, "#{pane_id} #{?pane_dead,,#{pane_pid}} #{pane_current_path}");
        match ask(&["has-session", "-t", target, ";", "display-message", "-p", "-t", target, format]) {
            Ok(reply) => {
                let [id, leader, path] = reply.splitn_str(3, " ").collect::<Vec<_>>()[..] else {
                    return Place::Nowhere;
                };
                self.target = id.to_str_lossy().into_owned();
                self.leader = leader.to_str_lossy().parse().ok();
                self.leader.map_or(Place::Nowhere, |_| Place::In(sys::path_of(path).to_owned()))
            }
            Err(Error::Refused(_)) => Place::Gone,
            Err(error @ Error::NoAnswer(_)) => {
                log::warn!("cannot ask about the pane {target}: {error}");
                self.leader = self.find_among_processes();
                Place::Nowhere
            }
        }
    }

    /// A server whose socket was removed, as cleaners of `/tmp` do, goes on showing its bar.
    fn find_among_processes(&self) -> Option<u32> {
        let children = sys::children_with_variable(server()?.process, &format!("TMUX_PANE={}", self.target));
        children.into_iter().find(|&child| sys::foreground_directory(child).is_some())
    }
}
