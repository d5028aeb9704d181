//! Keeps what we add to a tmux server in place, whatever a reload or a theme does to it: our
//! options, our hooks, and our spot in the bar.

use std::collections::BTreeMap;

use super::alarms;
use super::demand::{self, Demand};
use super::edits::Edits;
use super::settings::{self, Settings, Source};
use crate::os::process::program;
use crate::tmux::placement::{self, ROWS};
use crate::tmux::snapshot::Snapshot;
use crate::tmux::{self, Commands, Role, formats, mentions, quoting, window_list};

pub fn take_snapshot() -> Result<Snapshot, tmux::Error> {
    renew_snapshot(&Snapshot::default(), Commands::default())
}

/// Runs `first`, and reads all that a repair depends on.
pub fn renew_snapshot(last: &Snapshot, first: Commands) -> Result<Snapshot, tmux::Error> {
    last.renew(first, |options| {
        let own = settings::OPTIONS.into_iter().chain(demand::OPTIONS);
        let mut names: Vec<String> = own.map(String::from).collect();
        for (name, value) in options
            .iter()
            .filter(|(name, value)| mentions::is_users(name, value))
        {
            // A window's own format may expand any option, so each that could show a name is read.
            if value.contains('#') {
                names.push(name.clone());
            }
        }
        names
    })
}

pub struct Setup {
    pub settings: Settings,
    pub source: Source,
    /// The options that this process has set.
    written: BTreeMap<String, String>,
}

impl Setup {
    pub fn new(settings: Settings, source: Source) -> Self {
        Self {
            settings,
            source,
            written: BTreeMap::new(),
        }
    }

    /// Adds whatever the server lacks.
    pub fn repair(&mut self, snapshot: &Snapshot, demand: &Demand) -> Result<(), tmux::Error> {
        let (commands, options) = self.repairs(snapshot, demand);
        commands.run()?;
        self.written = options;
        Ok(())
    }

    /// The commands of a repair, and our options as they are after it. Setting an option repaints
    /// every pane, so nothing is set that is there already.
    fn repairs(
        &self,
        snapshot: &Snapshot,
        demand: &Demand,
    ) -> (Commands, BTreeMap<String, String>) {
        let edits = Edits::of(snapshot, demand);
        let options = self.options(snapshot, demand, &edits);
        let mut commands = Commands::default();
        for (name, value) in &options {
            let is_needed = match snapshot.options.get(name) {
                Some(listed) if mentions::is_users(name, listed) => false,
                Some(_) => self.written.get(name) != Some(value),
                None => true,
            };
            if is_needed {
                commands.set_option(name, value);
            }
        }
        // A plain `set-hook -g` of the user's erases ours, and an earlier release had others.
        for (hook, command) in alarms::hooks().iter().filter(|_| self.settings.is_set_up) {
            if self.written.is_empty() || !snapshot.hooks.contains(hook) {
                commands.push(&["set-hook", "-g", hook, command]);
            }
        }
        edits.apply(snapshot, &mut commands);
        (commands, options)
    }

