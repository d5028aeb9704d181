//! `-completions`: a script for each shell, which offers the flags, their values, and directories.

use super::Shell;
use super::flags::{self, Flag, Offer, Takes};

pub fn script(shell: Shell) -> String {
    match shell {
        Shell::Bash => bash(),
        Shell::Zsh => zsh(),
        Shell::Fish => fish(),
    }
}

/// One word for any of the three shells. `text` may hold no backslash, which fish would read as an escape.
fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

fn bash() -> String {
    let mut cases = String::new();
    for flag in flags::public() {
        if let Takes::Value { offer, .. } = flag.takes {
            cases += &format!("        -{0} | --{0}) {1} ;;\n", flag.name, bash_reply(offer));
        }
    }
    let names: Vec<_> = flags::public().flat_map(Flag::spellings).map(|name| format!("-{name}")).collect();
    let (flags, folders) = (bash_words(&names), bash_reply(Offer::Folders));
    format!(
        r#"_gitmux() {{
    local word=$2 previous=$3
    case $previous in
{cases}        *) if [[ $word == -* ]]; then {flags}; else {folders}; fi ;;
    esac
}}
complete -F _gitmux gitmux
"#
    )
}

/// bash 3.2, which macOS ships, has no `compopt`.
fn bash_reply(offer: Offer) -> String {
    let paths = |kind: &str| {
        format!(
            r#"compopt -o filenames 2>/dev/null || :; local IFS=$'\n'; COMPREPLY=($(compgen {kind} -- "$word"))"#
        )
    };
    match offer {
        Offer::Nothing => "COMPREPLY=()".to_owned(),
        Offer::Files => paths("-f"),
        Offer::Folders => paths("-d"),
        Offer::Words(words) => bash_words(&words()),
        Offer::Starts(starts) => format!("compopt -o nospace 2>/dev/null || :; {}", bash_words(&starts())),
    }
}

fn bash_words(words: &[String]) -> String {
    format!(r#"COMPREPLY=($(compgen -W {} -- "$word"))"#, quoted(&words.join(" ")))
}

/// The script works both as a file in `$fpath` and when it is sourced.
fn zsh() -> String {
    let mut specs = String::new();
    for flag in flags::public() {
        let value = match flag.takes {
            Takes::Nothing(_) => String::new(),
            Takes::Value { placeholder, offer, .. } => format!(":{placeholder}:{}", zsh_action(offer)),
        };
        for name in flag.spellings() {
            // The `*` lets a flag be given again.
            specs += &format!("        {} \\\n", quoted(&format!("*-{name}[{}]{value}", flag.purpose)));
        }
    }
    let dir = quoted(&format!("*:dir:{}", zsh_action(Offer::Folders)));
    format!(
        r#"#compdef gitmux

_gitmux() {{
    _arguments -S : \
{specs}        {dir}
}}

if [[ $funcstack[1] == _gitmux ]]; then _gitmux "$@"; else compdef _gitmux gitmux; fi
"#
    )
}

fn zsh_action(offer: Offer) -> String {
    match offer {
        Offer::Nothing => " ".to_owned(),
        Offer::Files => "_files".to_owned(),
        Offer::Folders => "_files -/".to_owned(),
        Offer::Words(words) => format!("({})", words().join(" ")),
        Offer::Starts(starts) => format!(r#"{{compadd -S "" -- {}}}"#, starts().join(" ")),
    }
}

fn fish() -> String {
    const FOLDERS: &str = "-a '(__fish_complete_directories)'";
    let mut script = format!("complete -c gitmux -f {FOLDERS}\n");
    for flag in flags::public() {
        let value = match flag.takes {
            Takes::Nothing(_) => String::new(),
            Takes::Value { offer: Offer::Nothing, .. } => " -x".to_owned(),
            Takes::Value { offer: Offer::Files, .. } => " -r -F".to_owned(),
            Takes::Value { offer: Offer::Folders, .. } => format!(" -x {FOLDERS}"),
            // fish itself puts no space after a `=`.
            Takes::Value { offer: Offer::Words(words) | Offer::Starts(words), .. } => {
                format!(" -x -a {}", quoted(&words().join(" ")))
            }
        };
        for name in flag.spellings() {
            script += &format!("complete -c gitmux -o {name} -d {}{value}\n", quoted(flag.purpose));
        }
    }
    script
}
