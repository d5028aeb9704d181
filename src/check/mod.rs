//! `-check`: says in plain words why a bar is blank or slow, and what to do about it.

mod calls;
mod config;
mod daemon;
mod findings;
mod shell;
mod tmux;

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use self::calls::Bar;
use self::findings::Findings;
use crate::cli::Args;
use crate::config::{Config, Layers, Override, Problem};
use crate::git::{self, Collector, Context, Journal, Location, Note};
use crate::logging;
use crate::render::{self, Dialect, Failure, Output};
use crate::run::plan::{self, Plan};
use crate::run::report::{Exit, print};
use crate::run::{deadline, locate, output};
use crate::status::Status;
use crate::sys::clock;
use crate::sys::inputs::Inputs;

/// A bar that takes longer than this lags visibly.
const SLOW: Duration = Duration::from_millis(200);

const LOGGED_ERRORS: usize = 3;

const FALLING_BACK: &str = "The checks below use the defaults.";

pub fn run(args: &Args) -> io::Result<Exit> {
    let args = locate::with_pane(args).into_owned();
    let mut findings =
        Findings::new(output::wants_colour(&args, || io::IsTerminal::is_terminal(&io::stdout())));
    let bar = tmux::read_bar(&mut findings);
    let args = bar.as_ref().map_or_else(|| args.clone(), |bar| tmux::flags(&args, bar, &mut findings));
    examine(&Arc::new(args), bar.as_ref(), &mut findings)?;
    let is_printed = print(findings.text().as_bytes()) == Exit::Success;
    Ok(if is_printed && !findings.has_problem() { Exit::Success } else { Exit::Failure })
}

fn examine(args: &Arc<Args>, bar: Option<&Bar>, findings: &mut Findings) -> io::Result<()> {
    let (start, journal) = (Instant::now(), Arc::new(Journal::default()));
    let read = {
        let args = args.clone();
        move || plan::layers(&args, &Inputs::default()).and_then(|layers| layers.config(&[]).map(|_| layers))
    };
    let layers = match deadline::within(deadline::of(args), read)? {
        Some(Ok(layers)) => Some(Arc::new(layers)),
        Some(Err(problem)) => {
            findings.problem(
                "config",
                &problem.to_string(),
                &format!("{} {FALLING_BACK}", config::remedy(&problem)),
            );
            None
        }
        None => {
            findings.problem("config", "reading it timed out", FALLING_BACK);
            None
        }
    };
    let found = Arc::new(OnceLock::new());
    let collect = {
        let (args, layers) = (args.clone(), layers.clone().unwrap_or_default());
        let (journal, found) = (journal.clone(), found.clone());
        move || Trial::run(&args, &layers, &journal, &found)
    };
    let trial = deadline::within(deadline::of(args), collect)?
        .unwrap_or_else(|| Trial::timed_out(args, layers.as_deref()));
    let elapsed = start.elapsed();
    let Trial { plan, result, .. } = &trial;
    if let Some(layers) = &layers {
        let overrides: Vec<&Override> =
            plan.overrides.iter().map(|&position| &layers.overrides[position]).collect();
        config::examine(layers, &overrides, &plan.config, findings);
    }
    if let Some(problem) = &trial.problem {
        findings.problem("config", &problem.to_string(), &format!("Mend it. {FALLING_BACK}"));
    }
    if let Some(template) = &args.format {
        config::template(template, findings);
    }
    repository(&trial, findings);
    if !matches!(
        result,
        Err(git::Error::Outside(_) | git::Error::Unreachable { .. } | git::Error::Untrusted(_))
    ) {
        engine(&journal.notes(), findings);
        timing(&journal.notes(), elapsed, plan, findings);
    }
    if let Some(location) = found.get() {
        daemon::examine(location, plan.config.options.daemon, findings);
    }
    logged_errors(findings);
    let status = result.as_ref().ok().map(|(status, _)| status);
    if let Some(bar) = bar {
        tmux::examine(
            bar,
            status.map(|status| plan.output.width(status, &plan.config, clock::seconds_since_1970())),
            findings,
        );
    }
    preview(args, status, plan, findings);
    Ok(())
}

/// One run, without the daemon.
struct Trial {
    plan: Plan,
    /// Why the plan had to do without the config.
    problem: Option<Problem>,
    result: git::Result<(Status, Location)>,
}

impl Trial {
    /// `journal` and `found` are filled on the way, and so tell something even of a run that never ends.
    fn run(args: &Args, layers: &Layers, journal: &Journal, found: &OnceLock<Location>) -> Self {
        let inputs = Inputs::default();
        let context = Context { journal: Some(journal), ..Context::new(&inputs, deadline::of(args)) };
        let (plan, location, problem) = match Plan::resolve(args, layers, &inputs, context) {
            Ok((plan, location)) => (plan, location, None),
            Err(problem) => {
                let plan = Plan::of(args, Config::default());
                let found = Location::find(&locate::search(args), context);
                let location = found.and_then(|location| git::subject(location, &plan.needs));
                (plan, location, Some(problem))
            }
        };
        let collect = |location: Location| {
            found.get_or_init(|| location.clone());
            Ok((Collector::default().collect(&location, &plan.needs, context, &|_| ())?, location))
        };
        Self { result: location.and_then(collect), plan, problem }
    }

