//! The panes of a server: where each is, and how closely the user can see each of its lines.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::PathBuf;

use super::setup::Demand;
use crate::commands::live::{Attention, Slot, Subject, View};
use crate::os::process::foreground::Foreground;
use crate::tmux::Place;
use crate::tmux::link::Whereabouts;
use crate::tmux::mentions::Reach;
use crate::tmux::snapshot::PaneListing;

/// In how many folders a line is kept ready although only a switch could show it. Each may take a
/// daemon, and one of the user's 128 inotify instances.
const MOST_FOLDERS_IN_RESERVE: usize = 12;

#[derive(Default)]
pub struct Panes {
    /// Counts the listings.
    updates: u64,
    /// By the number in the pane's id.
    panes: BTreeMap<u32, Pane>,
}

struct Pane {
    leader: Option<u32>,
    /// Follows the pane's terminal without asking tmux.
    foreground: Option<Foreground>,
    /// Whether the last look at the terminal worked.
    is_followed: bool,
    place: Place,
    /// The least reach of a format that is drawn for this pane, or `None` if no client has its
    /// session.
    drawn_by: Option<Reach>,
    /// The last listing in which it was in a window that is shown, or 0.
    last_shown: u64,
}

impl Pane {
    fn is_shown(&self) -> bool {
        matches!(
            self.drawn_by,
            Some(Reach::ActivePane | Reach::CurrentWindow)
        )
    }

    /// Returns whether the terminal could be followed.
    fn look(&mut self) -> bool {
        let activity = self.foreground.as_mut().and_then(Foreground::look);
        self.is_followed = activity.is_some();
        if let Some(activity) = activity {
            self.place = Place::In(activity);
        }
        self.is_followed
    }
}

impl Panes {
    /// Takes tmux's word for which panes there are, and looks at each.
    pub fn update(&mut self, listings: &[PaneListing]) {
        let mut old = std::mem::take(&mut self.panes);
        for listing in listings {
            let drawn_by = listing.is_session_attached.then_some(
                match (listing.is_window_current, listing.is_active) {
                    (true, true) => Reach::ActivePane,
                    (true, false) => Reach::CurrentWindow,
                    (false, _) => Reach::EveryWindow,
                },
            );
            if let Some(pane) = self.panes.get_mut(&listing.number) {
                // Its window is in several sessions.
                pane.drawn_by = pane.drawn_by.into_iter().chain(drawn_by).min();
                continue;
            }
            let known = old
                .remove(&listing.number)
                .filter(|known| known.leader == listing.leader);
            let mut pane = Pane {
                leader: listing.leader,
                last_shown: known.as_ref().map_or(0, |known| known.last_shown),
                foreground: known.map_or_else(
                    || listing.leader.map(Foreground::of),
                    |known| known.foreground,
                ),
                is_followed: false,
                place: listing
                    .leader
                    .map_or(Place::Nowhere, |_| Place::In(listing.activity.clone())),
                drawn_by,
            };
            pane.look();
            self.panes.insert(listing.number, pane);
        }
        self.updates += 1;
        for pane in self.panes.values_mut().filter(|pane| pane.is_shown()) {
            pane.last_shown = self.updates;
        }
    }

    /// Looks at the shown panes, or at all of them. Returns whether tmux should be asked, because a
    /// pane's terminal has gone. No hook tells of a `respawn-pane`, so that also holds for a shown
    /// pane that had none before, whenever all are looked at.
    pub fn look(&mut self, at_all: bool) -> bool {
        let mut must_ask = false;
        for pane in self
            .panes
            .values_mut()
            .filter(|pane| at_all || pane.is_shown())
        {
            let was_followed = pane.is_followed;
            must_ask |= !pane.look() && (was_followed || at_all && pane.is_shown());
        }
        must_ask
    }

    pub fn has_client(&self) -> bool {
        self.panes.values().any(|pane| pane.drawn_by.is_some())
    }

    /// The folders of the panes that were shown last.
    fn folders_in_reserve(&self, remote_commands: &[String]) -> Vec<PathBuf> {
        let mut panes: Vec<&Pane> = self.panes.values().collect();
        panes.sort_by_key(|pane| Reverse(pane.last_shown));
        let mut folders = Vec::new();
        for pane in panes {
            let folder = pane.place.local_directory(remote_commands);
            if folders.len() < MOST_FOLDERS_IN_RESERVE && !folders.contains(&folder) {
                folders.push(folder);
            }
        }
        folders
    }

    /// A slot for each pane and each view that is in demand. A view that is only ever drawn for a
    /// shown window has none for a hidden pane, unless its folder is in reserve.
    pub fn subjects(&self, demand: &Demand, remote_commands: &[String]) -> BTreeMap<Slot, Subject> {
        let has_client = self.has_client();
        let reserve = self.folders_in_reserve(remote_commands);
        let mut subjects = BTreeMap::new();
        for (&number, pane) in &self.panes {
            for (name, &reach) in &demand.views {
                let is_drawn = pane.drawn_by.is_some_and(|least| reach >= least);
                let attention = match is_drawn {
                    true if pane.is_shown() => Attention::Shown,
                    true => Attention::Listed,
                    false if has_client => Attention::Undrawn,
                    false => Attention::Unattended,
                };
                let view = View {
                    name: name.clone(),
                    is_fitted: name.is_none() && demand.is_placed,
                };
                let dir = pane.place.local_directory(remote_commands);
                if is_drawn || reach == Reach::EveryWindow || reserve.contains(&dir) {
                    subjects.insert(Slot { pane: number, view }, Subject { dir, attention });
                }
            }
        }
        subjects
    }

    pub fn whereabouts(&self, remote_commands: &[String]) -> BTreeMap<u32, Whereabouts> {
        let of_pane = |pane: &Pane| {
            let Place::In(activity) = &pane.place else {
                return Whereabouts::Dead;
            };
            match activity.runs_one_of(remote_commands) {
                Some(command) => Whereabouts::Remote(command.clone()),
                None => Whereabouts::In(activity.dir.display().to_string()),
            }
        };
        self.panes
            .iter()
            .map(|(&number, pane)| (number, of_pane(pane)))
            .collect()
    }
}
