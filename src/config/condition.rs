//! What `when` and `unless` can test.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer, IntoDeserializer, Visitor};

use super::one_or_list::OneOrList;
use crate::pattern::Pattern;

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
struct Compound {
    /// A regular expression, searched for in the branch's name.
    branch: Option<Pattern>,
    /// At least one of these holds.
    any: Option<OneOrList<Test>>,
}

// Not `untagged`: that would lose the line and the cause of a mistake.
impl<'de> Deserialize<'de> for Test {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct WordOrMapping;

        impl<'de> Visitor<'de> for WordOrMapping {
            type Value = Test;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a word or a mapping")
            }

            fn visit_str<E: de::Error>(self, word: &str) -> Result<Test, E> {
                Condition::deserialize(word.into_deserializer()).map(Test::Word)
            }

            fn visit_newtype_struct<D: Deserializer<'de>>(self, mapping: D) -> Result<Test, D::Error> {
                match Compound::deserialize(mapping)? {
                    Compound { branch: Some(pattern), any: None } => Ok(Test::Branch(pattern)),
                    Compound { branch: None, any: Some(tests) } => Ok(Test::Any(tests.to_vec())),
                    _ => Err(de::Error::custom("a condition is a word, {branch: REGEX} or {any: [...]}")),
                }
            }
        }

        deserializer.deserialize_newtype_struct("Test", WordOrMapping)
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
