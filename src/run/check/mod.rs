//! `-check`: says in plain words why a bar is blank or slow, and what to do about it.

mod config;
mod daemon;
mod findings;
mod tmux;

use std::sync::Arc;
use std::time::{Duration, Instant};

use self::findings::Findings;
use super::deadline::Job;
use super::plan::{self, Plan};
use super::report::{Exit, complain, print};
use super::whereabouts::Whereabouts;
use crate::cli::Args;
use crate::config::{Config, Layers, Override, Problem};
use crate::git::{self, Collector, Context, Journal, Location, Note};
use crate::render::{Dialect, Failure, Output};
use crate::status::Status;
use crate::sys::clock;
use crate::sys::inputs::Inputs;
use crate::tmux::calls::Bar;

/// A bar that takes longer than this lags visibly.
const SLOW: Duration = Duration::from_millis(200);

const FALLING_BACK: &str = "The checks below use the defaults.";

pub fn run(args: Args) -> Exit {
    let mut findings =
        Findings::new(plan::wants_colour(&args, || std::io::IsTerminal::is_terminal(&std::io::stdout())));
    let bar = tmux::read_bar(&mut findings);
    let args =
        Arc::new(bar.as_ref().map_or_else(|| args.clone(), |bar| tmux::flags(&args, bar, &mut findings)));
    if let Err(error) = examine(&args, bar.as_ref(), &mut findings) {
        complain(&args, &format!("cannot start a thread: {error}"));
        return Exit::Failure;
    }
    if print(findings.text().as_bytes()) == Exit::Success && !findings.has_problem() {
        Exit::Success
    } else {
        Exit::Failure
    }
}

fn examine(args: &Arc<Args>, bar: Option<&Bar>, findings: &mut Findings) -> std::io::Result<()> {
    let (start, journal) = (Instant::now(), Arc::new(Journal::default()));
    let reading = Job::start({
        let args = args.clone();
        move || plan::layers(&args, &Inputs::default()).and_then(|layers| layers.config(&[]).map(|_| layers))
    })?;
    let layers = match reading.wait(plan::deadline(args)) {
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
    let collecting = Job::start({
        let (args, layers, journal) = (args.clone(), layers.clone().unwrap_or_default(), journal.clone());
        move || Trial::run(&args, &layers, &journal)
    })?;
    let trial =
        collecting.wait(plan::deadline(args)).unwrap_or_else(|| Trial::timed_out(args, layers.as_deref()));
    let elapsed = start.elapsed();
    let Trial { plan, result, .. } = &trial;
    if let Some(layers) = &layers {
        let overrides: Vec<&Override> =
            trial.overrides.iter().map(|&position| &layers.overrides[position]).collect();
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
    if let Ok((_, location)) = result {
        daemon::examine(location, plan.config.options.daemon, findings);
    }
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
    /// The positions of the overrides that apply.
    overrides: Vec<usize>,
    is_disabled: bool,
    plan: Plan,
    /// Why the plan had to do without the config.
    problem: Option<Problem>,
    result: git::Result<(Status, Location)>,
}

impl Trial {
    fn run(args: &Args, layers: &Layers, journal: &Journal) -> Self {
        let inputs = Inputs::default();
        let context = Context { journal: Some(journal), ..Context::new(&inputs, plan::deadline(args)) };
        let whereabouts = context.timed("discovery", || Whereabouts::find(args, layers, context));
        let applies = |position: &usize| {
            whereabouts.overrides.iter().any(|entry| std::ptr::eq(*entry, &layers.overrides[*position]))
        };
        let overrides = (0..layers.overrides.len()).filter(applies).collect();
        let (plan, problem) = match context.timed("config", || Plan::new(args, layers, &whereabouts, &inputs))
        {
            Ok(plan) => (plan, None),
            Err(problem) => (Plan::of(args, Config::default()), Some(problem)),
        };
        let is_disabled = whereabouts.is_disabled();
        let collect = |location| {
            Ok((Collector::default().collect(&location, &plan.needs, context, &|_| ())?, location))
        };
        Self { overrides, is_disabled, result: whereabouts.location.and_then(collect), plan, problem }
    }

    fn timed_out(args: &Args, layers: Option<&Layers>) -> Self {
        let plan = Plan::of(args, layers.and_then(|layers| layers.config(&[]).ok()).unwrap_or_default());
        Self {
            overrides: Vec::new(),
            is_disabled: false,
            plan,
            problem: None,
            result: Err(git::Error::TimedOut),
        }
    }
}

fn repository(Trial { result, plan, is_disabled, .. }: &Trial, findings: &mut Findings) {
    const TOPIC: &str = "repository";
    let error = match result {
        Ok((_, location)) => return findings.fine(TOPIC, &location.base().to_string_lossy()),
        Err(error) => error,
    };
    let remedy = match error {
        git::Error::Outside(_) if *is_disabled => return findings.fine(TOPIC, &error.to_string()),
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
        match note {
            Note::AskedGit(why) => findings.fine("engine", &format!("git is asked, because {why}")),
            Note::SkippedFilter(name) => findings.warning(
                "engine",
                &format!("the repository's own filter {name} is not run, so its files may count as modified"),
                "If you trust the repositories that you enter, set options.trust_repo_filters: true.",
            ),
            Note::Monitor(None) => findings.fine("engine", "git's file system monitor says which files to look at"),
            Note::Monitor(Some(cause)) => findings.fine(
                "engine",
                &format!("git's file system monitor is not used, because {cause}; `git status` starts it and renews the token"),
            ),
            Note::UntrackedCache => findings.fine("engine", "git's untracked cache says which folders to list"),
            Note::PassedOver(what) => findings.warning(
                "repository",
                &format!("passed over {what}"),
                "git goes on without it too. `git fsck` will say more.",
            ),
            Note::UnfetchedTree(id) => findings.warning(
                "repository",
                &format!("this partial clone has not fetched the tree {id}, so what is staged is not shown"),
                "`git status` fetches it; gitmux never does.",
            ),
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

fn preview(args: &Args, status: Option<&Status>, plan: &Plan, findings: &mut Findings) {
    let dialect = if plan::wants_colour(args, || true) { Dialect::Ansi } else { Dialect::Plain };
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
