//! A pane's directory as it is now. tmux reads it only when it redraws, which a `cd` does not
//! cause.

use std::path::PathBuf;

use bstr::ByteSlice;

use super::client::{Error, ask, server};
use crate::os::process::foreground::{Activity, Foreground};
use crate::os::{path_of, process};

/// Asking tmux takes a process. While the system cannot tell the directory, that is done at one
/// look in this many.
const LOOKS_PER_QUESTION: u32 = 5;

#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    /// What the pane is doing. Its directory is empty for a moment when the pane is new.
    In(Activity),
    /// The pane is dead, or tmux does not answer. Either can end.
    Nowhere,
    Gone,
}

impl Place {
    /// The directory, or an empty path if the pane has none. It has none while it runs one of
    /// `remote_commands`, since the user is then on another machine.
    pub fn local_directory(&self, remote_commands: &[String]) -> PathBuf {
        match self {
            Self::In(activity) if activity.runs_one_of(remote_commands).is_none() => {
                activity.dir.clone()
            }
            _ => PathBuf::new(),
        }
    }
}

pub struct Pane {
    /// Anything that tmux takes after `-t`. It becomes an id such as `%3` with tmux's first answer.
    target: String,
    /// Follows the pane's terminal without asking tmux. `None` unless the process that tmux started
    /// in it is known.
    foreground: Option<Foreground>,
    /// What tmux last said, and how many more looks will use that before it is asked again.
    told: Option<(Place, u32)>,
}

impl Pane {
    pub fn new(target: &str) -> Self {
        Self {
            target: target.to_owned(),
            foreground: None,
            told: None,
        }
    }

    /// The pane with this number in its id. `leader` is the process that tmux started in it.
    pub fn of(number: u32, leader: Option<u32>) -> Self {
        Self {
            foreground: leader.map(Foreground::of),
            ..Self::new(&format!("%{number}"))
        }
    }

    pub fn look(&mut self) -> Place {
        if let Some(activity) = self.foreground.as_mut().and_then(Foreground::look) {
            self.told = None;
            return Place::In(activity);
        }
        if let Some((place, looks_left @ 1..)) = &mut self.told {
            *looks_left -= 1;
            return place.clone();
        }
        // `respawn-pane` may have given it another process.
        let told = self.ask_tmux();
        self.told = Some((told.clone(), LOOKS_PER_QUESTION - 1));
        self.foreground
            .as_mut()
            .and_then(Foreground::look)
            .map_or(told, Place::In)
    }

    fn ask_tmux(&mut self) -> Place {
        self.foreground = None;
        // `display-message` would take a target that is gone, or an empty one, for the current
        // pane.
        if self.target.is_empty() {
            return Place::Gone;
        }
        let target = &self.target;
        let format =
            "#{pane_id}/#{?pane_dead,,#{pane_pid}}/#{b:pane_current_command}/#{pane_current_path}";
        match ask(&[
            "has-session",
            "-t",
            target,
            ";",
            "display-message",
            "-p",
            "-t",
            target,
            format,
        ]) {
            Ok(reply) => {
                let [id, leader, command, path] = reply.splitn_str(4, "/").collect::<Vec<_>>()[..]
                else {
                    return Place::Nowhere;
                };
                self.target = id.to_str_lossy().into_owned();
                self.foreground = leader.to_str_lossy().parse().ok().map(Foreground::of);
                if self.foreground.is_some() {
                    Place::In(Activity {
                        dir: path_of(path).to_owned(),
                        command: command.to_str_lossy().into_owned(),
                    })
                } else {
                    Place::Nowhere
                }
            }
            Err(Error::Refused(_)) => Place::Gone,
            Err(error @ Error::NoAnswer(_)) => {
                log::warn!("cannot ask about the pane {target}: {error}");
                self.foreground = self.find_among_processes();
                Place::Nowhere
            }
        }
    }

    /// Finds the pane's process among the server's children, for when tmux cannot be asked. A
    /// server whose socket was removed, as cleaners of `/tmp` do, goes on showing its bar.
    fn find_among_processes(&self) -> Option<Foreground> {
        let assignment = format!("TMUX_PANE={}", self.target);
        let is_ours = |&child: &u32| {
            let variables = process::environment_of(child).unwrap_or_default();
            let has_terminal = || Foreground::of(child).look().is_some();
            variables
                .split_str("\0")
                .any(|variable| variable == assignment.as_bytes())
                && has_terminal()
        };
        process::children_of(server()?.process)
            .into_iter()
            .find(is_ours)
            .map(Foreground::of)
    }
}
