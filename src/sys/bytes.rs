//! A whole file in memory, by whichever way is cheapest for its size.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Deref;

use memmap2::{Mmap, MmapOptions};

/// Below this, the allocator is cheaper than a mapping.
const SMALLEST_MAPPED: usize = 32 << 10;

pub enum Bytes {
    Allocated(Vec<u8>),
    Mapped(Mmap),
}

impl Bytes {
    /// A copy, which nothing that happens to the file can change. It is shorter than `size` if the file is.
    pub fn read(file: &File, size: usize) -> io::Result<Self> {
        let mut bytes = Vec::with_capacity(size);
        file.take(size as u64).read_to_end(&mut bytes)?;
        Ok(Self::Allocated(bytes))
    }

    /// For a file of which little is read. Here and below, the reader must cope with bytes that change.
    pub fn map(file: &File) -> io::Result<Self> {
        Self::map_with(file, file.metadata()?.len() as usize, &mut MmapOptions::new())
    }

    /// For a file of which everything is read.
    pub fn map_whole(file: &File, size: usize) -> io::Result<Self> {
        Self::map_with(file, size, MmapOptions::new().populate())
    }

    fn map_with(file: &File, size: usize, options: &mut MmapOptions) -> io::Result<Self> {
        if size < SMALLEST_MAPPED {
            return Self::read(file, size);
        }
        // SAFETY: git replaces its files and never writes in place. If another program does, the length of the
        // slice still holds: `fault` gives zeros for whatever was cut off.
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
