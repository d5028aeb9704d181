//! What `when` and `unless` can test.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer, IntoDeserializer};

use super::one_or_list::OneOrList;
use super::word_or_mapping::{self, WordOrMapping};
use crate::model::pattern::Pattern;

#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    Word(Condition),
    Branch(Pattern),
    Any(Vec<Test>),
}

impl Test {
    /// This test, or else those within it at any depth.
    pub fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::Any(tests) => tests.iter().flat_map(Self::leaves).collect(),
            _ => vec![self],
        }
    }
}

/// A condition that is no single word. It has one of these keys.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Compound {
    /// A regular expression, searched for in the branch's name.
    branch: Option<Pattern>,
    /// At least one of these holds.
    any: Option<OneOrList<Test>>,
}

impl WordOrMapping for Test {
    type Keys = Compound;

    fn from_word<E: de::Error>(word: &str) -> Result<Self, E> {
        Condition::deserialize(word.into_deserializer()).map(Self::Word)
    }

    fn from_keys<E: de::Error>(keys: Compound) -> Result<Self, E> {
        match keys {
            Compound {
                branch: Some(pattern),
                any: None,
            } => Ok(Self::Branch(pattern)),
            Compound {
                branch: None,
                any: Some(tests),
            } => Ok(Self::Any(tests.to_vec())),
            _ => Err(E::custom(
                "a condition is a word, {branch: REGEX} or {any: [...]}",
            )),
        }
    }
}

impl<'de> Deserialize<'de> for Test {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        word_or_mapping::deserialize(deserializer)
    }
}

impl JsonSchema for Test {
    fn schema_name() -> Cow<'static, str> {
        "Test".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [generator.subschema_for::<Condition>(), generator.subschema_for::<Compound>()] })
    }
}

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
    /// Something is staged or modified.
    Changed,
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
    /// There is a remote, but the branch has no upstream and no copy on any remote.
    NeverPushed,
    /// The upstream has the branch's name.
    SameName,
    /// There are commits that are on no remote.
    Unpushed,
    PushAhead,
    PushBehind,
    TargetAhead,
    TargetBehind,
    /// The target has had all of the branch's changes, by a merge, a rebase or a squash.
    Merged,
    /// This is a linked worktree, and removing it would lose nothing but ignored files.
    SafeToRemove,
    /// Merging the branch's commits into its target would stop at a conflict.
    WouldConflict,
    /// `stats` has added lines. The next seven are the other counts of lines.
    Insertions,
    Deletions,
    StagedInsertions,
    StagedDeletions,
    ChangedInsertions,
    ChangedDeletions,
    TargetInsertions,
    TargetDeletions,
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
