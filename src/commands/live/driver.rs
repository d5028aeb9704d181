//! The loop around the state machine: it has the clock, the queue of events and the relay.

use std::io;
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

use super::pacing::Sink;
use super::reader::Reader;
use super::relay::{self, RelayMessage};
use super::site::SiteTask;
use super::state::{Action, Effect, Event, Rules, State};
use super::subject::Site;
use super::visit::Patience;
use crate::commands::mode::WatchOptions;
use crate::daemon::protocol::Pace;
use crate::os::events::{self, mailbox};
use crate::os::process::{self, program};
use crate::pipeline::Request;
use crate::pipeline::report::{Exit, Outcome};
use crate::render::{Dialect, Output};
use crate::tmux::Role;

/// How often to look for what no daemon announces: a new config, another repository, an upgrade.
pub const TICK: Duration = Duration::from_secs(1);

/// While a reader keeps the loop waiting, the other threads wait too once there are this many
/// events.
const MOST_QUEUED: usize = 256;

/// Sends events to the loop, from any thread.
#[derive(Clone)]
pub struct Events(mpsc::SyncSender<Event>);

impl Events {
    pub fn send(&self, event: Event) {
        // The receiver lasts as long as the process.
        let _ = self.0.send(event);
    }
}

pub struct Driver {
    state: State,
    request: Request,
    reader: Reader,
    always_prints: bool,
    events: Events,
    inbox: mpsc::Receiver<Event>,
    relay: mailbox::Sender<RelayMessage>,
    alarm: Option<Instant>,
}

impl Driver {
    /// From now on, the process ends when the reader of its stdout goes.
    pub fn start(request: &Request, options: &WatchOptions, reader: &Reader) -> io::Result<Self> {
        // This records our program's stat data, by which an upgrade is noticed later.
        program::own();
        process::raise_open_file_limit();
        std::thread::Builder::new().spawn(|| {
            events::wait_for_hangup(rustix::stdio::stdout());
            process::exit(Exit::Success as u8)
        })?;
        let sink = match reader {
            Reader::Job { .. } => Sink::Job,
            Reader::Variables => Sink::Server,
            _ => Sink::Stream,
        };
        let state = State::new(Rules {
            sink,
            // A long `-poll` marks a pane that is not in view, so its ticks are spaced out too.
            tick: options.poll.clamp(TICK, TICK * 2),
            patience: Patience {
                debounce: options.debounce,
                timeout: request.timeout,
                fills_first_wait: sink != Sink::Stream || request.dir.pane().is_some(),
                blank: reader.frame(&Outcome::blank(), None),
                timed_out: reader.frame(&Outcome::timed_out(&request.output), None),
            },
        });
        let (sender, inbox) = mpsc::sync_channel(MOST_QUEUED);
        let events = Events(sender);
        let reports = events.clone();
        let relay =
            relay::start(move |site, report| reports.send(Event::Worker(site, report.into())))?;
        Ok(Self {
            state,
            request: request.clone(),
            reader: reader.clone(),
            always_prints: options.always_prints,
            events,
            inbox,
            relay,
            alarm: None,
        })
    }

    pub fn events(&self) -> Events {
        self.events.clone()
    }

    /// Waits for an event or an alarm, and returns what the caller is then to do.
    pub fn step(&mut self) -> Vec<Effect> {
        let limit = self.alarm.map_or(Duration::MAX, |alarm| {
            alarm.saturating_duration_since(Instant::now())
        });
        let first = self.inbox.recv_timeout(limit).ok();
        for event in first
            .into_iter()
            .chain(self.inbox.try_iter().take(MOST_QUEUED))
        {
            self.state.handle(event, Instant::now());
        }
        process::reap_zombies();
        let now = Instant::now();
        let mut effects = Vec::new();
        for action in self.state.advance(now) {
            match action {
                Action::Start(site, pace) => self.start_site(site, pace),
                Action::Order(site, order) => self.relay.send(RelayMessage::Order(site, order)),
                Action::Effect(effect) => effects.push(effect),
            }
        }
        self.alarm = self.state.alarm(now);
        effects
    }

    fn start_site(&self, site: Site, pace: Pace) {
        let task = SiteTask {
            request: Request {
                view: site.view.name.clone().or_else(|| self.request.view.clone()),
                output: match site.view.role {
                    // Whatever the user's own call shows, it is likely to change with these facts.
                    Role::Signal => Output::Json,
                    Role::Named | Role::Placed => self.request.output.clone(),
                    Role::Entry => Output::Line(Dialect::Tmux),
                },
                ..self.request.clone()
            },
            site,
            reader: self.reader.clone(),
            always_prints: self.always_prints,
            windows: Mutex::default(),
        };
        self.relay.send(RelayMessage::Start(task.into(), pace));
    }
}
