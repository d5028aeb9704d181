//! One answer of `-watch`, and what it takes to know when it is out of date.

use std::sync::Arc;
use std::time::Instant;

use super::deadline::Fallback;
use super::plan::{self, Plan};
use super::report::Outcome;
use crate::cli::Args;
use crate::config::Problem;
use crate::git::{Collector, Context, Location};
use crate::live::client::Held;
use crate::live::pace::{SCAN_SHARE, Stopwatch};
use crate::status::Status;
use crate::sys::inputs::Inputs;

/// The config, and what it was made from.
pub struct Setup {
    plan: Result<Plan, Problem>,
    inputs: Inputs,
    terminal_size: Option<(usize, usize)>,
}

impl Setup {
    fn new(args: &Args) -> Self {
        let (inputs, terminal_size) = (Inputs::recording(), plan::terminal_size());
        Self { plan: Plan::new(args, &inputs), inputs, terminal_size }
    }

    fn is_current(&self) -> bool {
        self.inputs.are_unchanged() && self.terminal_size == plan::terminal_size()
    }
}

pub struct Round {
    pub setup: Arc<Setup>,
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
        let setup = setup.filter(|setup| setup.is_current()).unwrap_or_else(|| Arc::new(Setup::new(args)));
        let inputs = Inputs::recording();
        let context = Context::new(&inputs, deadline);
        let found = Location::find(&plan::search(args), context);
        let location = found.as_ref().ok().cloned();
        let (outcome, answer) = match &setup.plan {
            Err(problem) => (Some(Outcome::bad_config(args, problem)), None),
            Ok(plan) => {
                let result = found.and_then(|location| {
                    plan.status(args, &location, &mut Collector::default(), context, &|partial| {
                        fallback.improve(partial)
                    })
                });
                (plan.outcome(args, result.as_ref().map(|(status, _)| status)), result.ok())
            }
        };
        let (status, held) = answer.unzip();
        Self {
            setup,
            location,
            status,
            outcome,
            held: held.flatten(),
            inputs,
            next_scan: stopwatch.next_turn(SCAN_SHARE),
        }
    }

    /// Looks for what no daemon will announce: a new config, a resize, another repository.
    pub fn is_outdated(&self, args: &Args) -> bool {
        let is_on_its_own = self.held.is_none() && self.location.is_some();
        if is_on_its_own && (Instant::now() >= self.next_scan || !self.inputs.are_unchanged()) {
            return true;
        }
        let location = Location::find(&plan::search(args), Context::new(&Inputs::default(), None)).ok();
        !self.setup.is_current() || location != self.location
    }
}
