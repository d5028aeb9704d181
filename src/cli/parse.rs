//! Reads the arguments as Go's `flag` package does: one dash or two, `-cfg FILE` or `-cfg=FILE`, `-dbg=false`, and
//! `--`. Unlike there, flags may also follow the directory.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use bstr::ByteSlice;

use super::flags::{self, Group, Takes};
use super::{Args, OutputKind};

enum Word<'a> {
    /// `value` is what follows a `=`.
    Flag {
        name: &'a [u8],
        value: Option<&'a OsStr>,
    },
    EndOfFlags,
    Operand,
}

fn classify(word: &OsStr) -> Word<'_> {
    match word.as_bytes() {
        b"--" => Word::EndOfFlags,
        [b'-', b'-', flag @ ..] | [b'-', flag @ ..] if !flag.is_empty() => match flag.split_once_str("=") {
            Some((name, value)) => Word::Flag { name, value: Some(OsStr::from_bytes(value)) },
            None => Word::Flag { name: flag, value: None },
        },
        _ => Word::Operand,
    }
}

fn boolean(value: &OsStr) -> Option<bool> {
    match value.as_bytes() {
        b"1" | b"t" | b"T" | b"true" | b"TRUE" | b"True" => Some(true),
        b"0" | b"f" | b"F" | b"false" | b"FALSE" | b"False" => Some(false),
        _ => None,
    }
}

/// The same call for a single answer that leaves no process behind: without `-daemon`, `-watch` and its options.
pub fn without_live_flags(words: &[String]) -> Vec<String> {
    let (mut kept, mut rest) = (Vec::new(), words.iter());
    while let Some(word) = rest.next() {
        if let Word::Flag { name, value } = classify(word.as_ref())
            && let Some(flag) = flags::named(&name.to_str_lossy())
            && (flag.group == Group::Watch || matches!(flag.name, "watch" | "daemon"))
        {
            if flag.placeholder().is_some() && value.is_none() {
                rest.next();
            }
        } else {
            kept.push(word.clone());
        }
    }
    kept
}

impl Args {
    /// Parses the arguments after the program's name. The error is a sentence for the user.
    pub fn parse(words: &[OsString]) -> Result<Self, String> {
        let (mut args, mut operands) = (Self::default(), Vec::new());
        let mut rest = words.iter().map(OsString::as_os_str);
        while let Some(word) = rest.next() {
            match classify(word) {
                Word::Flag { name, value } => args.take_flag(&name.to_str_lossy(), value, &mut rest)?,
                Word::EndOfFlags => operands.extend(&mut rest),
                Word::Operand => operands.push(word),
            }
        }
        args.dir = operands.first().map(Into::into);
        match args.bad_combination() {
            Some(cause) => Err(cause.to_owned()),
            None => Ok(args),
        }
    }

    /// A flag that needs a value, and has none attached, takes the next word of `rest`.
    fn take_flag<'a>(
        &mut self,
        name: &str,
        attached: Option<&'a OsStr>,
        rest: &mut impl Iterator<Item = &'a OsStr>,
    ) -> Result<(), String> {
        let flag = flags::named(name).ok_or_else(|| format!("flag provided but not defined: -{name}"))?;
        match (&flag.takes, attached) {
            (Takes::Nothing(field), None) => *field(self) = true,
            (Takes::Nothing(field), Some(value)) => {
                *field(self) =
                    boolean(value).ok_or_else(|| format!("invalid boolean value {value:?} for -{name}"))?;
            }
            (Takes::Value { store, .. }, _) => {
                let value = attached
                    .or_else(|| rest.next())
                    .ok_or_else(|| format!("flag needs an argument: -{name}"))?;
                store(self, value)
                    .map_err(|cause| format!("invalid value {value:?} for -{name}: {cause}"))?;
            }
        }
        Ok(())
    }

    fn bad_combination(&self) -> Option<&'static str> {
        let has_data_output = matches!(self.output, Some(OutputKind::Json | OutputKind::Vars));
        // Beside another output, `-sections` is accepted and has no effect.
        let has_chosen_output = self.summary || self.output.is_some() || self.format.is_some();
        let rules = [
            (self.summary && self.output.is_some(), "-summary cannot be used with -output"),
            (self.summary && self.format.is_some(), "-summary cannot be used with -format"),
            (
                self.format.is_some() && has_data_output,
                "-format needs -output tmux, plain, ansi, bash or zsh",
            ),
            (!self.sections.is_empty() && !has_chosen_output, "-sections needs -summary"),
            (self.debounce.is_some() && !self.watch, "-debounce needs -watch"),
            (self.always_print && !self.watch, "-always-print needs -watch"),
            (self.exec.is_some() && !self.watch, "-exec needs -watch"),
            (self.poll.is_some() && self.pane.is_none(), "-poll needs -pane"),
        ];
        rules.into_iter().find(|(is_broken, _)| *is_broken).map(|(_, cause)| cause)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn live_flags_go_with_their_values_in_any_spelling() {
        let call = "-watch --poll 1s -pane %1 -debounce=5ms -always-print -daemon=true -cfg c dir";
        let words: Vec<String> = call.split(' ').map(String::from).collect();
        assert_eq!(super::without_live_flags(&words).join(" "), "-pane %1 -cfg c dir");
    }
}
