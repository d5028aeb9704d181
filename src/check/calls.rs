//! The calls to gitmux that the bar really makes, directly or through the options of a plugin or a theme.
//!
//! Options are read raw and expanded here. Having tmux expand them would run every `#()` in them.

use std::collections::HashMap;
use std::path::Path;

use super::shell;
pub use super::shell::UNKNOWN;

const PLACES: [&str; 5] = [
    "status-right",
    "status-left",
    "pane-border-format",
    "window-status-format",
    "window-status-current-format",
];

/// The option in which the plugin keeps the program and its flags.
const PLUGIN_COMMAND: &str = "@_gitmux_command";

/// An option may refer to itself.
const DEEPEST_REFERENCE: usize = 8;

pub struct Call {
    /// The option whose format leads to it.
    pub place: String,
    /// As it stands between `#(` and `)`.
    pub text: String,
    pub program: String,
    /// One that depends on the pane, or on another command, holds [`UNKNOWN`].
    pub arguments: Vec<String>,
    /// `$GITMUX_CONFIG` as the call has it.
    pub config_variable: Option<String>,
}

#[derive(Default)]
pub struct Bar {
    pub calls: Vec<Call>,
    /// An option that still holds `#{gitmux}`.
    pub unreplaced: Option<String>,
    /// The plugin has a message in place of the status, with this word for why.
    pub plugin_trouble: Option<String>,
    /// tmux's global environment, which is what a job gets.
    pub environment: HashMap<String, String>,
}

pub fn is_known(word: &str) -> bool {
    !word.contains(UNKNOWN)
}

fn ask(arguments: &[&str]) -> Option<String> {
    crate::tmux::ask(arguments).ok().map(|reply| String::from_utf8_lossy(&reply).into_owned())
}

/// The raw value in force here, whether it is set globally or for the session or window.
pub fn option(name: &str) -> Option<String> {
    let is_name = name.chars().all(|c| c.is_alphanumeric() || "@_-.[]".contains(c));
    if is_name { ask(&["display-message", "-p", &format!("#{{{name}}}")]) } else { None }
}

/// What is inside the bracket that `text` starts with, and what follows it.
fn enclosed(text: &str, open: char, close: char) -> (&str, &str) {
    let mut depth = 0;
    for (at, c) in text.char_indices() {
        depth += i32::from(c == open) - i32::from(c == close);
        if depth == 0 {
            return (&text[1..at], &text[at + 1..]);
        }
    }
    (&text[1..], "")
}

/// The user option that `#{inside}` refers to, and whether its value is a format in turn.
fn reference(inside: &str) -> Option<(&str, bool)> {
    match inside.split_once(':') {
        None if inside.starts_with('@') => Some((inside, false)),
        Some(("E" | "T", name)) if name.starts_with('@') => Some((name, true)),
        _ => None,
    }
}

/// The command line of a job, with `UNKNOWN` for whatever is not a user option.
fn expand(mut format: &str, depth: usize) -> String {
    let mut out = String::new();
    while let Some((before, after)) = format.split_once('#') {
        out += before;
        format = after;
        if let Some(after) = after.strip_prefix('#') {
            out.push('#');
            format = after;
        } else if after.starts_with('{') {
            let inside;
            (inside, format) = enclosed(after, '{', '}');
            match reference(inside).filter(|_| depth < DEEPEST_REFERENCE) {
                Some((name, true)) => out += &expand(&option(name).unwrap_or_default(), depth + 1),
                Some((name, false)) => out += &option(name).unwrap_or_default(),
                None => out.push(UNKNOWN),
            }
        } else {
            out.push('#');
        }
    }
    out + format
}

impl Bar {
    /// `None` if the server does not answer.
    pub fn read() -> Option<Self> {
        let listed = ask(&["show-environment", "-g"])?;
        let variables = listed.lines().filter_map(|line| line.split_once('='));
        let environment = variables.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        let mut bar = Self { environment, ..Self::default() };
        let rows = (0..5).map(|row| format!("status-format[{row}]"));
        for place in PLACES.map(String::from).into_iter().chain(rows) {
            bar.search(&place, &option(&place).unwrap_or_default(), 0);
        }
        Some(bar)
    }

    fn search(&mut self, place: &str, mut format: &str, depth: usize) {
        while let Some((_, after)) = format.split_once('#') {
            format = after.strip_prefix('#').unwrap_or(after);
            if after.starts_with('(') {
                let job;
                (job, format) = enclosed(after, '(', ')');
                self.add_job(place, job);
            } else if after.starts_with('{') {
                // The search goes on inside, for the sake of conditionals.
                let (inside, _) = enclosed(after, '{', '}');
                if inside == "gitmux" {
                    self.unreplaced.get_or_insert_with(|| place.to_owned());
                } else if let Some((name, true)) = reference(inside).filter(|_| depth < DEEPEST_REFERENCE) {
                    self.search(place, &option(name).unwrap_or_default(), depth + 1);
                }
            }
        }
    }

    fn add_job(&mut self, place: &str, text: &str) {
        if self.calls.iter().any(|call| call.text == text) {
            return;
        }
        let variable = |name: &str| self.environment.get(name).cloned().unwrap_or_default();
        for words in shell::commands(&expand(text, 0), &variable) {
            let is_prelude = |word: &String| {
                matches!(word.as_str(), "exec" | "env" | "command" | "nice") || word.contains('=')
            };
            let (prelude, rest) = words.split_at(words.iter().take_while(|word| is_prelude(word)).count());
            let Some((program, arguments)) = rest.split_first() else { continue };
            let is_plugins = text.contains(PLUGIN_COMMAND);
            if is_plugins && program.ends_with("/gitmux.tmux") {
                self.plugin_trouble = Some(option("@_gitmux_trouble").unwrap_or_default());
            } else if is_plugins || Path::new(program).ends_with("gitmux") {
                let own = prelude.iter().find_map(|word| word.strip_prefix("GITMUX_CONFIG="));
                let config_variable =
                    own.or(self.environment.get("GITMUX_CONFIG").map(String::as_str)).map(str::to_owned);
                let (place, text) = (place.to_owned(), text.to_owned());
                self.calls.push(Call {
                    place,
                    text,
                    program: program.clone(),
                    arguments: arguments.to_vec(),
                    config_variable,
                });
                return;
            }
        }
    }
}
