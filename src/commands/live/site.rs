//! What one site leads to: its config and its repository, and the frame for each reply of the
//! daemon.

use std::borrow::Cow;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use bstr::BString;

use super::feed::Standing;
use super::frame::Frame;
use super::reader::Reader;
use super::subject::Site;
use super::visit::{Rendered, SiteReport, StandIns};
use crate::config::{Layers, Problem};
use crate::daemon::protocol::{Partial, Trigger};
use crate::git::{self, Context, Location};
use crate::model::needs::{Fact, Part};
use crate::model::status::Status;
use crate::os::files::inputs::Inputs;
use crate::os::{TerminalSize, terminal_size, threads};
use crate::pipeline::Request;
use crate::pipeline::locate::Located;
use crate::pipeline::plan::Plan;
use crate::pipeline::report::Outcome;
use crate::tmux::Windows;
use crate::tmux::formats::Variant;

/// How often a live list of worktrees asks tmux which windows there are.
const WINDOWS_INTERVAL: Duration = Duration::from_secs(5);

/// One tmux command takes about 16 KB. A longer line than this is fitted into `WIDEST_VARIABLE`
/// cells.
const LARGEST_VARIABLE: usize = 8 << 10;
const WIDEST_VARIABLE: usize = 400;

pub struct SiteTask {
    pub site: Site,
    pub request: Request,
    pub reader: Reader,
    pub always_prints: bool,
    /// For a list of worktrees: tmux's panes, and when they were listed.
    pub windows: Mutex<Option<(Windows, Instant)>>,
}

/// What was on disk for a site. Finding that out can block, as can [`Resolved::still_holds`].
pub struct Resolved {
    config_inputs: Inputs,
    terminal_size: Option<TerminalSize>,
    found: Result<Planned, Problem>,
}

struct Planned {
    layers: Layers,
    plan: Plan,
    location: git::Result<Location>,
}

impl Resolved {
    pub fn read(task: &SiteTask) -> Self {
        let config_inputs = Inputs::recording();
        let terminal_size = terminal_size();
        let request = &task.request;
        let found = request.layers(&config_inputs).and_then(|layers| {
            let unrecorded = Inputs::default();
            let context = Context::new(&unrecorded, None);
            let (plan, location) =
                Plan::resolve(request, &task.site.dir, &layers, &config_inputs, context)?;
            Ok(Planned {
                layers,
                plan,
                location,
            })
        });
        if let Ok(found) = &found {
            task.list_windows(&found.plan);
        }
        match found.as_ref().map(|found| &found.location) {
            Ok(Ok(_) | Err(git::Error::Outside(_))) => {}
            Ok(Err(error)) => log::error!("{error}"),
            Err(problem) => log::error!("{problem}"),
        }
        Self {
            config_inputs,
            terminal_size,
            found,
        }
    }

    /// Whether the config and the repository are still the ones that were found.
    pub fn still_holds(&self, task: &SiteTask) -> bool {
        if !self.config_inputs.are_unchanged() || self.terminal_size != terminal_size() {
            return false;
        }
        let Ok(found) = &self.found else {
            return true;
        };
        task.list_windows(&found.plan);
        let search = task.request.search(&task.site.dir);
        let located = Located::find(
            &search,
            &found.layers,
            Context::new(&Inputs::default(), None),
        );
        let now = located
            .location
            .and_then(|location| git::subject(location, &found.plan.needs));
        match (&found.location, now) {
            (Ok(old), Ok(new)) => *old == new,
            (Err(old), Err(new)) => old.to_string() == new.to_string(),
            _ => false,
        }
    }

    /// What to subscribe to, or else what to show in place of a status.
    pub fn subject(&self, task: &SiteTask) -> Result<(&Plan, &Location), Outcome> {
        match &self.found {
            Ok(Planned { plan, location, .. }) => match location {
                Ok(location) => Ok((plan, location)),
                Err(error) => Err(plan.failure(error)),
            },
            Err(problem) => Err(Outcome::bad_config(&task.request.output, problem)),
        }
    }

    /// An age grows with no change in the repository, so such a line is drawn again at each check.
    pub fn shows_age(&self) -> bool {
        let found = self.found.as_ref();
        found.is_ok_and(|found| {
            found
                .plan
                .needs
                .has_any(&[Fact::Commit, Fact::Activity, Fact::Worktrees])
        })
    }
}

