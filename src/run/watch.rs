//! `-watch`: answers, waits until the daemon says that the answer may have changed, and answers again.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::deadline::{Fallback, Job};
use super::plan::{self, Plan};
use super::report::{Exit, Outcome, complain};
use super::stream::Stream;
use crate::cli::Args;
use crate::config::Problem;
use crate::git::{Collector, Context, Location};
use crate::live::client::{Held, Release};
use crate::status::Status;
use crate::sys::inputs::Inputs;

const DEFAULT_DEBOUNCE: Duration = Duration::from_millis(20);

/// How often to look for what the daemon cannot announce: a new config, another repository, a resize.
const TICK: Duration = Duration::from_millis(400);

/// How often to scan while there is no daemon.
const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// The config, and what it was made from.
struct Setup {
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

/// One answer, and what it takes to know when it is out of date.
struct Round {
    setup: Arc<Setup>,
    location: Option<Location>,
    status: Option<Status>,
    held: Option<Held>,
    /// `None` if time ran out.
    outcome: Option<Outcome>,
}

impl Round {
    fn new(args: &Args, setup: Option<Arc<Setup>>, deadline: Option<Instant>, fallback: &Fallback) -> Self {
        let setup = setup.filter(|setup| setup.is_current()).unwrap_or_else(|| Arc::new(Setup::new(args)));
        let inputs = Inputs::default();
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
        Self { setup, location, status, held: held.flatten(), outcome }
    }

    /// Returns when it is time for another round, and says whether that is because of a known change.
    fn wait(&self, args: &Args, stream: &mut Stream) -> bool {
        let start = Instant::now();
        loop {
            let limit = stream.repeat_if_due().map_or(TICK, |next| next.min(TICK));
            match &self.held {
                Some(held) if let Some(release) = held.wait(limit) => {
                    return matches!(release, Release::Changed);
                }
                Some(_) => {}
                None if self.location.is_some() && start.elapsed() >= POLL_INTERVAL => return false,
                None => std::thread::sleep(limit),
            }
            let location = Location::find(&plan::search(args), Context::new(&Inputs::default(), None)).ok();
            if !self.setup.is_current() || location != self.location {
                return false;
            }
        }
    }
}

pub fn run(mut args: Args) -> Exit {
    // The directory may be removed and made again.
    args.make_dir_absolute();
    let args = Arc::new(args);
    let Err(error) = watch(&args);
    complain(&args, &format!("cannot start a thread: {error}"));
    Exit::Failure
}

fn watch(args: &Arc<Args>) -> std::io::Result<std::convert::Infallible> {
    let mut stream = Stream::new(args)?;
    let (mut setup, mut is_forced) = (None, false);
    loop {
        let (start, deadline, fallback) =
            (Instant::now(), plan::deadline(args), Fallback::new(Outcome::timed_out(args)));
        let job = Job::start({
            let (args, fallback, setup) = (args.clone(), fallback.clone(), Option::take(&mut setup));
            move || Round::new(&args, setup, deadline, &fallback)
        })?;
        let round = job.wait(deadline);
        if round.as_ref().is_none_or(|round| round.outcome.is_none()) {
            fallback.claim().inspect(|outcome| stream.show(outcome, None, false));
        }
        // A scan that is stuck gets no company: wait for it before starting another.
        let Some(round) = round.or_else(|| job.wait(None)) else { continue };
        round.outcome.iter().for_each(|outcome| stream.show(outcome, round.status.as_ref(), is_forced));
        let cost = start.elapsed();

        is_forced = round.wait(args, &mut stream) && args.always_print;
        // The pause starts at the first change and does not grow with later ones, so a steady stream of
        // writes cannot starve us. A slow answer stretches it, so that such a stream cannot keep a core busy.
        let debounce = args.debounce.unwrap_or(DEFAULT_DEBOUNCE);
        stream.pause(debounce.max(cost.saturating_sub(start.elapsed() - cost).min(POLL_INTERVAL)));
        setup = Some(round.setup);
    }
}
