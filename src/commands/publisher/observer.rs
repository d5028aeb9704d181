//! The thread that follows the tmux server. One of the `alarms` wakes it when panes or formats have
//! changed. tmux has no hook for a `cd`, so it also looks at the panes' terminals, which starts no
//! process.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::agenda::Agenda;
use super::board::Board;
use super::demand::Demand;
use super::listener::News;
use super::panes::Panes;
use super::settings::{Settings, Source};
use super::setup::{self, Setup};
use super::{alarms, attention};
use crate::commands::live::{Event, Events, RemoteCommands, Slot, Subject, TICK, Upgrade};
use crate::os::clock;
use crate::os::events::mailbox;
use crate::os::events::socket_file::SocketFile;
use crate::os::files::runtime;
use crate::os::process::program;
use crate::pipeline::Request;
use crate::tmux::link::{Cause, Description};
use crate::tmux::snapshot::{self, PaneListing, Snapshot};
use crate::tmux::{self, Commands, RedrawWay, View};

/// The time between two looks while no client is attached, or no pane is followed.
const IDLE_PAUSE: Duration = Duration::from_secs(3);

/// Whether this publisher is still the one for the server's settings.
enum Tenure {
    Wanted,
    Superseded,
}

pub struct Observer {
    setup: Setup,
    socket: SocketFile,
    /// How often to look at the shown panes. The others are looked at once in a tick.
    poll: Duration,
    agenda: Agenda,
    status_interval: u64,
    board: Board,
    events: Events,
    listener: mailbox::Sender<News>,
    remote: RemoteCommands,
    panes: Panes,
    /// The server as it was last read.
    snapshot: Snapshot,
    demand: Demand,
    /// What the state machine and the listener were last told.
    subjects: BTreeMap<Slot, Subject>,
    description: Description,
}

impl Observer {
    pub fn new(
        setup: Setup,
        socket: SocketFile,
        request: &Request,
        poll: Duration,
        board: Board,
        events: Events,
        listener: mailbox::Sender<News>,
    ) -> Self {
        Self {
            setup,
            socket,
            poll,
            agenda: Agenda::new(Instant::now()),
            status_interval: 0,
            board,
            events,
            listener,
            remote: RemoteCommands::read(request),
            panes: Panes::default(),
            snapshot: Snapshot::default(),
            demand: Demand::default(),
            subjects: BTreeMap::new(),
            description: Description::default(),
        }
    }

    /// Returns when another publisher should take our place: with its program if that is a new one.
    pub fn run(mut self, wakes: &mpsc::Receiver<Cause>) -> Option<PathBuf> {
        let mut upgrade = Upgrade::default();
        let mut has_failed = false;
        let mut next_tick = Instant::now() + TICK;
        loop {
            let has_client = self.panes.has_client();
            let time_of_day = clock::seconds_since_1970();
            let due =
                self.agenda
                    .take_due(has_client, self.keeps_lease(), Instant::now(), time_of_day);
            match due.map(|cause| self.ask_tmux(cause, time_of_day)) {
                None => {}
                Some(Ok(Tenure::Superseded)) => return None,
                Some(Ok(Tenure::Wanted)) => has_failed = false,
                Some(Err(error)) => {
                    self.agenda.note_failure(Instant::now());
                    if !std::mem::replace(&mut has_failed, true) {
                        log::warn!("cannot follow the server: {error}");
                    }
                }
            }
            self.report();
            let pause = if self.panes.has_client() {
                self.poll
            } else {
                IDLE_PAUSE
            };
            let until_alarm = self
                .agenda
                .alarm()
                .map(|due| due.saturating_duration_since(Instant::now()));
            let pause = until_alarm.map_or(pause, |time| time.min(pause));
            for cause in wakes
                .recv_timeout(pause)
                .into_iter()
                .chain(wakes.try_iter())
            {
                self.agenda.note(cause);
            }
            let is_tick = Instant::now() >= next_tick;
            if self.panes.look(is_tick) {
                self.agenda.note(Cause::Panes);
            }
            if !is_tick {
                continue;
            }
            next_tick = Instant::now() + TICK;
            if self.remote.refresh() {
                self.events.send(Event::ConfigChanged);
            }
            let successor = upgrade.successor(&["-tmux".into()]);
            if successor.is_some() || !self.socket.is_in_place() {
                return successor;
            }
        }
    }

