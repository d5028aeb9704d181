//! `-check`: says in plain words why a bar is blank or slow, and what to do about it.

mod findings;
mod looks;
mod run;
mod tmux;
mod versions;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use self::findings::Findings;
use self::looks::{config, effects, legibility};
use self::run::trial::Trial;
use self::run::{repository, trial};
use self::tmux::bar::{Bar, Call};
use self::tmux::{call, passed_over};
use super::mode::{CheckOptions, Mode};
use crate::config::{Layers, Override, usual_places};
use crate::model::duration;
use crate::os::files::inputs::Inputs;
use crate::os::{clock, logging};
use crate::pipeline::plan::Plan;
use crate::pipeline::report::{Exit, print};
use crate::pipeline::{Request, deadline};
use crate::render::{self, Backdrop, Dialect, Output};

/// A bar that takes longer than this lags visibly.
const SLOW: Duration = Duration::from_millis(200);

const LOGGED_ERRORS: usize = 3;

const FALLING_BACK: &str = "The checks below use the defaults.";

/// `own` is what the user's flags ask for. Unless those name a config or an output, the bar's own
/// call is checked.
pub fn run(own: &Request, options: &CheckOptions) -> io::Result<Exit> {
    let mut findings = Findings::new(options.is_coloured);
    versions::report(&mut findings);
    let bar = tmux::request::read_bar(own.dir.pane(), &mut findings);
    let of_bar = bar
        .as_ref()
        .and_then(|bar| tmux::request::request_of_bar(bar, own, options, &mut findings));
    let request = of_bar.as_ref().unwrap_or(own);
    let layers = read_config(request, &mut findings)?.map(Arc::new);
    let trial = Trial::run(request, layers.clone().unwrap_or_default())?;
    if let Some(layers) = &layers {
        examine_config(
            request,
            layers,
            &trial.plan,
            bar.as_ref(),
            options.has_own_flags,
            &mut findings,
        );
        unread_configs(request, layers, bar.as_ref(), options, &mut findings)?;
    }
    if let Output::Template(template, _) = &request.output {
        config::template(template, &mut findings);
    }
    trial.report(&mut findings);
    if trial.result.is_ok() {
        repository::target(
            &trial::notes_on_target(request, layers.unwrap_or_default())?,
            &mut findings,
        );
    }
    logged_errors(&mut findings);

    let plan = &trial.plan;
    let status = trial.result.as_ref().ok();
    let line = |dialect| {
        let line = plan.output.preview(
            status,
            &plan.config,
            clock::seconds_since_1970(),
            Some(dialect),
        );
        String::from_utf8_lossy(&line)
            .trim_end_matches('\n')
            .to_owned()
    };
    if let Some(bar) = &bar {
        call::examine(
            bar,
            own,
            options,
            status.map(|_| render::text_width(&line(Dialect::Plain))),
            &mut findings,
        );
    }
    findings.preview(&line(if options.is_coloured {
        Dialect::Ansi
    } else {
        Dialect::Plain
    }));
    let is_printed = print(findings.text().as_bytes()) == Exit::Success;
    Ok(if is_printed && !findings.has_problem() {
        Exit::Success
    } else {
        Exit::Failure
    })
}

/// Reads the config within the timeout. If it cannot be used, this reports why and returns `None`.
fn read_config(request: &Request, findings: &mut Findings) -> io::Result<Option<Layers>> {
    let own = request.clone();
    let read = move || {
        own.layers(&Inputs::default())
            .and_then(|layers| layers.config(&[]).map(|_| layers))
    };
    match deadline::within(request.deadline(), read)? {
        Some(Ok(layers)) => return Ok(Some(layers)),
        Some(Err(problem)) => {
            findings.problem(
                "config",
                &problem.to_string(),
                &format!("{} {FALLING_BACK}", findings::config_remedy(&problem)),
            );
        }
        None => findings.problem("config", "reading it timed out", FALLING_BACK),
    }
    Ok(None)
}

