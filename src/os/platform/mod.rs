//! What Linux and macOS each supply, under one set of names. Only the rest of `os` uses it.
//!
//! `portable` stands in wherever a system has nothing better.

mod event;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(any(test, not(target_os = "linux")))]
mod portable;
mod thread_clock;

pub use self::event::{ChangeAtPath, FileEvent, KernelEvent, Watch, WatchId};
#[cfg(target_os = "linux")]
pub use self::linux::*;
#[cfg(target_os = "macos")]
pub use self::macos::*;
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
pub use self::portable::others::*;
#[cfg(not(target_os = "linux"))]
pub use self::portable::*;
pub use self::thread_clock::ThreadClock;

/// A process's controlling terminal.
#[derive(Clone, Copy)]
pub struct Terminal {
    pub device: u64,
    /// The leader of the process group that has the keyboard.
    pub foreground: u32,
}
