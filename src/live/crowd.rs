//! Limits the daemons that nobody is watching. Each holds one of the user's 128 inotify instances.

use std::cmp::Reverse;
use std::path::Path;

use super::{client, socket};

pub const MOST_WARM: usize = 16;

/// Stops the least recently used. Each daemon calls this when it starts, and when its last watcher has gone.
pub fn thin_out(own_socket: &Path) {
    let mut warm = Vec::new();
    for (path, stamp) in socket::all_in(own_socket.parent().unwrap_or(own_socket)) {
        if !socket::is_watched(&stamp) {
            warm.push((Reverse(stamp.modified), path));
        }
    }
    warm.sort();
    for (_, path) in warm.iter().skip(MOST_WARM) {
        client::dismiss(path);
    }
}
