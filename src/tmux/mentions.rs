//! Which views a server's formats name, and for which panes those formats are drawn.

use std::collections::{BTreeMap, BTreeSet};

use super::snapshot::{Scope, Snapshot};
use super::{formats, window_list};
use crate::model::markup;

/// The panes of an attached session for which a format is drawn, from fewest to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// The format is expanded only on demand, as in a key's `choose-tree`.
    NoPane,
    ActivePane,
    CurrentWindow,
    EveryWindow,
}

#[derive(Debug, Default, PartialEq)]
pub struct Mentions {
    /// `None` stands for the default view.
    pub views: BTreeMap<Option<String>, Reach>,
    /// The views that a key's command names.
    pub bound_views: BTreeSet<Option<String>>,
    /// The reach of the user's own jobs that run gitmux once.
    pub job: Option<Reach>,
    /// Whether the user's global formats show a status somewhere, by a view or a job.
    pub is_drawn: bool,
    /// The sessions whose own formats show one.
    pub drawing_sessions: BTreeSet<u32>,
}

impl Mentions {
    pub fn find(snapshot: &Snapshot) -> Self {
        let options = &snapshot.options;
        let mut search = Search {
            options,
            followed: BTreeSet::new(),
            found: Self::default(),
        };
        let bound = search.with_references(&snapshot.keys);
        search.add(&bound, Reach::NoPane);
        search.found.bound_views = search.found.views.keys().cloned().collect();
        let has_borders = options
            .get("pane-border-status")
            .is_some_and(|side| side != "off");
        let global = options.iter().filter(|(name, _)| !name.starts_with('@'));
        let global = global.map(|(name, value)| (Scope::Global, name.as_str(), value));
        let local = snapshot.local_formats.iter();
        for (scope, name, value) in
            global.chain(local.map(|(&(scope, name), value)| (scope, name, value)))
        {
            let text = search.with_references(value);
            let reach = reach_of(name, &text);
            let has_job = search.add_jobs(&text, reach);
            if !search.add(&text, reach) && !has_job {
                continue;
            }
            match scope {
                Scope::Global => {
                    search.found.is_drawn |= has_borders || name != "pane-border-format"
                }
                Scope::Session(session) => drop(search.found.drawing_sessions.insert(session)),
                Scope::Window(_) => {}
            }
        }
        // A theme may reach an option of its own by a name that it computes.
        for (name, value) in options {
            if is_users(name, value) && !search.followed.contains(name.as_str()) {
                search.found.is_drawn |= search.add(value, Reach::EveryWindow);
            }
        }
        search.found
    }

    pub fn add(&mut self, view: Option<&str>, reach: Reach) {
        let most = self.views.entry(view.map(String::from)).or_insert(reach);
        *most = reach.max(*most);
    }
}

struct Search<'a> {
    options: &'a BTreeMap<String, String>,
    /// The user's options that some format or key refers to.
    followed: BTreeSet<&'a str>,
    found: Mentions,
}

impl<'a> Search<'a> {
    /// `format`, followed by the value of each of the user's options that it leads to.
    fn with_references(&mut self, format: &str) -> String {
        let mut text = String::new();
        let mut seen = BTreeSet::new();
        let mut unread = vec![format];
        while let Some(format) = unread.pop() {
            text += format;
            text += "\n";
            for name in option_names(format) {
                if let Some((name, value)) = self.options.get_key_value(name)
                    && is_users(name, value)
                    && seen.insert(name.as_str())
                {
                    unread.push(value);
                }
            }
        }
        self.followed.extend(seen);
        text
    }

    /// Returns whether `text` has a job that runs gitmux.
    fn add_jobs(&mut self, text: &str, reach: Reach) -> bool {
        let mut has_job = false;
        for job in markup::all_formats(text)
            .into_iter()
            .filter(|format| format.starts_with("#("))
        {
            let command = self.with_references(&window_list::strip(job));
            if command.contains("gitmux") {
                has_job = true;
                if !command.contains("-watch") {
                    self.found.job = self.found.job.max(Some(reach));
                }
            }
        }
        has_job
    }

