//! The link from a `-watch` in a `#()` to its server's publisher, which redraws for all jobs and
//! tells them when tmux's config has changed.
//!
//! tmux knows a job by its text, and keeps one that no format mentions any more for an hour. So a
//! job leaves when the formats are no longer those that it started under. If it is still wanted,
//! tmux starts it again, and shows its last line meanwhile.

use std::io;
use std::time::{Duration, Instant};

use crate::commands::live::{Event, Events, Redraw};
use crate::os::events::connection::{Connection, LARGEST_REQUEST};
use crate::os::events::mailbox::{self, Mailbox};
use crate::os::{events, threads};
use crate::tmux::link::{self, Notice, Request};

/// The least time between two tries to reach the publisher. It doubles with each one that fails.
const SHORTEST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(8);

/// Starts the thread that keeps the link, and returns the way to ask for a redraw. Each redraw
/// that has worked is reported.
pub fn start(events: Events, can_be_superseded: bool) -> io::Result<mailbox::Sender<Redraw>> {
    let (sender, redraws) = mailbox::new()?;
    let mut job = Job {
        events,
        redraws,
        can_be_superseded,
        first_formats: None,
    };
    threads::spawn(move || {
        let mut retry = SHORTEST_RETRY;
        loop {
            let next_try = Instant::now() + retry;
            match link::connect_or_start() {
                Ok(connection) => {
                    retry = SHORTEST_RETRY;
                    let Err(error) = job.converse(connection);
                    log::debug!("lost the publisher: {error}");
                }
                Err(error) => {
                    if retry == SHORTEST_RETRY {
                        log::warn!("cannot redraw, so a line may show a second late: {error}");
                    }
                    retry = LONGEST_RETRY.min(retry * 2);
                    // The lines that these were for are repeated instead.
                    job.redraws.take();
                }
            }
            std::thread::sleep(next_try.saturating_duration_since(Instant::now()));
        }
    })?;
    Ok(sender)
}

struct Job {
    events: Events,
    redraws: Mailbox<Redraw>,
    can_be_superseded: bool,
    /// The digest of the formats that the job started under.
    first_formats: Option<String>,
}

impl Job {
    fn converse(&mut self, mut publisher: Connection) -> io::Result<std::convert::Infallible> {
        publisher.send(&Request::Stay)?;
        loop {
            for Redraw { number, is_urgent } in self.redraws.take() {
                publisher.send(&Request::Redraw { number, is_urgent })?;
            }
            publisher.flush()?;
            while let Some(notice) = publisher.try_receive(LARGEST_REQUEST)? {
                match notice {
                    Notice::Redrawn(number) => self.events.send(Event::Redrawn(number)),
                    Notice::Formats(digest) => {
                        let first = self.first_formats.get_or_insert_with(|| digest.clone());
                        if self.can_be_superseded && *first != digest {
                            self.events.send(Event::Superseded);
                        }
                    }
                }
            }
            events::poll(
                &mut [self.redraws.descriptor(), publisher.descriptor()],
                None,
            );
        }
    }
}
