//! The thread that does a watcher's file access for one directory. It reads the config, finds the
//! repository, subscribes to its daemon, and turns each reply into a frame. It never collects, so
//! no repository can crash it.

use std::io::{self, PipeReader, PipeWriter};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use super::Shared;
use super::reader::Reader;
use super::state::{Event, Report, StandIns};
use super::upgrade::Upgrade;
use crate::config::Layers;
use crate::daemon::client::{self, Subscription};
use crate::daemon::protocol::{
    Failure, HEARTBEAT, Interest, LARGEST_REPLY, Reply, SharedResult, Trigger,
};
use crate::git::{self, Context, Location};
use crate::model::needs::Fact;
use crate::model::status::Status;
use crate::os::files::inputs::Inputs;
use crate::os::{TerminalSize, terminal_size};
use crate::os::{events, process, threads};
use crate::pipeline::locate::Located;
use crate::pipeline::plan::Plan;
use crate::pipeline::report::Outcome;

/// A daemon sends heartbeats even while its worker is stuck. If one is this late, the daemon has
/// been suspended.
const OVERDUE: Duration = Duration::from_millis(2500);

/// The worker ends when the result is dropped, or as soon after that as the disk lets it.
pub fn start(dir: PathBuf, shared: Arc<Shared>) -> io::Result<PipeWriter> {
    let (dismissal, holder) = io::pipe()?;
    let mut worker = Worker {
        next_tick: Instant::now() + shared.tick(),
        shared,
        dir,
        dismissal,
        config_inputs: Inputs::recording(),
        terminal_size: terminal_size(),
        upgrade: Upgrade::default(),
    };
    threads::spawn(move || {
        let last_report = worker.run();
        worker.send(last_report);
    })?;
    Ok(holder)
}

struct Worker {
    shared: Arc<Shared>,
    dir: PathBuf,
    /// Becomes ready when the worker is dismissed, which is done by closing the other end.
    dismissal: PipeReader,
    config_inputs: Inputs,
    terminal_size: Option<TerminalSize>,
    upgrade: Upgrade,
    next_tick: Instant,
}

/// Why a wait has ended.
#[derive(PartialEq)]
enum Wake {
    Reply,
    Tick,
    /// The worker was dismissed, or would no longer start with the same config.
    End,
}

impl Worker {
    fn send(&self, report: Report) {
        self.shared.send(Event::Worker(self.dir.clone(), report));
    }

    fn send_outcome(&self, outcome: &Outcome) {
        let frame = self.shared.reader.frame(outcome, None);
        self.send(Report::Answer {
            frame,
            trigger: None,
            is_forced: false,
        });
    }

    /// Returns the report that says why it has ended.
    fn run(&mut self) -> Report {
        let resolved = self
            .shared
            .request
            .layers(&self.config_inputs)
            .and_then(|layers| {
                let unrecorded = Inputs::default();
                let plan = Plan::resolve(
                    &self.shared.request,
                    &self.dir,
                    &layers,
                    &self.config_inputs,
                    Context::new(&unrecorded, None),
                )?;
                Ok((layers, plan))
            });
        match resolved {
            Err(problem) => {
                log::error!("{problem}");
                self.send_outcome(&Outcome::bad_config(&self.shared.request.output, &problem));
                while self.wait(None) != Wake::End {}
            }
            Ok((layers, (plan, Err(error)))) => {
                if !matches!(error, git::Error::Outside(_)) {
                    log::error!("{error}");
                }
                self.send_outcome(&plan.failure(&error));
                let is_same = |new: git::Error| new.to_string() == error.to_string();
                while self.wait(None) != Wake::End
                    && self.locate(&layers, &plan).is_err_and(is_same)
                {}
            }
            Ok((layers, (plan, Ok(location)))) => {
                if let Err(error) = self.relay(&layers, &plan, &location) {
                    let message =
                        format!("lost the daemon of {}: {error}", location.base().display());
                    log::debug!("{message}");
                    let outcome = Outcome::error(
                        &plan.output,
                        &format!("{message}; `gitmux -check` says why"),
                    );
                    return Report::Lost(self.shared.reader.frame(&outcome, None));
                }
            }
        }
        Report::Finished
    }

    /// What the directory leads to now.
    fn locate(&self, layers: &Layers, plan: &Plan) -> git::Result<Location> {
        let found = Located::find(
            &self.shared.request.search(&self.dir),
            layers,
            Context::new(&Inputs::default(), None),
        )
        .location;
        found.and_then(|location| git::subject(location, &plan.needs))
    }

