//! Files: reading them, telling whether they have changed, and the folder for our own.

pub mod bytes;
pub mod inputs;
pub mod links;
pub mod runtime;
pub mod stamp;

use std::fs::File;
use std::io::{self, Read};
use std::time::{Duration, Instant};

pub use super::platform::list;

/// True for the errors that mean "no such file" to git.
pub fn is_absent(error: &io::Error) -> bool {
    use io::ErrorKind::{NotADirectory, NotFound};
    matches!(error.kind(), NotFound | NotADirectory)
}

/// Reads to the end, or fails with `ErrorKind::FileTooLarge` once more than `limit` bytes have
/// come.
pub fn read_at_most(source: impl Read, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(1024);
    if source.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(io::Error::new(
            io::ErrorKind::FileTooLarge,
            format!("larger than {} MiB", limit >> 20),
        ));
    }
    Ok(bytes)
}

/// Locks `file` for as long as it is open. A holder that has been suspended keeps us only until
/// `deadline`.
pub fn lock_by(file: &File, deadline: Instant) -> io::Result<()> {
    while let Err(error) = file.try_lock() {
        if Instant::now() >= deadline {
            return Err(error.into());
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(())
}
