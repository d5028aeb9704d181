//! One subscription to a daemon, and where it stands.

use std::io;
use std::time::{Duration, Instant};

use rustix::event::PollFd;

use crate::daemon::client::{self, Subscription};
use crate::daemon::protocol::{Answer, Failure, Interest, Reply, Request, Trigger};
use crate::git::Location;
use crate::model::needs::Needs;
use crate::model::status::Status;
use crate::os::events::connection::LARGEST_REPLY;

/// A daemon answers a ping even while its own worker is stuck. If it takes this long, it has been
/// suspended.
const PING_LIMIT: Duration = Duration::from_millis(2500);

pub struct Feed {
    daemon: Subscription,
    timeout: Option<Duration>,
    /// The last answer. `None` before the first.
    last: Option<Answer>,
    /// For how long the daemon had been at work when it last said that it is busy. `None` once it has
    /// answered.
    pub busy_for: Option<Duration>,
    /// When the daemon must have sent something.
    pub reply_due: Option<Instant>,
}

/// What has come from the daemon since the last look.
#[derive(Default)]
pub struct News {
    pub has_reply: bool,
    /// The change that led to the newest answer.
    pub trigger: Option<Trigger>,
    pub partial: Option<Box<Status>>,
}

impl Feed {
    pub fn open(
        location: &Location,
        needs: &Needs,
        timeout: Option<Duration>,
        interest: Interest,
    ) -> io::Result<Self> {
        Ok(Self {
            daemon: client::subscribe(location, needs, timeout, interest)?,
            timeout,
            last: None,
            busy_for: None,
            // A new subscriber is owed a sign of life.
            reply_due: Some(Instant::now() + PING_LIMIT),
        })
    }

    pub fn descriptor(&self) -> PollFd<'_> {
        self.daemon.connection.descriptor()
    }

    /// The last answer, unless the daemon is known to be busy with a newer one.
    pub fn standing(&self) -> Option<&Answer> {
        self.last.as_ref().filter(|_| self.busy_for.is_none())
    }

    /// Takes in all replies. Fails if the daemon has gone, or is overdue.
    pub fn receive(&mut self, news: &mut News) -> io::Result<()> {
        let now = Instant::now();
        self.daemon.connection.flush()?;
        while let Some(reply) = self.daemon.connection.try_receive(LARGEST_REPLY)? {
            self.reply_due = None;
            news.has_reply = true;
            match reply {
                // The daemon gives git at least our timeout, and will try again.
                Reply::Answer(answer) if *answer.result == Err(Failure::TimedOut) => {
                    self.last = None;
                    self.busy_for = Some(self.timeout.unwrap_or_default());
                }
                Reply::Answer(answer) => {
                    let is_certain = news.trigger.is_some_and(|earlier| earlier.is_certain);
                    news.trigger = answer.trigger.map(|trigger| Trigger {
                        is_certain: is_certain || trigger.is_certain,
                        ..trigger
                    });
                    self.last = Some(answer);
                    self.busy_for = None;
                }
                Reply::Same if self.last.is_none() => {}
                Reply::Same => self.busy_for = None,
                Reply::Busy(work) => self.busy_for = Some(work.lasted),
                Reply::Partial(known) => news.partial = Some(known),
            }
        }
        if self.reply_due.is_some_and(|due| now >= due) {
            log::warn!("a daemon is silent, and is replaced");
            self.daemon.socket.iter().for_each(|socket| socket.remove());
            return Err(io::ErrorKind::TimedOut.into());
        }
        Ok(())
    }

    pub fn send(&mut self, request: &Request) -> io::Result<()> {
        if matches!(request, Request::Ping) {
            self.reply_due.get_or_insert(Instant::now() + PING_LIMIT);
        }
        self.daemon.connection.send(request)
    }
}
