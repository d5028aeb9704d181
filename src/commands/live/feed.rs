//! One subscription to a daemon, and where it stands.

use std::io;
use std::time::{Duration, Instant};

use rustix::event::PollFd;

use crate::daemon::client::{self, Subscription};
use crate::daemon::protocol::{
    Answer, CollectFailure, DaemonRequest, Interest, Partial, Reply, Trigger,
};
use crate::git::Location;
use crate::model::needs::Needs;
use crate::os::events::connection::LARGEST_REPLY;

/// A daemon answers a ping even while its own worker is stuck. If it takes this long, it has been
/// suspended.
const PING_LIMIT: Duration = Duration::from_millis(2500);

pub struct Feed {
    daemon: Subscription,
    timeout: Option<Duration>,
    /// The last reply that had news. `None` before the first.
    pub standing: Option<Standing>,
    /// When the daemon must have sent something.
    pub reply_due: Option<Instant>,
}

pub enum Standing {
    Whole(Answer),
    Partial(Partial),
}

/// What has come from the daemon since the last look.
#[derive(Default)]
pub struct FeedNews {
    pub has_reply: bool,
    /// Whether a reply was more than a sign of life.
    pub is_new: bool,
    /// The change that led to the newest reply.
    pub trigger: Option<Trigger>,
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
            standing: None,
            // A new subscriber is owed a sign of life.
            reply_due: Some(Instant::now() + PING_LIMIT),
        })
    }

    pub fn descriptor(&self) -> PollFd<'_> {
        self.daemon.connection.descriptor()
    }

    pub fn has_failed(&self) -> bool {
        matches!(&self.standing, Some(Standing::Whole(answer)) if answer.result.is_err())
    }

    /// Takes in all replies. Fails if the daemon has gone, or is overdue.
    pub fn receive(&mut self) -> io::Result<FeedNews> {
        let now = Instant::now();
        let mut news = FeedNews::default();
        self.daemon.connection.flush()?;
        while let Some(reply) = self.daemon.connection.try_receive(LARGEST_REPLY)? {
            self.reply_due = None;
            news.has_reply = true;
            let (trigger, standing) = match reply {
                // The daemon gives git at least our timeout, and will try again.
                Reply::Answer(answer) if *answer.result == Err(CollectFailure::TimedOut) => {
                    let mut partial = Partial::default();
                    partial.work.lasted = self.timeout.unwrap_or_default();
                    (None, Standing::Partial(partial))
                }
                Reply::Answer(answer) => (answer.trigger, Standing::Whole(answer)),
                Reply::Partial(partial) => (partial.trigger, Standing::Partial(partial)),
                Reply::Same => continue,
            };
            let is_certain = news.trigger.is_some_and(|earlier| earlier.is_certain);
            news.trigger = trigger.map(|trigger| Trigger {
                is_certain: is_certain || trigger.is_certain,
                ..trigger
            });
            self.standing = Some(standing);
            news.is_new = true;
        }
        if self.reply_due.is_some_and(|due| now >= due) {
            log::warn!("a daemon is silent, and is replaced");
            self.daemon.socket.iter().for_each(|socket| socket.remove());
            return Err(io::ErrorKind::TimedOut.into());
        }
        Ok(news)
    }

    pub fn send(&mut self, request: &DaemonRequest) -> io::Result<()> {
        if matches!(request, DaemonRequest::Ping) {
            self.reply_due.get_or_insert(Instant::now() + PING_LIMIT);
        }
        self.daemon.connection.send(request)
    }
}
