//! File events, in the one form that every source of them gives.

use std::path::PathBuf;

/// What a source of changes reports.
#[derive(Debug, PartialEq)]
pub enum FileEvent {
    Changed(PathBuf, ChangeAtPath),
    /// Events were lost.
    Overflow,
}

/// What happened at a path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    not(target_os = "linux"),
    allow(dead_code, reason = "only Linux tells files from folders")
)]
pub enum ChangeAtPath {
    /// A file that stays where it is got new content or attributes.
    Written,
    /// A file came or went.
    File,
    /// A folder came, went or got new attributes.
    Folder,
    /// Any of these.
    Unknown,
}

/// What a watch on a path reports. Each kind also reports that the path itself has gone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Watch {
    /// Every change to what is directly in a folder.
    Contents,
    /// A name that appears in its folder.
    Arrival,
    /// Nothing else of a folder.
    Presence,
    /// The next change to a file, or to a link itself. The watch then ends, since the path may have
    /// passed to another file.
    File,
}

/// The kernel's number for its watch on one inode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WatchId(pub i32);

/// An event as the kernel reports it.
#[cfg_attr(
    not(target_os = "linux"),
    allow(dead_code, reason = "only Linux has them")
)]
pub enum KernelEvent<'a> {
    /// Something has happened to this name in a watched folder.
    Inside(WatchId, &'a [u8], ChangeAtPath),
    /// A watched folder has gone, or a watched file has changed or gone.
    Ended(WatchId),
    Overflow,
}
