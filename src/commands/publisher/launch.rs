//! `-tmux`, which sets a server up and starts its publisher, and `-tmux -stop`, which undoes that.

use std::ffi::OsString;

use bstr::ByteSlice;

use super::demand::Demand;
use super::error::Error;
use super::settings::Settings;
use super::setup::{self, Setup, own_program};
use super::{alarms, keys};
use crate::os::clock;
use crate::pipeline::Request;
use crate::pipeline::report::Exit;
use crate::tmux::snapshot::Snapshot;
use crate::tmux::{self, Commands, Support, formats, link, quoting};

/// The variable in which `gitmux.tmux` says why it has no program yet. An unreplaced `#{gitmux}`
/// shows it.
const PLUGIN_MESSAGE: &str = "gitmux";

/// `flags` are those that were given along with `-tmux`, and `request` is what they ask for.
pub fn launch(flags: &[OsString], request: &Request) -> Result<Exit, Error> {
    let flags = lasting_flags(flags, request);
    let support = match ask_support() {
        Err(Error::Tmux(_)) if defer_until_first_session(&flags) => return Ok(Exit::Success),
        support => support?,
    };
    let mut commands = Commands::default();
    commands.set_option(formats::FLAGS, &flags);
    commands.unset_variable(PLUGIN_MESSAGE);
    if support == Support::Variables {
        let until = clock::seconds_since_1970() + formats::LEASE_SECONDS;
        commands.set_hidden(formats::UNTIL, &until.to_string());
        commands.set_option(formats::START, &alarms::start_command(&own_program()));
    }
    commands.run()?;
    // A hook may start a publisher at any moment, and from here on that is a new one.
    link::stop();

    // A plugin of an earlier release wrote the job itself in the place of `#{gitmux}`.
    replace_in_options(&formats::job(None), formats::REPLACEMENT)?;
    replace_in_options(formats::PLACEHOLDER, formats::REPLACEMENT)?;
    let snapshot = setup::take_snapshot()?;
    let settings = Settings::of(&snapshot);
    let source = settings.source(support);
    Setup::new(settings.clone(), source).repair(&snapshot, &Demand::of(&snapshot))?;
    if support == Support::Variables {
        let mut start = Commands::default();
        start.run_shell(&format!("#{{{}}}", formats::START));
        start.run()?;
        keys::apply(&settings)?;
    }
    Ok(Exit::Success)
}

pub fn leave() -> Result<Exit, Error> {
    let support = ask_support()?;
    // With this, no hook starts another publisher, and one that a job starts sets nothing up.
    let mut commands = Commands::default();
    commands.unset_option(formats::START);
    commands.run()?;
    link::stop();

    keys::remove()?;
    replace_in_options(formats::REPLACEMENT, formats::PLACEHOLDER)?;
    // A session's own format that equals the global one is found only once they differ.
    for _ in 0..2 {
        let mut commands = Commands::default();
        setup::undo(&setup::take_snapshot()?, &mut commands);
        commands.run()?;
    }
    let mut commands = Commands::default();
    if support == Support::Variables {
        for line in tmux::ask(&["show-environment", "-gh"])?.lines() {
            let name = line
                .split_str("=")
                .next()
                .unwrap_or_default()
                .to_str_lossy();
            if name.starts_with(formats::PRIVATE) {
                commands.unset_variable(&name);
            }
        }
    }
    commands.run()?;
    Ok(Exit::Success)
}

fn ask_support() -> Result<Support, Error> {
    if !tmux::is_inside() {
        return Err(Error::OutsideTmux);
    }
    match Support::ask()? {
        Support::Nothing => Err(Error::OldTmux),
        support => Ok(support),
    }
}

/// Before 3.2, tmux expands no format while it has no session, as when it reads its first config.
/// Returns whether that is so, and `-tmux` will run again once there is one.
fn defer_until_first_session(flags: &str) -> bool {
    let succeeds =
        |command: &[&str]| tmux::run(command).is_ok_and(|output| output.status.success());
    let later = format!(
        "until {} 2>/dev/null; do sleep 0.1; done; {} -tmux {flags}",
        tmux::shell_command(&["has-session"]),
        own_program()
    );
    !succeeds(&["has-session"]) && succeeds(&["run-shell", "-b", &quoting::literal(&later)])
}

/// The flags as shell words that mean the same in any directory.
fn lasting_flags(flags: &[OsString], request: &Request) -> String {
    let mut flags = flags.to_vec();
    let relative = request
        .config_file
        .as_ref()
        .filter(|path| path.is_relative() && !path.starts_with("~"));
    if let Some(Ok(absolute)) = relative.map(std::path::absolute) {
        flags.extend(["-cfg".into(), absolute.into()]);
    }
    let words: Vec<String> = flags
        .iter()
        .map(|flag| quoting::shell_word(&flag.to_string_lossy()))
        .collect();
    words.join(" ")
}

/// Replaces `old` by `new` in each global option that is not one of ours.
fn replace_in_options(old: &str, new: &str) -> Result<(), tmux::Error> {
    let listed = Snapshot::take(&[])?.options;
    let names: Vec<&str> = listed
        .iter()
        .filter(|(_, value)| value.contains(old))
        .filter(|(name, value)| !name.starts_with('@') || tmux::mentions::is_users(name, value))
        .map(|(name, _)| name.as_str())
        .collect();
    if names.is_empty() {
        return Ok(());
    }
    let exact = Snapshot::take(&names)?;
    let mut commands = Commands::default();
    for name in names {
        commands.set_option(name, &exact.value(name).replace(old, new));
    }
    commands.run().map(drop)
}