    fn timed_out(args: &Args, layers: Option<&Layers>) -> Self {
        let plan = Plan::of(args, layers.and_then(|layers| layers.config(&[]).ok()).unwrap_or_default());
        Self { plan, problem: None, result: Err(git::Error::TimedOut) }
    }
}

fn repository(Trial { result, plan, .. }: &Trial, findings: &mut Findings) {
    const TOPIC: &str = "repository";
    let error = match result {
        Ok((_, location)) => return findings.fine(TOPIC, &location.base().to_string_lossy()),
        Err(error) => error,
    };
    let remedy = match error {
        git::Error::Outside(_) if plan.is_disabled => return findings.fine(TOPIC, &error.to_string()),
        git::Error::Unreachable { .. } => "Give a directory, or none for the current one.",
        git::Error::Outside(_) if plan.config.options.outside_repo.is_some() => {
            return findings.fine(TOPIC, &format!("{error}, so options.outside_repo is shown"));
        }
        git::Error::Outside(_) => {
            "The bar is blank outside a git repository. In tmux, name the pane: -pane #{pane_id}"
        }
        git::Error::Untrusted(_) => "git refuses it for the same reason.",
        git::Error::GitMissing(_) => "Install git, or add it to the PATH of the tmux server.",
        git::Error::TimedOut => "Raise -timeout, use -daemon, or set options.on_timeout: partial.",
        git::Error::BadConfig(_) => "`git config --list --show-origin` shows where it is set.",
        _ => "`git status` and `git fsck` will say more.",
    };
    findings.problem(TOPIC, &error.to_string(), remedy);
}

fn engine(notes: &[Note], findings: &mut Findings) {
    for note in notes {
        let text = note.to_string();
        match note {
            Note::AskedGit(_) | Note::Monitor(_) | Note::UntrackedCache => findings.fine("engine", &text),
            Note::SkippedFilter(_) => findings.warning(
                "engine",
                &text,
                "If you trust the repositories that you enter, set options.trust_repo_filters: true.",
            ),
            Note::PassedOver(_) => {
                findings.warning("repository", &text, "git goes on without it too. `git fsck` will say more.")
            }
            Note::UnfetchedTree(_) => {
                findings.warning("repository", &text, "`git status` fetches it; gitmux never does.")
            }
            Note::Phase(..) => {}
        }
    }
    if !notes.iter().any(|note| matches!(note, Note::AskedGit(_))) {
        findings.fine("engine", "native: nothing here needs a git process");
    }
}

fn timing(notes: &[Note], total: Duration, plan: &Plan, findings: &mut Findings) {
    let mut phases: Vec<(&str, Duration)> = Vec::new();
    for note in notes {
        let &Note::Phase(name, time) = note else { continue };
        match phases.iter_mut().find(|(known, _)| *known == name) {
            Some((_, sum)) => *sum += time,
            None => phases.push((name, time)),
        }
    }
    let parts: Vec<String> = phases.iter().map(|(name, time)| format!("{name} {}", millis(*time))).collect();
    let text = format!("{} without the daemon: {}", millis(total), parts.join(", "));
    if total < SLOW || plan.config.options.daemon {
        findings.fine("time", &text);
    } else {
        findings.warning(
            "time",
            &text,
            "Use -daemon, or show less: options.untracked: no, options.ignore_submodules: dirty, no stats.",
        );
    }
}

fn logged_errors(findings: &mut Findings) {
    let (errors, Ok(path)) = (logging::latest_errors(LOGGED_ERRORS), logging::path()) else { return };
    for (age, message) in &errors {
        findings.note("log", &format!("{} ago, {message}", render::age(age.as_secs())));
    }
    if !errors.is_empty() {
        findings.note("log", &format!("these are the latest errors in {}", path.display()));
    }
}

fn preview(args: &Args, status: Option<&Status>, plan: &Plan, findings: &mut Findings) {
    let dialect = if output::wants_colour(args, || true) { Dialect::Ansi } else { Dialect::Plain };
    let now = clock::seconds_since_1970();
    let line = match status {
        Some(status) => plan.output.preview(status, &plan.config, now, dialect),
        None => Output::Line(dialect).render_failure(Failure::Outside(&plan.config)).unwrap_or_default(),
    };
    findings.preview(String::from_utf8_lossy(&line).trim_end_matches('\n'));
}

fn millis(time: Duration) -> String {
    format!("{:.1} ms", time.as_secs_f64() * 1000.0)
}
