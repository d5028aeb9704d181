//! `@gitmux-summary-key`: the key that opens the summary in a popup.
//!
//! Two processes may bind it at once, and either may be killed. So the key's earlier meaning is saved
//! by the same tmux command that binds the key.

use super::settings::{self, Settings};
use super::setup::own_program;
use crate::commands::mode::Invocation;
use crate::tmux::snapshot::Snapshot;
use crate::tmux::{self, Commands, quoting};

/// The popup's shell script, which gets the pane's id as `$0`.
const SCRIPT: &str = "@_gitmux_popup";
/// The key that is bound, as the user has spelled it.
const BOUND_KEY: &str = "@_gitmux_bound_key";
/// The command that gives the key back its earlier meaning.
const EARLIER_BINDING: &str = "@_gitmux_earlier_binding";

const SECTIONS: &str = "state,stashes,staged,modified,unmerged,untracked,branches,worktrees";

/// Binds the key that the settings name, and gives back any other.
pub fn apply(settings: &Settings) -> Result<(), tmux::Error> {
    let snapshot = Snapshot::take(&[SCRIPT, BOUND_KEY, EARLIER_BINDING])?;
    let key = &settings.summary_key;
    if snapshot.value(BOUND_KEY) != key {
        give_back(&snapshot).run()?;
    }
    if key.is_empty() {
        return Ok(());
    }
    let earlier = match tmux::ask(&["list-keys", "-T", "prefix", "--", key]) {
        Ok(line) => String::from_utf8_lossy(&line).into_owned(),
        // The key has no meaning yet.
        Err(tmux::Error::Refused(_)) => String::new(),
        Err(error) => return Err(error),
    };
    bind(&snapshot, key, &script(settings), &earlier)
        .run()
        .map(drop)
}

/// Gives the key back, unless the user has bound it to something else since.
pub fn remove() -> Result<(), tmux::Error> {
    give_back(&Snapshot::take(&[EARLIER_BINDING])?)
        .run()
        .map(drop)
}

fn script(settings: &Settings) -> String {
    // Of the flags, only the config suits a summary.
    let config_in = |flags: &str| {
        Invocation::parse(&settings::split(flags).ok()?)
            .ok()?
            .request
            .config_file
    };
    let config = config_in(&settings.all_flags()).or_else(|| config_in(&settings.first_flags()));
    let config = quoting::shell_word(&config.unwrap_or_default().to_string_lossy());
    // Any key closes the popup. gitmux runs in the foreground, and the reader of the key ends it
    // through its process group.
    format!(
        "(stty -icanon -echo </dev/tty; dd if=/dev/tty bs=1 count=1 >/dev/null 2>&1; kill 0) & \
         exec {} -cfg {config} -summary -sections {SECTIONS} -watch -pane \"$0\"",
        own_program()
    )
}

/// `earlier` is the key's line in `list-keys`, if it has one.
fn bind(snapshot: &Snapshot, key: &str, script: &str, earlier: &str) -> Commands {
    let mut commands = Commands::default();
    if snapshot.value(SCRIPT) != script {
        commands.set_option(SCRIPT, script);
    }
    if !earlier.contains(SCRIPT) {
        // `display-popup` does not expand formats in its command, so `run-shell` does that for it.
        let popup =
            format!("display-popup -E -w 80% -h 80% /bin/sh -c #{{q:{SCRIPT}}} #{{pane_id}}");
        commands.set_option(EARLIER_BINDING, earlier);
        commands.set_option(BOUND_KEY, key);
        commands.push(&["bind-key", "--", key, "run-shell", "-C", &popup]);
    }
    commands
}

fn give_back(snapshot: &Snapshot) -> Commands {
    let mut commands = Commands::default();
    let mut ours = snapshot.keys.lines().filter(|line| line.contains(SCRIPT));
    if let Some(key) = ours.find_map(prefix_key_of) {
        commands.push(&["if-shell", "-F", "1", &format!("unbind-key -- {key}")]);
        if !snapshot.value(EARLIER_BINDING).is_empty() {
            // The listing has `\;` between a binding's commands, just as a config file does.
            commands.push(&["if-shell", "-F", "1", snapshot.value(EARLIER_BINDING)]);
        }
        commands.unset_option(BOUND_KEY);
    }
    commands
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

#[cfg(test)]
mod tests {
    use super::*;

    const USERS: &str = "bind-key -T prefix s choose-tree -Zs";
    const OURS: &str = "bind-key -T prefix s run-shell -C \"display-popup #{q:@_gitmux_popup}\"";

    fn server(keys: &str) -> Snapshot {
        let values = [(SCRIPT, "script"), (EARLIER_BINDING, USERS)];
        Snapshot {
            keys: keys.into(),
            values: values
                .map(|(name, value)| (name.into(), value.into()))
                .into(),
            ..Snapshot::default()
        }
    }

    #[test]
    fn our_own_binding_is_never_saved_as_the_earlier_one() {
        let first = bind(&server(USERS), "s", "script", USERS).listed();
        assert_eq!(
            first[0],
            format!("set-option -g -- {EARLIER_BINDING} {USERS}")
        );
        assert!(bind(&server(OURS), "s", "script", OURS).listed().is_empty());
    }

    #[test]
    fn a_key_is_given_back_only_while_it_is_ours() {
        assert_eq!(
            give_back(&server(OURS)).listed()[1],
            format!("if-shell -F 1 {USERS}")
        );
        assert!(
            give_back(&server("bind-key -T prefix s display hello"))
                .listed()
                .is_empty()
        );
    }
}
