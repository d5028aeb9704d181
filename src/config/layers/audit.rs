//! What `-check` asks of a config that loads: which keys are ignored, misread, or hide the theme's.

use super::overrides::Override;
use super::stack::{Layers, theme_layer};
use super::views;
use crate::config::mistakes::slips;
use crate::config::problem::Problem;
use crate::config::syntax::node::Node;
use crate::config::syntax::{decode, keys};
use crate::config::typed::types::Document;

impl Layers {
    fn pasted(&self) -> Option<Problem> {
        self.text()
            .and_then(|(text, origin)| slips::pasted(text, &origin))
    }

    /// The keys that are ignored, in file order. If a slip in pasting may be why, that comes first.
    pub fn unknown_keys(&self) -> Vec<Problem> {
        let mut all = Vec::new();
        for node in self
            .in_file
            .iter()
            .chain(self.overrides.iter().map(|entry| &entry.layer))
        {
            let of_views = views::all_in(node)
                .into_iter()
                .map(|(_, view)| view.clone().under(&["tmux"]));
            for document in of_views.chain([node.clone()]) {
                if let Ok((_, unknown)) = decode::decode::<Document>(&document) {
                    all.extend(unknown.iter().map(decode::UnknownKey::problem));
                }
            }
        }
        all.sort_by_key(|problem| problem.origin.line);
        self.pasted()
            .filter(|_| !all.is_empty())
            .into_iter()
            .chain(all)
            .collect()
    }

    pub fn swallowed_values(&self) -> Vec<Problem> {
        self.text()
            .map(|(text, origin)| slips::swallowed(text, &origin))
            .unwrap_or_default()
    }

    pub fn passed_over(&self) -> Vec<Problem> {
        self.text()
            .map(|(text, origin)| slips::passed_over(text, &origin))
            .unwrap_or_default()
    }

    /// Each key that the theme sets, and what the user's own keys make of it.
    pub fn theme_keys(&self, overrides: &[&Override]) -> Vec<(String, ThemeKey)> {
        let (Some(own), Some(defaults)) = (self.own_keys(overrides), keys::defaults()) else {
            return Vec::new();
        };
        let Some(theme) = theme_layer(&own)
            .ok()
            .flatten()
            .and_then(|mut theme| theme.remove("tmux"))
        else {
            return Vec::new();
        };
        let judge = |(key, in_theme): (String, &Node)| {
            let path: Vec<&str> = key.split('.').collect();
            let state = match own
                .get(&["tmux"])
                .and_then(|own| own.get(&path))
                .filter(|node| !node.is_null())
            {
                Some(node) if node.is_like(in_theme) => ThemeKey::InForce,
                Some(node)
                    if defaults
                        .get(&path)
                        .is_some_and(|default| node.is_like(default)) =>
                {
                    ThemeKey::HiddenByDefault
                }
                Some(_) => ThemeKey::Hidden,
                None => ThemeKey::InForce,
            };
            (key, state)
        };
        keys::leaves(&theme).into_iter().map(judge).collect()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum ThemeKey {
    InForce,
    Hidden,
    /// The file repeats the default, as one made by `-printcfg` does.
    HiddenByDefault,
}
