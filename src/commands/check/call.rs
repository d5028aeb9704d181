//! Establishes that the bar's call, as tmux would run it now, is drawn, leads to this pane's repository, and works.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use bstr::ByteSlice;

use super::bar::{Bar, Call};
use super::findings::Findings;
use super::shell::{self, Stdout};
use crate::cli::{self, Args};
use crate::commands::mode::Mode;
use crate::git::{Context, Location, Search};
use crate::os::env;
use crate::os::files::inputs::Inputs;
use crate::os::files::stamp::identity;
use crate::os::process::{self, program};
use crate::pipeline::{deadline, output, plan};
use crate::render::{self, Dialect, Output};
use crate::tmux::Pane;

const TOPIC: &str = "tmux";
const CALL: &str = "#(exec gitmux -watch -pane #{pane_id})";

/// `None` outside tmux, or if it does not answer.
pub fn read_bar(args: &Args, findings: &mut Findings) -> Option<Bar> {
    if env::env_path("TMUX").is_none() {
        findings.fine(TOPIC, "not inside tmux, so the bar's own call is not checked");
        return None;
    }
    let remedy = "Check that tmux is on PATH, and that $TMUX is current.";
    let bar = Bar::read(args.pane.as_deref().unwrap_or_default());
    bar.inspect_err(|error| findings.problem(TOPIC, &format!("the bar cannot be checked: {error}"), remedy))
        .ok()
}

/// Whether the user asks about flags of their own, and not about the bar's.
pub fn has_own_flags(args: &Args) -> bool {
    args.cfg.is_some() || !args.set.is_empty() || args.format.is_some() || args.output.is_some()
}

/// The flags of a call, less those whose values cannot be known from here. The error is a bad flag.
fn flags_of(call: &Call) -> Result<Args, String> {
    let mut args = Args::parse(&call.arguments.iter().map(OsString::from).collect::<Vec<_>>())?;
    let from_variable = call.environment.get("GITMUX_CONFIG").map(PathBuf::from);
    args.cfg = args.cfg.filter(|path| !path.as_os_str().is_empty()).or(from_variable);
    args.cfg = args.cfg.filter(|path| shell::is_known(&path.to_string_lossy()));
    args.cfg = args.cfg.map(|path| if path.starts_with("~") { path } else { call.dir.join(path) });
    args.set.retain(|setting| shell::is_known(&setting.value));
    Ok(args)
}

/// The flags to check: those of the bar's first call, unless the user gave some. Any other call gets a short look.
pub fn flags(own: &Args, bar: &Bar, findings: &mut Findings) -> Args {
    let mut chosen = None;
    for call in &bar.calls {
        let arguments = call.arguments.join(" ").replace(shell::UNKNOWN, "…");
        let calls = format!("{} calls {} {arguments}", call.job.place, call.program);
        match flags_of(call) {
            Err(cause) => {
                findings.problem(TOPIC, &format!("{calls}: {cause}"), "`gitmux -h` lists the flags.")
            }
            Ok(flags) if chosen.is_none() && !has_own_flags(own) => {
                findings.fine(TOPIC, &format!("{calls}, which is what is checked"));
                chosen = Some(flags);
            }
            Ok(flags) => match plan::layers(&flags, &Inputs::default()).and_then(|layers| layers.config(&[]))
            {
                Ok(_) => findings.fine(TOPIC, &calls),
                Err(problem) => {
                    findings.problem(TOPIC, &format!("{calls}: {problem}"), super::config::remedy(&problem))
                }
            },
        }
    }
    let Some(mut flags) = chosen else { return own.clone() };
    if flags.cfg.is_none() && env::env_path("GITMUX_CONFIG").is_some() {
        findings.problem(
            TOPIC,
            "GITMUX_CONFIG is set in this shell, but not for the bar, which gets the server's environment",
            "Pass that file with -cfg or @gitmux-config, or run: tmux set-environment -g GITMUX_CONFIG \"$GITMUX_CONFIG\"",
        );
    }
    // The bar knows a directory only by its real path, whatever links the shell came through.
    let real_dir = std::env::current_dir().ok().filter(|_| own.dir() == Path::new("."));
    flags.set_dir(real_dir.unwrap_or_else(|| own.dir().to_owned()));
    flags.daemon |= std::mem::take(&mut flags.watch);
    (flags.color, flags.timeout, flags.pane) = (own.color, own.timeout.or(flags.timeout), None);
    flags
}