    /// Returns whether `text` names a view.
    fn add(&mut self, text: &str, reach: Reach) -> bool {
        let mut has_view = false;
        for name in option_names(text) {
            if self
                .options
                .get(name)
                .is_some_and(|value| is_users(name, value))
            {
                continue;
            }
            let view = match name.strip_prefix("@gitmux_") {
                Some(view) if !view.is_empty() => Some(view),
                None if name == "@gitmux" || name == formats::LINE => None,
                _ => continue,
            };
            self.found.add(view, reach);
            has_view = true;
        }
        has_view
    }
}

/// Whether an option with this value is one that the user or another plugin has made up.
pub fn is_users(name: &str, value: &str) -> bool {
    let is_view = name == "@gitmux" || name.starts_with("@gitmux_");
    name.strip_prefix('@')
        .is_some_and(|name| !name.starts_with(formats::PRIVATE))
        && !(is_view && formats::is_ours(value))
}

/// Each word of a format that starts with `@`.
fn option_names(format: &str) -> impl Iterator<Item = &str> {
    format.match_indices('@').map(|(at, _)| {
        let is_in_name = |c: char| c.is_alphanumeric() || c == '_' || c == '-';
        let rest = &format[at + 1..];
        &format[at..=at + rest.find(|c| !is_in_name(c)).unwrap_or(rest.len())]
    })
}

fn reach_of(option: &str, text: &str) -> Reach {
    let has_loop = ["#{S", "#{W", "#{P"]
        .iter()
        .any(|start| text.contains(start));
    match option {
        _ if has_loop => Reach::EveryWindow,
        "window-status-format" | "automatic-rename-format" => Reach::EveryWindow,
        // Such as `pane-border-format`, and the list of panes in tmux 3.7.
        _ if option.contains("pane-") => Reach::CurrentWindow,
        _ => Reach::ActivePane,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(options: &[(&str, &str)], keys: &str) -> Mentions {
        Mentions::find(&Snapshot {
            keys: keys.into(),
            ..Snapshot::with_options(options)
        })
    }

    #[test]
    fn a_view_reaches_as_far_as_the_widest_format_that_leads_to_it() {
        let lookup = formats::lookup(None);
        let found = find(
            &[
                ("status-right", "#{E:@theme} #{E:@gitmux_both}"),
                ("@theme", "#{E:@theme}#{E:@gitmux}"),
                ("@gitmux", &lookup),
                ("status-left", "#{W:#{E:@gitmux_looped}} #{@gitmux_own}"),
                ("@gitmux_own", "the user's"),
                ("pane-border-format", "#{E:@gitmux_both}"),
                ("@computed", "#{E:@gitmux_far}"),
                ("@gitmux-flags", "-timeout 1s"),
            ],
            "bind-key w choose-tree -F '#{E:@gitmux_key}'",
        );
        let views: Vec<_> = found
            .views
            .iter()
            .map(|(name, reach)| (name.as_deref(), *reach))
            .collect();
        assert_eq!(
            views,
            [
                (None, Reach::ActivePane),
                (Some("both"), Reach::CurrentWindow),
                (Some("far"), Reach::EveryWindow),
                (Some("key"), Reach::NoPane),
                (Some("looped"), Reach::EveryWindow),
            ]
        );
    }

    #[test]
    fn only_a_format_that_is_drawn_keeps_us_from_placing_ourselves() {
        let job = "#(gitmux -pane #{pane_id})";
        let placed = "#(date)#{E:@_gitmux_placed}";
        assert!(
            !find(
                &[("@unused", job), ("status-format[0]", placed)],
                "#{E:@gitmux}"
            )
            .is_drawn
        );
        assert!(find(&[("@used", job), ("status-left", "#{E:@used}")], "").is_drawn);
    }
}
