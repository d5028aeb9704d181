//! The thread that serves the publisher's socket. It wakes only when someone calls.

use std::io;
use std::os::unix::net::UnixListener;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use super::board::Board;
use crate::commands::live::{Event, Events};
use crate::os::events::connection::{Connection, LARGEST_REQUEST};
use crate::os::events::mailbox::{self, Mailbox};
use crate::os::{events, process, threads};
use crate::pipeline::report::Exit;
use crate::tmux::link::{Cause, Description, Notice, Request};

/// A publisher that serves only jobs ends when it has had none for this long. tmux ends a job and
/// starts the next at each switch of pane.
const LINGER: Duration = Duration::from_secs(2);

/// The pause after a failure to accept a caller, as when no more files can be opened.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// What the other threads have to tell callers.
pub enum News {
    Description(Description),
    /// A digest of the formats that run jobs, as they were at this time.
    Formats(String, Instant),
    /// A redraw that began at this time has worked.
    Redrawn(Instant),
}

/// `waker` has the observer ask tmux again.
pub fn start(
    socket: UnixListener,
    is_set_up: bool,
    board: Board,
    events: Events,
    waker: mpsc::Sender<Cause>,
) -> io::Result<mailbox::Sender<News>> {
    socket.set_nonblocking(true)?;
    let (sender, news) = mailbox::new()?;
    let mut listener = Listener {
        socket,
        news,
        board,
        events,
        waker,
        callers: Vec::new(),
        description: None,
    };
    threads::spawn(move || {
        let mut last_caller = Instant::now();
        loop {
            let may_end = !is_set_up && listener.callers.is_empty();
            listener.wait(may_end.then(|| LINGER.saturating_sub(last_caller.elapsed())));
            listener.accept();
            if !listener.callers.is_empty() {
                last_caller = Instant::now();
            } else if may_end && last_caller.elapsed() >= LINGER {
                process::exit(Exit::Success as u8);
            }
            listener.serve();
        }
    })?;
    Ok(sender)
}

struct Listener {
    socket: UnixListener,
    news: Mailbox<News>,
    board: Board,
    events: Events,
    waker: mpsc::Sender<Cause>,
    callers: Vec<Inquirer>,
    /// `None` until the observer has seen the server.
    description: Option<Description>,
}

struct Inquirer {
    connection: Connection,
    /// When it said that it is a job.
    job_since: Option<Instant>,
    /// The digest of the formats that it was last told.
    formats: String,
    /// The number of the redraw that it waits for, and when it asked.
    redraw: Option<(u64, Instant)>,
    wants_description: bool,
}

impl Listener {
    fn wait(&self, limit: Option<Duration>) {
        let mut descriptors = vec![
            PollFd::new(&self.socket, PollFlags::IN),
            self.news.descriptor(),
        ];
        descriptors.extend(
            self.callers
                .iter()
                .map(|caller| caller.connection.descriptor()),
        );
        events::poll(&mut descriptors, limit);
    }

    fn accept(&mut self) {
        loop {
            match self
                .socket
                .accept()
                .and_then(|(stream, _)| Connection::new(stream))
            {
                Ok(connection) => self.callers.push(Inquirer {
                    connection,
                    job_since: None,
                    formats: String::new(),
                    redraw: None,
                    wants_description: false,
                }),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return,
                Err(error) => {
                    log::warn!("cannot accept a caller: {error}");
                    return std::thread::sleep(ACCEPT_PAUSE);
                }
            }
        }
    }

    /// Reads what callers ask, tells them the news, and drops those that have gone.
    fn serve(&mut self) {
        let news = self.news.take();
        for item in &news {
            if let News::Description(description) = item {
                self.description = Some(description.clone());
            }
        }
        let mut callers = std::mem::take(&mut self.callers);
        callers.retain_mut(|caller| {
            self.hear(caller)
                .and_then(|()| self.tell(caller, &news))
                .is_ok()
        });
        self.callers = callers;
    }

    fn hear(&self, caller: &mut Inquirer) -> io::Result<()> {
        // The observer lasts as long as the process.
        let wake = |cause| self.waker.send(cause).unwrap_or_default();
        while let Some(request) = caller.connection.try_receive(LARGEST_REQUEST)? {
            match request {
                Request::Wake => wake(Cause::Options),
                Request::WakeForPanes => wake(Cause::Panes),
                Request::Stop => process::exit(Exit::Success as u8),
                Request::Describe => caller.wants_description = true,
                Request::Stay => {
                    caller.job_since = Some(Instant::now());
                    // A new job may be the sign of a new config.
                    wake(Cause::Options);
                }
                Request::Redraw { number, is_urgent } => {
                    caller.redraw = Some((number, Instant::now()));
                    self.events.send(Event::RedrawWanted { is_urgent });
                }
            }
        }
        Ok(())
    }

    fn tell(&self, caller: &mut Inquirer, news: &[News]) -> io::Result<()> {
        for item in news {
            match item {
                News::Formats(digest, read)
                    if caller.job_since.is_some_and(|since| since <= *read)
                        && caller.formats != *digest =>
                {
                    caller.formats.clone_from(digest);
                    caller.connection.send(&Notice::Formats(digest.clone()))?;
                }
                News::Redrawn(began) => {
                    if let Some((number, _)) = caller.redraw.take_if(|(_, asked)| *asked <= *began)
                    {
                        caller.connection.send(&Notice::Redrawn(number))?;
                    }
                }
                _ => {}
            }
        }
        if let Some(description) = self
            .description
            .as_ref()
            .filter(|_| caller.wants_description)
        {
            caller.wants_description = false;
            let board = self.board.lock();
            caller.connection.send(&Description {
                lines: board.lines.values().cloned().collect(),
                write_error: board.write_error.clone(),
                ..description.clone()
            })?;
        }
        caller.connection.flush()
    }
}
