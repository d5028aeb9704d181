//! What we change in the user's own formats: our place in a row, and the entries of the window list.
//! Each format is first stripped of our parts, so the result does not depend on what was there before.

use std::collections::{BTreeMap, BTreeSet};

use super::demand::Demand;
use crate::model::markup;
use crate::tmux::placement::{self, ROWS};
use crate::tmux::snapshot::{Scope, Snapshot};
use crate::tmux::{Commands, NO_SESSION, mentions, window_list};

#[derive(Default)]
pub struct Edits {
    /// The value that each format should have.
    wanted: BTreeMap<(Scope, String), String>,
    /// The numbers of the rows in which we stand.
    pub rows: BTreeSet<usize>,
}

impl Edits {
    pub fn of(snapshot: &Snapshot, demand: &Demand) -> Self {
        let mut edits = Self::default();
        let own_options = snapshot
            .values
            .iter()
            .filter(|(name, value)| mentions::is_users(name, value));
        for (name, value) in own_options {
            edits
                .wanted
                .insert((Scope::Global, name.clone()), window_list::strip(value));
        }
        for scope in snapshot.scopes_with(&ROWS) {
            let mut rows = ROWS.map(|row| placement::strip(snapshot.format(scope, row)));
            if demand.is_placed {
                edits.rows.insert(placement::add(&mut rows));
            }
            edits.wanted.extend(
                ROWS.map(|row| (scope, row.to_owned()))
                    .into_iter()
                    .zip(rows),
            );
        }
        for name in window_list::FORMATS {
            for scope in snapshot.scopes_with(&[name]) {
                edits.add_entry(snapshot, scope, name, demand.has_window_list);
            }
        }
        edits
    }

    fn add_entry(&mut self, snapshot: &Snapshot, scope: Scope, name: &str, is_wanted: bool) {
        let mut keys = vec![(scope, name.to_owned())];
        let expanded = expanded_options(snapshot.format(scope, name), &snapshot.options);
        keys.extend(expanded.into_iter().map(|option| (Scope::Global, option)));
        let stripped =
            |(scope, name): &(Scope, String)| window_list::strip(snapshot.format(*scope, name));
        let mut family: Vec<String> = keys.iter().map(stripped).collect();
        if is_wanted {
            window_list::add(&mut family);
        }
        self.wanted.extend(keys.into_iter().zip(family));
    }

    /// Adds the commands for each format that is not yet as it should be.
    pub fn apply(&self, snapshot: &Snapshot, commands: &mut Commands) {
        for ((scope, name), new) in &self.wanted {
            if snapshot.format(*scope, name) != new {
                replace(snapshot, *scope, name, new, commands);
            }
        }
    }
}

/// The user's options that `format` expands, directly or through others of them.
fn expanded_options(format: &str, options: &BTreeMap<String, String>) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    let mut unread = vec![format];
    while let Some(format) = unread.pop() {
        for name in markup::all_formats(format)
            .into_iter()
            .filter_map(markup::expanded_option)
        {
            if let Some(value) = options
                .get(name)
                .filter(|value| mentions::is_users(name, value))
                && found.insert(name.to_owned())
            {
                unread.push(value);
            }
        }
    }
    found
}

/// A theme may be writing the format just now, so it is replaced only if it is still as it was read.
/// That cannot be tested for a global value that every session or window overrides.
fn replace(snapshot: &Snapshot, scope: Scope, name: &str, new: &str, commands: &mut Commands) {
    let (witness, flags) = match scope {
        Scope::Global => (snapshot.heir_of(name), "-gF"),
        Scope::Session(_) => (Some(scope), "-F"),
        Scope::Window(_) => (Some(scope), "-wF"),
    };
    let target = match witness {
        None => return commands.set_option(name, new),
        Some(Scope::Global) => NO_SESSION.to_owned(),
        Some(Scope::Session(id)) => format!("${id}:"),
        Some(Scope::Window(id)) => format!("@{id}"),
    };
    let [old_name, new_name] = ["_gitmux_old_format", "_gitmux_new_format"];
    commands.push(&[
        "set-environment",
        "-g",
        "--",
        old_name,
        snapshot.format(scope, name),
    ]);
    commands.push(&["set-environment", "-g", "--", new_name, new]);
    let is_unchanged = format!("#{{==:#{{{name}}},#{{{old_name}}}}}");
    let set = format!("set-option {flags} -t '{target}' '{name}' '#{{{new_name}}}'");
    commands.push(&["if-shell", "-F", "-t", &target, &is_unchanged, &set]);
    commands.unset_variable(old_name);
    commands.unset_variable(new_name);
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROW: &str = "#{T:status-right}";

    /// The `set-option` of each edit.
    fn edits(snapshot: &Snapshot, demand: &Demand) -> Vec<String> {
        let mut commands = Commands::default();
        Edits::of(snapshot, demand).apply(snapshot, &mut commands);
        let setting = |command: String| {
            Some(
                command
                    .split_once("set-option ")?
                    .1
                    .split(" '#")
                    .next()?
                    .to_owned(),
            )
        };
        commands.listed().into_iter().filter_map(setting).collect()
    }

    #[test]
    fn each_bar_and_each_window_format_is_edited_where_it_is_set_and_only_once() {
        let mut snapshot = Snapshot::with_options(&[
            (ROWS[0], ROW),
            ("window-status-format", "#I #{E:@text}"),
            ("@text", "#W"),
        ]);
        snapshot
            .local_formats
            .insert((Scope::Session(2), ROWS[0]), String::new());
        snapshot
            .local_formats
            .insert((Scope::Session(2), ROWS[1]), ROW.into());
        snapshot
            .local_formats
            .insert((Scope::Window(5), "window-status-format"), "#W".into());
        snapshot.scopes = [Scope::Session(2), Scope::Session(3), Scope::Window(1)].into();
        let demand = Demand {
            is_placed: true,
            has_window_list: true,
            ..Demand::default()
        };
        let all = [
            "-gF -t '@1' '@text'",
            "-gF -t '$3:' 'status-format[0]'",
            "-F -t '$2:' 'status-format[1]'",
            "-wF -t '@5' 'window-status-format'",
        ];
        assert_eq!(edits(&snapshot, &demand), all);
        assert!(edits(&snapshot, &Demand::default()).is_empty());

        for ((scope, name), value) in Edits::of(&snapshot, &demand).wanted {
            let mut local = snapshot.local_formats.iter_mut();
            match local.find(|(key, _)| **key == (scope, name.as_str())) {
                Some((_, local)) => *local = value,
                None if scope == Scope::Global => drop(snapshot.values.insert(name, value)),
                None => {}
            }
        }
        assert!(edits(&snapshot, &demand).is_empty());
        assert_eq!(edits(&snapshot, &Demand::default()), all);
    }
}