/// `own` are the user's flags, and `width` is that of the line, if there is a status to show.
pub fn examine(bar: &Bar, own: &Args, width: Option<usize>, findings: &mut Findings) {
    if let Some(place) = &bar.unreplaced {
        findings.problem(
            TOPIC,
            &format!("{place} still holds #{{gitmux}}, so the plugin has not replaced it"),
            "Run gitmux.tmux, or TPM, after the line that sets it.",
        );
    } else if let Some(trouble) = &bar.plugin_trouble {
        let remedy = format!("To use this one: set -g @gitmux-binary {}", program::own().path.display());
        findings.problem(TOPIC, &format!("the plugin shows no status, but: {trouble}"), &remedy);
    } else if bar.calls.iter().all(|call| call.spot.is_none()) {
        explain_absence(bar, own, findings);
    }
    for call in &bar.calls {
        find_program(call, findings);
        let Ok(flags) = flags_of(call) else { continue };
        if call.spot.is_none() || !is_well_formed(call, &flags, findings) {
            continue;
        }
        if !call.arguments.iter().all(|word| shell::is_known(word))
            || !shell::is_known(&call.dir.to_string_lossy())
        {
            let text = format!(
                "the call in {} takes a word from another command, which is not run here",
                call.job.place
            );
            findings.warning(TOPIC, &text, &format!("Only a plain call can be checked, such as {CALL}"));
        } else if leads_to_the_pane(call, &flags, bar, findings) && width.is_some() && !findings.has_problem()
        {
            try_out(call, own, findings);
        }
    }
    if let (Some(width), Some(call)) = (width, bar.calls.first()) {
        room(call, width, bar, findings);
    }
}

