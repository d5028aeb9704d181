//! The operating system, by subject, in the few shapes that the rest needs. It knows nothing of git or tmux.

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