    /// Passes on the daemon's replies for as long as the config and the location hold.
    fn relay(&mut self, layers: &Layers, plan: &Plan, location: &Location) -> io::Result<()> {
        let interest = Interest::Subscription {
            debounce: self.shared.options.debounce,
            is_always_told: self.shared.options.always_prints,
        };
        let mut daemon =
            client::subscribe(location, &plan.needs, self.shared.request.timeout, interest)?;
        let mut standing = None::<SharedResult>;
        let mut heartbeat_due = Instant::now();
        let mut is_busy = true;
        loop {
            let wake = self.wait(Some(&daemon));
            let now = Instant::now();
            if wake == Wake::End {
                return Ok(());
            }
            let mut must_relocate = wake == Wake::Tick;
            daemon.connection.flush()?;
            while let Some(reply) = daemon.connection.try_receive(LARGEST_REPLY)? {
                heartbeat_due = Instant::now() + HEARTBEAT;
                is_busy = matches!(reply, Reply::Busy(_) | Reply::Partial(_));
                match reply {
                    Reply::Answer(answer) => {
                        must_relocate |= answer.result.is_err();
                        self.send_result(plan, standing.insert(answer.result), answer.trigger);
                    }
                    Reply::Same => standing
                        .iter()
                        .for_each(|result| self.send_result(plan, result, None)),
                    Reply::Busy(work) => self.send(Report::Busy(work.lasted)),
                    Reply::Partial(known) => {
                        self.send(Report::Partial(self.stand_ins(plan, &known).into()))
                    }
                }
            }
            if now > heartbeat_due + OVERDUE {
                log::warn!(
                    "the daemon of {} is silent, and is replaced",
                    location.base().display()
                );
                daemon.socket.inspect(|socket| socket.remove());
                return Err(io::ErrorKind::TimedOut.into());
            }
            // The commit's age grows with no change in the repository, so the line is drawn again.
            if wake == Wake::Tick && !is_busy && plan.needs.has(Fact::Commit) {
                standing
                    .iter()
                    .for_each(|result| self.send_result(plan, result, None));
            }
            if must_relocate && self.locate(layers, plan).ok().as_ref() != Some(location) {
                return Ok(());
            }
        }
    }

    fn send_result(&self, plan: &Plan, result: &SharedResult, trigger: Option<Trigger>) {
        let frame = match &**result {
            Ok(status) => self
                .shared
                .reader
                .frame(&plan.success(status), Some(status)),
            Err(Failure::Other(message)) => self
                .shared
                .reader
                .frame(&Outcome::error(&plan.output, message), None),
            // The daemon gives git at least our timeout, and will try again.
            Err(Failure::TimedOut) => {
                return self.send(Report::Busy(
                    self.shared.request.timeout.unwrap_or_default(),
                ));
            }
        };
        let is_forced =
            self.shared.options.always_prints && trigger.is_some_and(|trigger| trigger.is_certain);
        self.send(Report::Answer {
            frame,
            trigger,
            is_forced,
        });
    }

    fn stand_ins(&self, plan: &Plan, known: &Status) -> StandIns {
        let reader = &self.shared.reader;
        let frame = reader.frame(&plan.partial(known), Some(known));
        let is_seen_as_partial =
            plan.output.marks_partial() && !matches!(reader, Reader::Command(_));
        StandIns {
            during_first_wait: is_seen_as_partial.then(|| frame.clone()),
            after_timeout: plan.shows_partial_on_timeout().then_some(frame),
        }
    }

    /// Sleeps until the daemon replies or a tick is due. At a tick, it looks for an upgrade and for
    /// a changed config.
    fn wait(&mut self, daemon: Option<&Subscription>) -> Wake {
        let mut descriptors = vec![PollFd::new(&self.dismissal, PollFlags::IN)];
        descriptors.extend(daemon.map(|daemon| daemon.connection.descriptor()));
        events::poll(
            &mut descriptors,
            Some(self.next_tick.saturating_duration_since(Instant::now())),
        );
        if !descriptors[0].revents().is_empty() {
            return Wake::End;
        }
        if Instant::now() < self.next_tick {
            return Wake::Reply;
        }
        self.next_tick = Instant::now() + self.shared.tick();
        process::reap_zombies();
        if let Some(program) = self.upgrade.successor(&self.shared.options.arguments) {
            self.send(Report::Successor(program));
        }
        let is_same = self.config_inputs.are_unchanged() && self.terminal_size == terminal_size();
        if is_same { Wake::Tick } else { Wake::End }
    }
}
