//! Limits the daemons that nobody is watching. Each holds one of the user's 128 inotify instances.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::{control, socket};
use crate::os::events;
use crate::os::events::socket_file;

pub const MOST_WARM: usize = 16;

/// The sockets in `folder` whose daemons have no subscriber, the most recently used first.
pub fn unwatched(folder: &Path) -> Vec<PathBuf> {
    let last_used = |path: PathBuf| {
        let unused_for = control::describe(&path).ok()?.unused_for?;
        Some((Instant::now().checked_sub(unused_for)?, path))
    };
    let mut daemons: Vec<_> = socket::all_in(folder)
        .into_iter()
        .filter_map(last_used)
        .collect();
    daemons.sort();
    daemons.into_iter().rev().map(|(_, path)| path).collect()
}

/// Stops the least recently used daemons beyond [`MOST_WARM`]. Each daemon calls this when it
/// starts, and when its last subscriber has gone.
pub fn evict_surplus(folder: &Path) {
    if socket::all_in(folder).len() <= MOST_WARM {
        return;
    }
    remove_dead_sockets(folder);
    for path in unwatched(folder).iter().skip(MOST_WARM) {
        log::debug!(
            "stopping the daemon at {}, which was used least recently",
            path.display()
        );
        control::stop(path, None);
    }
}

/// Removes the sockets that killed daemons have left. A socket that is still being bound refuses
/// connections as a dead one does. Whoever binds one holds the folder's lock, so this takes it too.
fn remove_dead_sockets(folder: &Path) {
    let Ok(lock) = File::open(folder) else { return };
    if lock.try_lock().is_ok() {
        let is_dead = |path: &PathBuf| {
            events::connect(path).is_err_and(|error| socket_file::is_vacant(&error))
        };
        socket::all_in(folder)
            .into_iter()
            .filter(is_dead)
            .for_each(|path| drop(std::fs::remove_file(path)));
    }
}
