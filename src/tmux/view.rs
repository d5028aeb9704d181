//! The lines that the publisher keeps for a pane, and the variables that hold them.

use super::formats::{self, Variant};
use super::{placement, window_list};

/// A way to show a status.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct View {
    /// A view of the config, or `None` for the one that the flags choose.
    pub name: Option<String>,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// The user's own formats show it.
    #[default]
    Named,
    /// It also stands before `status-right`, as wide as there is room for.
    Placed,
    /// It stands for the window's name in the window list.
    Entry,
    /// It is not shown. When it changes, the bar is redrawn, so that tmux runs the user's own
    /// `#(gitmux ...)` again.
    Signal,
}

impl View {
    pub fn new(name: Option<&str>, role: Role) -> Self {
        Self {
            name: name.map(str::to_owned),
            role,
        }
    }

    /// The name of each of its variables, less the pane's number, and what that holds.
    pub fn variables(&self) -> Vec<(String, Variant)> {
        let whole = (
            formats::view_prefix(self.name.as_deref()),
            Variant::Line { width: 0 },
        );
        match self.role {
            Role::Named => vec![whole],
            Role::Placed => [whole].into_iter().chain(placement::variables()).collect(),
            Role::Entry => window_list::variables(),
            Role::Signal => Vec::new(),
        }
    }

    /// What `-check` calls it.
    pub fn title(&self) -> String {
        match self.role {
            Role::Named | Role::Placed => formats::option_of(self.name.as_deref()),
            Role::Entry => "the window list".into(),
            Role::Signal => "your #(gitmux) job".into(),
        }
    }
}
