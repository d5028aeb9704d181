//! Stand-ins for the Linux-only calls. Linux compiles them for its tests.

use std::ffi::CStr;
use std::io;
use std::ops::ControlFlow;
use std::os::fd::BorrowedFd;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags};
use rustix::fs::{Dir, FileType};

use super::{KernelEvent, Watch, WatchId};

/// Calls `visit` with each entry of a freshly opened directory, `.` and `..` among them.
pub fn list(
    folder: BorrowedFd,
    mut visit: impl FnMut(&CStr, FileType) -> ControlFlow<()>,
) -> io::Result<()> {
    for entry in Dir::read_from(folder)? {
        let entry = entry?;
        if visit(entry.file_name(), entry.file_type()).is_break() {
            break;
        }
    }
    Ok(())
}

#[cfg_attr(target_os = "linux", expect(dead_code))]
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[cfg_attr(target_os = "linux", expect(dead_code))]
pub fn tune_allocator_for_workers() {}

#[cfg_attr(target_os = "linux", expect(dead_code))]
pub fn return_freed_memory() {}

/// There is no parent-death signal here: only a SIGKILL to us leaves a child to finish alone.
#[cfg_attr(target_os = "linux", expect(dead_code))]
pub fn die_with_parent(_: &mut Command) {}

/// They cannot be listed: FreeBSD's `/dev/fd` has only the first three.
#[cfg(not(target_os = "linux"))]
pub fn open_descriptors() -> Option<Vec<i32>> {
    None
}

/// Only Linux has runtimes that refuse system calls.
#[cfg(not(target_os = "linux"))]
pub fn tolerate_refused_calls() {}

/// Returns once nobody can read what is written to `stream`. macOS reports a hang-up only along
/// with an event that was asked for, and room to write is nearly always there, so this looks once a
/// second.
pub fn wait_for_hangup(stream: BorrowedFd) {
    loop {
        let mut descriptors = [PollFd::from_borrowed_fd(stream, PollFlags::OUT)];
        // A wait that a signal interrupts reports nothing, and is tried again.
        let _ = rustix::event::poll(&mut descriptors, None);
        if descriptors[0]
            .revents()
            .intersects(PollFlags::HUP | PollFlags::ERR)
        {
            return;
        }
        std::thread::sleep(Duration::from_secs(1));
    }
}

/// Nothing is known of other processes, so tmux is asked for a pane's directory.
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
pub mod others {
    use std::path::PathBuf;

    use crate::os::platform::Terminal;

    pub struct Process {
        pub id: u32,
    }

    impl Process {
        pub fn open(_: u32) -> Option<Self> {
            None
        }

        pub fn terminal(&self) -> Option<Terminal> {
            None
        }
    }

    /// Always true, since this system cannot tell and any folder may be a mount point.
    pub fn is_mount_point(_: &std::path::Path) -> bool {
        true
    }

    pub fn peer_of(_: std::os::fd::BorrowedFd) -> Option<u32> {
        None
    }

    pub fn terminal_path(_: u64) -> Option<PathBuf> {
        None
    }

    pub fn directory_of(_: u32) -> Option<PathBuf> {
        None
    }

    pub fn name_of(_: u32) -> Option<String> {
        None
    }

    pub fn children_of(_: u32) -> Vec<u32> {
        Vec::new()
    }

    pub fn environment_of(_: u32) -> Option<Vec<u8>> {
        None
    }

    pub fn program_of(_: u32) -> Option<PathBuf> {
        None
    }

    pub fn running_file() -> Option<PathBuf> {
        None
    }
}

/// A type with no values, since only Linux has events that are queued before the change returns.
/// FSEvents delivers late, and the only way to flush it reliably is to write a marker file into the
/// watched tree, so it serves only as `hints`.
pub enum KernelEvents {}

#[cfg_attr(target_os = "linux", expect(dead_code))]
impl KernelEvents {
    pub fn new() -> io::Result<Self> {
        Err(io::Error::new(
            io::ErrorKind::Unsupported,
            "this system cannot report changes without delay",
        ))
    }

    pub fn descriptor(&self) -> BorrowedFd<'_> {
        match *self {}
    }

    pub fn add(&self, _: &Path, _: Watch) -> io::Result<Option<WatchId>> {
        match *self {}
    }

    pub fn check_filesystem(&self, _: &Path) -> io::Result<()> {
        match *self {}
    }

    pub fn remove(&self, _: WatchId) {
        match *self {}
    }

    pub fn drain(&self, _: impl FnMut(KernelEvent)) {
        match *self {}
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsFd;

    #[test]
    fn a_hangup_ends_the_wait_and_nothing_else_does() {
        let (reader, writer) = std::io::pipe().unwrap();
        let (started, start) = std::sync::mpsc::channel();
        let waiter = std::thread::spawn(move || {
            started.send(()).unwrap();
            super::wait_for_hangup(writer.as_fd())
        });
        start.recv().unwrap();
        std::thread::sleep(super::Duration::from_millis(100));
        assert!(!waiter.is_finished());
        drop(reader);
        waiter.join().unwrap();
    }

    #[test]
    fn lists_every_name() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("file"), "").unwrap();
        std::fs::create_dir(folder.path().join("folder")).unwrap();
        let mut names = Vec::new();
        let open = std::fs::File::open(folder.path()).unwrap();
        super::list(open.as_fd(), |name, _| {
            names.push(name.to_str().unwrap().to_owned());
            super::ControlFlow::Continue(())
        })
        .unwrap();
        names.sort();
        assert_eq!(names, [".", "..", "file", "folder"]);
    }
}
