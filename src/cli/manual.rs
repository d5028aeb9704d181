//! Help, man page and completions, made from the flag definitions and written with single dashes.

use clap::builder::PossibleValuesParser;
use clap::{Arg, Command, CommandFactory};

use super::{Args, REFERENCE, Shell, VERSION, WATCH};
use crate::config;

/// Stands for the keys in what clap generates.
const SET_KEYS: &str = "SET_KEYS";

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

/// The flags that users should know of.
fn public_command() -> Command {
    let full = Args::command();
    let visible = full.get_arguments().filter(|arg| !arg.is_hide_set()).cloned();
    Command::new("gitmux")
        .version(VERSION)
        .disable_version_flag(true)
        .about(full.get_about().cloned().unwrap_or_default())
        .args(visible)
}

/// Fits a terminal of 80 by 24, for which the options of `-watch` share a line, and the flags that only print
/// a text share two.
pub fn help() -> String {
    let command = public_command();
    let (mut lines, mut printers, mut printed) = (String::new(), Vec::new(), Vec::new());
    let mut watching = Vec::new();
    for arg in command.get_arguments() {
        let Some(name) = arg.get_short().map(String::from).or(arg.get_long().map(String::from)) else {
            continue;
        };
        let value = arg.get_value_names().filter(|_| arg.get_action().takes_values());
        let usage =
            format!("-{name}{}", value.map(|names| format!(" {}", names.join(" "))).unwrap_or_default());
        let purpose = arg.get_help().map(ToString::to_string).unwrap_or_default();
        if arg.get_help_heading() == Some(REFERENCE) {
            printers.push(usage);
            printed.push(purpose.replace("Print ", "").replace("the ", ""));
        } else if arg.get_help_heading() == Some(WATCH) {
            watching.push(usage);
        } else {
            if !watching.is_empty() {
                lines += &format!("    with {}\n", std::mem::take(&mut watching).join(", "));
            }
            lines += &format!("  {usage:<18}{purpose}\n");
        }
    }
    let (printers, printed) = (printers.join(", "), printed.join(", "));
    format!("gitmux {VERSION}\nUsage: gitmux [options] [dir]\n{lines}  {printers}\n    Print: {printed}\n")
}

pub fn man_page() -> String {
    let command = public_command().after_long_help(
        "The config is read from -cfg, else $GITMUX_CONFIG, $XDG_CONFIG_HOME/gitmux/config.yml or \
         ~/.gitmux.conf; -printcfg describes every key.\n\n\
         GITMUX_LOG=debug explains each decision on stderr.\n\n\
         The exit status is 0 with an answer, 1 outside a work tree, on a timeout or on an error, and 2 for a bad flag.",
    );
    let mut page = Vec::new();
    clap_mangen::Man::new(command).render(&mut page).expect("writing to memory cannot fail");
    let mut page = String::from_utf8_lossy(&page).replace(r"\fB\-\-", r"\fB\-") + ".SH EXAMPLES\n";
    for (purpose, example) in EXAMPLES {
        let [purpose, example] = [purpose, example]
            .map(|text| text.replace('-', r"\-").replace('\'', r"\(aq").replace('~', r"\(ti"));
        page += &format!(".PP\n{purpose}\n.IP\n.EX\n{example}\n.EE\n");
    }
    page
}

pub fn completions(shell: Shell) -> String {
    let (generator, long, single) = match shell {
        Shell::Bash => (clap_complete::Shell::Bash, "--", "-"),
        Shell::Zsh => (clap_complete::Shell::Zsh, "--", "-"),
        Shell::Fish => (clap_complete::Shell::Fish, " -l ", " -o "),
    };
    let keys: Vec<String> = config::all_keys().into_iter().map(|key| key + "=").collect();
    let mut command =
        public_command().mut_arg("set", |set| set.value_parser(PossibleValuesParser::new([SET_KEYS])));
    let mut script = Vec::new();
    clap_complete::generate(generator, &mut command, "gitmux", &mut script);
    let mut script = String::from_utf8_lossy(&script).into_owned();
    for name in command.get_arguments().filter_map(Arg::get_long) {
        script = script.replace(&format!("{long}{name}"), &format!("{single}{name}"));
    }
    // A key is only the start of its word, so no space may follow it.
    let keys = keys.join(" ");
    match shell {
        Shell::Bash => script.replace(
            &format!(r#"COMPREPLY=($(compgen -W "{SET_KEYS}" -- "${{cur}}"))"#),
            &format!(
                r#"compopt -o nospace 2>/dev/null || :; COMPREPLY=($(compgen -W "{keys}" -- "${{cur}}"))"#
            ),
        ),
        // With `-s`, zsh would read `-cfg` as three one-letter flags.
        Shell::Zsh => script
            .replace(&format!("({SET_KEYS})"), &format!(r#"{{compadd -S "" -- {keys}}}"#))
            .replace("_arguments_options=(-s ", "_arguments_options=("),
        Shell::Fish => script.replace(&format!(r"{SET_KEYS}\t''"), &keys),
    }
}
