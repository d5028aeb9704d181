//! The command line. [`Args`] declares each flag once, and the help, the man page and the
//! completions are all made from it.
//!
//! gitmux's users write long flags with one dash, as Go does, so [`spelling`] translates the
//! arguments before clap sees them.

mod args;
pub mod completions;
pub mod man;
mod spelling;
mod values;

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches};

pub use self::args::{Args, VERSION};
pub use self::values::{OutputKind, PopupKind, Shell, When};

/// Parses the arguments that follow the program's name.
pub fn parse(words: &[OsString]) -> Result<Args, clap::Error> {
    let mut command = Args::command();
    let translated = spelling::translate(&command, words);
    let args = Args::from_arg_matches_mut(&mut command.try_get_matches_from_mut(translated)?)?;
    if args.format.is_some() && matches!(args.output, Some(OutputKind::Json | OutputKind::Vars)) {
        let cause = "--format needs --output tmux, plain, ansi, bash or zsh";
        return Err(command.error(ErrorKind::ArgumentConflict, cause));
    }
    Ok(args)
}

pub fn help() -> String {
    Args::command().render_help().to_string()
}

/// Whether `word` would be one of the user's flags if it had a dash.
pub fn is_flag_name(word: &str) -> bool {
    let command = Args::command();
    let mut flags = command.get_arguments().filter(|flag| !flag.is_hide_set());
    flags.any(|flag| flag.get_long() == Some(word))
}

/// The same call for a single answer that leaves no process behind: without `-daemon`, `-watch`
/// and the options of `-watch`.
pub fn without_live_flags(words: &[OsString]) -> Vec<OsString> {
    let command = Args::command();
    let live: Vec<String> = command
        .get_arguments()
        .filter(|flag| flag.get_help_heading() == Some(args::LIVE))
        .filter_map(|flag| Some(format!("--{}", flag.get_long()?)))
        .collect();
    without(&live, words)
}

/// The flags that decide what the line looks like: none that says where or when.
pub fn flags_of_the_look(words: &[OsString]) -> Vec<OsString> {
    let flags = without(&["--pane".to_owned()], &without_live_flags(words));
    flags.into_iter().take_while(|word| word != "--").collect()
}

/// The flags that were given along with `-tmux`.
pub fn without_tmux_flag(words: &[OsString]) -> Vec<OsString> {
    without(&["--tmux".to_owned()], words)
}

fn without(flags: &[String], words: &[OsString]) -> Vec<OsString> {
    let mut words = spelling::translate(&Args::command(), words);
    words.retain(|word| {
        let word = word.to_string_lossy();
        let name = word.split_once('=').map_or(&*word, |(name, _)| name);
        !flags.iter().any(|flag| flag == name)
    });
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flags_are_declared_consistently() {
        Args::command().debug_assert();
    }

    #[test]
    fn live_flags_go_with_their_values_in_any_spelling() {
        let call = "-watch --poll 1s -pane %1 -debounce=5ms -always-print -daemon=true -cfg c dir";
        let words: Vec<OsString> = call.split(' ').map(OsString::from).collect();
        assert_eq!(
            without_live_flags(&words),
            ["--pane=%1", "--cfg=c", "--", "dir"]
        );
    }
}
