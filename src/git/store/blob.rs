//! What trees and the index both hold for a path: a mode and an object.

use gix_hash::ObjectId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    File = 0o100644,
    Executable = 0o100755,
    Symlink = 0o120000,
    Gitlink = 0o160000,
    Tree = 0o040000,
}

impl Mode {
    pub fn from_bits(bits: u32) -> Self {
        match bits & 0o170000 {
            0o100000 if bits & 0o100 == 0 => Self::File,
            0o100000 => Self::Executable,
            0o120000 => Self::Symlink,
            0o040000 => Self::Tree,
            _ => Self::Gitlink,
        }
    }

    pub fn is_file(self) -> bool {
        matches!(self, Self::File | Self::Executable)
    }
}

/// What a tree or the index has at a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Blob {
    pub mode: Mode,
    pub id: ObjectId,
}
