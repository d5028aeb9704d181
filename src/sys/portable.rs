//! Stand-ins for the Linux-only calls. Linux compiles them for its tests.

use std::ffi::CStr;
use std::io;
use std::ops::ControlFlow;
use std::os::fd::BorrowedFd;
use std::path::Path;
use std::process::Command;

use rustix::fs::{Dir, FileType};

use super::Event;

/// Calls `visit` with each entry of a freshly opened directory, `.` and `..` among them.
pub fn list(folder: BorrowedFd, mut visit: impl FnMut(&CStr, FileType) -> ControlFlow<()>) -> io::Result<()> {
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
pub fn return_freed_memory() {}

/// There is no parent-death signal here: only a SIGKILL to us leaves a child to finish alone.
#[cfg_attr(target_os = "linux", expect(dead_code))]
pub fn die_with_parent(_: &mut Command) {}

/// Never exists. FSEvents delivers late, and the only way to flush it reliably is to write a marker file
/// into the watched tree, so the daemon scans for each call instead.
pub enum Watcher {}

#[cfg_attr(target_os = "linux", expect(dead_code))]
impl Watcher {
    pub fn new() -> io::Result<Self> {
        Err(io::Error::other("this system cannot report changes without delay"))
    }

    pub fn descriptor(&self) -> BorrowedFd<'_> {
        match *self {}
    }

    pub fn count(&self) -> usize {
        match *self {}
    }

    pub fn add(&mut self, _: &Path) -> io::Result<bool> {
        match *self {}
    }

    pub fn drain(&mut self, _: impl FnMut(Event) -> bool) {
        match *self {}
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsFd;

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