    fn options(
        &self,
        snapshot: &Snapshot,
        demand: &Demand,
        edits: &Edits,
    ) -> BTreeMap<String, String> {
        let line = |view: Option<&str>| match &self.source {
            Source::Variables(_) => formats::lookup(view),
            Source::Jobs => formats::job(view),
            Source::Trouble { option, .. } => {
                format!("#{{?{},gitmux: bad {option},}}", formats::TROUBLE)
            }
        };
        let trouble = match &self.source {
            Source::Trouble { cause, .. } => cause.clone(),
            _ => String::new(),
        };
        // These two are set even where variables serve, since `-check` reads the flags from them.
        let command = format!("{} {}", own_program(), self.settings.first_flags());
        let (arguments, more_options) = self.settings.job_arguments();
        let fixed = [
            (formats::LINE, line(None)),
            (formats::NOW, "%s".into()),
            (formats::WAKE, alarms::wake_job()),
            (formats::REMINDER, alarms::reminder()),
            (formats::TROUBLE, trouble),
            (formats::COMMAND, command),
            (formats::ARGUMENTS, arguments),
        ];
        let mut options: BTreeMap<String, String> =
            fixed.map(|(name, value)| (name.to_owned(), value)).into();
        options.extend(more_options);
        let named = demand.views.keys().filter(|view| view.role == Role::Named);
        for view in named.map(|view| view.name.as_deref()).chain([None]) {
            options.insert(formats::option_of(view), line(view));
        }
        let has_variables = matches!(self.source, Source::Variables(_));
        for &row in &edits.rows {
            options.extend(placement::options(
                row,
                &demand.exempt_sessions,
                has_variables,
            ));
        }
        if demand.has_window_list {
            let mut rows = ROWS.iter().map(|row| snapshot.value(row));
            let shares_its_row = rows.any(|row| {
                row.contains("window-status") && placement::start_of_status_right(row).is_some()
            });
            options.extend(window_list::options(has_variables, shares_its_row));
        }
        options
    }
}

/// Our program, as a shell word.
pub fn own_program() -> String {
    quoting::shell_word(&program::own().path.to_string_lossy())
}

/// Removes all that [`Setup::repair`] has added.
pub fn undo(snapshot: &Snapshot, commands: &mut Commands) {
    for (hook, _) in alarms::hooks() {
        if snapshot.hooks.contains(&hook) {
            commands.push(&["set-hook", "-gu", &hook]);
        }
    }
    Edits::of(snapshot, &Demand::default()).apply(snapshot, commands);
    for (name, value) in &snapshot.options {
        if name.starts_with('@') && !mentions::is_users(name, value) {
            commands.unset_option(name);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROW: &str = "#{W:#I}#[align=right]#{T;=/9:status-right}";

    fn server(options: &[(&str, &str)]) -> Snapshot {
        Snapshot::with_options(&[&[(formats::START, "start"), (ROWS[0], ROW)], options].concat())
    }

    /// A setup whose first repair of `snapshot` has been made, and the server as that left it.
    fn repaired(mut snapshot: Snapshot) -> (Setup, Snapshot) {
        let mut setup = Setup::new(Settings::of(&snapshot), Source::Jobs);
        setup.written = setup.repairs(&snapshot, &Demand::of(&snapshot)).1;
        snapshot.options.extend(setup.written.clone());
        snapshot.hooks = alarms::hooks().map(|(hook, _)| hook).join("\n");
        (setup, snapshot)
    }

    fn repairs(setup: &Setup, snapshot: &Snapshot) -> Vec<String> {
        setup.repairs(snapshot, &Demand::of(snapshot)).0.listed()
    }

    #[test]
    fn only_what_the_server_has_lost_is_added_again() {
        let (setup, mut snapshot) = repaired(server(&[("status-right", "#{E:@gitmux}")]));
        assert!(repairs(&setup, &snapshot).is_empty());
        snapshot.hooks = snapshot.hooks.replace("pane-died", "");
        snapshot.options.remove(formats::NOW);
        let [option, hook] = &repairs(&setup, &snapshot)[..] else {
            panic!("{:?}", repairs(&setup, &snapshot))
        };
        assert_eq!(option, "set-option -g -- @_gitmux_now %s");
        assert!(hook.starts_with("set-hook -g pane-died["), "{hook}");
    }

    #[test]
    fn a_view_gets_its_option_whenever_it_is_named_unless_that_is_the_users() {
        let (setup, mut snapshot) = repaired(server(&[("status-right", "#{E:@gitmux}")]));
        let named = [
            ("status-left", "#{E:@gitmux_new} #{@gitmux_own}"),
            ("@gitmux_own", "mine"),
        ];
        snapshot.options.extend(server(&named).options);
        let commands = repairs(&setup, &snapshot);
        assert!(
            commands.len() == 1 && commands[0].starts_with("set-option -g -- @gitmux_new "),
            "{commands:?}"
        );
    }
}
