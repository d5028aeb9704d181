//! `@gitmux-summary-key`: the key that opens the summary in a popup.

use super::settings::{self, Settings};
use super::setup::own_program;
use crate::commands::mode::Invocation;
use crate::tmux::snapshot::Snapshot;
use crate::tmux::{self, Commands, quoting};

/// The popup's shell script, which gets the pane's id as `$0`.
const SCRIPT: &str = "@_gitmux_popup";
/// The command that gives the key back its earlier meaning.
const EARLIER_BINDING: &str = "@_gitmux_earlier_binding";

const SECTIONS: &str = "state,stashes,staged,modified,unmerged,untracked,branches,worktrees";

/// Binds the key, if the settings name one.
pub fn bind(settings: &Settings) -> Result<(), tmux::Error> {
    if settings.summary_key.is_empty() {
        return Ok(());
    }
    // Of the flags, only the config suits a summary.
    let words = settings::split(&settings.first_flags()).unwrap_or_default();
    let config = Invocation::parse(&words)
        .ok()
        .and_then(|invocation| invocation.request.config_file);
    let config = quoting::shell_word(&config.unwrap_or_default().to_string_lossy());
    // Any key closes the popup. gitmux runs in the foreground, and the reader of the key ends it
    // through its process group.
    let script = format!(
        "(stty -icanon -echo </dev/tty; dd if=/dev/tty bs=1 count=1 >/dev/null 2>&1; kill 0) & \
         exec {} -cfg {config} -summary -sections {SECTIONS} -watch -pane \"$0\"",
        own_program()
    );
    // `display-popup` does not expand formats in its command, so `run-shell` does that for it.
    let popup = format!("display-popup -E -w 80% -h 80% /bin/sh -c #{{q:{SCRIPT}}} #{{pane_id}}");
    let before = Snapshot::take(&[])?.keys;
    let mut commands = Commands::default();
    commands.set_option(SCRIPT, &script);
    commands.push(&[
        "bind-key",
        "--",
        &settings.summary_key,
        "run-shell",
        "-C",
        &popup,
    ]);
    commands.run()?;

    // tmux spells a key in its own way, so the key is found by what has changed.
    let after = Snapshot::take(&[])?.keys;
    let key = our_key(&after);
    let earlier = before
        .lines()
        .find(|line| key.is_some() && prefix_key_of(line) == key && !line.contains(SCRIPT));
    let mut commands = Commands::default();
    commands.set_option(EARLIER_BINDING, earlier.unwrap_or_default());
    commands.run().map(drop)
}

/// Gives the key back, unless the user has bound it to something else since.
pub fn unbind() -> Result<(), tmux::Error> {
    let snapshot = Snapshot::take(&[EARLIER_BINDING])?;
    let Some(key) = our_key(&snapshot.keys) else {
        return Ok(());
    };
    let mut commands = Commands::default();
    commands.push(&["if-shell", "-F", "1", &format!("unbind-key -- {key}")]);
    if !snapshot.value(EARLIER_BINDING).is_empty() {
        // The listing has `\;` between a binding's commands, just as a config file does.
        commands.push(&["if-shell", "-F", "1", snapshot.value(EARLIER_BINDING)]);
    }
    commands.run().map(drop)
}

fn our_key(listing: &str) -> Option<&str> {
    listing
        .lines()
        .filter(|line| line.contains(SCRIPT))
        .find_map(prefix_key_of)
}

/// The key in a line of `list-keys`, if it is one of the prefix table.
fn prefix_key_of(line: &str) -> Option<&str> {
    let mut words = line
        .split_whitespace()
        .skip_while(|word| *word != "-T")
        .skip(1);
    words.next().filter(|table| *table == "prefix")?;
    words.next()
}
