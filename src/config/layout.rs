//! The items of `layout`.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::value::{Error as ValueError, StrDeserializer};
use serde::de::{self, Deserializer, Visitor};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Component {
    Branch,
    Remote,
    RemoteBranch,
    Divergence,
    Flags,
    Stats,
    Staged,
    Conflict,
    Modified,
    Untracked,
    Stashed,
    Clean,
    Ahead,
    Behind,
    State,
    Repo,
    Worktree,
    Tag,
    Hash,
    StagedStats,
    Target,
    TargetDivergence,
}

impl Component {
    pub fn named(word: &str) -> Option<Self> {
        Self::deserialize(StrDeserializer::<ValueError>::new(word)).ok()
    }

    /// Only gitmux's own components can be bare words. Any other word is text in existing configs.
    fn may_be_bare(self) -> bool {
        matches!(
            self,
            Self::Branch | Self::Remote | Self::RemoteBranch | Self::Divergence | Self::Flags | Self::Stats
        )
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    Literal(String),
    Shown(Shown),
}

/// A component and what surrounds it.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Shown {
    pub show: Component,
    /// Text before the component, shown only when it is.
    pub prefix: Option<String>,
    /// Text after the component, shown only when it is.
    pub suffix: Option<String>,
    /// Replaces the component's own styles.
    pub style: Option<String>,
    /// `false` shows symbols without their numbers.
    pub count: Option<bool>,
    /// The text's colour.
    pub fg: Option<String>,
    /// The background colour, which makes the item a powerline segment.
    pub bg: Option<String>,
}

impl Shown {
    /// `fg` and `bg` as a tmux style.
    pub fn colours(&self) -> Option<String> {
        let given = [("fg", &self.fg), ("bg", &self.bg)].into_iter();
        let words: Vec<String> =
            given.filter_map(|(key, colour)| Some(format!("{key}={}", colour.as_ref()?))).collect();
        (!words.is_empty()).then(|| format!("#[{}]", words.join(",")))
    }
}

impl From<Component> for Item {
    fn from(show: Component) -> Self {
        Self::Shown(Shown { show, prefix: None, suffix: None, style: None, count: None, fg: None, bg: None })
    }
}

impl Item {
    pub fn component(&self) -> Option<Component> {
        match self {
            Self::Literal(_) => None,
            Self::Shown(shown) => Some(shown.show),
        }
    }
}

// Not `untagged`: that would lose the line and the cause of a mistake inside a mapping.
impl<'de> Deserialize<'de> for Item {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct WordOrMapping;

        impl<'de> Visitor<'de> for WordOrMapping {
            type Value = Item;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a word or a mapping")
            }

            fn visit_str<E: de::Error>(self, word: &str) -> Result<Item, E> {
                let component = Component::named(word).filter(|component| component.may_be_bare());
                Ok(component.map_or_else(|| Item::Literal(word.to_owned()), Item::from))
            }

            fn visit_newtype_struct<D: Deserializer<'de>>(self, mapping: D) -> Result<Item, D::Error> {
                Shown::deserialize(mapping).map(Item::Shown)
            }
        }

        deserializer.deserialize_newtype_struct("Item", WordOrMapping)
    }
}

impl JsonSchema for Item {
    fn schema_name() -> Cow<'static, str> {
        "Item".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [
            {
                "description": "branch, remote, remote-branch, divergence, flags or stats. Any other word is shown as it is.",
                "type": ["string", "number", "boolean"],
            },
            generator.subschema_for::<Shown>(),
        ]})
    }
}
