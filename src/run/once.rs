//! One answer, one write, and out.

use super::deadline::{self, Fallback};
use super::plan::{self, Plan};
use super::report::{Exit, Outcome, complain, deliver};
use super::whereabouts::Whereabouts;
use crate::cli::Args;
use crate::git::{Collector, Context};
use crate::sys::inputs::Inputs;

pub fn run(args: &Args) -> Exit {
    let (deadline, fallback) = (plan::deadline(args), Fallback::new(Outcome::timed_out(args)));
    if let Some(deadline) = deadline
        && let Err(error) = deadline::enforce(args, deadline, fallback.clone(), args.summary)
    {
        complain(args, &format!("cannot start the timer: {error}"));
        return Exit::Failure;
    }
    // The process is about to end, which frees all this sooner than dropping it would.
    let collector = Box::leak(Box::<Collector>::default());
    let inputs = Inputs::default();
    let context = Context::new(&inputs, deadline);
    let answer = |layers| {
        let whereabouts = Whereabouts::find(args, &layers, context);
        let plan = Plan::new(args, &layers, &whereabouts, &inputs)?;
        let improve = |partial| fallback.improve(partial);
        let result = whereabouts
            .location
            .and_then(|location| plan.status(args, &location, collector, context, &improve));
        Ok(plan.outcome(args, result.as_ref().map(|(status, _)| status)))
    };
    let outcome = plan::layers(args, &inputs)
        .and_then(answer)
        .unwrap_or_else(|problem| Some(Outcome::bad_config(args, &problem)));
    let is_late = deadline.is_some_and(|deadline| std::time::Instant::now() >= deadline);
    match fallback.claim() {
        Some(timed_out) => deliver(args, &outcome.filter(|_| !is_late).unwrap_or(timed_out)),
        // The timer is printing, and will end the process.
        None => loop {
            std::thread::park();
        },
    }
}
