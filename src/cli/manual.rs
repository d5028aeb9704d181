//! Help, man page and completions, made from the flag definitions and written with single dashes.

use clap::{Arg, Command, CommandFactory};

use super::{Args, REFERENCE, Shell, VERSION, WATCH};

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
         The exit status is 0 with an answer, 1 outside a work tree, on a timeout or on an error, and 2 for a bad flag.",
    );
    let mut page = Vec::new();
    clap_mangen::Man::new(command).render(&mut page).expect("writing to memory cannot fail");
    String::from_utf8_lossy(&page).replace(r"\fB\-\-", r"\fB\-")
}

pub fn completions(shell: Shell) -> String {
    let (generator, long, single) = match shell {
        Shell::Bash => (clap_complete::Shell::Bash, "--", "-"),
        Shell::Zsh => (clap_complete::Shell::Zsh, "--", "-"),
        Shell::Fish => (clap_complete::Shell::Fish, " -l ", " -o "),
    };
    let mut command = public_command();
    let mut script = Vec::new();
    clap_complete::generate(generator, &mut command, "gitmux", &mut script);
    let mut script = String::from_utf8_lossy(&script).into_owned();
    for name in command.get_arguments().filter_map(Arg::get_long) {
        script = script.replace(&format!("{long}{name}"), &format!("{single}{name}"));
    }
    // With `-s`, zsh would read `-cfg` as three one-letter flags.
    script.replace("_arguments_options=(-s ", "_arguments_options=(")
}
