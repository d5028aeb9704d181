//! Keeps what we add to a tmux server in place, whatever a reload or a theme does to it: our
//! options, our hooks, and our spot in the bar.

use std::collections::{BTreeMap, BTreeSet};

use super::alarms;
use super::settings::{self, Settings, Source};
use crate::os::process::program;
use crate::tmux::mentions::{self, Mentions, Reach};
use crate::tmux::snapshot::Snapshot;
use crate::tmux::{self, Commands, formats, quoting};

const PLACE: &str = "@gitmux-place";

/// The format of the bar's first row. We add ourselves to this and not to `status-right`, which
/// themes replace and `status-right-length` cuts.
const FIRST_ROW: &str = "status-format[0]";

/// The options whose exact values a repair depends on.
fn exact_options() -> Vec<&'static str> {
    [&settings::OPTIONS[..], &[PLACE, FIRST_ROW]].concat()
}

pub fn take_snapshot() -> Result<Snapshot, tmux::Error> {
    Snapshot::take(&exact_options())
}

/// Runs `first`, and reads the server again.
pub fn renew_snapshot(last: &Snapshot, first: Commands) -> Result<Snapshot, tmux::Error> {
    last.renew(first, &exact_options())
}

/// What the server's formats ask of us.
#[derive(Default)]
pub struct Demand {
    /// The views that are named, including the default view if we place ourselves.
    pub views: BTreeMap<Option<String>, Reach>,
    /// Those of them that a key's command names.
    pub bound_views: BTreeSet<Option<String>>,
    pub is_placed: bool,
}

impl Demand {
    pub fn of(snapshot: &Snapshot) -> Self {
        let mut mentions =
            Mentions::find(&snapshot.options, &snapshot.local_formats, &snapshot.keys);
        let is_placed = match snapshot.value(PLACE) {
            "on" | "yes" | "true" => true,
            "off" | "no" | "false" => false,
            _ => !mentions.is_drawn,
        };
        if is_placed {
            mentions.add(None, Reach::ActivePane);
        }
        Self {
            views: mentions.views,
            bound_views: mentions.bound_views,
            is_placed,
        }
    }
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
        self.repairs(snapshot, demand).run()?;
        self.written = self.options(demand);
        Ok(())
    }

    /// Setting an option repaints every pane, so nothing is set that is there already.
    fn repairs(&self, snapshot: &Snapshot, demand: &Demand) -> Commands {
        let mut commands = Commands::default();
        for (name, value) in &self.options(demand) {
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
        place(snapshot, demand.is_placed, &mut commands);
        commands
    }

    fn options(&self, demand: &Demand) -> BTreeMap<String, String> {
        let line = |view: Option<&str>| match &self.source {
            Source::Variables(_) => formats::lookup(view),
            Source::Jobs => formats::job(view),
            Source::Trouble { option, .. } => {
                format!("#{{?{},gitmux: bad {option},}}", formats::TROUBLE)
            }
        };
        let fitted = match &self.source {
            Source::Variables(_) => formats::fitted_lookup(),
            _ => formats::REPLACEMENT.to_owned(),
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
            (formats::WIDTHS, formats::choice_of_widths()),
            (formats::FITTED, fitted),
            (formats::ROOM, formats::ROOM_FORMAT.into()),
            (formats::PLACED, formats::PLACED_FORMAT.into()),
            (formats::TROUBLE, trouble),
            (formats::COMMAND, command),
            (formats::ARGUMENTS, arguments),
        ];
        let views = demand.views.keys().map(Option::as_deref).chain([None]);
        let of_views = views.map(|view| (formats::option_of(view), line(view)));
        fixed
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .chain(more_options)
            .chain(of_views)
            .collect()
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
    place(snapshot, false, commands);
    for (name, value) in &snapshot.options {
        if name.starts_with('@') && !mentions::is_users(name, value) {
            commands.unset_option(name);
        }
    }
}

/// Puts us just before `status-right`, or takes us away.
fn place(snapshot: &Snapshot, is_wanted: bool, commands: &mut Commands) {
    let old = snapshot.value(FIRST_ROW);
    if old.contains(formats::PLACED_REFERENCE) == is_wanted {
        return;
    }
    let mut new = old.replace(formats::PLACED_REFERENCE, "");
    if is_wanted {
        new.insert_str(
            start_of_status_right(old).unwrap_or(old.len()),
            formats::PLACED_REFERENCE,
        );
    }
    // A theme may be writing the row just now, so it is replaced only if it is still as it was read.
    let [old_name, new_name] = ["_gitmux_old_row", "_gitmux_new_row"];
    commands.push(&["set-environment", "-g", "--", old_name, old]);
    commands.push(&["set-environment", "-g", "--", new_name, &new]);
    commands.push(&[
        "if-shell",
        "-F",
        &format!("#{{==:#{{{FIRST_ROW}}},#{{{old_name}}}}}"),
        &format!("set-option -gF '{FIRST_ROW}' '#{{{new_name}}}'"),
    ]);
    commands.unset_variable(old_name);
    commands.unset_variable(new_name);
}

/// Where the `#{...}` that shows `status-right` starts in a row's format.
fn start_of_status_right(row: &str) -> Option<usize> {
    let shows_it = |&start: &usize| {
        let format = &row[start..start + quoting::format_length(&row[start..])];
        format.ends_with(":status-right}") || format == "#{status-right}"
    };
    row.match_indices("#{")
        .map(|(start, _)| start)
        .find(shows_it)
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROW: &str = "#{W:#I}#[align=right]#{T;=/9:status-right}";

    fn server(options: &[(&str, &str)]) -> Snapshot {
        let usual = [(formats::START, "start"), (FIRST_ROW, ROW)];
        let options = usual.iter().chain(options);
        let options: BTreeMap<_, _> = options
            .map(|&(name, value)| (name.into(), value.into()))
            .collect();
        Snapshot {
            values: options.clone(),
            options,
            ..Snapshot::default()
        }
    }

    /// A setup whose first repair of `snapshot` has been made, and the server as that left it.
    fn repaired(mut snapshot: Snapshot) -> (Setup, Snapshot) {
        let mut setup = Setup::new(Settings::of(&snapshot), Source::Jobs);
        setup.written = setup.options(&Demand::of(&snapshot));
        snapshot.options.extend(setup.written.clone());
        snapshot.hooks = alarms::hooks().map(|(hook, _)| hook).join("\n");
        (setup, snapshot)
    }

    fn repairs(setup: &Setup, snapshot: &Snapshot) -> Vec<String> {
        setup.repairs(snapshot, &Demand::of(snapshot)).listed()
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

    #[test]
    fn we_stand_before_status_right_unless_a_format_shows_us() {
        let is_placed = |options: &[(&str, &str)]| Demand::of(&server(options)).is_placed;
        let named = ("status-left", "#{E:@gitmux}");
        assert!(is_placed(&[]) && is_placed(&[named, (PLACE, "on")]));
        assert!(!is_placed(&[named]) && !is_placed(&[(PLACE, "off")]));
        let mut own_row = server(&[]);
        own_row
            .local_formats
            .push((FIRST_ROW, "#{E:@gitmux_brief}".into()));
        let demand = Demand::of(&own_row);
        assert!(demand.is_placed && demand.views.contains_key(&Some("brief".into())));

        let mut commands = Commands::default();
        place(&server(&[]), true, &mut commands);
        let new_row = format!(
            "#[align=right]{}#{{T;=/9:status-right}}",
            formats::PLACED_REFERENCE
        );
        assert!(
            commands.listed()[1].ends_with(&new_row),
            "{:?}",
            commands.listed()
        );
    }
}
