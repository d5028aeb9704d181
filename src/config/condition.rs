//! The words of `when` and `unless`.

use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Condition {
    /// Nothing is staged, modified, untracked or in conflict.
    Clean,
    /// Something is.
    Dirty,
    Staged,
    Modified,
    Untracked,
    Conflict,
    Stashed,
    /// There are commits that the upstream lacks.
    Ahead,
    /// The upstream has commits that the branch lacks.
    Behind,
    /// Both ahead and behind.
    Diverged,
    /// There is an upstream, and the branch is neither ahead nor behind.
    InStep,
    /// An upstream is configured, but does not exist.
    Gone,
    NoUpstream,
    /// The upstream has the branch's name.
    SameName,
    Detached,
    NoCommits,
    /// Any of the following is in progress.
    Operation,
    Rebase,
    Am,
    AmRebase,
    Merge,
    CherryPick,
    Revert,
    Bisect,
}
