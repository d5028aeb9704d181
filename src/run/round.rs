//! One answer of `-watch`, and what it takes to know when it is out of date.

use std::sync::Arc;
use std::time::Instant;

use super::deadline::Fallback;
use super::plan::{self, Plan};
use super::report::Outcome;
use super::whereabouts::Whereabouts;
use crate::cli::Args;
use crate::config::{Layers, Problem};
use crate::git::{Collector, Context, Location};
use crate::live::client::Held;
use crate::live::pace::{SCAN_SHARE, Stopwatch};
use crate::needs::Fact;
use crate::status::Status;
use crate::sys::inputs::Inputs;

/// The config as it was read, and the files that it was read from. Rounds share it while those are unchanged.
pub struct Setup {
    layers: Result<Layers, Problem>,
    inputs: Inputs,
}

impl Setup {
    fn new(args: &Args) -> Self {
        let inputs = Inputs::recording();
        Self { layers: plan::layers(args, &inputs), inputs }
    }
}

pub struct Round {
    pub setup: Arc<Setup>,
    /// The next two are what else it was made from.
    plan: Option<Plan>,
    plan_inputs: Inputs,
    terminal_size: Option<(usize, usize)>,
    location: Option<Location>,
    pub status: Option<Status>,
    /// `None` if time ran out.
    pub outcome: Option<Outcome>,
    /// `None` if no daemon answered. The next two then take its place.
    pub held: Option<Held>,
    inputs: Inputs,
    next_scan: Instant,
}

impl Round {
    pub fn new(
        args: &Args,
        setup: Option<Arc<Setup>>,
        deadline: Option<Instant>,
        fallback: &Fallback,
    ) -> Self {
        let stopwatch = Stopwatch::start();
        let setup =
            setup.filter(|setup| setup.inputs.are_unchanged()).unwrap_or_else(|| Arc::new(Setup::new(args)));
        let mut round = Self {
            setup: setup.clone(),
            plan: None,
            plan_inputs: Inputs::recording(),
            terminal_size: plan::terminal_size(),
            location: None,
            status: None,
            outcome: None,
            held: None,
            inputs: Inputs::recording(),
            next_scan: stopwatch.started,
        };
        let answered = setup
            .layers
            .as_ref()
            .map_err(Problem::clone)
            .and_then(|layers| round.answer(args, layers, deadline, fallback));
        if let Err(problem) = answered {
            round.outcome = Some(Outcome::bad_config(args, &problem));
        }
        round.next_scan = stopwatch.next_turn(SCAN_SHARE);
        round
    }

    fn answer(
        &mut self,
        args: &Args,
        layers: &Layers,
        deadline: Option<Instant>,
        fallback: &Fallback,
    ) -> Result<(), Problem> {
        let context = Context::new(&self.inputs, deadline);
        let whereabouts = Whereabouts::find(args, layers, context);
        self.location = whereabouts.location.as_ref().ok().cloned();
        let plan = Plan::new(args, layers, &whereabouts, &self.plan_inputs)?;
        let improve = |partial| fallback.improve(partial);
        let result = whereabouts
            .location
            .and_then(|location| plan.status(args, &location, &mut Collector::default(), context, &improve));
        self.outcome = plan.outcome(args, result.as_ref().map(|(status, _)| status));
        if let Ok((status, held)) = result {
            (self.status, self.held) = (Some(status), held);
        }
        self.plan = Some(plan);
        Ok(())
    }

    /// The same status as it would be shown now, if that depends on the time.
    pub fn aged(&self, args: &Args) -> Option<Outcome> {
        let plan = self.plan.as_ref().filter(|plan| plan.needs.has(Fact::Commit))?;
        plan.outcome(args, Ok(self.status.as_ref()?))
    }

    /// Looks for what no daemon will announce: a new config, a resize, another repository.
    pub fn is_outdated(&self, args: &Args) -> bool {
        let is_on_its_own = self.held.is_none() && self.location.is_some();
        if is_on_its_own && (Instant::now() >= self.next_scan || !self.inputs.are_unchanged()) {
            return true;
        }
        let has_moved = self.setup.layers.as_ref().is_ok_and(|layers| {
            Whereabouts::find(args, layers, Context::new(&Inputs::default(), None)).location.ok()
                != self.location
        });
        let is_same_plan = self.setup.inputs.are_unchanged() && self.plan_inputs.are_unchanged();
        has_moved || !is_same_plan || self.terminal_size != plan::terminal_size()
    }
}
