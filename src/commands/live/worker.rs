//! The thread that does the file access for one site. It reads the config, finds the repository,
//! subscribes to its daemon, and turns each reply into a frame. It never collects, so no repository
//! can crash it. It wakes only for a reply or an order.

use std::io;
use std::time::{Duration, Instant};

use super::reader::{Frame, Reader};
use super::subject::Site;
use super::visit::{Answer, Order, Report, StandIns};
use crate::config::Layers;
use crate::daemon::client::{self, Subscription};
use crate::daemon::protocol::{self, Failure, Interest, Pace, Reply};
use crate::git::{self, Context, Location};
use crate::model::needs::Fact;
use crate::model::status::Status;
use crate::os::events::connection::LARGEST_REPLY;
use crate::os::events::mailbox::{self, Mailbox};
use crate::os::files::inputs::Inputs;
use crate::os::{TerminalSize, events, terminal_size, threads};
use crate::pipeline::Request;
use crate::pipeline::locate::Located;
use crate::pipeline::plan::Plan;
use crate::pipeline::report::Outcome;

/// A daemon answers a ping even while its own worker is stuck. If it takes this long, it has been
/// suspended.
const PING_LIMIT: Duration = Duration::from_millis(2500);

pub struct Task {
    pub site: Site,
    pub request: Request,
    pub reader: Reader,
    pub always_prints: bool,
    pub pace: Pace,
}

/// Starts a worker, and returns the way to give it orders.
pub fn start(
    task: Task,
    report: impl Fn(Report) + Send + 'static,
) -> io::Result<mailbox::Sender<Order>> {
    let (sender, orders) = mailbox::new()?;
    let mut worker = Worker {
        task,
        report: Box::new(report),
        orders,
        config_inputs: Inputs::recording(),
        terminal_size: terminal_size(),
    };
    threads::spawn(move || {
        let last_report = worker.run();
        (worker.report)(last_report);
    })?;
    Ok(sender)
}

struct Worker {
    task: Task,
    report: Box<dyn Fn(Report) + Send>,
    orders: Mailbox<Order>,
    config_inputs: Inputs,
    terminal_size: Option<TerminalSize>,
}

/// The orders that have come during one wait.
#[derive(Default)]
struct Orders {
    must_check: bool,
    must_ping: bool,
    has_new_pace: bool,
}

