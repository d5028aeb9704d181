//! Establishes that the bar's call, as tmux would run it now, is drawn, leads to this pane's
//! repository, and works.

use std::process::Command;

use bstr::ByteSlice;

use super::advice;
use super::bar::{Bar, Call};
use super::directory::leads_to_the_pane;
use super::program::{find_program, try_out};
use super::publisher;
use super::request::parse;
use super::shell::{self, Stdout};
use crate::commands::check::findings::Findings;
use crate::commands::mode::{CheckOptions, Invocation, Mode};
use crate::os::process;
use crate::pipeline::Request;
use crate::render::{self, Dialect, Output};

const TOPIC: &str = "tmux";
const ONLY_PLAIN: &str = "Only a call that is made of plain words can be checked.";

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

/// Reports whether the place of the call, such as `status-right`, is long enough for `width` cells.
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
