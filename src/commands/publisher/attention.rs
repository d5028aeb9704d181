//! Which lines are kept for each pane, and how closely the user can see each.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::PathBuf;

use super::demand::Demand;
use crate::commands::live::{Attention, Slot, Subject};
use crate::tmux::mentions::Reach;
use crate::tmux::snapshot::PaneListing;

/// In how many folders a line is kept ready although only a switch could show it. Each may take a
/// daemon, and one of the user's 128 inotify instances.
const MOST_FOLDERS_IN_RESERVE: usize = 12;

/// How a pane can be seen.
#[derive(Clone, Copy, Default)]
pub struct Visibility {
    /// The least reach of a format that is drawn for this pane, or `None` if no client has its
    /// session.
    pub drawn_by: Option<Reach>,
    /// The last listing in which it was in a window that is shown, or 0.
    pub last_shown: u64,
}

impl Visibility {
    /// `listings` are the pane's, one for each session that has its window.
    pub fn update<'a>(&mut self, listings: impl Iterator<Item = &'a PaneListing>, number: u64) {
        let attached = listings.filter(|listing| listing.is_session_attached);
        let reaches =
            attached.map(
                |listing| match (listing.is_window_current, listing.is_active) {
                    (true, true) => Reach::ActivePane,
                    (true, false) => Reach::CurrentWindow,
                    (false, _) => Reach::EveryWindow,
                },
            );
        self.drawn_by = reaches.min();
        if self.is_shown() {
            self.last_shown = number;
        }
    }

    pub fn is_shown(self) -> bool {
        matches!(
            self.drawn_by,
            Some(Reach::ActivePane | Reach::CurrentWindow)
        )
    }
}

pub struct Sighting {
    /// The number in the pane's id.
    pub pane: u32,
    pub dir: PathBuf,
    pub visibility: Visibility,
}

/// A slot for each pane and each view that is in demand. A view that is only ever drawn for a shown
/// window has none for a hidden pane, unless its folder is among those that were shown last.
pub fn subjects(mut panes: Vec<Sighting>, demand: &Demand) -> BTreeMap<Slot, Subject> {
    let has_client = panes.iter().any(|pane| pane.visibility.drawn_by.is_some());
    panes.sort_by_key(|pane| Reverse(pane.visibility.last_shown));
    let mut reserve = Vec::new();
    let mut subjects = BTreeMap::new();
    for Sighting {
        pane,
        dir,
        visibility,
    } in &panes
    {
        if reserve.len() < MOST_FOLDERS_IN_RESERVE && !reserve.contains(&dir) {
            reserve.push(dir);
        }
        for (view, &reach) in &demand.views {
            let attention = match visibility.drawn_by.is_some_and(|least| reach >= least) {
                true if visibility.is_shown() => Attention::Shown,
                true => Attention::Listed,
                false if has_client => Attention::Undrawn,
                false => Attention::Unattended,
            };
            // A key's `choose-tree` may show every pane at any moment.
            let is_for_shown_windows = matches!(reach, Reach::ActivePane | Reach::CurrentWindow)
                && !demand.bound_views.contains(&view.name);
            if is_for_shown_windows && !attention.is_drawn() && !reserve.contains(&dir) {
                continue;
            }
            let view = view.clone();
            let dir = dir.clone();
            subjects.insert(Slot { pane: *pane, view }, Subject { dir, attention });
        }
    }
    subjects
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tmux::View;

    fn sighting(pane: u32, drawn_by: Option<Reach>, last_shown: u64) -> Sighting {
        Sighting {
            pane,
            dir: pane.to_string().into(),
            visibility: Visibility {
                drawn_by,
                last_shown,
            },
        }
    }

    fn demand(reach: Reach) -> Demand {
        Demand {
            views: [(View::default(), reach)].into(),
            ..Demand::default()
        }
    }

    #[test]
    fn attention_follows_from_the_views_reach_and_the_panes_place() {
        use Attention::*;
        let places = [
            Some(Reach::ActivePane),
            Some(Reach::CurrentWindow),
            Some(Reach::EveryWindow),
            None,
        ];
        let attention = |reach, places: &[Option<Reach>]| {
            let panes = (0..)
                .zip(places)
                .map(|(pane, &place)| sighting(pane, place, 0));
            let subjects = subjects(panes.collect(), &demand(reach));
            subjects
                .values()
                .map(|subject| subject.attention)
                .collect::<Vec<_>>()
        };
        assert_eq!(
            attention(Reach::ActivePane, &places),
            [Shown, Undrawn, Undrawn, Undrawn]
        );
        assert_eq!(
            attention(Reach::CurrentWindow, &places),
            [Shown, Shown, Undrawn, Undrawn]
        );
        assert_eq!(
            attention(Reach::EveryWindow, &places),
            [Shown, Shown, Listed, Undrawn]
        );
        assert_eq!(attention(Reach::EveryWindow, &[None]), [Unattended]);
    }

    #[test]
    fn only_the_folders_shown_last_are_kept_ready_unless_a_list_or_a_key_shows_all() {
        let kept = |demand: &Demand| {
            let panes = (0..40).map(|pane| sighting(pane, Some(Reach::EveryWindow), pane.into()));
            subjects(panes.collect(), demand)
                .keys()
                .map(|slot| slot.pane)
                .collect::<Vec<_>>()
        };
        assert_eq!(kept(&demand(Reach::ActivePane)), Vec::from_iter(28..40));
        assert_eq!(kept(&demand(Reach::EveryWindow)).len(), 40);
        let also_in_a_key = Demand {
            bound_views: [None].into(),
            ..demand(Reach::ActivePane)
        };
        assert_eq!(kept(&also_in_a_key).len(), 40);
    }

    #[test]
    fn a_linked_window_is_as_visible_as_its_best_attached_session_makes_it() {
        let listing = |is_session_attached, is_window_current| PaneListing {
            is_session_attached,
            is_window_current,
            is_active: true,
            ..PaneListing::default()
        };
        let mut visibility = Visibility::default();
        visibility.update([listing(true, false), listing(true, true)].iter(), 7);
        assert_eq!(
            (visibility.drawn_by, visibility.last_shown),
            (Some(Reach::ActivePane), 7)
        );
        visibility.update([listing(true, false), listing(false, true)].iter(), 8);
        assert_eq!(
            (visibility.drawn_by, visibility.last_shown),
            (Some(Reach::EveryWindow), 7)
        );
    }
}
