//! What a server's formats and options ask of us.

use std::collections::{BTreeMap, BTreeSet};

use crate::config::WINDOW_LIST;
use crate::tmux::mentions::{Mentions, Reach};
use crate::tmux::snapshot::Snapshot;
use crate::tmux::{Role, View};

const PLACE: &str = "@gitmux-place";
const WINDOWS: &str = "@gitmux-windows";

/// The options that [`Demand::of`] reads.
pub const OPTIONS: [&str; 2] = [PLACE, WINDOWS];

#[derive(Default)]
pub struct Demand {
    /// The lines to keep for each pane.
    pub views: BTreeMap<View, Reach>,
    /// The names of the views that a key's command shows.
    pub bound_views: BTreeSet<Option<String>>,
    pub is_placed: bool,
    /// The sessions in which we are not placed after all, since their own formats show a status.
    pub exempt_sessions: Vec<u32>,
    pub has_window_list: bool,
}

impl Demand {
    pub fn of(snapshot: &Snapshot) -> Self {
        let switch = |name| match snapshot.value(name) {
            "on" | "yes" | "true" => Some(true),
            "off" | "no" | "false" => Some(false),
            _ => None,
        };
        let mut mentions = Mentions::find(snapshot);
        let is_placed = switch(PLACE).unwrap_or(!mentions.is_drawn);
        if is_placed {
            mentions.add(None, Reach::ActivePane);
        }
        let mut views = BTreeMap::new();
        for (name, reach) in mentions.views {
            let role = if is_placed && name.is_none() {
                Role::Placed
            } else {
                Role::Named
            };
            views.insert(View { name, role }, reach);
        }
        views.extend(
            mentions
                .job
                .map(|reach| (View::new(None, Role::Signal), reach)),
        );
        let has_window_list = switch(WINDOWS) == Some(true);
        if has_window_list {
            views.insert(
                View::new(Some(WINDOW_LIST), Role::Entry),
                Reach::EveryWindow,
            );
        }
        let exempt = mentions
            .drawing_sessions
            .into_iter()
            .filter(|_| switch(PLACE).is_none());
        Self {
            views,
            bound_views: mentions.bound_views,
            is_placed,
            exempt_sessions: exempt.collect(),
            has_window_list,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tmux::snapshot::Scope;

    #[test]
    fn we_are_placed_unless_a_global_format_that_is_drawn_shows_a_status() {
        let is_placed =
            |options: &[(&str, &str)]| Demand::of(&Snapshot::with_options(options)).is_placed;
        let named = ("status-left", "#{E:@gitmux}");
        let border = ("pane-border-format", "#{E:@gitmux}");
        assert!(
            is_placed(&[]) && is_placed(&[named, (PLACE, "on")]) && is_placed(&[(WINDOWS, "on")])
        );
        assert!(!is_placed(&[named]) && !is_placed(&[(PLACE, "off")]));
        assert!(is_placed(&[border, ("pane-border-status", "off")]));
        assert!(!is_placed(&[border, ("pane-border-status", "top")]));
    }

    #[test]
    fn a_session_or_window_that_shows_a_status_takes_it_from_no_other() {
        let mut snapshot = Snapshot::default();
        let formats = [
            (
                (Scope::Session(1), "status-format[0]"),
                "#{E:@gitmux_brief}",
            ),
            ((Scope::Session(2), "status-right"), "busy"),
            ((Scope::Window(3), "pane-border-format"), "#{E:@gitmux}"),
        ];
        snapshot
            .local_formats
            .extend(formats.map(|(key, value)| (key, value.into())));
        let demand = Demand::of(&snapshot);
        assert!(
            demand.is_placed
                && demand
                    .views
                    .contains_key(&View::new(Some("brief"), Role::Named))
        );
        assert_eq!(demand.exempt_sessions, [1]);
    }

    #[test]
    fn only_a_job_that_runs_once_needs_a_signal() {
        let has_signal = |format| {
            let demand = Demand::of(&Snapshot::with_options(&[("status-right", format)]));
            demand.views.contains_key(&View::new(None, Role::Signal))
        };
        let formats = [
            "#{?a,#(gitmux .),}",
            "#(exec gitmux -watch)",
            "#(date) #{E:@gitmux}",
        ];
        assert_eq!(formats.map(has_signal), [true, false, false]);
    }
}
