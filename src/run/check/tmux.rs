//! Whether the tmux server that we run in can find us, and has room for the line.

use super::findings::Findings;
use crate::sys::stamp::identity;
use crate::sys::{self};

const TOPIC: &str = "tmux";
const PLACES: [&str; 5] = [
    "status-right",
    "status-left",
    "pane-border-format",
    "window-status-format",
    "window-status-current-format",
];

fn ask(arguments: &[&str]) -> Option<String> {
    crate::tmux::ask(arguments).map(|reply| String::from_utf8_lossy(&reply).into_owned())
}

/// The value in force here, whether it is set globally or for the session or window.
fn option(name: &str) -> Option<String> {
    ask(&["display-message", "-p", &format!("#{{{name}}}")])
        .filter(|value| !value.is_empty())
        .or_else(|| ask(&["show-options", "-gv", name]))
}

/// `width` is that of the line, if there is one.
pub fn examine(width: Option<usize>, findings: &mut Findings) {
    if sys::env_path("TMUX").is_none() {
        return findings.fine(TOPIC, "not inside tmux, so its PATH and status-right-length are not checked");
    }
    if option("status-right-length").is_none() {
        return findings.warning(
            TOPIC,
            "the server does not answer",
            "Check that tmux is on PATH, and that $TMUX is current.",
        );
    }
    let call = PLACES
        .iter()
        .find_map(|&place| Some((place, option(place).filter(|format| format.contains("gitmux"))?)));
    match &call {
        None => findings.warning(
            TOPIC,
            "the status line does not mention gitmux",
            "Unless a theme calls it, add: set -g status-right '#(gitmux #{q:pane_current_path})'",
        ),
        Some((place, format)) if format.contains("#{gitmux}") => findings.problem(
            TOPIC,
            &format!("{place} still holds #{{gitmux}}, so the plugin has not replaced it"),
            "Run gitmux.tmux, or TPM, after the line that sets it.",
        ),
        Some((place, format)) if format.contains("\"#{pane_current_path}\"") => findings.warning(
            TOPIC,
            &format!("in {place}, the shell would run any $(...) in a directory's name"),
            "Write #{q:pane_current_path}, without quotes.",
        ),
        Some(_) => {}
    }
    let is_called_by_path = call.iter().flat_map(|(_, format)| format.split("#(").skip(1)).any(|command| {
        command.split_whitespace().any(|word| word.trim_end_matches(['\'', '"', ')']).ends_with("/gitmux"))
    });
    if !is_called_by_path {
        search_path(findings);
    }
    if let (Some(width), place @ ("status-right" | "status-left")) =
        (width, call.map_or("status-right", |(place, _)| place))
    {
        room(&format!("{place}-length"), width, findings);
    }
}

fn search_path(findings: &mut Findings) {
    let listed = ask(&["show-environment", "-g", "PATH"]).unwrap_or_default();
    let search_path = listed.strip_prefix("PATH=").unwrap_or_default();
    let own = std::env::current_exe().unwrap_or_default();
    let remedy = format!(
        "Call it by its full path, {}, or run: tmux set-environment -g PATH \"$PATH\"",
        own.display()
    );
    match &sys::find_program("gitmux", search_path.as_ref()) {
        None => {
            findings.problem(TOPIC, &format!("gitmux is not on the server's PATH, {search_path}"), &remedy)
        }
        Some(found) if identity(found) == identity(&own) => {
            findings.fine(TOPIC, &format!("the server's PATH finds {}", found.display()))
        }
        Some(found) => findings.warning(
            TOPIC,
            &format!("the server's PATH finds another gitmux, {}", found.display()),
            &remedy,
        ),
    }
}

fn room(name: &str, width: usize, findings: &mut Findings) {
    match option(name).and_then(|value| value.parse::<usize>().ok()) {
        Some(length) if length > 0 && length < width => findings.problem(
            TOPIC,
            &format!("{name} is {length}, which cuts this line of {width} cells"),
            &format!(
                "Add `set -g {name} {}` to .tmux.conf, or set options.max_width.",
                (width + 40).max(100)
            ),
        ),
        Some(length) => {
            findings.fine(TOPIC, &format!("{name} is {length}, enough for this line of {width} cells"))
        }
        None => {}
    }
}
