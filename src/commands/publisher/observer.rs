//! The thread that follows the tmux server. A hook wakes it when panes or formats have changed. tmux
//! has no hook for a `cd`, so it also looks at the panes' terminals, which starts no process.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::listener::News;
use super::panes::Panes;
use super::settings::{Settings, Source};
use super::setup::{self, Demand, Setup};
use crate::commands::live::{Event, Events, RemoteCommands, Slot, Subject, TICK, Upgrade};
use crate::os::events::mailbox;
use crate::os::events::socket_file::SocketFile;
use crate::os::files::runtime;
use crate::os::process::program;
use crate::pipeline::Request;
use crate::tmux::link::Description;
use crate::tmux::snapshot::Snapshot;
use crate::tmux::{self, formats};

/// The time between two looks while no client is attached, or no pane is followed.
const IDLE_PAUSE: Duration = Duration::from_secs(3);

/// Some changes run no hook, such as `set-window-option`. So tmux is also asked after this many
/// ticks, and at the first, when the rest of its config has been read.
const TICKS_PER_SNAPSHOT: u32 = 30;

pub struct Observer {
    setup: Setup,
    socket: SocketFile,
    /// How often to look at the shown panes. The others are looked at once in a tick.
    poll: Duration,
    events: Events,
    listener: mailbox::Sender<News>,
    remote: RemoteCommands,
    panes: Panes,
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
        events: Events,
        listener: mailbox::Sender<News>,
    ) -> Self {
        Self {
            setup,
            socket,
            poll,
            events,
            listener,
            remote: RemoteCommands::read(request),
            panes: Panes::default(),
            demand: Demand::default(),
            subjects: BTreeMap::new(),
            description: Description::default(),
        }
    }

    /// Returns when another publisher should take our place: with its program if that is a new one.
    pub fn run(mut self, wakes: &mpsc::Receiver<()>) -> Option<PathBuf> {
        let mut upgrade = Upgrade::default();
        let mut must_ask = true;
        let mut has_failed = false;
        let mut next_tick = Instant::now() + TICK;
        let mut ticks = 0u32;
        loop {
            if must_ask {
                match self.ask_tmux() {
                    Ok(settings) if settings != self.setup.settings => return None,
                    Ok(_) => has_failed = false,
                    Err(_) if has_failed => {}
                    Err(error) => {
                        log::warn!("cannot follow the server: {error}");
                        has_failed = true;
                    }
                }
            }
            self.report();
            let pause = if self.panes.has_client() {
                self.poll
            } else {
                IDLE_PAUSE
            };
            must_ask = wakes.recv_timeout(pause).is_ok();
            wakes.try_iter().for_each(drop);
            let is_tick = Instant::now() >= next_tick;
            must_ask |= self.panes.look(is_tick);
            if !is_tick {
                continue;
            }
            next_tick = Instant::now() + TICK;
            must_ask |= has_failed || ticks.is_multiple_of(TICKS_PER_SNAPSHOT);
            ticks = ticks.wrapping_add(1);
            if self.remote.refresh() {
                self.events.send(Event::ConfigChanged);
            }
            let successor = upgrade.successor(&["-tmux".into()]);
            if successor.is_some() || !self.socket.is_in_place() {
                return successor;
            }
        }
    }

    /// Reads the server and mends what we have set up in it. Returns its settings as they are now.
    fn ask_tmux(&mut self) -> Result<Settings, tmux::Error> {
        let began = Instant::now();
        let snapshot = setup::take_snapshot()?;
        self.listener
            .send(News::Formats(digest_of_formats(&snapshot), began));
        let settings = Settings::of(&snapshot);
        if settings.is_set_up && settings == self.setup.settings {
            self.demand = Demand::of(&snapshot);
            if matches!(self.setup.source, Source::Variables(_)) && !self.demand.views.is_empty() {
                self.panes.update(&snapshot.panes);
            } else {
                self.panes.update(&[]);
            }
            self.report();
            self.setup.repair(&snapshot, &self.demand)?;
        }
        Ok(settings)
    }

    /// Passes on whatever has changed.
    fn report(&mut self) {
        let subjects = self.panes.subjects(&self.demand, &self.remote.names);
        if subjects != self.subjects {
            self.events.send(Event::Subjects(subjects.clone()));
            self.subjects = subjects;
        }
        let description = Description {
            process: std::process::id(),
            program: program::own().path.display().to_string(),
            views: self
                .demand
                .views
                .keys()
                .map(|view| formats::option_of(view.as_deref()))
                .collect(),
            is_placed: self.demand.is_placed,
            panes: self.panes.whereabouts(&self.remote.names),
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
