//! Establishes that the bar's call, as tmux would run it now, is drawn, leads to this pane's
//! repository, and works.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use bstr::ByteSlice;

use super::advice;
use super::bar::{Bar, Call};
use super::publisher;
use super::shell::{self, Stdout};
use crate::cli;
use crate::commands::check::findings::{Findings, config_remedy};
use crate::commands::mode::{CheckOptions, Invocation, Mode};
use crate::git::{Context, Location, Search};
use crate::os::env;
use crate::os::files::inputs::Inputs;
use crate::os::files::stamp::identity;
use crate::os::process::{self, program};
use crate::pipeline::{DirSource, Request, deadline};
use crate::render::{self, Dialect, Output};
use crate::tmux::link::Description;
use crate::tmux::{Pane, formats};

const TOPIC: &str = "tmux";
const ONLY_PLAIN: &str = "Only a call that is made of plain words can be checked.";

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
fn parse(call: &Call) -> Result<Invocation, clap::Error> {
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

/// Checks each call of the bar. `own` is what the user's flags ask for, and `width` is that of the
/// line, if there is a status to show.
pub fn examine(
    bar: &Bar,
    own: &Request,
    options: &CheckOptions,
    width: Option<usize>,
    findings: &mut Findings,
) {
    if !publisher::examine(bar, findings) && bar.calls.iter().all(|call| call.spot.is_none()) {
        explain_absence(bar, options, findings);
    }
    if let Some((cause, remedy)) = advice::control_client(bar) {
        findings.warning(TOPIC, &cause, &remedy);
    }
    for call in bar.calls.iter().filter(|call| !call.is_published) {
        find_program(call, findings);
        let Ok(invocation) = parse(call) else {
            continue;
        };
        if call.spot.is_none() || !is_well_formed(call, &invocation, findings) {
            continue;
        }
        if !call.arguments.iter().all(|word| shell::is_known(word))
            || !shell::is_known(&call.dir.to_string_lossy())
        {
            let text = format!(
                "the call in {} takes a word from another command, which is not run here",
                call.job.place
            );
            findings.warning(TOPIC, &text, ONLY_PLAIN);
        } else if leads_to_the_pane(call, &invocation, bar, findings)
            && width.is_some()
            && !findings.has_problem()
        {
            try_out(call, own, findings);
        }
    }
    if let (Some(width), Some(call)) = (width, bar.calls.first()) {
        room(call, width, bar, findings);
    }
}

fn explain_absence(bar: &Bar, options: &CheckOptions, findings: &mut Findings) {
    match (bar.calls.first(), bar.obscure.first()) {
        (_, Some(job)) => findings.warning(
            TOPIC,
            &format!("{} may reach gitmux through #({}), which is not run here", job.place, job.text),
            ONLY_PLAIN,
        ),
        (Some(call), None) if call.job.place == "pane-border-format" => findings.problem(
            TOPIC,
            "pane-border-status is off, so pane-border-format is not drawn",
            "Add: set -g pane-border-status top",
        ),
        (Some(_), None) if bar.is_off => {
            findings.problem(TOPIC, "status is off, so the bar is not drawn", "Add: set -g status on")
        }
        (Some(call), None) => findings.problem(
            TOPIC,
            &format!("tmux does not reach the call in {} when it draws the bar", call.job.place),
            "Look for a conditional around it, an unclosed #{ before it, or a status-format that leaves it out.",
        ),
        (None, None) => match advice::no_call(bar) {
            (cause, remedy) if options.has_own_flags => findings.warning(TOPIC, &cause, &remedy),
            (cause, remedy) => findings.problem(TOPIC, &cause, &remedy),
        },
    }
}

/// Whether tmux and the shell would run it, and get a line that a bar can show.
fn is_well_formed(call: &Call, invocation: &Invocation, findings: &mut Findings) -> bool {
    let Invocation { mode, request } = invocation;
    let syntax = process::output(
        Command::new("/bin/sh").args(["-n", "-c", &call.line]),
        request.deadline(),
    );
    let is_status = match mode {
        Mode::Once => true,
        Mode::Watch(options) => options.exec.is_none(),
        _ => false,
    };
    let is_line = matches!(
        request.output,
        Output::Line(Dialect::Tmux | Dialect::Plain)
            | Output::Template(_, Dialect::Tmux | Dialect::Plain)
    );
    let (fault, remedy) = if !call.job.is_closed {
        ("has no closing `)`".to_owned(), "Add it.")
    } else if let Some(refusal) = syntax.ok().filter(|output| !output.status.success()) {
        let said = refusal.stderr.trim_ascii().as_bstr();
        (
            format!("is refused by the shell: {said}"),
            "Check its quotes.",
        )
    } else if call.stdout == Stdout::Redirected {
        ("sends its output elsewhere".to_owned(), "Remove the `>`.")
    } else if !is_status || (!is_line && call.stdout == Stdout::Inherited) {
        (
            "has a flag with which it prints no line for tmux".to_owned(),
            "Remove that flag. `gitmux -h` says what each does.",
        )
    } else {
        return true;
    };
    findings.problem(
        TOPIC,
        &format!("the call in {} {fault}", call.job.place),
        remedy,
    );
    false
}

fn leads_to_the_pane(
    call: &Call,
    invocation: &Invocation,
    bar: &Bar,
    findings: &mut Findings,
) -> bool {
    let request = &invocation.request;
    let is_watcher = matches!(invocation.mode, Mode::Watch(_));
    let directory_of = |pane: &str| Pane::new(pane).look().local_directory(&[]);
    let given = match &request.dir {
        DirSource::Pane(pane) => directory_of(pane),
        DirSource::Path(dir) if dir.as_os_str().is_empty() => PathBuf::new(),
        DirSource::Path(dir) => call.dir.join(dir).components().collect(),
    };
    let wanted = directory_of(&bar.pane);
    let place = &call.job.place;
    let remedy = advice::follow_the_pane(call);
    // With `-git-dir`, the user has chosen one repository for every pane.
    if request.git_dir.is_none() && !is_same_place(&given, &wanted, request) {
        let given = if given.as_os_str().is_empty() {
            "no directory".into()
        } else {
            given.display().to_string()
        };
        let text = format!(
            "the call in {place} leads to {given}, but this pane is in {}",
            wanted.display()
        );
        findings.problem(TOPIC, &text, &remedy);
        return false;
    }
    let (warning, remedy) = if call.job.text.contains("\"#{pane_current_path}\"") {
        (
            "would have the shell run any $(...) in a directory's name",
            &*remedy,
        )
    } else if !call.job.text.contains('#') && request.git_dir.is_none() {
        (
            "names no pane, and so will not follow this one to another directory",
            &*remedy,
        )
    } else if is_watcher && call.stdout == Stdout::Piped {
        (
            "pipes -watch into a program, which may hold its lines back",
            "Remove the pipe, or -watch.",
        )
    } else if !is_watcher
        && bar.option("status-interval") == "0"
        && bar.option(formats::START).is_empty()
    {
        (
            "is not run again, since status-interval is 0",
            "Add: set -g status-interval 5",
        )
    } else {
        return true;
    };
    findings.warning(TOPIC, &format!("the call in {place} {warning}"), remedy);
    true
}

/// Whether two paths lead to the same directory, or into the same work tree. A disk that does not
/// answer is left for the trial run to report.
fn is_same_place(one: &Path, other: &Path, request: &Request) -> bool {
    let dirs = [one, other].map(Path::to_owned);
    let compare = move || {
        let root = |dir: PathBuf| {
            let found = Location::find(
                &Search {
                    dir: dir.clone(),
                    ..Search::default()
                },
                Context::new(&Inputs::default(), None),
            );
            identity(found.as_ref().map_or(&dir, Location::base))
        };
        let [one, other] = dirs.map(root);
        one.is_some() && one == other
    };
    deadline::within(request.deadline(), compare)
        .ok()
        .flatten()
        .unwrap_or(true)
}

/// Runs gitmux alone, as the bar would: that program, with the server's environment. `-watch` is
/// first only offered to it along with `-V`, and then left out, as is `-daemon`, so that nothing
/// stays behind.
fn try_out(call: &Call, own: &Request, findings: &mut Findings) {
    let run = |arguments: &[OsString]| {
        let mut command = Command::new(&call.program);
        command
            .env_clear()
            .envs(&call.environment)
            .envs(std::env::var_os("TMUX").map(|server| ("TMUX", server)));
        if call.dir.is_dir() {
            command.current_dir(&call.dir);
        }
        process::output(command.args(arguments), own.deadline())
    };
    let offered = [vec!["-V".into()], call.words()].concat();
    let trials = [offered, cli::without_live_flags(&call.words())];
    let cause = trials.iter().find_map(|arguments| match run(arguments) {
        Ok(output) if output.status.success() => None,
        Ok(std::process::Output { stderr, status, .. }) => Some(
            stderr
                .lines()
                .next()
                .map_or(status.to_string(), |line| line.to_str_lossy().into_owned()),
        ),
        Err(error) => Some(error.to_string()),
    });
    let place = &call.job.place;
    match cause {
        None => findings.fine(
            TOPIC,
            &format!("the call in {place} is drawn, leads to this pane's repository, and works"),
        ),
        Some(cause) => findings.problem(
            TOPIC,
            &format!("run as tmux runs it, the call in {place} fails: {cause}"),
            "Compare `tmux show-environment -g` with this shell's, and check its program and its -timeout.",
        ),
    }
}

fn find_program(call: &Call, findings: &mut Findings) {
    let name = call.program.as_str();
    let own = &program::own().path;
    let remedy = format!(
        "Call it by its full path, {}, or run: tmux set-environment -g PATH \"$PATH\"",
        own.display()
    );
    let search_path = call.environment.get("PATH").map_or("", String::as_str);
    let (found, how) = match name {
        _ if !shell::is_known(name) => return,
        _ if name.contains('/') => (
            Some(call.dir.join(name)).filter(|path| path.is_file()),
            "the bar runs",
        ),
        _ => (
            env::find_program(name, search_path.as_ref()),
            "the server's PATH finds",
        ),
    };
    match found {
        None if name.contains('/') => findings.problem(
            TOPIC,
            &format!("the bar runs {name}, which does not exist"),
            &remedy,
        ),
        None => findings.problem(
            TOPIC,
            &format!("{name} is not on the server's PATH, {search_path}"),
            &remedy,
        ),
        Some(found) if identity(&found) == identity(own) => {
            findings.fine(TOPIC, &format!("{how} {}", found.display()))
        }
        Some(found) => findings.warning(
            TOPIC,
            &format!("{how} another gitmux, {}", found.display()),
            &remedy,
        ),
    }
}

fn room(call: &Call, width: usize, bar: &Bar, findings: &mut Findings) {
    let name = format!("{}-length", call.job.place);
    let (Some(spot), Ok(length)) = (&call.spot, bar.option(&name).parse::<usize>()) else {
        return;
    };
    let before = render::markup_width(&spot.before_in_place);
    let line = match before {
        0 => format!("this line of {width} cells"),
        _ => format!("this line of {width} cells, after {before} of other text"),
    };
    if length > 0 && length < before + width {
        let remedy = format!(
            "Add `set -g {name} {}` to .tmux.conf, or set options.max_width.",
            (before + width + 40).max(100)
        );
        findings.problem(
            TOPIC,
            &format!("{name} is {length}, which cuts {line}"),
            &remedy,
        );
    } else {
        findings.fine(TOPIC, &format!("{name} is {length}, enough for {line}"));
    }
}
