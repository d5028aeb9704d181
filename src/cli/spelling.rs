//! Between Go's way of writing flags, which gitmux's users have in their dotfiles, and clap's.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use bstr::ByteSlice;
use clap::{Arg, Command};

/// Rewrites `-cfg FILE` as `--cfg=FILE`, and resolves `-dbg=false`. Directories come last, after `--`.
pub fn to_clap(words: Vec<OsString>, command: &Command) -> Result<Vec<OsString>, String> {
    let (mut flags, mut dirs) = (Vec::<OsString>::new(), Vec::new());
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        let flag = match word.as_bytes() {
            b"--" => break,
            [b'-', b'-', flag @ ..] | [b'-', flag @ ..] if !flag.is_empty() => flag,
            _ => {
                dirs.push(word);
                continue;
            }
        };
        let (name, value) =
            flag.split_once_str("=").map_or((flag, None), |(name, value)| (name, Some(value)));
        let name = name.to_str_lossy();
        let is_named = |arg: &&Arg| arg.get_long() == Some(&name) || name.chars().eq(arg.get_short());
        let arg = command.get_arguments().filter(|arg| !arg.is_positional()).find(is_named);
        let arg = arg.ok_or_else(|| format!("flag provided but not defined: -{name}"))?;
        let spelled = arg.get_long().map_or_else(|| format!("-{name}"), |long| format!("--{long}"));
        if arg.get_action().takes_values() {
            let value = value.map(<[u8]>::to_vec).or_else(|| words.next().map(OsString::into_vec));
            let value = value.ok_or_else(|| format!("flag needs an argument: -{name}"))?;
            flags.push(OsString::from_vec([spelled.as_bytes(), b"=", &value].concat()));
        } else {
            flags.retain(|earlier| *earlier != *spelled);
            match value.unwrap_or(b"1") {
                b"1" | b"t" | b"T" | b"true" | b"TRUE" | b"True" => flags.push(spelled.into()),
                b"0" | b"f" | b"F" | b"false" | b"FALSE" | b"False" => {}
                other => return Err(format!("invalid boolean value {:?} for -{name}", other.as_bstr())),
            }
        }
    }
    Ok(flags.into_iter().chain(["--".into()]).chain(dirs).chain(words).collect())
}

/// clap's message, on one line and with single dashes.
pub fn explain(error: &clap::Error) -> String {
    let text = error.to_string();
    let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    cause.split_whitespace().collect::<Vec<_>>().join(" ").replace("'--", "'-").replace(" --", " -")
}
