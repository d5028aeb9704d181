//! The thread that does the file access for one site. It reads the config, finds the repository,
//! subscribes to its daemon, and turns each reply into a frame. It never collects, so no repository
//! can crash it. It wakes only for a reply or an order.

use std::io;
use std::time::Instant;

use super::feed::{Feed, FeedNews, Standing};
use super::reader::{Frame, Reader};
use super::subject::Site;
use super::visit::{Rendered, SiteOrder, SiteReport, StandIns};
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

pub struct SiteTask {
    pub site: Site,
    pub request: Request,
    pub reader: Reader,
    pub always_prints: bool,
    pub pace: Pace,
}

/// Starts a worker, and returns the way to give it orders.
pub fn start(
    task: SiteTask,
    report: impl Fn(SiteReport) + Send + 'static,
) -> io::Result<mailbox::Sender<SiteOrder>> {
    let (sender, orders) = mailbox::new()?;
    let mut worker = SiteWorker {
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

struct SiteWorker {
    task: SiteTask,
    report: Box<dyn Fn(SiteReport) + Send>,
    orders: Mailbox<SiteOrder>,
    config_inputs: Inputs,
    terminal_size: Option<TerminalSize>,
}

/// The orders that have come during one wait.
#[derive(Default)]
struct SiteOrders {
    must_check: bool,
    must_ping: bool,
    has_new_pace: bool,
}

impl SiteWorker {
    /// Returns the report that says why it has ended.
    fn run(&mut self) -> SiteReport {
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
                while self.wait(None).is_some() {}
            }
            Ok((layers, (plan, Err(error)))) => {
                if !matches!(error, git::Error::Outside(_)) {
                    log::error!("{error}");
                }
                self.send_outcome(&plan.failure(&error));
                let is_same = |new: git::Error| new.to_string() == error.to_string();
                while self.wait(None).is_some() && self.locate(&layers, &plan).is_err_and(is_same) {
                }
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
                    return SiteReport::Lost(self.task.reader.frame(&outcome, None));
                }
            }
        }
        SiteReport::Finished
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
        let mut feed = Feed::open(location, &plan.needs, self.task.request.timeout, interest)?;
        while let Some(orders) = self.wait(Some(&mut feed)) {
            let news = feed.receive()?;
            if (orders.must_check || (news.has_reply && feed.has_failed()))
                && self.locate(layers, plan).ok().as_ref() != Some(location)
            {
                break;
            }
            // An age grows with no change in the repository, so the line is drawn again.
            let shows_age = plan.needs.has_any(&[Fact::Commit, Fact::Activity]);
            if let Some(standing) = &feed.standing
                && (news.has_reply || (orders.must_check && shows_age))
            {
                self.pass_on(plan, location, standing, &news);
            }
            if orders.has_new_pace {
                feed.send(&protocol::DaemonRequest::SetPace(self.task.pace))?;
            }
            if orders.must_ping {
                feed.send(&protocol::DaemonRequest::Ping)?;
            }
        }
        Ok(())
    }

    fn send_outcome(&self, outcome: &Outcome) {
        (self.report)(SiteReport::Answer(Rendered {
            frame: self.task.reader.frame(outcome, None),
            ..Rendered::default()
        }));
    }

    fn pass_on(&self, plan: &Plan, location: &Location, standing: &Standing, news: &FeedNews) {
        let (frame, must_poll) = match standing {
            Standing::Whole(answer) => {
                let frame = match &*answer.result {
                    Ok(status) => self.frame(plan, status, Plan::success),
                    Err(failure) => {
                        let outcome = Outcome::error(&plan.output, &failure.to_string());
                        self.task.reader.frame(&outcome, None)
                    }
                };
                (frame, answer.must_poll)
            }
            Standing::Partial(partial) => match &partial.known {
                Some(known) if partial.has_quick_facts && self.shows_partial(plan) => {
                    (self.frame(plan, known, Plan::partial), partial.must_poll)
                }
                known => {
                    (self.report)(SiteReport::Busy(partial.work.lasted));
                    if let Some(known) = known {
                        (self.report)(SiteReport::Partial(self.stand_ins(plan, known).into()));
                    }
                    return;
                }
            },
        };
        (self.report)(SiteReport::Answer(Rendered {
            frame,
            trigger: news.trigger,
            is_forced: self.task.always_prints
                && news.trigger.is_some_and(|trigger| trigger.is_certain),
            is_incomplete: matches!(standing, Standing::Partial(_)),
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
    fn wait(&mut self, feed: Option<&mut Feed>) -> Option<SiteOrders> {
        let until = feed.as_ref().and_then(|feed| feed.reply_due);
        let mut descriptors = vec![self.orders.descriptor()];
        descriptors.extend(feed.as_deref().map(Feed::descriptor));
        events::poll(
            &mut descriptors,
            until.map(|until| until.saturating_duration_since(Instant::now())),
        );
        let mut orders = SiteOrders::default();
        for order in self.orders.take() {
            match order {
                SiteOrder::Check { pings_daemon } => {
                    orders.must_check = true;
                    orders.must_ping |= pings_daemon;
                }
                SiteOrder::SetPace(pace) => {
                    self.task.pace = pace;
                    orders.has_new_pace = true;
                }
                SiteOrder::End => return None,
                SiteOrder::Release => {
                    // A daemon that has gone keeps nothing warm.
                    let _ = feed?.send(&protocol::DaemonRequest::Release);
                    return None;
                }
            }
        }
        let is_same =
            || self.config_inputs.are_unchanged() && self.terminal_size == terminal_size();
        (!orders.must_check || is_same()).then_some(orders)
    }
}
