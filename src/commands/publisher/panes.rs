//! The panes of a server, and where each is.

use std::collections::BTreeMap;

use super::attention::{Sighting, Visibility};
use crate::tmux::link::Whereabouts;
use crate::tmux::snapshot::PaneListing;
use crate::tmux::{Pane, Place};

#[derive(Default)]
pub struct Panes {
    /// Counts the listings.
    updates: u64,
    /// By the number in the pane's id.
    panes: BTreeMap<u32, Followed>,
}

struct Followed {
    /// The process that tmux last listed for it.
    leader: Option<u32>,
    pane: Pane,
    place: Place,
    visibility: Visibility,
}

impl Followed {
    /// Following a dead pane takes a question to tmux, since no hook tells of a `respawn-pane`. That
    /// is worth it only while it is shown.
    fn look(&mut self) {
        if self.leader.is_some() || self.visibility.is_shown() {
            self.place = self.pane.look();
        }
    }
}

impl Panes {
    /// Takes tmux's word for which panes there are, and looks at each. Returns whether one has gone.
    pub fn update(&mut self, listings: &[PaneListing]) -> bool {
        self.updates += 1;
        let mut by_pane = BTreeMap::<u32, Vec<&PaneListing>>::new();
        for listing in listings {
            by_pane.entry(listing.number).or_default().push(listing);
        }
        let mut old = std::mem::take(&mut self.panes);
        for (number, listings) in by_pane {
            let leader = listings[0].leader;
            let mut followed = match old.remove(&number) {
                Some(known) if known.leader == leader => known,
                known => Followed {
                    leader,
                    pane: Pane::of(number, leader),
                    place: Place::Nowhere,
                    visibility: known.map(|known| known.visibility).unwrap_or_default(),
                },
            };
            followed
                .visibility
                .update(listings.into_iter(), self.updates);
            followed.look();
            self.panes.insert(number, followed);
        }
        !old.is_empty()
    }

    /// Looks at the shown panes, or at all of them. Returns whether one has gone.
    pub fn look(&mut self, at_all: bool) -> bool {
        let panes = self.panes.values_mut();
        panes
            .filter(|pane| at_all || pane.visibility.is_shown())
            .for_each(Followed::look);
        self.panes.values().any(|pane| pane.place == Place::Gone)
    }

    pub fn has_client(&self) -> bool {
        self.panes
            .values()
            .any(|pane| pane.visibility.drawn_by.is_some())
    }

    pub fn sightings(&self, remote_commands: &[String]) -> Vec<Sighting> {
        let sighting = |(&pane, followed): (&u32, &Followed)| Sighting {
            pane,
            dir: followed.place.local_directory(remote_commands),
            visibility: followed.visibility,
        };
        self.panes.iter().map(sighting).collect()
    }

    pub fn whereabouts(&self, remote_commands: &[String]) -> BTreeMap<u32, Whereabouts> {
        let of_pane = |pane: &Followed| {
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
