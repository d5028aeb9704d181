//! The directory that the user of a terminal is in.
//!
//! That is the directory of the terminal's foreground process, as in tmux's `osdep_get_cwd`. But
//! `script`, `pipenv shell` and the like only relay between their terminal and a second one, and
//! the user is then at that.

use std::os::fd::OwnedFd;
use std::path::PathBuf;

use rustix::fs::{Mode, OFlags};
use rustix::termios::{LocalModes, tcgetattr, tcgetwinsize};

use crate::os::platform::{Process, Terminal, children_of, directory_of, terminal_path};

/// The search for a second terminal is the costly part of a look, so it is done once in this many
/// looks.
const LOOKS_PER_SEARCH: u32 = 5;

/// How many of a process's descendants are tried, the nearest first.
const MOST_DESCENDANTS: usize = 32;

pub struct Foreground {
    /// The process that the terminal was made for.
    leader: u32,
    /// A process on the terminal that we may ask about. On macOS, a pane's first process can be
    /// root's `login`.
    witness: Option<Process>,
    /// The relay that is in the foreground, and the terminal behind it.
    behind: Option<(u32, Box<Foreground>)>,
    looks: u32,
}

impl Foreground {
    pub fn of(leader: u32) -> Self {
        Self {
            leader,
            witness: None,
            behind: None,
            looks: 0,
        }
    }

    /// The directory of the terminal's foreground process. `None` if the leader has no terminal:
    /// before it is given one, and after that has been closed.
    pub fn directory(&mut self) -> Option<PathBuf> {
        let terminal = self.terminal()?;
        self.behind
            .take_if(|(relay, _)| *relay != terminal.foreground);
        if self.behind.is_none() && self.looks.is_multiple_of(LOOKS_PER_SEARCH) {
            self.behind = leader_behind(terminal)
                .map(|leader| (terminal.foreground, Box::new(Self::of(leader))));
        }
        self.looks = self.looks.wrapping_add(1);
        if let Some(dir) = self
            .behind
            .as_mut()
            .and_then(|(_, behind)| behind.directory())
        {
            return Some(dir);
        }
        self.behind = None;
        directory_of(terminal.foreground).or_else(|| directory_of(self.witness.as_ref()?.id))
    }

    fn terminal(&mut self) -> Option<Terminal> {
        if let Some(terminal) = self.witness.as_ref().and_then(Process::terminal) {
            return Some(terminal);
        }
        let child = || children_of(self.leader).into_iter().find_map(Process::open);
        self.witness = Process::open(self.leader).or_else(child);
        self.witness.as_ref()?.terminal()
    }
}

/// The first process on another terminal that the foreground process of `outer` relays to.
///
/// An editor that has a terminal open is no relay. It is told from one by that terminal's size,
/// since it keeps some rows for itself. A relay passes on its own size or none, and leaves even
/// Ctrl-C to the other side.
fn leader_behind(outer: Terminal) -> Option<u32> {
    let mut descendants = children_of(outer.foreground);
    if descendants.is_empty() {
        return None;
    }
    let open_outer = open(outer)?;
    if tcgetattr(&open_outer)
        .ok()?
        .local_modes
        .intersects(LocalModes::ISIG | LocalModes::ICANON)
    {
        return None;
    }
    let relayed_sizes = [size(&open_outer)?, (0, 0)];
    for position in 0..MOST_DESCENDANTS {
        let process = *descendants.get(position)?;
        match Process::open(process).and_then(|process| process.terminal()) {
            Some(inner) if inner.device != outer.device => {
                if open(inner)
                    .and_then(|inner| size(&inner))
                    .is_some_and(|size| relayed_sizes.contains(&size))
                {
                    return Some(process);
                }
            }
            _ => descendants.extend(children_of(process)),
        }
    }
    None
}

fn open(terminal: Terminal) -> Option<OwnedFd> {
    let flags = OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    rustix::fs::open(terminal_path(terminal.device)?, flags, Mode::empty()).ok()
}

fn size(terminal: &OwnedFd) -> Option<(u16, u16)> {
    tcgetwinsize(terminal)
        .ok()
        .map(|size| (size.ws_row, size.ws_col))
}
