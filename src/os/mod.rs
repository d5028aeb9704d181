//! The operating system, by subject, in the few shapes that the rest needs. It knows nothing of git
//! or tmux.

pub mod clock;
pub mod env;
pub mod events;
pub mod files;
pub mod logging;
mod platform;
mod printable;
pub mod process;
pub mod threads;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub use self::printable::printable;

pub fn path_of(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

#[derive(Clone, Copy, PartialEq)]
pub struct TerminalSize {
    pub columns: usize,
    pub rows: usize,
}

/// The size of the terminal on stdout, if that is one and knows its size.
pub fn terminal_size() -> Option<TerminalSize> {
    let size = rustix::termios::tcgetwinsize(std::io::stdout()).ok()?;
    (size.ws_col > 0 && size.ws_row > 0).then(|| TerminalSize {
        columns: size.ws_col.into(),
        rows: size.ws_row.into(),
    })
}
