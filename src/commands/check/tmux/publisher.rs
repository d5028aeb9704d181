//! What `-tmux` has set up: its settings, and what the publisher says that it shows for this pane.

use std::path::Path;

use super::bar::Bar;
use crate::commands::check::findings::Findings;
use crate::os::files::stamp::identity;
use crate::os::process::program;
use crate::render;
use crate::tmux::link::{Description, Whereabouts};

const TOPIC: &str = "tmux";
const START_AGAIN: &str = "Run `gitmux -tmux` here, or reload tmux's config.";

/// Returns whether it has found why the bar shows no status.
pub fn examine(bar: &Bar, findings: &mut Findings) -> bool {
    if let Some(cause) = &bar.trouble {
        // The plugin's messages are about its program, and start with our name.
        let remedy = if cause.starts_with("gitmux:") {
            format!(
                "To use this one: set -g @gitmux-binary {}",
                program::own().path.display()
            )
        } else {
            "Correct that option. `gitmux -h` lists the flags.".to_owned()
        };
        findings.problem(
            TOPIC,
            &format!("the bar shows no status, but: {cause}"),
            &remedy,
        );
        return true;
    }
    if let Some(place) = &bar.unreplaced {
        findings.problem(
            TOPIC,
            &format!("{place} still holds #{{gitmux}}, which was not there to be replaced"),
            "Write #{E:@gitmux} in its place, or run `gitmux -tmux` or the plugin after the line that sets it.",
        );
        return true;
    }
    match &bar.publisher {
        None => {}
        Some(Ok(description)) => report(description, bar, findings),
        Some(Err(error)) => {
            findings.problem(
                TOPIC,
                &format!("the publisher does not answer: {error}"),
                START_AGAIN,
            );
        }
    }
    false
}

fn report(description: &Description, bar: &Bar, findings: &mut Findings) {
    let Description {
        process,
        program,
        views,
        is_placed,
        panes,
        ..
    } = description;
    let placed = if *is_placed {
        ", and has placed it before status-right"
    } else {
        ""
    };
    let text = format!(
        "the publisher, process {process}, keeps {} for each pane{placed}",
        views.join(" and ")
    );
    findings.fine(TOPIC, &text);
    if identity(Path::new(program)) != identity(&program::own().path) {
        findings.warning(
            TOPIC,
            &format!("the publisher is another gitmux, {program}"),
            "To use this one, run `gitmux -tmux` here.",
        );
    }
    if let Some(error) = &description.write_error {
        findings.problem(
            TOPIC,
            &format!("the publisher cannot write to tmux: {error}"),
            START_AGAIN,
        );
    }
    let number = bar.pane.trim_start_matches('%').parse().ok();
    match number.and_then(|number| panes.get(&number)) {
        Some(Whereabouts::In(dir)) => findings.fine(TOPIC, &format!("it follows this pane in {dir}")),
        Some(Whereabouts::Remote(command)) => findings.note(
            TOPIC,
            &format!("it shows no status for this pane, which runs {command}, one of options.remote_commands"),
        ),
        Some(Whereabouts::Dead) => findings.note(TOPIC, "it shows no status for this pane, which is dead"),
        None => findings.problem(TOPIC, "the publisher does not know this pane", START_AGAIN),
    }
    for line in description
        .lines
        .iter()
        .filter(|line| Some(line.pane) == number)
    {
        let text = format!(
            "it has this for {}: {}",
            line.option,
            render::visible_text(&line.text)
        );
        match &line.complaint {
            Some(complaint) => findings.problem(TOPIC, &text, complaint),
            None => findings.fine(TOPIC, &text),
        }
    }
}