fn examine_config(
    request: &Request,
    layers: &Layers,
    plan: &Plan,
    bar: Option<&Bar>,
    has_own_flags: bool,
    findings: &mut Findings,
) {
    let overrides: Vec<&Override> = plan
        .overrides
        .iter()
        .map(|&position| &layers.overrides[position])
        .collect();
    config::examine(layers, &overrides, &plan.config, bar, findings);
    let Output::Line(dialect) = plan.output else {
        return;
    };
    effects::examine(&plan.config, &layers.base(&overrides), findings);
    let bar = bar.filter(|_| matches!(dialect, Dialect::Tmux | Dialect::Plain));
    if let Some(bar) = bar {
        legibility::symbols(&plan.config, bar, findings);
    }
    let drawn: Vec<_> = bar.map(tmux::request::drawn_lines).unwrap_or_default();
    let backdrop = |call: Option<&Call>| {
        let backdrop = bar.zip(call).and_then(|(bar, call)| backdrop_of(bar, call));
        backdrop.unwrap_or_default()
    };
    if dialect != Dialect::Plain && (drawn.is_empty() || has_own_flags) {
        let backdrop = backdrop(bar.and_then(|bar| bar.calls.first()));
        return legibility::colours(request, &overrides, &backdrop, true, findings);
    }
    for (call, invocation) in drawn {
        let is_live = matches!(invocation.mode, Mode::Watch(_));
        let mut of_call = invocation.request;
        if call.is_published {
            of_call.config_file.clone_from(&request.config_file);
        }
        let backdrop = backdrop(Some(call));
        legibility::colours(&of_call, &overrides, &backdrop, is_live, findings);
    }
}

/// What a call's line is drawn on.
fn backdrop_of(bar: &Bar, call: &Call) -> Option<Backdrop> {
    let spot = call
        .spot
        .as_ref()
        .filter(|_| call.job.place != "pane-border-format")?;
    Some(Backdrop {
        style: bar.style.clone(),
        before: spot.before.clone(),
        is_terminal_light: match &*bar.option("client_theme") {
            "light" => Some(true),
            "dark" => Some(false),
            _ => None,
        },
    })
}

/// Reports the configs that are misnamed, or hidden by the one that is read.
fn unread_configs(
    request: &Request,
    layers: &Layers,
    bar: Option<&Bar>,
    options: &CheckOptions,
    findings: &mut Findings,
) -> io::Result<()> {
    let read = layers.file.as_ref().map(|(path, _)| path);
    let mut in_use: Vec<PathBuf> = bar.map(tmux::request::configs_of).unwrap_or_default();
    in_use.extend(read.cloned());
    let unread = deadline::within(request.deadline(), move || passed_over::configs(&in_use))?;
    for path in unread.unwrap_or_default() {
        let cause = format!("{} is not read", path.display());
        match (read, usual_places().last()) {
            // The user has just named another.
            _ if options.has_own_flags && request.config_file.is_some() => {
                findings.note("config", &cause)
            }
            (Some(read), _) => findings.warning(
                "config",
                &format!("{cause}, since only {} is", read.display()),
                "Move what you want of it into that file.",
            ),
            (None, Some(usual)) => findings.warning(
                "config",
                &cause,
                &format!("Rename it to {}", usual.display()),
            ),
            (None, None) => {}
        }
    }
    Ok(())
}

fn logged_errors(findings: &mut Findings) {
    let (errors, Ok(path)) = (logging::latest_errors(LOGGED_ERRORS), logging::path()) else {
        return;
    };
    for (age, message) in &errors {
        findings.note(
            "log",
            &format!("{} ago, {message}", duration::age(age.as_secs())),
        );
    }
    if !errors.is_empty() {
        findings.note(
            "log",
            &format!("these are the latest errors in {}", path.display()),
        );
    }
}

fn millis(time: Duration) -> String {
    format!("{:.1} ms", time.as_secs_f64() * 1000.0)
}
