//! The styles and formats in a config's texts, judged by what tmux makes of them.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::commands::check::findings::Findings;
use crate::commands::check::tmux::bar::Bar;
use crate::os::files::runtime;
use crate::render::{as_style, formats_in, invalid_styles, visible_text};
use crate::tmux;

const TOPIC: &str = "config";

/// Checks a value that is meant to be a style.
pub fn style(key: &str, value: &str, bar: Option<&Bar>, findings: &mut Findings) {
    text(key, value, bar, findings);
    let shown = visible_text(value);
    let shown = shown.trim();
    let cause = format!("{key}: `{shown}` is not inside #[...], and so is shown as text");
    let has_markup = value.contains("#[") || value.contains("#{");
    // Other text beside a style, such as an icon, is taken to be deliberate.
    let is_stray = if has_markup {
        shown.contains(['=', ']', '#']) || as_style(shown).is_some()
    } else {
        shown.contains(|c: char| c.is_ascii_alphabetic())
    };
    match as_style(value) {
        Some(meant) if !has_markup => findings.problem(
            TOPIC,
            &cause,
            &format!("Write \"{meant}\", with the quotes."),
        ),
        _ if is_stray => findings.warning(
            TOPIC,
            &cause,
            "A style looks like \"#[fg=red,bold]\", with the quotes.",
        ),
        _ => {}
    }
}

/// Checks a text that may hold styles and formats.
pub fn text(key: &str, value: &str, bar: Option<&Bar>, findings: &mut Findings) {
    report_invalid_styles(key, value, findings);
    let formats = formats_in(value);
    for format in &formats {
        examine_format(key, format, bar, findings);
    }
    // A style that has a format in it is known only once tmux has expanded it.
    if let Some(bar) = bar.filter(|_| !formats.is_empty())
        && let Ok(expanded) = bar.expand_without_jobs(value)
    {
        report_invalid_styles(&format!("{key}, as tmux expands it"), &expanded, findings);
    }
}

/// `format` is a `#{...}` or a `#(...)`.
fn examine_format(key: &str, format: &str, bar: Option<&Bar>, findings: &mut Findings) {
    let is_job = format.starts_with("#(");
    let Some(inside) = format[2..].strip_suffix(if is_job { ')' } else { '}' }) else {
        let cause = format!("{key}: `{format}` is not closed, so tmux drops the rest of the line");
        return findings.problem(TOPIC, &cause, "Close it, or write ## for a plain #.");
    };
    if let Some(meant) = as_style(inside) {
        let cause = format!("{key}: `{format}` is no style, and comes to nothing");
        findings.problem(TOPIC, &cause, &format!("Write \"{meant}\"."));
    } else if is_job && !bar.is_some_and(|bar| bar.calls.iter().all(|call| call.is_published)) {
        findings.warning(
            TOPIC,
            &format!("{key}: tmux runs no `{format}` in the output of a job, so it vanishes"),
            "Move it into tmux's own format, beside the call. It also works under run-shell 'gitmux -tmux'.",
        );
    }
}

/// Reports each invalid style in `text`. A newer tmux may know styles that we do not, so tmux is
/// asked before one is reported.
fn report_invalid_styles(key: &str, text: &str, findings: &mut Findings) {
    for invalid in invalid_styles(text) {
        let cause = format!(
            "{key}: invalid style {}: {}",
            invalid.directive, invalid.cause
        );
        match invalid
            .words
            .map_or(Some(false), |words| tmux_accepts(&words))
        {
            Some(true) => {}
            Some(false) => findings.problem(
                TOPIC,
                &cause,
                "tmux ignores all of it. See STYLES in `man tmux`.",
            ),
            None => findings.problem(
                TOPIC,
                &cause,
                "Only a newer tmux may know it, and none could be asked.",
            ),
        }
    }
}

/// Whether this version of tmux takes the style, which is its words alone. `None` if tmux cannot be
/// run.
///
/// Only setting an option checks a style, so that is done in a server of our own, which ends at
/// once.
fn tmux_accepts(words: &str) -> Option<bool> {
    static TRIALS: AtomicUsize = AtomicUsize::new(0);
    let name = format!(
        "{}-{}",
        std::process::id(),
        TRIALS.fetch_add(1, Ordering::Relaxed)
    );
    let socket = runtime::subfolder("tmux").ok()?.join(name);
    let start = [
        "-S",
        socket.to_str()?,
        "-f",
        "/dev/null",
        "start-server",
        ";",
        "display-message",
        "-p",
        "up",
        ";",
    ];
    // A final `;` would end the command.
    let words = format!("{words},");
    let output = tmux::run(&[&start[..], &["set-option", "-g", "status-style", &words]].concat());
    let _ = std::fs::remove_file(&socket);
    output
        .ok()
        .filter(|output| output.stdout.starts_with(b"up"))
        .map(|output| output.status.success())
}
