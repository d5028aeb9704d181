//! What Linux tells of other processes, through `/proc`. None of it touches the file systems that
//! they are in.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use bstr::ByteSlice;

use crate::os::platform::Terminal;

/// The major number of the devices in `/dev/pts`.
const PSEUDO_TERMINALS: u32 = 136;

pub struct Process {
    pub id: u32,
    /// The open `/proc/PID/stat`. Keeping it open makes each look cheaper, and ties it to this
    /// process whoever gets its id next.
    stat: File,
}

impl Process {
    pub fn open(id: u32) -> Option<Self> {
        Some(Self {
            id,
            stat: File::open(format!("/proc/{id}/stat")).ok()?,
        })
    }

    pub fn terminal(&self) -> Option<Terminal> {
        let mut buffer = [0; 256];
        let length = self.stat.read_at(&mut buffer, 0).ok()?;
        // After the name: the state, the parent, the group, the session, the terminal and its
        // foreground group.
        let (_, fields) = buffer[..length].rsplit_once_str(") ")?;
        let number = |position| {
            fields
                .split_str(" ")
                .nth(position)?
                .to_str()
                .ok()?
                .parse::<u32>()
                .ok()
        };
        Some(Terminal {
            device: number(4).filter(|&device| device != 0)?.into(),
            foreground: number(5)?,
        })
    }
}

/// The path of a terminal device. `None` for any other kind than a pseudo-terminal.
pub fn terminal_path(device: u64) -> Option<PathBuf> {
    (rustix::fs::major(device) == PSEUDO_TERMINALS)
        .then(|| format!("/dev/pts/{}", rustix::fs::minor(device)).into())
}

pub fn directory_of(process: u32) -> Option<PathBuf> {
    fs::read_link(format!("/proc/{process}/cwd")).ok()
}

pub fn name_of(process: u32) -> Option<String> {
    let name = fs::read_to_string(format!("/proc/{process}/comm")).ok()?;
    Some(name.trim_end().to_owned())
}

/// The children that the main thread of `parent` has started or inherited.
pub fn children_of(parent: u32) -> Vec<u32> {
    let listed =
        fs::read_to_string(format!("/proc/{parent}/task/{parent}/children")).unwrap_or_default();
    listed
        .split_whitespace()
        .filter_map(|word| word.parse().ok())
        .collect()
}

/// The environment that a process started with: each variable as `NAME=VALUE` and a NUL.
pub fn environment_of(process: u32) -> Option<Vec<u8>> {
    fs::read(format!("/proc/{process}/environ")).ok()
}

pub fn program_of(process: u32) -> Option<PathBuf> {
    fs::read_link(format!("/proc/{process}/exe")).ok()
}

/// A path by which our own program can be started, even after its file has been replaced or
/// removed.
pub fn running_file() -> Option<PathBuf> {
    let link = PathBuf::from(format!("/proc/{}/exe", std::process::id()));
    link.is_symlink().then_some(link)
}
