//! File events that may come late, merged or not at all, as those of macOS do. They can say where
//! to look, but never that nothing has changed.
//!
//! They come from the `notify` crate. Linux has better ones, and uses this only in tests.

use std::io;
use std::path::Path;

#[cfg(any(test, target_os = "macos"))]
use super::FileEvent;
use super::queue::EventQueue;

/// A running source of hints, which stops when it is dropped.
pub type Stream = Box<dyn Send>;

/// Starts hints about everything below the folders.
pub type Start = fn(&[&Path], EventQueue) -> io::Result<Stream>;

#[cfg(target_os = "macos")]
pub const START: Option<Start> =
    Some(|folders, queue| start(folders, move |event| queue.push(event, None)));
#[cfg(not(target_os = "macos"))]
pub const START: Option<Start> = None;

#[cfg(any(test, target_os = "macos"))]
pub fn start(
    folders: &[&Path],
    mut deliver: impl FnMut(FileEvent) + Send + 'static,
) -> io::Result<Stream> {
    use notify::{Config, RecommendedWatcher, RecursiveMode, Watcher};

    let handle = move |hint: notify::Result<notify::Event>| match hint {
        // Our own reads raise access events, so they are dropped.
        Ok(hint) if hint.kind.is_access() => {}
        // One hint may stand for several changes of its path, so its kind says nothing.
        Ok(hint) if !hint.need_rescan() => {
            hint.paths
                .into_iter()
                .for_each(|path| deliver(FileEvent::Changed(path, super::ChangeAtPath::Unknown)));
        }
        _ => deliver(FileEvent::Overflow),
    };
    let config = Config::default().with_follow_symlinks(false);
    let mut watcher = RecommendedWatcher::new(handle, config).map_err(io::Error::other)?;
    for folder in folders {
        watcher
            .watch(folder, RecursiveMode::Recursive)
            .map_err(io::Error::other)?;
    }
    Ok(Box::new(watcher))
}
