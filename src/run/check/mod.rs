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
use crate::cli::Args;
use crate::git::{self, Collector, Context, Journal, Location, Note};
use crate::render::{self, Dialect, Output};
use crate::status::Status;
use crate::sys::inputs::Inputs;

/// A bar that takes longer than this lags visibly.
const SLOW: Duration = Duration::from_millis(200);

pub fn run(args: Args) -> Exit {
    let mut findings =
        Findings::new(plan::wants_colour(&args, || std::io::IsTerminal::is_terminal(&std::io::stdout())));
    let args = Arc::new(args);
    if let Err(error) = examine(&args, &mut findings) {
        complain(&args, &format!("cannot start a thread: {error}"));
        return Exit::Failure;
    }
    if print(findings.text().as_bytes()) == Exit::Success && !findings.has_problem() {
        Exit::Success
    } else {
        Exit::Failure
    }
}

fn examine(args: &Arc<Args>, findings: &mut Findings) -> std::io::Result<()> {
    let (start, deadline, journal) = (Instant::now(), plan::deadline(args), Arc::new(Journal::default()));
    let planning = Job::start({
        let (args, journal) = (args.clone(), journal.clone());
        move || {
            Context { journal: Some(&journal), ..Context::new(&Inputs::default(), None) }
                .timed("config", || Plan::new(&args, &Inputs::default()))
        }
    })?;
    let plan = match planning.wait(deadline) {
        Some(Ok(plan)) => {
            config::examine(&plan.loaded, findings);
            plan
        }
        failed => {
            let cause = failed
                .and_then(Result::err)
                .map_or("reading it timed out".to_owned(), |problem| problem.to_string());
            findings.problem(
                "config",
                &cause,
                "Mend the file; `gitmux -printcfg` shows a valid one. The checks below use the defaults.",
            );
            Plan::with_defaults()
        }
    };

    let collecting = Job::start({
        let (search, needs, journal, deadline) =
            (plan::search(args), plan.needs.clone(), journal.clone(), plan::deadline(args));
        move || {
            let inputs = Inputs::default();
            let context = Context { journal: Some(&journal), ..Context::new(&inputs, deadline) };
            let location = context.timed("discovery", || Location::find(&search, context))?;
            Ok((Collector::default().collect(&location, &needs, context, &|_| ())?, location))
        }
    })?;
    let result = collecting.wait(plan::deadline(args)).unwrap_or(Err(git::Error::TimedOut));
    let elapsed = start.elapsed();
    repository(&result, &plan, findings);
    if !matches!(result, Err(git::Error::Outside(_) | git::Error::Untrusted(_))) {
        engine(&journal.notes(), findings);
        timing(&journal.notes(), elapsed, &plan, findings);
    }
    if let Ok((_, location)) = &result {
        daemon::examine(location, plan.config().options.daemon, findings);
    }
    let status = result.ok().map(|(status, _)| status);
    tmux::examine(status.as_ref().map(|status| render::line_width(status, plan.config())), findings);
    preview(args, status.as_ref(), &plan, findings);
    Ok(())
}

fn repository(result: &git::Result<(Status, Location)>, plan: &Plan, findings: &mut Findings) {
    const TOPIC: &str = "repository";
    let error = match result {
        Ok((_, location)) => return findings.fine(TOPIC, &location.base().to_string_lossy()),
        Err(error) => error,
    };
    let remedy = match error {
        git::Error::Outside(_) if plan.config().options.outside_repo.is_some() => {
            return findings.fine(TOPIC, &format!("{error}, so options.outside_repo is shown"));
        }
        git::Error::Outside(_) => {
            "The bar is blank outside a git repository. In tmux, pass the pane's directory: #(gitmux #{q:pane_current_path})"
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
    let mut said = Vec::new();
    for note in notes.iter().filter(|note| !matches!(note, Note::Phase(..))) {
        match note {
            _ if said.contains(&note) => continue,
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
        said.push(note);
    }
    if !said.iter().any(|note| matches!(note, Note::AskedGit(_))) {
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
    if total < SLOW || plan.config().options.daemon {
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
    let output = Output::Line(if plan::wants_colour(args, || true) { Dialect::Ansi } else { Dialect::Plain });
    let outside =
        || output.render_failure(render::Failure::Outside(plan.config().options.outside_repo.as_deref()));
    let line = status.map(|status| output.render(status, plan.config())).or_else(outside).unwrap_or_default();
    findings.preview(&String::from_utf8_lossy(&line));
}

fn millis(time: Duration) -> String {
    format!("{:.1} ms", time.as_secs_f64() * 1000.0)
}
