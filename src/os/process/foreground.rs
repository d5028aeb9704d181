//! The directory that the user of a terminal is in.
//!
//! That is the directory of the terminal's foreground process, as in tmux's `osdep_get_cwd`. But
//! `script`, `pipenv shell` and the like only relay between their terminal and a second one, and
//! the user is then at that.

use std::os::fd::OwnedFd;
use std::path::PathBuf;

use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, getpgid};
use rustix::termios::{LocalModes, tcgetattr, tcgetwinsize};

use crate::os::platform::{Process, Terminal, children_of, directory_of, name_of, terminal_path};

/// The search for a second terminal is the costly part of a look, so it is done once in this many
/// looks.
const LOOKS_PER_SEARCH: u32 = 5;

/// How many of a process's descendants are tried, the nearest first.
const MOST_DESCENDANTS: usize = 32;

/// What the user of a terminal is doing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Activity {
    pub dir: PathBuf,
    /// The name of the program in the foreground, or empty if that is not known.
    pub command: String,
}

impl Activity {
    /// The entry of `names` that the program in the foreground has.
    pub fn runs_one_of<'a>(&self, names: &'a [String]) -> Option<&'a String> {
        /// Systems cut the name of a process at this length, or just after it.
        const LONGEST_NAME: usize = 15;
        let may_be_cut = self.command.len() >= LONGEST_NAME;
        names
            .iter()
            .find(|name| **name == self.command || may_be_cut && name.starts_with(&self.command))
    }
}

pub struct Foreground {
    /// The process that the terminal was made for.
    leader: u32,
    /// A process on the terminal that we may ask about. On macOS, a pane's first process can be
    /// root's `login`.
    witness: Option<Process>,
    /// The relay that is in the foreground, and the terminal behind it.
    behind: Option<(u32, Box<Foreground>)>,
    looks: u32,
    /// The directory that the last look found.
    last_dir: Option<PathBuf>,
}

impl Foreground {
    pub fn of(leader: u32) -> Self {
        Self {
            leader,
            witness: None,
            behind: None,
            looks: 0,
            last_dir: None,
        }
    }

    /// What is in the terminal's foreground. `None` if the leader has no terminal: before it is
    /// given one, and after that has been closed.
    pub fn look(&mut self) -> Option<Activity> {
        let terminal = self.terminal()?;
        self.behind
            .take_if(|(relay, _)| *relay != terminal.foreground);
        if self.behind.is_none() && self.looks.is_multiple_of(LOOKS_PER_SEARCH) {
            self.behind = leader_behind(terminal)
                .map(|leader| (terminal.foreground, Box::new(Self::of(leader))));
        }
        self.looks = self.looks.wrapping_add(1);
        if let Some(activity) = self.behind.as_mut().and_then(|(_, behind)| behind.look()) {
            return Some(activity);
        }
        self.behind = None;
        let witness = self.witness.as_ref()?.id;
        // For a moment after a command has ended, the foreground has no process at all.
        let dir = directory_of(terminal.foreground)
            .or_else(|| directory_near(terminal.foreground, witness))
            .or_else(|| self.last_dir.take())
            .or_else(|| directory_of(witness))?;
        self.last_dir = Some(dir.clone());
        Some(Activity {
            dir,
            command: name_of(terminal.foreground).unwrap_or_default(),
        })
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

/// The directory of any process in `group`, or else of the shell that started it. The group's own
/// leader may have ended, as in `git log | less`, or belong to another user, as `sudo` does.
fn directory_near(group: u32, ancestor: u32) -> Option<PathBuf> {
    let as_pid = |process: u32| Pid::from_raw(process as i32);
    let mut family = vec![ancestor];
    for position in 0..MOST_DESCENDANTS {
        let parent = *family.get(position)?;
        for child in children_of(parent) {
            if getpgid(as_pid(child)).ok() == as_pid(group) {
                return directory_of(child).or_else(|| directory_of(parent));
            }
            family.push(child);
        }
    }
    None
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
