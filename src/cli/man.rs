//! `-man`: the manual page, in roff.

use super::VERSION;
use super::flags::{self, Flag, Offer, Takes};

/// Each heading that follows the options, with its text.
const SECTIONS: [(&str, &str); 3] = [
    (
        "FILES",
        "The config is read from -cfg, else $GITMUX_CONFIG, $XDG_CONFIG_HOME/gitmux/config.yml or ~/.gitmux.conf; \
         -printcfg describes every key.",
    ),
    ("ENVIRONMENT", "GITMUX_LOG=debug explains each decision on stderr."),
    (
        "EXIT STATUS",
        "0 with an answer, 1 outside a work tree, on a timeout or on an error, and 2 for a bad flag.",
    ),
];

/// Each purpose, with its commands.
const EXAMPLES: [(&str, &str); 6] = [
    (
        "In ~/.tmux.conf, a status that follows the pane:",
        "set -g status-right '#(exec gitmux -watch -pane #{pane_id})'\nset -g status-right-length 100\n\
         set -g status-style fg=colour250,bg=colour235",
    ),
    ("Find out why the bar is blank or wrong, from one of its panes:", "gitmux -check"),
    ("Try a theme in the terminal:", "gitmux -preview -set theme=lean"),
    ("Start a config from it:", "gitmux -printcfg -set theme=lean > ~/.gitmux.conf"),
    ("Use a few facts in a script:", "gitmux -format '{branch} +{staged} ~{modified}'"),
    ("List stashes, files and branches:", "gitmux -summary"),
];

/// roff would set these characters as typographic ones, which cannot be pasted into a shell.
fn escaped(text: &str) -> String {
    text.replace('-', r"\-").replace('\'', r"\(aq").replace('~', r"\(ti")
}

fn entry(flag: &Flag) -> String {
    let spellings: Vec<_> = flag.spellings().map(|name| format!(r"\fB\-{}\fR", escaped(name))).collect();
    let value = flag.placeholder().map(|placeholder| format!(r" \fI{placeholder}\fR")).unwrap_or_default();
    let mut entry = format!(".TP\n{}{value}\n{}\n", spellings.join(", "), escaped(flag.purpose));
    if let Takes::Value { offer: Offer::Words(words), .. } = flag.takes {
        entry += &format!(".br\nValues: {}\n", escaped(&words().join(", ")));
    }
    entry
}

pub fn page() -> String {
    let mut page = format!(
        r#".TH gitmux 1 "" "gitmux {VERSION}"
.SH NAME
gitmux \- git status for the tmux status bar
.SH SYNOPSIS
\fBgitmux\fR [\fIoptions\fR] [\fIdir\fR]
.SH DESCRIPTION
Prints the git status of \fIdir\fR, or of the current directory, for the tmux status bar.
.SH OPTIONS
"#
    );
    page.extend(flags::public().map(entry));
    for (heading, text) in SECTIONS {
        page += &format!(".SH {heading}\n{}\n", escaped(text));
    }
    page += ".SH EXAMPLES\n";
    for (purpose, commands) in EXAMPLES {
        page += &format!(".PP\n{}\n.IP\n.EX\n{}\n.EE\n", escaped(purpose), escaped(commands));
    }
    page
}
