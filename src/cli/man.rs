//! `-man`: the manual page, in roff. The flags are clap's, and the sections after them are ours.

use std::io;

use clap::CommandFactory;
use clap_mangen::Man;

use super::args::Args;

/// Each heading that follows the options, with its text.
const SECTIONS: [(&str, &str); 3] = [
    (
        "FILES",
        "The config is read from -cfg, else $GITMUX_CONFIG, $XDG_CONFIG_HOME/gitmux/config.yml or ~/.gitmux.conf; \
         -printcfg describes every key.",
    ),
    (
        "ENVIRONMENT",
        "GITMUX_LOG=debug explains each decision on stderr.",
    ),
    (
        "EXIT STATUS",
        "0 with an answer, 1 outside a work tree, on a timeout or on an error, and 2 for a bad flag.",
    ),
];

/// Each purpose, with its commands.
const EXAMPLES: [(&str, &str); 7] = [
    (
        "In ~/.tmux.conf, a status that follows the pane:",
        "run-shell 'gitmux -tmux'",
    ),
    (
        "Beside that, each branch in the window list, and a key for a table of all worktrees:",
        "set -g @gitmux-windows on\nset -g @gitmux-worktrees-key g",
    ),
    (
        "Find out why the bar is blank or wrong, from one of its panes:",
        "gitmux -check",
    ),
    (
        "Try a theme in the terminal:",
        "gitmux -preview -set theme=lean",
    ),
    (
        "Start a config from it:",
        "gitmux -printcfg -set theme=lean > ~/.gitmux.conf",
    ),
    (
        "Use a few facts in a script:",
        "gitmux -format '{branch} +{staged} ~{modified}'",
    ),
    ("List stashes, files and branches:", "gitmux -summary"),
];

/// Escapes dashes, quotes and tildes. roff would set these characters as typographic ones, which
/// cannot be pasted into a shell.
fn escaped(text: &str) -> String {
    text.replace('-', r"\-")
        .replace('\'', r"\(aq")
        .replace('~', r"\(ti")
}

pub fn page() -> io::Result<Vec<u8>> {
    let command = Args::command();
    let description = command.get_about().cloned().unwrap_or_default();
    let man = Man::new(
        command
            .about("git status for the tmux status bar")
            .long_about(description),
    );
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    man.render_options_section(&mut page)?;
    let mut rest = String::new();
    for (heading, text) in SECTIONS {
        rest += &format!(".SH {heading}\n{}\n", escaped(text));
    }
    rest += ".SH EXAMPLES\n";
    for (purpose, commands) in EXAMPLES {
        rest += &format!(
            ".PP\n{}\n.IP\n.EX\n{}\n.EE\n",
            escaped(purpose),
            escaped(commands)
        );
    }
    Ok([page, rest.into_bytes()].concat())
}
