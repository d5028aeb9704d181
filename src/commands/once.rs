//! One answer, one write, and out.

use std::time::Instant;

use crate::config::Problem;
use crate::daemon::{self, client, server};
use crate::git::{self, Collector, Context, Location};
use crate::model::needs::Fact;
use crate::model::status::Status;
use crate::os::events::connection::Connection;
use crate::os::files::inputs::Inputs;
use crate::pipeline::Request;
use crate::pipeline::deadline::Fallback;
use crate::pipeline::plan::Plan;
use crate::pipeline::report::{Exit, Outcome, deliver};

pub fn run(request: &Request) -> Exit {
    let output = &request.output;
    let deadline = request.deadline();
    let fallback = Fallback::timed_out(output);
    if let Some(deadline) = deadline {
        fallback.enforce(deadline);
    }
    let outcome = answer(
        request,
        Context::new(&Inputs::default(), deadline),
        &fallback,
    )
    .unwrap_or_else(|problem| Some(Outcome::bad_config(output, &problem)));
    let is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline);
    let timed_out = fallback.claim();
    deliver(output, &outcome.filter(|_| !is_late).unwrap_or(timed_out))
}

/// What the run has to say, or `None` if time ran out.
fn answer(
    request: &Request,
    context: Context,
    fallback: &Fallback,
) -> Result<Option<Outcome>, Problem> {
    let layers = request.layers(context.inputs)?;
    let dir = request.dir.current(&layers);
    let (plan, location) = Plan::resolve(request, &dir, &layers, context.inputs, context)?;
    let status = location.and_then(|location| status(&plan, &location, context, fallback));
    Ok(match status {
        Ok(mut status) => {
            plan.windows().fill(&mut status.worktrees);
            Some(plan.success(&status))
        }
        Err(git::Error::TimedOut) => None,
        Err(error) => Some(plan.failure(&error)),
    })
}

/// Asks the daemon if there is to be one. Otherwise, or failing that, collects here.
fn status(
    plan: &Plan,
    location: &Location,
    context: Context,
    fallback: &Fallback,
) -> git::Result<Status> {
    let keep = |known: &Status| {
        if plan.shows_partial_on_timeout() {
            fallback.improve(plan.partial(known));
        }
    };
    let needs = &plan.needs;
    let ask = |connection| client::ask(connection, location, needs, context.deadline, &keep);
    if plan.config.options.daemon {
        match client::reach(location, context.deadline).and_then(ask) {
            Ok(status) => return Ok(status),
            Err(error) => log::warn!("scanning without the daemon: {error}"),
        }
    }
    // The list of worktrees takes the daemon's workers, so that one which is stuck holds up no other.
    if needs.has(Fact::Worktrees) {
        match server::serve_in_process()
            .and_then(Connection::new)
            .and_then(ask)
        {
            Ok(status) => return Ok(status),
            Err(error) => log::warn!("collecting the worktrees in turn: {error}"),
        }
    }
    // The process is about to end, which frees all this sooner than dropping it would.
    let collector = Box::leak(Box::<Collector>::default());
    if plan.shows_partial_on_timeout() && context.deadline.is_some() {
        for stage in needs.stages().iter().filter(|stage| *stage != needs) {
            keep(&collector.collect(location, stage, context)?);
        }
    }
    let mut status = collector.collect(location, needs, context)?;
    daemon::collect_rows_in_turn(&mut status, location, needs, context);
    Ok(status)
}
