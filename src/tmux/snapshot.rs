//! All that the publisher needs to know of a tmux server, read with one command.
//!
//! The server leaks a few hundred bytes for each string of commands that it parses, and for each
//! pane whose directory it is asked for. So neither is done here.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, RandomState};

use bstr::ByteSlice;

use super::client::{Error, Support};
use super::commands::Commands;
use super::placement::ROWS;
use super::window_list;

/// Where a format is set. The numbers are those in the ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Global,
    Session(u32),
    Window(u32),
}

/// The formats that a session may set for itself, besides its rows.
const SIDES: [&str; 2] = ["status-left", "status-right"];

/// The formats that a window or a pane may set, and that matter only if they name gitmux.
const PANE_FORMATS: [&str; 3] = [
    "window-pane-status-format",
    "window-pane-current-status-format",
    "pane-border-format",
];

const PANE_FORMAT: &str = "#{pane_id} #{?pane_dead,-,#{pane_pid}} #{session_id} #{session_attached} \
    #{window_active} #{pane_active} #{pane_input_off}";

#[derive(Default)]
pub struct Snapshot {
    /// The global options, with their values quoted as `show-options` lists them.
    pub options: BTreeMap<String, String>,
    /// The exact values of the options that were asked for, if they are set.
    pub values: BTreeMap<String, String>,
    /// The formats of sessions and windows that differ from the global ones.
    pub local_formats: BTreeMap<(Scope, &'static str), String>,
    /// Every session and window.
    pub scopes: BTreeSet<Scope>,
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
        let names = exact.iter().map(|name| name.to_string()).collect();
        Self::default().renew(Commands::default(), |_| names)
    }

    /// Runs `commands`, which must print nothing, and reads the server at that same moment. `exact`
    /// is given the options as they are listed, and names those for [`Snapshot::value`].
    pub fn renew(
        &self,
        mut commands: Commands,
        exact: impl FnOnce(&BTreeMap<String, String>) -> Vec<String>,
    ) -> Result<Self, Error> {
        let [section, pane, field] = ["section", "pane", "field"].map(separator);
        let mut ask = |questions: &[&[&str]]| {
            questions
                .iter()
                .for_each(|question| commands.push(question));
            commands.push(&["display-message", "-p", &section]);
        };
        ask(&[&["show-options", "-g"], &["show-options", "-gw"]]);
        if Support::ask()? == Support::Variables {
            ask(&[&["show-hooks", "-g"], &["show-hooks", "-gw"]]);
            ask(&[&["list-keys"]]);
        } else {
            ask(&[]);
            // This tmux lacks `-N`, so a plain `list-keys` would start a server if ours has ended.
            ask(&[&["if-shell", "-F", "1", "list-keys"]]);
        }
        let mut with_panes = commands.clone();
        with_panes.push(&["list-panes", "-aF", &(pane.clone() + &pane_format(&field))]);
        let printed = match with_panes.run() {
            // `list-panes` fails while there is no session.
            Err(Error::Refused(_)) => commands.run()?,
            printed => printed?,
        };

        let mut sections = sections_of(&printed, &section).into_iter();
        let mut next = || sections.next().unwrap_or_default();
        let mut snapshot = Self {
            options: next().lines().map(name_and_value).collect(),
            hooks: next(),
            keys: next(),
            ..Self::default()
        };
        let mut names = exact(&snapshot.options);
        names.extend(local_format_names().map(str::to_owned));
        snapshot.values = self.exact_values(&snapshot.options, names)?;
        for record in next().split(&pane).skip(1) {
            snapshot.add_pane(record.split(&field));
        }
        Ok(snapshot)
    }

    /// Each value that is asked for costs two lines in tmux's message log. So that is done only for
    /// one that the listing has escaped, and that has changed since this snapshot.
    fn exact_values(
        &self,
        listed: &BTreeMap<String, String>,
        names: Vec<String>,
    ) -> Result<BTreeMap<String, String>, Error> {
        let mut values = BTreeMap::new();
        let mut unknown = Vec::new();
        let mut questions = Commands::default();
        let end = separator("end");
        for name in names {
            let Some(quoted) = listed.get(&name) else {
                continue;
            };
            let kept = self
                .values
                .get(&name)
                .filter(|_| self.options.get(&name) == Some(quoted));
            match unquoted(quoted).or(kept.map(String::as_str)) {
                Some(value) => drop(values.insert(name, value.to_owned())),
                None => {
                    questions.push(&["show-options", "-gqv", &name]);
                    questions.push(&["display-message", "-p", &end]);
                    unknown.push(name);
                }
            }
        }
        values.extend(
            unknown
                .into_iter()
                .zip(sections_of(&questions.run()?, &end)),
        );
        Ok(values)
    }

