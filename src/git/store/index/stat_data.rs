//! git's `struct stat_data`: what the index remembers of a file, in 32 bits for each field.

use crate::os::files::stamp::{Stamp, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StatData {
    pub changed: Time,
    pub modified: Time,
    inode: u32,
    user: u32,
    group: u32,
    pub size: u32,
}

/// Which fields count, by `core.checkStat` and `core.trustctime`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CheckStat {
    All,
    AllButChangeTime,
    /// Only the time of modification and the size.
    Minimal,
}

impl StatData {
    /// Decodes the words as git stores them: two times, the device, the inode, the user, the group
    /// and the size.
    #[inline]
    pub(super) fn from_words(words: [[u8; 4]; 9]) -> Self {
        let [
            changed,
            changed_nanos,
            modified,
            modified_nanos,
            _device,
            inode,
            user,
            group,
            size,
        ] = words.map(u32::from_be_bytes);
        Self {
            changed: Time {
                seconds: changed.into(),
                nanos: changed_nanos,
            },
            modified: Time {
                seconds: modified.into(),
                nanos: modified_nanos,
            },
            inode,
            user,
            group,
            size,
        }
    }

    /// Whether the recorded size is that of the file. Mirrors `munge_st_size`, by which only an
    /// empty file has a size of 0.
    pub fn has_size_of(&self, stamp: &Stamp) -> bool {
        match stamp.size as u32 {
            0 if stamp.size != 0 => self.size == 1 << 31,
            low_bits => self.size == low_bits,
        }
    }

    /// Whether the file's stat data is what was recorded. Mirrors `match_stat_data` in git's
    /// default build, which compares times to the second.
    pub fn matches(&self, stamp: &Stamp, check: CheckStat) -> bool {
        let same_second = |a: Time, b: Time| a.seconds as u32 == b.seconds as u32;
        let is_same_file =
            (self.inode, self.user, self.group) == (stamp.inode as u32, stamp.user, stamp.group);
        let rest_matches = match check {
            CheckStat::All => is_same_file && same_second(self.changed, stamp.changed),
            CheckStat::AllButChangeTime => is_same_file,
            CheckStat::Minimal => true,
        };
        same_second(self.modified, stamp.modified) && self.has_size_of(stamp) && rest_matches
    }
}
