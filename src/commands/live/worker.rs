//! The thread that does the file access for one site. It reads the config, finds the repository,
//! subscribes to its daemon, and turns each reply into a frame. It never collects, so no repository
//! can crash it. It wakes only for a reply or an order.

use std::io;
use std::time::Instant;

use super::feed::{Feed, News};
use super::reader::{Frame, Reader};
use super::subject::Site;
use super::visit::{Answer, Order, Report, StandIns};
use crate::config::Layers;
use crate::daemon::protocol::{self, Interest, Pace};
use crate::git::{self, Context, Location};
use crate::model::needs::Fact;
use crate::model::status::Status;
use crate::os::events::mailbox::{self, Mailbox};
use crate::os::files::inputs::Inputs;
use crate::os::{TerminalSize, events, terminal_size, threads};
use crate::pipeline::Request;
use crate::pipeline::locate::Located;
use crate::pipeline::plan::Plan;
use crate::pipeline::report::Outcome;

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
                while self.wait(&[]).is_some() {}
            }
            Ok((layers, (plan, Err(error)))) => {
                if !matches!(error, git::Error::Outside(_)) {
                    log::error!("{error}");
                }
                self.send_outcome(&plan.failure(&error));
                let is_same = |new: git::Error| new.to_string() == error.to_string();
                while self.wait(&[]).is_some() && self.locate(&layers, &plan).is_err_and(is_same) {}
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
        let (quick, slow) = plan.needs.by_speed();
        let open = |needs| Feed::open(location, &needs, self.task.request.timeout, interest);
        let mut feeds = [quick]
            .into_iter()
            .chain(slow)
            .map(open)
            .collect::<io::Result<Vec<Feed>>>()?;
        while let Some(orders) = self.wait(&feeds) {
            let mut news = News::default();
            for feed in &mut feeds {
                feed.receive(&mut news)?;
            }
            // An age grows with no change in the repository, so the line is drawn again.
            let shows_age = plan.needs.has_any(&[Fact::Commit, Fact::Activity]);
            if news.has_reply || (orders.must_check && shows_age) {
                self.pass_on(plan, location, &feeds, &news);
            }
            let has_failed = news.has_reply
                && feeds
                    .iter()
                    .filter_map(Feed::standing)
                    .any(|answer| answer.result.is_err());
            if (orders.must_check || has_failed)
                && self.locate(layers, plan).ok().as_ref() != Some(location)
            {
                break;
            }
            for feed in &mut feeds {
                if orders.has_new_pace {
                    feed.send(&protocol::Request::SetPace(self.task.pace))?;
                }
                if orders.must_ping {
                    feed.send(&protocol::Request::Ping)?;
                }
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

    /// Reports where the feeds stand. The first has the quick facts, and any second the slow ones.
    fn pass_on(&self, plan: &Plan, location: &Location, feeds: &[Feed], news: &News) {
        let report_wait = |known: Option<&Status>| {
            if let Some(lasted) = feeds.iter().filter_map(|feed| feed.busy_for).max() {
                (self.report)(Report::Busy(lasted));
            }
            if let Some(known) = known {
                (self.report)(Report::Partial(self.stand_ins(plan, known).into()));
            }
        };
        let Some(quick) = feeds[0].standing() else {
            return report_wait(news.partial.as_deref());
        };
        let slow = feeds
            .get(1)
            .map(|feed| feed.standing().map(|answer| &*answer.result));
        let mut is_incomplete = false;
        let frame = match (&*quick.result, slow) {
            (Err(failure), _) | (_, Some(Some(Err(failure)))) => self
                .task
                .reader
                .frame(&Outcome::error(&plan.output, &failure.to_string()), None),
            (Ok(status), None) => self.frame(plan, status, Plan::success),
            (Ok(status), Some(slow)) => {
                match slow.and_then(|slow| status.with_work_of(slow.as_ref().ok()?)) {
                    Some(whole) => self.frame(plan, &whole, Plan::success),
                    None if self.shows_partial(plan) => {
                        is_incomplete = true;
                        self.frame(plan, status, Plan::partial)
                    }
                    None => return report_wait(Some(status)),
                }
            }
        };
        let must_poll = feeds
            .iter()
            .filter_map(Feed::standing)
            .any(|answer| answer.must_poll);
        (self.report)(Report::Answer(Answer {
            frame,
            trigger: news.trigger,
            is_forced: self.task.always_prints
                && news.trigger.is_some_and(|trigger| trigger.is_certain),
            is_incomplete,
            polled_tree: must_poll.then(|| location.base().to_owned()),
        }));
    }

    /// Whether the reader can tell a partial status from a whole one.
    fn shows_partial(&self, plan: &Plan) -> bool {
        plan.output.marks_partial() && !matches!(self.task.reader, Reader::Command(_))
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
        StandIns {
            during_first_wait: self.shows_partial(plan).then(|| frame.clone()),
            after_timeout: plan.shows_partial_on_timeout().then_some(frame),
        }
    }

    /// Sleeps until the daemon replies, an order comes or the time is up. Returns `None` if the
    /// worker is to end: because it was told to, or would no longer start with the same config.
    fn wait(&mut self, feeds: &[Feed]) -> Option<Orders> {
        let until = feeds.iter().filter_map(|feed| feed.reply_due).min();
        let mut descriptors = vec![self.orders.descriptor()];
        descriptors.extend(feeds.iter().map(Feed::descriptor));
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
