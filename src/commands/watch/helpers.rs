//! A watcher's threads for tmux, which may keep each of them waiting for seconds.

use std::io;
use std::sync::{Arc, mpsc};
use std::time::Instant;

use super::Shared;
use super::pacing::Redraw;
use super::reader::Reader;
use super::state::Event;
use crate::tmux::{self, Lease, Pane, Place};

/// Reports where the pane is, and each move. In the bar, it also reports when tmux's config has
/// changed.
pub fn follow_pane(target: &str, shared: Arc<Shared>) -> io::Result<()> {
    let mut pane = Pane::new(target);
    let is_bar = shared.reader == Reader::Bar;
    let follow = move || {
        let mut last = None;
        let mut lease = None;
        let mut lease_due = Instant::now();
        loop {
            let dir = match pane.look() {
                Place::Gone => break,
                // tmux might not start the bar's job again in time for a `respawn-pane`.
                Place::Nowhere if !is_bar => break,
                place => place.into_directory(),
            };
            if last.as_ref() != Some(&dir) {
                shared.send(Event::Moved(last.insert(dir).clone()));
            }
            if is_bar && Instant::now() >= lease_due {
                lease_due = Instant::now() + shared.tick();
                if lease
                    .get_or_insert_with(Lease::take)
                    .as_mut()
                    .is_some_and(Lease::has_ended)
                {
                    shared.send(Event::Superseded);
                }
            }
            std::thread::sleep(shared.options.poll);
        }
        shared.send(Event::PaneGone);
    };
    std::thread::Builder::new().spawn(follow).map(drop)
}

/// Has tmux redraw for each request, or for the newest if several are waiting, and reports those
/// that worked.
pub fn redraw(shared: Arc<Shared>) -> io::Result<mpsc::Sender<Redraw>> {
    let (sender, requests) = mpsc::channel::<Redraw>();
    std::thread::Builder::new().spawn(move || {
        while let Ok(oldest) = requests.recv() {
            let newest = requests.try_iter().last().unwrap_or(oldest);
            if tmux::redraw::request(oldest.is_urgent || newest.is_urgent) {
                shared.send(Event::Redrawn(newest.line));
            }
        }
    })?;
    Ok(sender)
}
