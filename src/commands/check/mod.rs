//! `-check`: says in plain words why a bar is blank or slow, and what to do about it.

mod bar;
mod call;
mod config;
mod daemon;
mod effects;
mod findings;
mod format;
mod repository;
mod shell;
mod trial;
mod versions;

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::time::Duration;

use self::bar::Bar;
use self::findings::Findings;
use self::trial::Trial;
use crate::cli::Args;
use crate::config::{Layers, Override};
use crate::os::files::inputs::Inputs;
use crate::os::{clock, logging};
use crate::pipeline::plan::{self, Plan};
use crate::pipeline::report::{Exit, print};
use crate::pipeline::{deadline, locate, output};
use crate::render::{self, Backdrop, Dialect, Output};

/// A bar that takes longer than this lags visibly.
const SLOW: Duration = Duration::from_millis(200);

const LOGGED_ERRORS: usize = 3;

const FALLING_BACK: &str = "The checks below use the defaults.";

pub fn run(own: &Args) -> io::Result<Exit> {
    let own = &*locate::with_pane(own);
    let is_coloured = output::wants_colour(own, || io::stdout().is_terminal());
    let mut findings = Findings::new(is_coloured);
    versions::report(&mut findings);
    let bar = call::read_bar(own, &mut findings);
    let args = bar.as_ref().map_or_else(|| own.clone(), |bar| call::flags(own, bar, &mut findings));
    let layers = read_config(&args, &mut findings)?.map(Arc::new);
    let trial = Trial::run(&args, layers.clone().unwrap_or_default())?;
    if let Some(layers) = &layers {
        examine_config(layers, &trial.plan, bar.as_ref(), &mut findings);
    }
    if let Some(template) = &args.format {
        config::template(template, &mut findings);
    }
    trial.report(&mut findings);
    if trial.result.is_ok() {
        repository::target(&trial::notes_on_target(&args, layers.unwrap_or_default())?, &mut findings);
    }
    logged_errors(&mut findings);

    let (plan, status) = (&trial.plan, trial.result.as_ref().ok());
    let line = |dialect| {
        let line = plan.output.preview(status, &plan.config, clock::seconds_since_1970(), Some(dialect));
        String::from_utf8_lossy(&line).trim_end_matches('\n').to_owned()
    };
    if let Some(bar) = &bar {
        call::examine(bar, own, status.map(|_| render::text_width(&line(Dialect::Plain))), &mut findings);
    }
    findings.preview(&line(if is_coloured { Dialect::Ansi } else { Dialect::Plain }));
    let is_printed = print(findings.text().as_bytes()) == Exit::Success;
    Ok(if is_printed && !findings.has_problem() { Exit::Success } else { Exit::Failure })
}

/// `None` if it cannot be used.
fn read_config(args: &Args, findings: &mut Findings) -> io::Result<Option<Layers>> {
    let own_args = args.clone();
    let read = move || {
        plan::layers(&own_args, &Inputs::default()).and_then(|layers| layers.config(&[]).map(|_| layers))
    };
    match deadline::within(deadline::of(args), read)? {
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
    let overrides: Vec<&Override> =
        plan.overrides.iter().map(|&position| &layers.overrides[position]).collect();
    config::examine(layers, &overrides, &plan.config, findings);
    let Output::Line(dialect) = plan.output else { return };
    effects::examine(&plan.config, &layers.base(&overrides), findings);
    let on_the_bar = |bar: &Bar| {
        let call = bar
            .calls
            .first()
            .filter(|call| call.job.place != "pane-border-format" && dialect == Dialect::Tmux)?;
        Some(Backdrop { style: bar.style.clone(), before: call.spot.as_ref()?.before.clone() })
    };
    if dialect != Dialect::Plain {
        effects::visibility(&plan.config, &bar.and_then(on_the_bar).unwrap_or_default(), findings);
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

fn millis(time: Duration) -> String {
    format!("{:.1} ms", time.as_secs_f64() * 1000.0)
}
