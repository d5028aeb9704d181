//! Translates Go's spelling of flags into clap's.
//!
//! Go's `flag` package takes one dash or two, `-cfg FILE` or `-cfg=FILE`, `-dbg=false` and `--`. A
//! flag that needs a value takes the next word, whatever that looks like. Unlike Go, we also take
//! flags after the directory.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use bstr::ByteSlice;
use clap::{Arg, Command};

/// Returns each flag as one word, `--name` or `--name=value`, and then `--` and the directory if
/// there is one. Like gitmux, it drops any further operands. A mistake is passed on for clap to
/// report.
pub fn translate(command: &Command, words: &[OsString]) -> Vec<OsString> {
    let mut translated = Vec::new();
    let mut operands = Vec::new();
    let mut rest = words.iter().map(OsString::as_os_str);
    while let Some(word) = rest.next() {
        if word == "--" {
            operands.extend(&mut rest);
            break;
        }
        let Some((name, attached)) = split_flag(word) else {
            operands.push(word);
            continue;
        };
        let Some(flag) = command.get_arguments().find(|flag| is_named(flag, name)) else {
            translated.push(long_flag(name, attached));
            continue;
        };
        let name = flag.get_long().map_or(name, OsStr::new);
        if flag.get_action().takes_values() {
            translated.push(long_flag(name, attached.or_else(|| rest.next())));
            continue;
        }
        let switch = long_flag(name, None);
        match attached.map_or(Some(true), boolean) {
            Some(true) => translated.push(switch),
            Some(false) => translated.retain(|earlier| *earlier != switch),
            None => translated.push(long_flag(name, attached)),
        }
    }
    if let Some(&dir) = operands.first() {
        translated.extend(["--".into(), dir.to_owned()]);
    }
    translated
}

/// A flag's name without its dashes, and what follows its `=`. `None` if `word` is an operand.
fn split_flag(word: &OsStr) -> Option<(&OsStr, Option<&OsStr>)> {
    let flag = match word.as_bytes() {
        [b'-', b'-', flag @ ..] | [b'-', flag @ ..] if !flag.is_empty() => flag,
        _ => return None,
    };
    Some(match flag.split_once_str("=") {
        Some((name, value)) => (OsStr::from_bytes(name), Some(OsStr::from_bytes(value))),
        None => (OsStr::from_bytes(flag), None),
    })
}

fn is_named(flag: &Arg, name: &OsStr) -> bool {
    flag.get_long().is_some_and(|long| name == long)
        || flag
            .get_short()
            .is_some_and(|letter| *name == *letter.to_string())
}

fn long_flag(name: &OsStr, value: Option<&OsStr>) -> OsString {
    let mut word = OsString::from("--");
    word.push(name);
    if let Some(value) = value {
        word.push("=");
        word.push(value);
    }
    word
}

/// Parses a boolean as Go's `strconv.ParseBool` does.
fn boolean(value: &OsStr) -> Option<bool> {
    match value.as_bytes() {
        b"1" | b"t" | b"T" | b"true" | b"TRUE" | b"True" => Some(true),
        b"0" | b"f" | b"F" | b"false" | b"FALSE" | b"False" => Some(false),
        _ => None,
    }
}
