//! What the git directory holds: refs, objects, the index, and the socket of git's file system
//! monitor.
//!
//! [`Repo`] opens each part when it is first needed, and hands it what it must know of the others.

mod abbreviate;
mod blob;
mod fsmonitor;
mod index;
mod objects;
mod refs;
mod repo;
mod rewrites;
pub mod trees;
pub mod worktrees;

pub use abbreviate::short_hash;
pub use blob::{Blob, Mode};
pub use fsmonitor::Monitor;
pub use index::{CachedFolder, CheckStat, Child, Entry, Folder, Index, UntrackedCache};
pub use objects::Objects;
pub use refs::{LogEntry, Refs};
pub use repo::Repo;
pub use rewrites::Rewrites;

/// Mirrors `decode_varint`, which the index and reftables use.
///
/// Seven bits a byte, most significant first, with one added at each step so that no number has two
/// forms.
fn varint(rest: &mut &[u8]) -> Option<usize> {
    let mut number = 0usize;
    loop {
        let byte = *rest.split_off_first()?;
        number |= usize::from(byte & 0x7f);
        if byte & 0x80 == 0 {
            return Some(number);
        }
        number = number.checked_add(1)?.checked_mul(0x80)?;
    }
}
