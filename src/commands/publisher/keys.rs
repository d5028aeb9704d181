//! `@gitmux-summary-key` and `@gitmux-worktrees-key`: the keys that open the popups.
//!
//! Two processes may bind one at once, and either may be killed. So a key's earlier meaning is saved
//! by the same tmux command that binds the key.

use super::settings::{self, Settings};
use super::setup::own_program;
use crate::commands::mode::Invocation;
use crate::tmux::snapshot::Snapshot;
use crate::tmux::{self, Commands, quoting};

/// A popup, and the options in which we keep what belongs to its key.
struct Popup {
    kind: &'static str,
    /// Its shell command, which gets the pane's id as `$0` and the client's name as `$1`.
    script: &'static str,
    /// The key that is bound, as the user has spelled it.
    bound_key: &'static str,
    /// The command that gives the key back its earlier meaning.
    earlier_binding: &'static str,
}

const SUMMARY: Popup = Popup {
    kind: "summary",
    script: "@_gitmux_popup",
    bound_key: "@_gitmux_bound_key",
    earlier_binding: "@_gitmux_earlier_binding",
};

const WORKTREES: Popup = Popup {
    kind: "worktrees",
    script: "@_gitmux_worktrees_popup",
    bound_key: "@_gitmux_worktrees_bound_key",
    earlier_binding: "@_gitmux_worktrees_earlier_binding",
};

/// A small client has no cells to spare around a popup.
const SIZE: &str = "-w #{?#{e|<:#{client_width},100},100,90}% -h 80%";

fn take_snapshot() -> Result<Snapshot, tmux::Error> {
    let options =
        [SUMMARY, WORKTREES].map(|popup| [popup.script, popup.bound_key, popup.earlier_binding]);
    Snapshot::take(options.as_flattened())
}

/// Binds the keys that the settings name, and gives back any other. If both name the same key, it
/// opens the worktrees.
pub fn apply(settings: &Settings) -> Result<(), tmux::Error> {
    let summary_key = Some(&settings.summary_key).filter(|key| **key != settings.worktrees_key);
    let wanted = [
        (SUMMARY, summary_key.map_or("", String::as_str)),
        (WORKTREES, &settings.worktrees_key),
    ];
    let snapshot = take_snapshot()?;
    for (popup, _) in wanted
        .iter()
        .filter(|(popup, key)| snapshot.value(popup.bound_key) != *key)
    {
        popup.give_back(&snapshot).run()?;
    }
    for (popup, key) in wanted.iter().filter(|(_, key)| !key.is_empty()) {
        let earlier = match tmux::ask(&["list-keys", "-T", "prefix", "--", key]) {
            Ok(line) => String::from_utf8_lossy(&line).into_owned(),
            // The key has no meaning yet.
            Err(tmux::Error::Refused(_)) => String::new(),
            Err(error) => return Err(error),
        };
        let script = format!(
            "exec {} {} -popup {} -pane \"$0\" -client \"$1\"",
            own_program(),
            flags(settings),
            popup.kind
        );
        popup.bind(&snapshot, key, &script, &earlier).run()?;
    }
    Ok(())
}

/// Gives the keys back, unless the user has bound them to something else since.
pub fn remove() -> Result<(), tmux::Error> {
    let snapshot = take_snapshot()?;
    SUMMARY.give_back(&snapshot).run()?;
    WORKTREES.give_back(&snapshot).run().map(drop)
}

/// Those of the bar's flags that suit a popup, as shell words.
fn flags(settings: &Settings) -> String {
    let request_of = |flags: &str| {
        Some(
            Invocation::parse(&settings::split(flags).ok()?)
                .ok()?
                .request,
        )
    };
    let Some(request) =
        request_of(&settings.all_flags()).or_else(|| request_of(&settings.first_flags()))
    else {
        return String::new();
    };
    let config = request
        .config_file
        .iter()
        .map(|path| format!("-cfg={}", path.display()));
    let settings = request
        .settings
        .iter()
        .map(|setting| format!("-set={}={}", setting.key, setting.value));
    let words: Vec<String> = config
        .chain(settings)
        .map(|word| quoting::shell_word(&word))
        .collect();
    words.join(" ")
}

impl Popup {
    /// `earlier` is the key's line in `list-keys`, if it has one.
    fn bind(&self, snapshot: &Snapshot, key: &str, script: &str, earlier: &str) -> Commands {
        let mut commands = Commands::default();
        if snapshot.value(self.script) != script {
            commands.set_option(self.script, script);
        }
        if !earlier.contains(self.script) {
            commands.set_option(self.earlier_binding, earlier);
            commands.set_option(self.bound_key, key);
        }
        // An earlier release passed no client.
        if !earlier.contains(self.script) || !earlier.contains("client_name") {
            // `display-popup` does not expand formats in its command, so `run-shell` does that for it.
            let popup = format!(
                "display-popup -EE {SIZE} /bin/sh -c #{{q:{}}} #{{pane_id}} #{{q:client_name}}",
                self.script
            );
            commands.push(&["bind-key", "--", key, "run-shell", "-C", &popup]);
        }
        commands
    }

    fn give_back(&self, snapshot: &Snapshot) -> Commands {
        let mut commands = Commands::default();
        let mut ours = snapshot
            .keys
            .lines()
            .filter(|line| line.contains(self.script));
        if let Some(key) = ours.find_map(prefix_key_of) {
            commands.push(&["if-shell", "-F", "1", &format!("unbind-key -- {key}")]);
            let earlier = snapshot.value(self.earlier_binding);
            if !earlier.is_empty() {
                // The listing has `\;` between a binding's commands, just as a config file does.
                commands.push(&["if-shell", "-F", "1", earlier]);
            }
            commands.unset_option(self.bound_key);
        }
        commands
    }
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
    const OURS: &str =
        "bind-key -T prefix s run-shell -C \"display-popup #{q:@_gitmux_popup} #{q:client_name}\"";

    fn server(keys: &str) -> Snapshot {
        let values = [(SUMMARY.script, "script"), (SUMMARY.earlier_binding, USERS)];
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
        let first = SUMMARY.bind(&server(USERS), "s", "script", USERS).listed();
        assert_eq!(
            first[0],
            format!("set-option -g -- @_gitmux_earlier_binding {USERS}")
        );
        assert!(
            SUMMARY
                .bind(&server(OURS), "s", "script", OURS)
                .listed()
                .is_empty()
        );
    }

    #[test]
    fn a_key_is_given_back_only_while_it_is_ours() {
        assert_eq!(
            SUMMARY.give_back(&server(OURS)).listed()[1],
            format!("if-shell -F 1 {USERS}")
        );
        assert!(
            SUMMARY
                .give_back(&server("bind-key -T prefix s display hello"))
                .listed()
                .is_empty()
        );
    }
}
