//! A file's stat data, as evidence that it has not changed.

use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rustix::fs::{FileType, Stat};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time {
    pub seconds: i64,
    pub nanos: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stamp {
    pub modified: Time,
    pub changed: Time,
    pub device: u64,
    pub inode: u64,
    pub size: u64,
    pub mode: u32,
    pub user: u32,
    pub group: u32,
}

impl From<Stat> for Stamp {
    // The width of each field depends on the platform.
    #[allow(clippy::unnecessary_cast)]
    fn from(stat: Stat) -> Self {
        Self {
            modified: Time {
                seconds: stat.st_mtime as i64,
                nanos: stat.st_mtime_nsec as u32,
            },
            changed: Time {
                seconds: stat.st_ctime as i64,
                nanos: stat.st_ctime_nsec as u32,
            },
            device: stat.st_dev as u64,
            inode: stat.st_ino as u64,
            size: stat.st_size as u64,
            mode: stat.st_mode as u32,
            user: stat.st_uid,
            group: stat.st_gid,
        }
    }
}

/// Whether the file at `path` is of this kind. Symbolic links are followed.
pub fn is_kind(path: &Path, kind: FileType) -> bool {
    Stamp::of(path).is_some_and(|stamp| stamp.kind() == kind)
}

/// The device and inode, which tell one file from another that takes its path.
pub fn identity(path: &Path) -> Option<(u64, u64)> {
    Stamp::of(path).map(|stamp| (stamp.device, stamp.inode))
}

impl Stamp {
    /// The stat data of the file that `path` leads to, or `None` if it cannot be reached.
    pub fn of(path: &Path) -> Option<Self> {
        rustix::fs::stat(path).ok().map(Self::from)
    }

    /// Like [`Stamp::of`], but describes a symbolic link itself.
    pub fn of_link(path: &Path) -> Option<Self> {
        rustix::fs::lstat(path).ok().map(Self::from)
    }

    pub fn kind(&self) -> FileType {
        FileType::from_raw_mode(self.mode as _)
    }

    /// Whether any later write must change this stamp. File times move in ticks, so a write in the
    /// tick of the last one can leave them as they are. Ask before reading the content.
    pub fn is_settled(&self) -> bool {
        // Kernels tick at least every 10 ms. Filesystems that keep no fraction tick every 1 or 2 s.
        let tick = Duration::from_millis(if self.changed.nanos == 0 { 2020 } else { 20 });
        let changed = Duration::new(self.changed.seconds.max(0) as u64, self.changed.nanos);
        SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .is_ok_and(|now| now > changed + tick)
    }
}
