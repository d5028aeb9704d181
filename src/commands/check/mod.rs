//! `-check`: says in plain words why a bar is blank or slow, and what to do about it.

mod bar;
mod call;
mod config;
mod daemon;
mod effects;
mod findings;
mod format;
mod publisher;
mod repository;
mod shell;
mod trial;
mod versions;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use self::bar::Bar;
use self::findings::Findings;
use self::trial::Trial;
use super::mode::CheckOptions;
use crate::config::{Layers, Override};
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
    let bar = call::read_bar(own.dir.pane(), &mut findings);
    let of_bar = bar
        .as_ref()
        .and_then(|bar| call::request_of_bar(bar, own, options, &mut findings));
    let request = of_bar.as_ref().unwrap_or(own);
    let layers = read_config(request, &mut findings)?.map(Arc::new);
    let trial = Trial::run(request, layers.clone().unwrap_or_default())?;
    if let Some(layers) = &layers {
        examine_config(layers, &trial.plan, bar.as_ref(), &mut findings);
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
                &format!("{} {FALLING_BACK}", config::remedy(&problem)),
            );
        }
        None => findings.problem("config", "reading it timed out", FALLING_BACK),
    }
    Ok(None)
}

fn examine_config(layers: &Layers, plan: &Plan, bar: Option<&Bar>, findings: &mut Findings) {
    let overrides: Vec<&Override> = plan
        .overrides
        .iter()
        .map(|&position| &layers.overrides[position])
        .collect();
    config::examine(layers, &overrides, &plan.config, findings);
    let Output::Line(dialect) = plan.output else {
        return;
    };
    effects::examine(&plan.config, &layers.base(&overrides), findings);
    let on_the_bar = |bar: &Bar| {
        let call = bar
            .calls
            .first()
            .filter(|call| call.job.place != "pane-border-format" && dialect == Dialect::Tmux)?;
        Some(Backdrop {
            style: bar.style.clone(),
            before: call.spot.as_ref()?.before.clone(),
        })
    };
    if dialect != Dialect::Plain {
        effects::visibility(
            &plan.config,
            &bar.and_then(on_the_bar).unwrap_or_default(),
            findings,
        );
    }
}

fn logged_errors(findings: &mut Findings) {
    let (errors, Ok(path)) = (logging::latest_errors(LOGGED_ERRORS), logging::path()) else {
        return;
    };
    for (age, message) in &errors {
        findings.note(
            "log",
            &format!("{} ago, {message}", render::age(age.as_secs())),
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