    fn has_lines(&self) -> bool {
        self.setup.settings.is_set_up && matches!(self.setup.source, Source::Variables(_))
    }

    /// Lines that cannot be written must not be believed.
    fn keeps_lease(&self) -> bool {
        self.has_lines() && self.board.lock().write_error.is_none()
    }

    /// Reads the server as far as `cause` asks, renews the lease, and mends what we have set up.
    fn ask_tmux(&mut self, cause: Cause, time_of_day: u64) -> Result<Tenure, tmux::Error> {
        let mut first = if self.setup.settings.is_set_up {
            alarms::arm(cause)
        } else {
            Commands::default()
        };
        if self.has_lines() && self.demand.has_window_list {
            first.measure_window_list();
        }
        let renewal = self
            .agenda
            .renewal(time_of_day)
            .filter(|_| self.keeps_lease());
        if let Some(renewal) = &renewal {
            let interval = self.panes.has_client().then_some(self.status_interval);
            alarms::renew(&mut first, renewal, interval);
        }
        let tenure = match cause {
            Cause::Panes => {
                self.follow(&snapshot::list_panes(first)?);
                Tenure::Wanted
            }
            Cause::Options => self.read_options(first)?,
        };
        if let Some(renewal) = &renewal {
            self.agenda.note_renewal(renewal);
        }
        Ok(tenure)
    }

    fn read_options(&mut self, first: Commands) -> Result<Tenure, tmux::Error> {
        let began = Instant::now();
        let snapshot = setup::renew_snapshot(&self.snapshot, first)?;
        self.listener
            .send(News::Formats(digest_of_formats(&snapshot), began));
        if Settings::of(&snapshot) != self.setup.settings {
            return Ok(Tenure::Superseded);
        }
        if self.setup.settings.is_set_up {
            let interval = snapshot.options.get("status-interval");
            self.status_interval = interval.and_then(|text| text.parse().ok()).unwrap_or(0);
            self.demand = Demand::of(&snapshot);
            self.follow(&snapshot.panes);
            self.report();
            self.setup.repair(&snapshot, &self.demand)?;
        }
        self.snapshot = snapshot;
        Ok(Tenure::Wanted)
    }

    fn follow(&mut self, listings: &[PaneListing]) {
        let is_needed = self.has_lines() && !self.demand.views.is_empty();
        let has_lost_panes = self.panes.update(if is_needed { listings } else { &[] });
        // Only a line can tell of a session that has been attached without a hook.
        let way = if is_needed && !listings.iter().any(|pane| pane.is_input_off) {
            let attached = listings.iter().filter(|pane| pane.is_session_attached);
            let mut sessions: Vec<u32> = attached.map(|pane| pane.session).collect();
            sessions.dedup();
            RedrawWay::Sessions(sessions)
        } else {
            RedrawWay::Parsed
        };
        // A session that has just been attached has missed the redraws since. A window list that has
        // lost an entry may have room for longer ones.
        let has_other_sessions =
            std::mem::replace(&mut self.board.lock().redraw, way.clone()) != way;
        if has_other_sessions || (has_lost_panes && self.demand.has_window_list) {
            self.events.send(Event::RedrawWanted { is_urgent: true });
        }
    }

    /// Passes on whatever has changed.
    fn report(&mut self) {
        let subjects = attention::subjects(self.panes.sightings(&self.remote.names), &self.demand);
        if subjects != self.subjects {
            self.events.send(Event::Subjects(subjects.clone()));
            self.subjects = subjects;
        }
        let description = Description {
            process: std::process::id(),
            program: program::own().path.display().to_string(),
            views: self.demand.views.keys().map(View::title).collect(),
            is_placed: self.demand.is_placed,
            panes: self.panes.whereabouts(&self.remote.names),
            config_file: Some(
                self.remote
                    .config_file
                    .clone()
                    .unwrap_or_default()
                    .display()
                    .to_string(),
            ),
            ..Description::default()
        };
        if description != self.description {
            self.listener.send(News::Description(description.clone()));
            self.description = description;
        }
    }
}

/// Changes when a job may no longer be wanted.
fn digest_of_formats(snapshot: &Snapshot) -> String {
    let has_job =
        |(_, value): &(&String, &String)| value.contains("#(") || value.contains("gitmux");
    runtime::digest(snapshot.options.iter().filter(has_job).collect::<Vec<_>>())
}