    /// The value of an option that was named when the snapshot was taken.
    pub fn value(&self, name: &str) -> &str {
        self.values.get(name).map_or("", String::as_str)
    }

    /// The value that a format has in a scope.
    pub fn format(&self, scope: Scope, name: &str) -> &str {
        let mut local = self.local_formats.iter();
        let own = local.find(|(key, _)| **key == (scope, name));
        own.map_or(self.value(name), |(_, value)| value)
    }

    /// The global scope, and each that has its own value for one of these formats.
    pub fn scopes_with(&self, names: &[&str]) -> BTreeSet<Scope> {
        let local = self
            .local_formats
            .keys()
            .filter(|(_, name)| names.contains(name));
        local
            .map(|&(scope, _)| scope)
            .chain([Scope::Global])
            .collect()
    }

    /// A scope in which a format of tmux finds the global value of `name`, if there is one.
    pub fn heir_of(&self, name: &str) -> Option<Scope> {
        let overriding = self.scopes_with(&[name]);
        let is_of_its_kind =
            |scope: &Scope| matches!(scope, Scope::Session(_)) == is_session_format(name);
        let heir = self
            .scopes
            .difference(&overriding)
            .copied()
            .find(is_of_its_kind);
        heir.or(self.scopes.is_empty().then_some(Scope::Global))
    }

    fn add_pane<'a>(&mut self, mut fields: impl Iterator<Item = &'a str>) {
        let pane = fields.next().and_then(PaneListing::parse);
        let window = fields
            .next()
            .and_then(|id| id.strip_prefix('@')?.parse().ok());
        let (Some(pane), Some(window)) = (pane, window) else {
            return;
        };
        for (name, field) in local_format_names().zip(fields) {
            let scope = if is_session_format(name) {
                Scope::Session(pane.session)
            } else {
                Scope::Window(window)
            };
            if let Some(value) = field
                .strip_prefix('=')
                .filter(|value| *value != self.value(name))
            {
                // Several panes of a window may each have a format of their own.
                let known = self.local_formats.entry((scope, name)).or_default();
                if !known.contains(value) {
                    known.push_str(value);
                }
            }
        }
        self.scopes
            .extend([Scope::Session(pane.session), Scope::Window(window)]);
        self.panes.push(pane);
    }

    /// A server that has only these global options.
    #[cfg(test)]
    pub fn with_options(options: &[(&str, &str)]) -> Self {
        let owned = options
            .iter()
            .map(|&(name, value)| (name.into(), value.into()));
        Self {
            values: owned.clone().collect(),
            options: owned.collect(),
            ..Self::default()
        }
    }
}

fn is_session_format(name: &str) -> bool {
    name.starts_with("status-")
}

fn local_format_names() -> impl Iterator<Item = &'static str> {
    ROWS.into_iter()
        .chain(SIDES)
        .chain(window_list::FORMATS)
        .chain(PANE_FORMATS)
}

/// Values may hold any character, so a separator is made up anew each time.
fn separator(kind: &str) -> String {
    format!("<{kind}{:x}>", RandomState::new().hash_one(()))
}

/// What was printed before, between and after the lines with `separator`.
fn sections_of(printed: &[u8], separator: &str) -> Vec<String> {
    let line = format!("{separator}\n");
    printed
        .split_str(&line)
        .map(|text| {
            text.strip_suffix(b"\n")
                .unwrap_or(text)
                .to_str_lossy()
                .into_owned()
        })
        .collect()
}

/// The value that `show-options` has listed as `quoted`, unless it has escaped anything.
fn unquoted(quoted: &str) -> Option<&str> {
    let within = |quote: char| quoted.strip_prefix(quote)?.strip_suffix(quote);
    (!quoted.contains('\\')).then(|| within('"').or(within('\'')).unwrap_or(quoted))
}

/// A pane's facts, its window's id and its formats, each followed by `separator`. A format is listed
/// after a `=`, and only once for its session or window.
fn pane_format(separator: &str) -> String {
    let mut format = format!("{PANE_FORMAT}{separator}#{{window_id}}{separator}");
    for name in local_format_names() {
        let is_listed = match name {
            _ if is_session_format(name) => "#{&&:#{window_active},#{pane_active}}".to_owned(),
            _ if PANE_FORMATS.contains(&name) => format!("#{{m:*gitmux*,#{{{name}}}}}"),
            _ => "pane_active".to_owned(),
        };
        format += &format!("#{{?{is_listed},=#{{{name}}},}}{separator}");
    }
    format
}

fn name_and_value(line: &str) -> (String, String) {
    let (name, value) = line.split_once(' ').unwrap_or((line, ""));
    (name.to_owned(), value.to_owned())
}
