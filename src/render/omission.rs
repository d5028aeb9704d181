//! What a line can do without when it is too wide, in the order in which it goes.

use super::parts::{Content, Part};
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

/// Every omission that `parts` allow, the first to go first. A conflict and an operation are never left out.
pub fn in_order(parts: &[Part]) -> Vec<Omission> {
    use Component::*;
    let components = |list: &[Component]| list.iter().copied().map(Omission::Component).collect::<Vec<_>>();
    [
        components(&[Subject, Push, Target, RemoteBranch, Tag, Worktree, Repo, Age, Hash]),
        components(&[PushDivergence, TargetDivergence, TargetStats, StagedStats, Stats]),
        texts(parts, false),
        vec![Omission::Literals, Omission::Counts, Omission::BranchSymbol, Omission::UnbornNote],
        components(&[Stashed]),
        vec![Omission::EndsOfNames],
        texts(parts, true),
        components(&[Divergence, Behind, Ahead, Clean, Untracked, Staged, Modified, Changed]),
        vec![Omission::Affixes, Omission::BranchName, Omission::EndOfLabel],
    ]
    .concat()
}

/// The omissions of the `text` items with or without a condition, from the end of the line. Text
/// that has a condition says something of the state, and so stays longer.
fn texts(parts: &[Part], is_conditional: bool) -> Vec<Omission> {
    let of_part = |part: &Part| match &part.content {
        Content::Text(text) if part.is_conditional == is_conditional => vec![Omission::Text(text.clone())],
        Content::Group(members) => texts(members, is_conditional),
        _ => Vec::new(),
    };
    parts.iter().rev().flat_map(of_part).collect()
}