impl Worker {
    /// Returns the report that says why it has ended.
    fn run(&mut self) -> Report {
        let request = &self.task.request;
        let resolved = request.layers(&self.config_inputs).and_then(|layers| {
            let unrecorded = Inputs::default();
            let context = Context::new(&unrecorded, None);
            let plan = Plan::resolve(
                request,
                &self.task.site.dir,
                &layers,
                &self.config_inputs,
                context,
            )?;
            Ok((layers, plan))
        });
        match resolved {
            Err(problem) => {
                log::error!("{problem}");
                self.send_outcome(&Outcome::bad_config(&request.output, &problem));
                while self.wait(None, None).is_some() {}
            }
            Ok((layers, (plan, Err(error)))) => {
                if !matches!(error, git::Error::Outside(_)) {
                    log::error!("{error}");
                }
                self.send_outcome(&plan.failure(&error));
                let is_same = |new: git::Error| new.to_string() == error.to_string();
                while self.wait(None, None).is_some()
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
                    return Report::Lost(self.task.reader.frame(&outcome, None));
                }
            }
        }
        Report::Finished
    }

    /// What the directory leads to now.
    fn locate(&self, layers: &Layers, plan: &Plan) -> git::Result<Location> {
        let search = self.task.request.search(&self.task.site.dir);
        let found = Located::find(&search, layers, Context::new(&Inputs::default(), None)).location;
        found.and_then(|location| git::subject(location, &plan.needs))
    }

    /// Passes on the daemon's replies for as long as the config and the location hold.
    fn relay(&mut self, layers: &Layers, plan: &Plan, location: &Location) -> io::Result<()> {
        let interest = Interest::Subscription {
            pace: self.task.pace,
            is_always_told: self.task.always_prints,
        };
        let mut daemon =
            client::subscribe(location, &plan.needs, self.task.request.timeout, interest)?;
        let mut standing = None::<protocol::Answer>;
        let mut is_busy = true;
        // A new subscriber is owed a sign of life too.
        let mut reply_due = Some(Instant::now() + PING_LIMIT);
        while let Some(orders) = self.wait(Some(&daemon), reply_due) {
            let now = Instant::now();
            let mut must_locate = orders.must_check;
            // The commit's age grows with no change in the repository, so the line is drawn again.
            let mut must_repeat = orders.must_check && plan.needs.has(Fact::Commit);
            daemon.connection.flush()?;
            while let Some(reply) = daemon.connection.try_receive(LARGEST_REPLY)? {
                reply_due = None;
                is_busy = matches!(reply, Reply::Busy(_) | Reply::Partial(_));
                match reply {
                    Reply::Answer(mut answer) => {
                        must_locate |= answer.result.is_err();
                        self.send_answer(plan, location, &answer);
                        answer.trigger = None;
                        standing = Some(answer);
                    }
                    Reply::Same => must_repeat = true,
                    Reply::Busy(work) => (self.report)(Report::Busy(work.lasted)),
                    Reply::Partial(known) => {
                        (self.report)(Report::Partial(self.stand_ins(plan, &known).into()))
                    }
                }
            }
            if reply_due.is_some_and(|due| now >= due) {
                log::warn!(
                    "the daemon of {} is silent, and is replaced",
                    location.base().display()
                );
                daemon.socket.inspect(|socket| socket.remove());
                return Err(io::ErrorKind::TimedOut.into());
            }
            if let Some(answer) = standing.as_ref().filter(|_| must_repeat && !is_busy) {
                self.send_answer(plan, location, answer);
            }
            if must_locate && self.locate(layers, plan).ok().as_ref() != Some(location) {
                break;
            }
            if orders.has_new_pace {
                daemon
                    .connection
                    .send(&protocol::Request::SetPace(self.task.pace))?;
            }
            if orders.must_ping {
                daemon.connection.send(&protocol::Request::Ping)?;
                reply_due.get_or_insert(Instant::now() + PING_LIMIT);
            }
        }
        Ok(())
    }

    fn send_outcome(&self, outcome: &Outcome) {
        (self.report)(Report::Answer(Answer {
            frame: self.task.reader.frame(outcome, None),
            ..Answer::default()
        }));
    }

    fn send_answer(&self, plan: &Plan, location: &Location, answer: &protocol::Answer) {
        let frame = match &*answer.result {
            Ok(status) => self.frame(plan, status, Plan::success),
            Err(Failure::Other(message)) => self
                .task
                .reader
                .frame(&Outcome::error(&plan.output, message), None),
            // The daemon gives git at least our timeout, and will try again.
            Err(Failure::TimedOut) => {
                return (self.report)(Report::Busy(self.task.request.timeout.unwrap_or_default()));
            }
        };
        (self.report)(Report::Answer(Answer {
            frame,
            trigger: answer.trigger,
            is_forced: self.task.always_prints
                && answer.trigger.is_some_and(|trigger| trigger.is_certain),
            polled_tree: answer.must_poll.then(|| location.base().to_owned()),
        }));
    }

    fn frame(&self, plan: &Plan, status: &Status, render: fn(&Plan, &Status) -> Outcome) -> Frame {
        let at_width = |width: usize| render(&plan.narrowed(width), status);
        let frame = self.task.reader.frame(&render(plan, status), Some(status));
        match self.task.reader {
            Reader::Variables => frame.for_variables(self.task.site.view.is_fitted, at_width),
            _ => frame,
        }
    }

    fn stand_ins(&self, plan: &Plan, known: &Status) -> StandIns {
        let frame = self.frame(plan, known, Plan::partial);
        let is_seen_as_partial =
            plan.output.marks_partial() && !matches!(self.task.reader, Reader::Command(_));
        StandIns {
            during_first_wait: is_seen_as_partial.then(|| frame.clone()),
            after_timeout: plan.shows_partial_on_timeout().then_some(frame),
        }
    }

    /// Sleeps until the daemon replies, an order comes or the time is up. Returns `None` if the
    /// worker is to end: because it was told to, or would no longer start with the same config.
    fn wait(&mut self, daemon: Option<&Subscription>, until: Option<Instant>) -> Option<Orders> {
        let mut descriptors = vec![self.orders.descriptor()];
        descriptors.extend(daemon.map(|daemon| daemon.connection.descriptor()));
        events::poll(
            &mut descriptors,
            until.map(|until| until.saturating_duration_since(Instant::now())),
        );
        let mut orders = Orders::default();
        for order in self.orders.take() {
            match order {
                Order::Check { pings_daemon } => {
                    orders.must_check = true;
                    orders.must_ping |= pings_daemon;
                }
                Order::SetPace(pace) => {
                    self.task.pace = pace;
                    orders.has_new_pace = true;
                }
                Order::End => return None,
            }
        }
        let is_same =
            || self.config_inputs.are_unchanged() && self.terminal_size == terminal_size();
        (!orders.must_check || is_same()).then_some(orders)
    }
}