fn explain_absence(bar: &Bar, own: &Args, findings: &mut Findings) {
    let add_it = format!("Add: set -g status-right '{CALL}'");
    match (bar.calls.first(), bar.obscure.first()) {
        (_, Some(job)) => findings.warning(
            TOPIC,
            &format!("{} may reach gitmux through #({}), which is not run here", job.place, job.text),
            &format!("Only a plain call can be checked, such as {CALL}"),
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
        (None, None) if has_own_flags(own) => findings.warning(TOPIC, "the status line does not call gitmux", &add_it),
        (None, None) => findings.problem(TOPIC, "the status line does not call gitmux", &add_it),
    }
}

/// Whether tmux and the shell would run it, and get a line that a bar can show.
fn is_well_formed(call: &Call, flags: &Args, findings: &mut Findings) -> bool {
    let syntax = process::output(Command::new("/bin/sh").args(["-n", "-c", &call.line]), deadline::of(flags));
    let is_status = matches!(Mode::of(flags), Mode::Once | Mode::Watch) && flags.exec.is_none();
    let is_line = matches!(
        output::of(flags),
        Output::Line(Dialect::Tmux | Dialect::Plain) | Output::Template(_, Dialect::Tmux | Dialect::Plain)
    );
    let fault = if !call.job.is_closed {
        "has no closing `)`".to_owned()
    } else if let Some(refusal) = syntax.ok().filter(|output| !output.status.success()) {
        format!("is refused by the shell: {}", refusal.stderr.trim_ascii().as_bstr())
    } else if call.stdout == Stdout::Redirected {
        "sends its output elsewhere".to_owned()
    } else if !is_status || (!is_line && call.stdout == Stdout::Inherited) {
        "has a flag with which it prints no line for tmux".to_owned()
    } else {
        return true;
    };
    findings.problem(
        TOPIC,
        &format!("the call in {} {fault}", call.job.place),
        &format!("A call looks like {CALL}"),
    );
    false
}

fn leads_to_the_pane(call: &Call, flags: &Args, bar: &Bar, findings: &mut Findings) -> bool {
    let directory_of = |pane: &str| Pane::new(pane).look().into_directory();
    let given = match &flags.pane {
        Some(pane) => directory_of(pane),
        None if flags.dir().as_os_str().is_empty() => PathBuf::new(),
        None => call.dir.join(flags.dir()).components().collect(),
    };
    let (wanted, place) = (directory_of(&bar.pane), &call.job.place);
    let remedy = format!("Write it as {CALL}");
    // With `-git-dir`, the user has chosen one repository for every pane.
    if flags.git_dir.is_none() && !is_same_place(&given, &wanted, flags) {
        let given =
            if given.as_os_str().is_empty() { "no directory".into() } else { given.display().to_string() };
        let text = format!("the call in {place} leads to {given}, but this pane is in {}", wanted.display());
        findings.problem(TOPIC, &text, &remedy);
        return false;
    }
    let warning = if call.job.text.contains("\"#{pane_current_path}\"") {
        "would have the shell run any $(...) in a directory's name"
    } else if !call.job.text.contains('#') && flags.git_dir.is_none() {
        "names no pane, and so will not follow this one to another directory"
    } else if flags.watch && call.stdout == Stdout::Piped {
        "pipes -watch into a program, which may hold its lines back"
    } else if !flags.watch && bar.option("status-interval") == "0" {
        "is not run again, since status-interval is 0"
    } else {
        return true;
    };
    findings.warning(TOPIC, &format!("the call in {place} {warning}"), &remedy);
    true
}

/// The same directory, or the same work tree. A disk that does not answer is left for the trial run to report.
fn is_same_place(one: &Path, other: &Path, flags: &Args) -> bool {
    let dirs = [one, other].map(Path::to_owned);
    let compare = move || {
        let root = |dir: PathBuf| {
            let found = Location::find(
                &Search { dir: dir.clone(), ..Search::default() },
                Context::new(&Inputs::default(), None),
            );
            identity(found.as_ref().map_or(&dir, Location::base))
        };
        let [one, other] = dirs.map(root);
        one.is_some() && one == other
    };
    deadline::within(deadline::of(flags), compare).ok().flatten().unwrap_or(true)
}

/// Runs gitmux alone, as the bar would: that program, with the server's environment. `-watch` is first only offered
/// to it along with `-V`, and then left out, as is `-daemon`, so that nothing stays behind.
fn try_out(call: &Call, own: &Args, findings: &mut Findings) {
    let run = |arguments: &[String]| {
        let mut command = Command::new(&call.program);
        command
            .env_clear()
            .envs(&call.environment)
            .envs(std::env::var_os("TMUX").map(|server| ("TMUX", server)));
        if call.dir.is_dir() {
            command.current_dir(&call.dir);
        }
        process::output(command.args(arguments), deadline::of(own))
    };
    let offered = [&["-V".to_owned()], &call.arguments[..]].concat();
    let trials = [offered, cli::without_live_flags(&call.arguments)];
    let cause = trials.iter().find_map(|arguments| match run(arguments) {
        Ok(output) if output.status.success() => None,
        Ok(std::process::Output { stderr, status, .. }) => {
            Some(stderr.lines().next().map_or(status.to_string(), |line| line.to_str_lossy().into_owned()))
        }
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
    let (name, own) = (call.program.as_str(), &program::own().path);
    let remedy = format!(
        "Call it by its full path, {}, or run: tmux set-environment -g PATH \"$PATH\"",
        own.display()
    );
    let search_path = call.environment.get("PATH").map_or("", String::as_str);
    let (found, how) = match name {
        _ if !shell::is_known(name) => return,
        _ if name.contains('/') => (Some(call.dir.join(name)).filter(|path| path.is_file()), "the bar runs"),
        _ => (env::find_program(name, search_path.as_ref()), "the server's PATH finds"),
    };
    match found {
        None if name.contains('/') => {
            findings.problem(TOPIC, &format!("the bar runs {name}, which does not exist"), &remedy)
        }
        None => {
            findings.problem(TOPIC, &format!("{name} is not on the server's PATH, {search_path}"), &remedy)
        }
        Some(found) if identity(&found) == identity(own) => {
            findings.fine(TOPIC, &format!("{how} {}", found.display()))
        }
        Some(found) => {
            findings.warning(TOPIC, &format!("{how} another gitmux, {}", found.display()), &remedy)
        }
    }
}

fn room(call: &Call, width: usize, bar: &Bar, findings: &mut Findings) {
    let name = format!("{}-length", call.job.place);
    let (Some(spot), Ok(length)) = (&call.spot, bar.option(&name).parse::<usize>()) else { return };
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
        findings.problem(TOPIC, &format!("{name} is {length}, which cuts {line}"), &remedy);
    } else {
        findings.fine(TOPIC, &format!("{name} is {length}, enough for {line}"));
    }
}
