//! Keeps what we add to a tmux server in place, whatever a reload or a theme does to it: our
//! options, our hooks, and our spot in the bar.

use std::collections::BTreeMap;

use super::settings::{self, Settings, Source};
use crate::os::process::program;
use crate::tmux::mentions::{self, Mentions, Reach};
use crate::tmux::snapshot::Snapshot;
use crate::tmux::{self, Commands, formats, quoting};

const PLACE: &str = "@gitmux-place";

/// The format of the bar's first row. We add ourselves to this and not to `status-right`, which
/// themes replace and `status-right-length` cuts.
const FIRST_ROW: &str = "status-format[0]";

/// The events after which the panes, their visibility or the formats may have changed.
const HOOKS: [&str; 12] = [
    "after-bind-key",
    "after-set-hook",
    "after-set-option",
    "client-attached",
    "client-detached",
    "client-session-changed",
    "pane-died",
    "session-window-changed",
    "window-layout-changed",
    "window-linked",
    "window-pane-changed",
    "window-unlinked",
];

/// A hook is an array, and at an index like this, ours leaves the user's own in place.
const HOOK_INDEX: u32 = 7391;

pub fn take_snapshot() -> Result<Snapshot, tmux::Error> {
    Snapshot::take(&[&settings::OPTIONS[..], &[PLACE, FIRST_ROW]].concat())
}

/// What the server's formats ask of us.
#[derive(Default)]
pub struct Demand {
    /// The views that are named, including the default view if we place ourselves.
    pub views: BTreeMap<Option<String>, Reach>,
    pub is_placed: bool,
}

impl Demand {
    pub fn of(snapshot: &Snapshot) -> Self {
        let mut mentions =
            Mentions::find(&snapshot.options, &snapshot.local_formats, &snapshot.keys);
        let is_placed = match snapshot.value(PLACE) {
            "on" | "yes" | "true" => true,
            "off" | "no" | "false" => false,
            _ => !mentions.is_drawn(),
        };
        if is_placed {
            mentions.add(None, Reach::ActivePane);
        }
        Self {
            views: mentions.views,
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

    /// Adds whatever the server lacks. Setting an option repaints every pane, so nothing is set
    /// that is there already.
    pub fn repair(&mut self, snapshot: &Snapshot, demand: &Demand) -> Result<(), tmux::Error> {
        let mut commands = Commands::default();
        let options = self.options(demand);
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
        if self.settings.is_set_up {
            add_hooks(snapshot, &mut commands);
        }
        place(snapshot, demand.is_placed, &mut commands);
        commands.run()?;
        self.written = options;
        Ok(())
    }

    fn options(&self, demand: &Demand) -> BTreeMap<String, String> {
        let line = |view: Option<&str>| match &self.source {
            Source::Variables(_) => formats::lookup(&formats::view_prefix(view)),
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
    for hook in HOOKS.map(indexed) {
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

fn indexed(hook: &str) -> String {
    format!("{hook}[{HOOK_INDEX}]")
}

/// A plain `set-hook -g` of the user's erases ours, so this is needed again and again.
fn add_hooks(snapshot: &Snapshot, commands: &mut Commands) {
    // A theme sets hundreds of options, so only the first change after a snapshot starts a process.
    // None is started while there is no session, since the server is then starting or ending.
    let wake = format!(
        "if-shell -F '#{{&&:#{{{0}}},#{{S:1}}}}' 'set-environment -gh {0} 0 ; run-shell -b \"#{{{1}}}\"'",
        formats::LISTENING,
        formats::START
    );
    for hook in HOOKS.map(indexed) {
        if !snapshot.hooks.contains(&hook) {
            commands.push(&["set-hook", "-g", &hook, &wake]);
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
