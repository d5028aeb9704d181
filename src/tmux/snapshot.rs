//! All that the publisher needs to know of a tmux server, read with one command.
//!
//! The server leaks a few hundred bytes for each string of commands that it parses, and for each
//! pane whose directory it is asked for. So neither is done here.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};

use bstr::ByteSlice;

use super::client::{Error, Support};
use super::commands::Commands;

/// The formats that a session, a window or a pane may set for itself.
const LOCAL_FORMATS: [&str; 12] = [
    "status-left",
    "status-right",
    "window-status-format",
    "window-status-current-format",
    "window-pane-status-format",
    "window-pane-current-status-format",
    "pane-border-format",
    "status-format[0]",
    "status-format[1]",
    "status-format[2]",
    "status-format[3]",
    "status-format[4]",
];

const PANE_FORMAT: &str = "#{pane_id} #{?pane_dead,-,#{pane_pid}} #{session_id} #{session_attached} \
    #{window_active} #{pane_active} #{pane_input_off}";

#[derive(Default)]
pub struct Snapshot {
    /// The global options, with their values quoted as `show-options` lists them.
    pub options: BTreeMap<String, String>,
    /// The exact values of the options that were asked for. One that is not set is empty.
    pub values: BTreeMap<String, String>,
    /// The name and value of each of the [`LOCAL_FORMATS`] that has to do with gitmux in some pane.
    pub local_formats: Vec<(&'static str, String)>,
    /// What `show-hooks` and `list-keys` print.
    pub hooks: String,
    pub keys: String,
    pub panes: Vec<PaneListing>,
}

/// A pane is listed once for each session that has its window.
#[derive(Clone, Default)]
pub struct PaneListing {
    /// The number in the pane's id.
    pub number: u32,
    /// The process that tmux started in it, or `None` if the pane is dead.
    pub leader: Option<u32>,
    /// The number in the session's id.
    pub session: u32,
    pub is_session_attached: bool,
    pub is_window_current: bool,
    pub is_active: bool,
    pub is_input_off: bool,
}

impl PaneListing {
    fn parse(line: &str) -> Option<Self> {
        let numbers = line
            .split(' ')
            .map(|word| word.trim_start_matches(['%', '$']).parse().ok());
        let [
            number,
            leader,
            session,
            attached,
            current,
            active,
            input_off,
        ] = numbers.collect::<Vec<Option<u32>>>()[..]
        else {
            return None;
        };
        Some(Self {
            number: number?,
            leader,
            session: session?,
            is_session_attached: attached? > 0,
            is_window_current: current? == 1,
            is_active: active? == 1,
            is_input_off: input_off? == 1,
        })
    }
}

/// Runs `first`, and lists the panes at that same moment.
pub fn list_panes(mut first: Commands) -> Result<Vec<PaneListing>, Error> {
    first.push(&["list-panes", "-aF", PANE_FORMAT]);
    match first.run() {
        Ok(printed) => Ok(printed
            .to_str_lossy()
            .lines()
            .filter_map(PaneListing::parse)
            .collect()),
        // There is no session.
        Err(Error::Refused(_)) => Ok(Vec::new()),
        Err(error) => Err(error),
    }
}

impl Snapshot {
    /// `exact` names the global options for [`Snapshot::value`].
    pub fn take(exact: &[&str]) -> Result<Self, Error> {
        Self::take_after(Commands::default(), exact)
    }

    fn take_after(mut commands: Commands, exact: &[&str]) -> Result<Self, Error> {
        // Values may hold any character, so the separators are made up anew.
        let nonce = RandomState::new().hash_one(());
        let [section, pane, field] =
            ["section", "pane", "field"].map(|kind| format!("<{kind}{nonce:x}>"));
        let has_hooks = Support::ask()? == Support::Variables;
        let mut ask = |questions: &[&[&str]]| {
            commands.push(&["display-message", "-p", &section]);
            questions
                .iter()
                .for_each(|question| commands.push(question));
        };
        ask(&[&["show-options", "-g"], &["show-options", "-gw"]]);
        if has_hooks {
            ask(&[&["show-hooks", "-g"], &["show-hooks", "-gw"]]);
            ask(&[&["list-keys"]]);
        } else {
            ask(&[]);
            // This tmux lacks `-N`, so a plain `list-keys` would start a server if ours has ended.
            ask(&[&["if-shell", "-F", "1", "list-keys"]]);
        }
        for name in exact {
            ask(&[&["show-options", "-gqv", name]]);
        }
        ask(&[]);
        let mut with_panes = commands.clone();
        with_panes.push(&["list-panes", "-aF", &(pane.clone() + &pane_format(&field))]);
        let printed = match with_panes.run() {
            // `list-panes` fails while there is no session.
            Err(Error::Refused(_)) => commands.run()?,
            printed => printed?,
        };

        let printed = printed.to_str_lossy();
        let separator = format!("{section}\n");
        let mut sections = printed.split(&separator).skip(1);
        let mut next = || {
            let section = sections.next().unwrap_or_default();
            section.strip_suffix('\n').unwrap_or(section).to_owned()
        };
        let mut snapshot = Self {
            options: next().lines().map(name_and_value).collect(),
            hooks: next(),
            keys: next(),
            values: exact
                .iter()
                .map(|name| (name.to_string(), next()))
                .collect(),
            ..Self::default()
        };
        for record in next().split(&pane).skip(1) {
            snapshot.add_pane(record.split(&field));
        }
        Ok(snapshot)
    }

    /// Runs `commands`, which must print nothing, and reads the server at that same moment. Each exact value costs two lines in tmux's message log, so they are
    /// asked for only if the listing shows that one differs from what this snapshot has.
    pub fn renew(&self, commands: Commands, exact: &[&str]) -> Result<Self, Error> {
        let mut next = Self::take_after(commands, &[])?;
        let is_known = |name: &&str| {
            self.values.contains_key(*name) && self.options.get(*name) == next.options.get(*name)
        };
        if !exact.iter().all(is_known) {
            return Self::take(exact);
        }
        next.values = self.values.clone();
        Ok(next)
    }

    /// The value of an option that was named when the snapshot was taken.
    pub fn value(&self, name: &str) -> &str {
        self.values.get(name).map_or("", String::as_str)
    }

    fn add_pane<'a>(&mut self, mut fields: impl Iterator<Item = &'a str>) {
        self.panes
            .extend(fields.next().and_then(PaneListing::parse));
        for (name, value) in LOCAL_FORMATS.into_iter().zip(fields) {
            let format = (name, value.to_owned());
            if !value.is_empty() && !self.local_formats.contains(&format) {
                self.local_formats.push(format);
            }
        }
    }
}

/// A pane's facts and then its local formats, each followed by `separator`.
fn pane_format(separator: &str) -> String {
    let formats = LOCAL_FORMATS.map(|name| {
        // Every pane would list the row in which we have placed ourselves.
        let sign = if name.ends_with(']') {
            "@gitmux"
        } else {
            "gitmux"
        };
        format!("#{{?#{{m:*{sign}*,#{{{name}}}}},#{{{name}}},}}")
    });
    let fields = [PANE_FORMAT]
        .into_iter()
        .chain(formats.iter().map(String::as_str));
    fields.flat_map(|field| [field, separator]).collect()
}

fn name_and_value(line: &str) -> (String, String) {
    let (name, value) = line.split_once(' ').unwrap_or((line, ""));
    (name.to_owned(), value.to_owned())
}
