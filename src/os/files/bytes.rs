//! A whole file in memory, by whichever way is cheapest for its size.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Deref;

use memmap2::{Mmap, MmapOptions};

/// The smallest file that is mapped. For a smaller one, reading is cheaper.
const SMALLEST_MAPPED: usize = 32 << 10;

pub enum Bytes {
    Allocated(Vec<u8>),
    Mapped(Mmap),
}

/// How much of a mapped file will be read.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Little,
    /// The whole file will be read, so its pages are mapped in one call and not by one fault each.
    All,
}

impl Bytes {
    /// Reads the first `size` bytes into a copy, which later writes to the file cannot change. The
    /// copy is shorter if the file is.
    pub fn read(file: &File, size: usize) -> io::Result<Self> {
        let mut bytes = Vec::with_capacity(size);
        file.take(size as u64).read_to_end(&mut bytes)?;
        Ok(Self::Allocated(bytes))
    }

    /// Maps the first `size` bytes, unless a copy is cheaper.
    ///
    /// # Safety
    /// The file must not be written in place while the result lives. That holds for git's own
    /// files, which git only ever replaces. Against a program that does write to them, base no
    /// unchecked access on a byte that was read earlier. One that cuts the file short ends this
    /// process, by [`handle_faults`](crate::os::process::fault::handle_faults).
    pub unsafe fn map(file: &File, size: usize, reading: Reading) -> io::Result<Self> {
        if size < SMALLEST_MAPPED {
            return Self::read(file, size);
        }
        let mut options = MmapOptions::new();
        if reading == Reading::All {
            options.populate();
        }
        // SAFETY: the caller's promise is the one that `memmap2` asks for.
        Ok(Self::Mapped(unsafe { options.len(size).map(file)? }))
    }
}

impl Default for Bytes {
    fn default() -> Self {
        Self::Allocated(Vec::new())
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Allocated(bytes)
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Allocated(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}
