//! One run without the daemon, under the timeout, which keeps notes of how its answer came about.

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::daemon;
use super::repository;
use crate::commands::check::FALLING_BACK;
use crate::commands::check::findings::Findings;
use crate::config::{Config, GitSummary, Layers, Problem};
use crate::git::{self, Collector, Context, Journal, Location, Note};
use crate::model::status::Status;
use crate::os::files::inputs::Inputs;
use crate::pipeline::plan::Plan;
use crate::pipeline::{Request, deadline};
use crate::render::{Dialect, Output};

/// What a run learns on the way, which tells something even of one that never ends.
#[derive(Default)]
struct Trail {
    journal: Journal,
    /// Why the run had to do without the config.
    bad_config: OnceLock<Problem>,
    location: OnceLock<Location>,
    /// Each `.gitsummaryconfig` that was passed over.
    passed_over: OnceLock<Vec<Problem>>,
}

pub struct Trial {
    pub plan: Plan,
    pub result: git::Result<Status>,
    trail: Arc<Trail>,
    time: Duration,
}

impl Trial {
    pub fn run(request: &Request, layers: Arc<Layers>) -> io::Result<Self> {
        let start = Instant::now();
        let trail = Arc::new(Trail::default());
        let work = {
            let request = request.clone();
            let layers = layers.clone();
            let trail = trail.clone();
            move || collect(&request, &layers, &trail)
        };
        let timed_out = || {
            (
                Plan::of(request, layers.config(&[]).unwrap_or_default()),
                Err(git::Error::TimedOut),
            )
        };
        let (plan, result) = deadline::within(request.deadline(), work)?.unwrap_or_else(timed_out);
        Ok(Self {
            plan,
            result,
            trail,
            time: start.elapsed(),
        })
    }

    pub fn report(&self, findings: &mut Findings) {
        let Self {
            plan,
            result,
            trail,
            time,
        } = self;
        if let Some(problem) = trail.bad_config.get() {
            findings.problem(
                "config",
                &problem.to_string(),
                &format!("Mend it. {FALLING_BACK}"),
            );
        }
        for problem in trail.passed_over.get().into_iter().flatten() {
            findings.warning(
                "config",
                &format!("passed over {problem}"),
                "Merge targets are found without it.",
            );
        }
        repository::place(result, trail.location.get(), plan, findings);
        let has_no_repository = matches!(
            result,
            Err(git::Error::Outside(_) | git::Error::Unreachable { .. } | git::Error::Untrusted(_))
        );
        if !has_no_repository {
            let notes = trail.journal.notes();
            repository::engine(&notes, findings);
            repository::timing(&notes, *time, plan, findings);
        }
        if let Some(location) = trail.location.get() {
            daemon::examine(location, plan.config.options.daemon, findings);
        }
    }
}

/// How the merge target is chosen. That takes a run of its own, so that the time reported is that
/// of the user's output.
pub fn notes_on_target(request: &Request, layers: Arc<Layers>) -> io::Result<Vec<Note>> {
    let request = Request {
        output: Output::Template("{target}".into(), Dialect::Plain),
        ..request.clone()
    };
    Ok(Trial::run(&request, layers)?.trail.journal.notes())
}

fn collect(request: &Request, layers: &Layers, trail: &Trail) -> (Plan, git::Result<Status>) {
    let dir = request.dir.current(layers);
    let inputs = Inputs::default();
    let context = Context {
        journal: Some(&trail.journal),
        ..Context::new(&inputs, request.deadline())
    };
    let (plan, location) =
        Plan::resolve(request, &dir, layers, &inputs, context).unwrap_or_else(|problem| {
            trail.bad_config.get_or_init(|| problem);
            let plan = Plan::of(request, Config::default());
            let found = Location::find(&request.search(&dir), context);
            let location = found.and_then(|location| git::subject(location, &plan.needs));
            (plan, location)
        });
    let result = location.and_then(|location| {
        let location = trail.location.get_or_init(|| location);
        // Even if this output has no use for a `.gitsummaryconfig`, `-summary` and JSON do.
        let (_, problems) = GitSummary::find(&dir, &inputs, |file| location.trusts(file, context));
        trail.passed_over.get_or_init(|| problems);
        Collector::default().collect(location, &plan.needs, context)
    });
    (plan, result)
}
