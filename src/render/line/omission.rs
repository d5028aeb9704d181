//! What a line can do without when it is too wide. `fit` has the order in which they go.

use crate::config::Component;

#[derive(Clone, Debug, PartialEq)]
pub enum Omission {
    /// This component, also where it is part of `flags` or `remote`.
    Component(Component),
    /// Each `text` item with this text.
    Text(String),
    /// All bare words at once, so that no bracket loses its partner.
    Literals,
    Counts,
    BranchSymbol,
    /// Names may be trimmed to a single cell.
    EndsOfNames,
    /// `[no commits yet]`.
    UnbornNote,
    /// Prefixes and suffixes, and so a segment's padding.
    Affixes,
    BranchName,
    /// An operation's label is trimmed as a name is.
    EndOfLabel,
}

impl Omission {
    /// Whether the omission frees only as many cells as are needed, so that none are left over for
    /// anything else.
    pub fn is_gradual(&self) -> bool {
        matches!(self, Self::EndsOfNames | Self::EndOfLabel)
    }
}
