//! A whole file in memory, by whichever way is cheapest for its size.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Deref;

use memmap2::{Mmap, MmapMut, MmapOptions};

/// Below this, the allocator is cheaper than a mapping.
const SMALLEST_MAPPED: usize = 32 << 10;

pub enum Bytes {
    Allocated(Vec<u8>),
    /// Memory of our own, and how much of it is used.
    Copied(MmapMut, usize),
    Mapped(Mmap),
}

impl Bytes {
    /// A copy, which nothing that happens to the file can change. It is shorter than `size` if the file is.
    pub fn read(mut file: &File, size: usize) -> io::Result<Self> {
        if size < SMALLEST_MAPPED {
            let mut bytes = Vec::with_capacity(size);
            file.take(size as u64).read_to_end(&mut bytes)?;
            return Ok(Self::Allocated(bytes));
        }
        let (mut memory, mut length) = (super::ready_memory(size)?, 0);
        while length < size {
            match file.read(&mut memory[length..size]) {
                Ok(0) => break,
                Ok(more) => length += more,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Self::Copied(memory, length))
    }

    /// For a large file of which little is read. The reader must cope with any bytes, also ones that change.
    pub fn map(file: &File) -> io::Result<Self> {
        let size = file.metadata()?.len() as usize;
        if size < SMALLEST_MAPPED {
            return Self::read(file, size);
        }
        // SAFETY: git replaces its files and never writes in place. If another program does, the length of the
        // slice still holds: `fault` gives zeros for whatever was cut off.
        Ok(Self::Mapped(unsafe { MmapOptions::new().len(size).map(file)? }))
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
            Self::Copied(memory, length) => &memory[..*length],
            Self::Mapped(map) => map,
        }
    }
}