impl SiteTask {
    fn listed_windows(&self) -> MutexGuard<'_, Option<(Windows, Instant)>> {
        threads::lock(&self.windows)
    }

    /// This can block.
    fn list_windows(&self, plan: &Plan) {
        let is_due = self
            .listed_windows()
            .as_ref()
            .is_none_or(|(_, listed)| listed.elapsed() >= WINDOWS_INTERVAL);
        if is_due && plan.needs.has(Fact::Worktrees) {
            let windows = plan.windows();
            *self.listed_windows() = Some((windows, Instant::now()));
        }
    }

    pub fn report_of(&self, outcome: &Outcome) -> SiteReport {
        SiteReport::Answer(Rendered {
            frame: self.reader.frame(outcome, None),
            ..Rendered::default()
        })
    }

    /// What to report of a subscription, which may be for more facts than `plan` needs.
    pub fn reports(
        &self,
        plan: &Plan,
        location: &Location,
        standing: &Standing,
        trigger: Option<Trigger>,
    ) -> Vec<SiteReport> {
        let (frame, is_incomplete, must_poll) = match standing {
            Standing::Whole(answer) => {
                let frame = match &*answer.result {
                    Ok(status) => self.frame(plan, status, Plan::success),
                    Err(failure) => {
                        let outcome = Outcome::error(&plan.output, &failure.to_string());
                        self.reader.frame(&outcome, None)
                    }
                };
                (frame, false, answer.must_poll)
            }
            Standing::Partial(partial) => match &partial.known {
                Some(known) if is_enough_for(partial, plan) => (
                    self.frame(plan, known, Plan::success),
                    false,
                    partial.must_poll,
                ),
                Some(known) if partial.has_quick_facts && self.shows_partial(plan) => (
                    self.frame(plan, known, Plan::partial),
                    true,
                    partial.must_poll,
                ),
                known => {
                    let stand_ins = known.as_ref().map(|known| self.stand_ins(plan, known));
                    let partial_frames = stand_ins.map(|frames| SiteReport::Partial(frames.into()));
                    let busy = SiteReport::Busy(partial.work.lasted);
                    return [busy].into_iter().chain(partial_frames).collect();
                }
            },
        };
        vec![SiteReport::Answer(Rendered {
            frame,
            trigger,
            is_forced: self.always_prints && trigger.is_some_and(|trigger| trigger.is_certain),
            is_incomplete,
            polled_tree: must_poll.then(|| location.base().to_owned()),
        })]
    }

    /// Whether the reader can tell a partial status from a whole one.
    fn shows_partial(&self, plan: &Plan) -> bool {
        plan.output.marks_partial() && !matches!(self.reader, Reader::Command(_))
    }

    fn frame(&self, plan: &Plan, status: &Status, render: fn(&Plan, &Status) -> Outcome) -> Frame {
        let mut status = Cow::Borrowed(status);
        if let Some((windows, _)) = &*self.listed_windows() {
            windows.fill(&mut status.to_mut().worktrees);
        }
        let status = &*status;
        let mut frame = self.reader.frame(&render(plan, status), Some(status));
        if self.reader != Reader::Variables {
            return frame;
        }
        let draw = |plan: &Plan| self.reader.frame(&render(plan, status), None).bytes;
        let sendable = |text: BString, plan: &Plan| {
            let is_short = |text: &BString| text.len() <= LARGEST_VARIABLE;
            if is_short(&text) {
                return text;
            }
            // A `-format` cannot be fitted.
            let fitted = Some(draw(&plan.narrowed(WIDEST_VARIABLE))).filter(is_short);
            fitted.unwrap_or_else(|| "gitmux: the line is too long".into())
        };
        let line = |plan: &Plan| sendable(draw(plan), plan);
        for (_, variant) in self.site.view.variables() {
            frame.variants.push(match variant {
                Variant::Line { width: 0 } => sendable(frame.bytes.clone(), plan),
                Variant::Line { width } => line(&plan.narrowed(width)),
                Variant::Marks { width } => line(&plan.narrowed(width).without_branch_names()),
                Variant::HasBackground if plan.has_own_backgrounds() => "1".into(),
                Variant::HasBackground => "".into(),
            });
        }
        frame
    }

    fn stand_ins(&self, plan: &Plan, known: &Status) -> StandIns {
        let frame = self.frame(plan, known, Plan::partial);
        StandIns {
            during_first_wait: self.shows_partial(plan).then(|| frame.clone()),
            after_timeout: plan.shows_partial_on_timeout().then_some(frame),
        }
    }
}

/// Whether what is missing is needed only by the other views that share the subscription.
fn is_enough_for(partial: &Partial, plan: &Plan) -> bool {
    let part = if partial.has_quick_facts {
        Part::Quick
    } else {
        Part::Names
    };
    plan.needs.part(part) == plan.needs && !plan.needs.has(Fact::Worktrees)
}
