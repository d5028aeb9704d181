//! `-completions`: a script for each shell, which offers the flags, their values, and directories.
//!
//! `clap_complete` would offer only `--long`, where our users and our manual write `-long`.

use clap::{Arg, CommandFactory, ValueHint};

use super::args::Args;
use super::values::Shell;
use crate::config;

/// A flag, as far as a shell needs to know it.
struct Flag {
    /// Its letter, if it has one, and its name. Neither has a dash.
    names: Vec<String>,
    purpose: String,
    /// What stands for its value in the help, and what to offer for it. `None` for a switch.
    value: Option<(String, Offer)>,
}

/// What a shell should offer as a flag's value.
enum Offer {
    Nothing,
    Files,
    Folders,
    /// One that ends in `=` is only the start of a value, and gets no space after it.
    Words(Vec<String>),
}

impl Flag {
    /// `None` for the directory, and for a flag that is hidden.
    fn of(arg: &Arg) -> Option<Self> {
        let name = arg.get_long().filter(|_| !arg.is_hide_set())?;
        let letter = arg.get_short().map(String::from);
        let placeholder = arg
            .get_value_names()
            .and_then(<[_]>::first)
            .filter(|_| arg.get_action().takes_values());
        Some(Self {
            names: letter.into_iter().chain([name.to_owned()]).collect(),
            purpose: arg.get_help()?.to_string(),
            value: placeholder.map(|placeholder| (placeholder.to_string(), Offer::of(arg))),
        })
    }
}

impl Offer {
    fn of(arg: &Arg) -> Self {
        let choices = arg.get_possible_values();
        match arg.get_value_hint() {
            ValueHint::FilePath => Self::Files,
            ValueHint::DirPath => Self::Folders,
            _ if arg.get_id() == "set" => Self::Words(config::possible_settings()),
            _ if choices.is_empty() => Self::Nothing,
            _ => Self::Words(
                choices
                    .iter()
                    .map(|choice| choice.get_name().to_owned())
                    .collect(),
            ),
        }
    }
}

pub fn script(shell: Shell) -> String {
    let flags: Vec<Flag> = Args::command()
        .get_arguments()
        .filter_map(Flag::of)
        .collect();
    match shell {
        Shell::Bash => bash(&flags),
        Shell::Zsh => zsh(&flags),
        Shell::Fish => fish(&flags),
    }
}

/// Quotes `text` as one word for any of the three shells. It may hold no backslash, which fish
/// would read as an escape.
fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// The script also works in bash 3.2, which macOS ships. That has no `compopt`, but treats the
/// replies as file names once `compgen -f` has run outside a subshell.
fn bash(flags: &[Flag]) -> String {
    let mut cases = String::new();
    for flag in flags {
        let Some((_, offer)) = &flag.value else {
            continue;
        };
        for name in &flag.names {
            cases += &format!("        -{name} | --{name}) {} ;;\n", bash_reply(offer));
        }
    }
    let names = flags
        .iter()
        .flat_map(|flag| &flag.names)
        .map(|name| format!("-{name}"));
    let all_flags = bash_reply(&Offer::Words(names.collect()));
    format!(
        r#"_gitmux_paths() {{
    compopt -o filenames +o nospace 2>/dev/null || compgen -f /dev/null/ >/dev/null
    local IFS=$'\n'
    COMPREPLY=($(compgen "$1" -- "$word"))
}}

_gitmux_words() {{
    local match IFS=$' \n'
    for match in $(compgen -W "$1" -- "$key$word"); do
        [[ $match == *= ]] || match+=' '
        COMPREPLY+=("${{match#"$key"}}")
    done
}}

_gitmux() {{
    local word=$2 previous=$3 key= setting=' --?set +([a-z_.-]+=)[a-z]*$'
    COMPREPLY=()
    # bash ends a word at `=`, so the key of a setting is taken from the line.
    if [[ $word != *=* && ${{COMP_LINE:0:COMP_POINT}} =~ $setting ]]; then
        previous=-set key=${{BASH_REMATCH[1]}}
    fi
    case $previous in
{cases}        *) if [[ $word == -* ]]; then {all_flags}; else _gitmux_paths -d; fi ;;
    esac
}}
complete -o nospace -F _gitmux gitmux
"#
    )
}

fn bash_reply(offer: &Offer) -> String {
    match offer {
        Offer::Nothing => ":".to_owned(),
        Offer::Files => "_gitmux_paths -f".to_owned(),
        Offer::Folders => "_gitmux_paths -d".to_owned(),
        Offer::Words(words) => format!("_gitmux_words {}", quoted(&words.join(" "))),
    }
}

/// The script works both as a file in `$fpath` and when it is sourced.
fn zsh(flags: &[Flag]) -> String {
    let mut specs = String::new();
    for Flag {
        names,
        purpose,
        value,
    } in flags
    {
        let value = match value {
            Some((placeholder, offer)) => format!(":{placeholder}:{}", zsh_action(offer)),
            None => String::new(),
        };
        for name in names {
            // The `*` lets a flag be given again.
            specs += &format!(
                "        {} \\\n",
                quoted(&format!("*-{name}[{purpose}]{value}"))
            );
        }
    }
    let dir = quoted(&format!("*:dir:{}", zsh_action(&Offer::Folders)));
    format!(
        r#"#compdef gitmux

_gitmux_words() {{
    compadd -S '' -- ${{(M)@:#*=}}
    compadd -- ${{@:#*=}}
}}

_gitmux() {{
    _arguments -S : \
{specs}        {dir}
}}

if [[ $funcstack[1] == _gitmux ]]; then _gitmux "$@"; else compdef _gitmux gitmux; fi
"#
    )
}

fn zsh_action(offer: &Offer) -> String {
    match offer {
        Offer::Nothing => " ".to_owned(),
        Offer::Files => "_files".to_owned(),
        Offer::Folders => "_files -/".to_owned(),
        Offer::Words(words) => format!("{{_gitmux_words {}}}", words.join(" ")),
    }
}

fn fish(flags: &[Flag]) -> String {
    const FOLDERS: &str = "-a '(__fish_complete_directories)'";
    let mut script = format!("complete -c gitmux -f {FOLDERS}\n");
    for flag in flags {
        let value = match flag.value.as_ref().map(|(_, offer)| offer) {
            None => String::new(),
            Some(Offer::Nothing) => " -x".to_owned(),
            Some(Offer::Files) => " -r -F".to_owned(),
            Some(Offer::Folders) => format!(" -x {FOLDERS}"),
            // fish itself puts no space after a `=`.
            Some(Offer::Words(words)) => format!(" -x -a {}", quoted(&words.join(" "))),
        };
        for name in &flag.names {
            script += &format!(
                "complete -c gitmux -o {name} -d {}{value}\n",
                quoted(&flag.purpose)
            );
        }
    }
    script
}
