//! All that the publisher needs to know of a tmux server, read with one command.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};

use bstr::ByteSlice;

use super::client::Error;
use super::commands::Commands;
use super::formats;
use crate::os::path_of;
use crate::os::process::foreground::Activity;

/// The formats that a session, a window or a pane may set for itself.
const LOCAL_FORMATS: [&str; 5] = [
    "status-left",
    "status-right",
    "window-status-format",
    "window-status-current-format",
    "pane-border-format",
];

pub struct Snapshot {
    /// The global options, with their values quoted as `show-options` lists them.
    pub options: BTreeMap<String, String>,
    /// The exact values of the options that were asked for. One that is not set is empty.
    values: BTreeMap<String, String>,
    /// The name and value of each of the [`LOCAL_FORMATS`] that has to do with gitmux in some pane.
    pub local_formats: Vec<(&'static str, String)>,
    /// What `show-hooks` and `list-keys` print.
    pub hooks: String,
    pub keys: String,
    /// A pane is listed once for each session that has its window.
    pub panes: Vec<PaneListing>,
}

pub struct PaneListing {
    /// The number in the pane's id.
    pub number: u32,
    /// The process that tmux started in it, or `None` if the pane is dead.
    pub leader: Option<u32>,
    pub is_session_attached: bool,
    pub is_window_current: bool,
    pub is_active: bool,
    /// What the pane was doing, by tmux's word.
    pub activity: Activity,
}

impl Snapshot {
    /// `exact` names the global options for [`Snapshot::value`]. If hooks are set, the first change
    /// after this moment wakes the publisher.
    pub fn take(exact: &[&str]) -> Result<Self, Error> {
        // Values and paths may hold any character, so the separators are made up anew.
        let nonce = RandomState::new().hash_one(());
        let [section, pane, field] =
            ["section", "pane", "field"].map(|kind| format!("<{kind}{nonce:x}>"));
        let mut commands = Commands::default();
        let listen = format!("set-environment -gh {} 1", formats::LISTENING);
        commands.push(&[
            "if-shell",
            "-F",
            &format!("#{{{}}}", formats::START),
            &listen,
        ]);
        let mut ask = |question: &[&str]| {
            commands.push(&["display-message", "-p", &section]);
            commands.push(question);
        };
        ask(&["if-shell", "-F", "1", "show-options -g ; show-options -gw"]);
        // `-gw` is unknown to the tmux that has no hidden variables, and so no hooks of ours.
        ask(&[
            "if-shell",
            "-F",
            &format!("#{{!=:#{{{}}},}}", formats::LISTENING),
            "show-hooks -g ; show-hooks -gw",
        ]);
        // A client that sees `list-keys` among its commands starts a server if ours has just ended.
        ask(&["if-shell", "-F", "1", "list-keys"]);
        // `list-panes` fails while there is no session.
        ask(&[
            "if-shell",
            "-F",
            "#{session_id}",
            &format!("list-panes -a -F '{pane}{}'", pane_format(&field)),
        ]);
        for name in exact {
            ask(&["show-options", "-gqv", name]);
        }
        let printed = commands.run()?;

        let separator = format!("{section}\n");
        let mut sections = printed.split_str(&separator).skip(1).map(without_newline);
        let mut next = || sections.next().unwrap_or_default();
        let text = |bytes: &[u8]| bytes.to_str_lossy().into_owned();
        let mut snapshot = Self {
            options: text(next()).lines().map(name_and_value).collect(),
            hooks: text(next()),
            keys: text(next()),
            values: BTreeMap::new(),
            local_formats: Vec::new(),
            panes: Vec::new(),
        };
        for record in next().split_str(&pane).skip(1) {
            snapshot.add_pane(&record.split_str(&field).collect::<Vec<_>>());
        }
        snapshot.values = exact
            .iter()
            .map(|name| (name.to_string(), text(next())))
            .collect();
        Ok(snapshot)
    }

    /// The value of an option that was named when the snapshot was taken.
    pub fn value(&self, name: &str) -> &str {
        self.values.get(name).map_or("", String::as_str)
    }

    fn add_pane(&mut self, fields: &[&[u8]]) {
        let [
            id,
            leader,
            attached,
            current,
            active,
            command,
            path,
            formats @ ..,
        ] = fields
        else {
            return;
        };
        let number = |digits: &[u8]| {
            digits
                .to_str()
                .ok()?
                .trim_start_matches('%')
                .parse::<u32>()
                .ok()
        };
        let Some(id) = number(id) else { return };
        self.panes.push(PaneListing {
            number: id,
            leader: number(leader),
            is_session_attached: number(attached) > Some(0),
            is_window_current: number(current) == Some(1),
            is_active: number(active) == Some(1),
            activity: Activity {
                dir: path_of(path).to_owned(),
                command: command.to_str_lossy().into_owned(),
            },
        });
        for (name, value) in LOCAL_FORMATS.into_iter().zip(formats) {
            let format = (name, value.to_str_lossy().into_owned());
            if !value.is_empty() && !self.local_formats.contains(&format) {
                self.local_formats.push(format);
            }
        }
    }
}

/// The fields of a pane, each followed by `separator`.
fn pane_format(separator: &str) -> String {
    let facts = [
        "#{pane_id}",
        "#{?pane_dead,,#{pane_pid}}",
        "#{session_attached}",
        "#{window_active}",
        "#{pane_active}",
        "#{pane_current_command}",
        "#{pane_current_path}",
    ];
    let formats =
        LOCAL_FORMATS.map(|name| format!("#{{?#{{m:*gitmux*,#{{{name}}}}},#{{{name}}},}}"));
    let fields = facts.into_iter().chain(formats.iter().map(String::as_str));
    fields.flat_map(|field| [field, separator]).collect()
}

fn without_newline(bytes: &[u8]) -> &[u8] {
    bytes.strip_suffix(b"\n").unwrap_or(bytes)
}

fn name_and_value(line: &str) -> (String, String) {
    let (name, value) = line.split_once(' ').unwrap_or((line, ""));
    (name.to_owned(), value.to_owned())
}
