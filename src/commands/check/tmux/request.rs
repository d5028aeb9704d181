//! What the bar's calls ask of gitmux, so that `-check` can try the same.

use std::path::{Path, PathBuf};

use super::bar::{Bar, Call};
use super::shell;
use crate::commands::check::findings::{Findings, config_remedy};
use crate::commands::mode::{CheckOptions, Invocation};
use crate::os::env;
use crate::os::files::inputs::Inputs;
use crate::pipeline::{DirSource, Request};
use crate::render::{Dialect, Output};
use crate::tmux::link::Description;

const TOPIC: &str = "tmux";

/// Reads the bar as it is for `pane`, or for the current one. `None` outside tmux, or if it does
/// not answer.
pub fn read_bar(pane: Option<&str>, findings: &mut Findings) -> Option<Bar> {
    if env::path_in("TMUX").is_none() {
        findings.fine(
            TOPIC,
            "not inside tmux, so the bar's own call is not checked",
        );
        return None;
    }
    let remedy = "Check that tmux is on PATH, and that $TMUX is current.";
    let bar = Bar::read(pane.unwrap_or_default());
    bar.inspect_err(|error| {
        findings.problem(
            TOPIC,
            &format!("the bar cannot be checked: {error}"),
            remedy,
        )
    })
    .ok()
}

/// What a call asks for, less the flags whose values cannot be known from here.
pub fn parse(call: &Call) -> Result<Invocation, clap::Error> {
    let mut invocation = Invocation::parse(&call.words())?;
    let request = &mut invocation.request;
    let from_variable = call.environment.get("GITMUX_CONFIG").map(PathBuf::from);
    request.config_file = request
        .config_file
        .take()
        .or(from_variable)
        .filter(|path| shell::is_known(&path.to_string_lossy()))
        .map(|path| {
            if path.starts_with("~") {
                path
            } else {
                call.dir.join(path)
            }
        });
    request
        .settings
        .retain(|setting| shell::is_known(&setting.value));
    Ok(invocation)
}

/// The config files that the bar's calls read.
pub fn configs_of(bar: &Bar) -> Vec<PathBuf> {
    let file = |call| {
        Some(
            parse(call)
                .ok()?
                .request
                .layers(&Inputs::default())
                .ok()?
                .file?
                .0,
        )
    };
    bar.calls.iter().filter_map(file).collect()
}

/// The calls that are drawn and print a line in colours, each with what it asks for.
pub fn drawn_lines(bar: &Bar) -> Vec<(&Call, Invocation)> {
    let drawn = bar.calls.iter().filter(|call| call.spot.is_some());
    let parsed = drawn.filter_map(|call| Some((call, parse(call).ok()?)));
    parsed
        .filter(|(_, call)| matches!(call.request.output, Output::Line(Dialect::Tmux)))
        .collect()
}

/// The first paragraph of clap's message, on one line.
fn brief(error: &clap::Error) -> String {
    let message = error.to_string();
    let lines = message
        .lines()
        .take_while(|line| !line.is_empty())
        .map(str::trim);
    lines.collect::<Vec<_>>().join(" ")
}

/// What the bar's first call asks for, in the user's directory. `None` if there is no such call, or
/// the user asks about flags of their own. Any other call gets a short look.
pub fn request_of_bar(
    bar: &Bar,
    own: &Request,
    options: &CheckOptions,
    findings: &mut Findings,
) -> Option<Request> {
    let mut chosen = None;
    for call in &bar.calls {
        let arguments = call.arguments.join(" ").replace(shell::UNKNOWN, "…");
        let calls = if call.is_published {
            let flags = arguments.split("-watch -pane").next().unwrap_or_default();
            format!(
                "{} shows the line of {}",
                call.job.place,
                format!("gitmux {flags}").trim_end()
            )
        } else {
            format!("{} calls {} {arguments}", call.job.place, call.program)
        };
        match parse(call).map(|invocation| invocation.request) {
            Err(error) => findings.problem(
                TOPIC,
                &format!("{calls}: {}", brief(&error)),
                "`gitmux -h` lists the flags.",
            ),
            Ok(request) if chosen.is_none() && !options.has_own_flags => {
                findings.fine(TOPIC, &format!("{calls}, which is what is checked"));
                chosen = Some(request);
            }
            Ok(request) => match request
                .layers(&Inputs::default())
                .and_then(|layers| layers.config(&[]))
            {
                Ok(_) => findings.fine(TOPIC, &calls),
                Err(problem) => findings.problem(
                    TOPIC,
                    &format!("{calls}: {problem}"),
                    config_remedy(&problem),
                ),
            },
        }
    }
    let mut request = chosen?;
    let mut is_shells_own = env::path_in("GITMUX_CONFIG").is_some();
    if let Some(Ok(Description {
        config_file: Some(path),
        ..
    })) = &bar.publisher
    {
        request.config_file = (!path.is_empty()).then(|| path.into());
        is_shells_own = true;
    }
    let shells = crate::config::locate(None, &Inputs::default());
    if let Some(path) = shells.filter(|_| is_shells_own && request.config_file.is_none()) {
        let text = format!(
            "this shell finds {}, but the bar gets the server's environment and does not",
            path.display()
        );
        findings.problem(TOPIC, &text, "Pass that file with -cfg or @gitmux-config.");
    }
    request.dir = match &own.dir {
        // The bar knows a directory only by its real path, whatever links the shell came through.
        DirSource::Path(dir) if dir == Path::new(".") => {
            DirSource::Path(std::env::current_dir().unwrap_or_else(|_| dir.clone()))
        }
        other => other.clone(),
    };
    if options.has_own_timeout {
        request.timeout = own.timeout;
    }
    Some(request)
}
