//! The items of `layout`.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::value::{Error as ValueError, StrDeserializer};
use serde::de::{self, Deserializer};

use super::condition::Test;
use super::one_or_list::OneOrList;
use super::word_or_mapping::{self, WordOrMapping};
use crate::model::status::ChangeKind;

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
    Push,
    PushDivergence,
    Age,
    Active,
    Subject,
    Head,
    TargetStats,
    Changed,
    NearestBranch,
    Unpushed,
    ChangedStats,
    Dirty,
    WouldConflict,
    SafeToRemove,
}

/// Where `changed-stats` counts from.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Start {
    /// Only what is not committed counts.
    Head,
    /// The branch's own commits count too.
    Target,
}

/// One part of a component.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Only {
    /// Of lines.
    Insertions,
    /// Of lines.
    Deletions,
    /// Of a distance.
    Ahead,
    /// Of a distance.
    Behind,
    /// Of the upstream, target or push destination: its name without the remote.
    Branch,
    /// Of `state`: the operation without the branch's name.
    Label,
    /// Of `unpushed`: the branch's own commits, unless they have landed.
    Own,
}

impl Component {
    pub fn named(word: &str) -> Option<Self> {
        Self::deserialize(StrDeserializer::<ValueError>::new(word)).ok()
    }

    /// The component that a bare `word` may be a slip for, and how to write it.
    pub fn meant_by(word: &str) -> Option<String> {
        let spelled = word.to_lowercase().replace('_', "-");
        if !spelled.chars().all(|c| c.is_ascii_alphabetic() || c == '-') {
            return None;
        }
        let schema = schemars::schema_for!(Self).to_value();
        let names = schema["enum"]
            .as_array()?
            .iter()
            .filter_map(serde_json::Value::as_str);
        let (distance, name) = names
            .map(|name| (strsim::damerau_levenshtein(&spelled, name), name))
            .min()?;
        // A short word is near too many others.
        let is_slip = distance <= spelled.len().saturating_sub(1) / 4;
        match Self::named(name).filter(|_| is_slip)?.may_be_bare() {
            true => Some(name.to_owned()),
            false => Some(format!("{{show: {name}}}")),
        }
    }

    /// Whether the component may be written without `{show: ...}`. Only gitmux's own components can
    /// be bare words. Any other word is text in existing configs.
    fn may_be_bare(self) -> bool {
        matches!(
            self,
            Self::Branch
                | Self::Remote
                | Self::RemoteBranch
                | Self::Divergence
                | Self::Flags
                | Self::Stats
        )
    }
}

/// How deep groups may be nested.
const DEEPEST_GROUP: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    Literal(String),
    Mapping(Box<Mapping>),
}

/// What to show, when, and how. One of `show`, `text` and `group` says what.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Mapping {
    /// A component.
    pub show: Option<Component>,
    /// Text, shown as it is.
    pub text: Option<String>,
    /// Items that are shown as one, which vanishes when they all do.
    pub group: Option<Vec<Item>>,
    /// Show it only if all of these hold.
    pub when: OneOrList<Test>,
    /// Show it only if none of these holds.
    pub unless: OneOrList<Test>,
    /// The first whose `when` and `unless` are met overrides the item's other keys.
    pub cases: Vec<Mapping>,
    /// Text before it, shown only when it is.
    pub prefix: Option<String>,
    /// Text after it, shown only when it is.
    pub suffix: Option<String>,
    /// The prefix's style, in place of the item's.
    pub prefix_style: Option<String>,
    /// The suffix's style, in place of the item's.
    pub suffix_style: Option<String>,
    /// The text between the items of a group.
    pub separator: Option<String>,
    /// Replaces the component's own symbol.
    pub symbol: Option<String>,
    /// Count only these kinds of staged or modified file.
    pub kind: Option<OneOrList<ChangeKind>>,
    /// Show only this part of the component.
    pub only: Option<Only>,
    /// Where `changed-stats` counts from.
    pub from: Option<Start>,
    /// `true` shows a count of zero too.
    pub zero: Option<bool>,
    /// Trim each name, or the subject, to this many cells.
    pub max_len: Option<usize>,
    /// Replaces the component's own styles.
    pub style: Option<String>,
    /// `false` shows symbols without their numbers.
    pub count: Option<bool>,
    /// The text's colour.
    pub fg: Option<String>,
    /// The background colour, which makes the item a powerline segment.
    pub bg: Option<String>,
    /// Starts a new run of segments with this, in place of `symbols.cap_open`.
    pub cap_open: Option<String>,
    /// Ends the run of segments with this, in place of `symbols.cap_close`.
    pub cap_close: Option<String>,
    /// Whether it was written as one of gitmux's bare words, whose colours run on as they do there.
    #[serde(skip)]
    pub is_bare: bool,
}

impl Mapping {
    /// `fg` and `bg` as a tmux style.
    pub fn colours(&self) -> Option<String> {
        let given = [("fg", &self.fg), ("bg", &self.bg)].into_iter();
        let words: Vec<String> = given
            .filter_map(|(key, colour)| Some(format!("{key}={}", colour.as_ref()?)))
            .collect();
        if words.is_empty() {
            None
        } else {
            Some(format!("#[{}]", words.join(",")))
        }
    }

    fn has_content(&self) -> bool {
        self.show.is_some() || self.text.is_some() || self.group.is_some()
    }

    /// This item with the keys of one of its cases on top. It has no conditions or cases left.
    pub fn with_case(&self, case: &Self) -> Self {
        let content = if case.has_content() { case } else { self };
        let text =
            |key: fn(&Self) -> &Option<String>| key(case).as_ref().or(key(self).as_ref()).cloned();
        Self {
            show: content.show,
            text: content.text.clone(),
            group: content.group.clone(),
            when: OneOrList::default(),
            unless: OneOrList::default(),
            cases: Vec::new(),
            prefix: text(|keys| &keys.prefix),
            suffix: text(|keys| &keys.suffix),
            prefix_style: text(|keys| &keys.prefix_style),
            suffix_style: text(|keys| &keys.suffix_style),
            separator: text(|keys| &keys.separator),
            symbol: text(|keys| &keys.symbol),
            kind: case.kind.as_ref().or(self.kind.as_ref()).cloned(),
            only: case.only.or(self.only),
            from: case.from.or(self.from),
            zero: case.zero.or(self.zero),
            max_len: case.max_len.or(self.max_len),
            style: text(|keys| &keys.style),
            count: case.count.or(self.count),
            fg: text(|keys| &keys.fg),
            bg: text(|keys| &keys.bg),
            cap_open: text(|keys| &keys.cap_open),
            cap_close: text(|keys| &keys.cap_close),
            is_bare: self.is_bare,
        }
    }

    /// The words and patterns under `when` and `unless`.
    pub fn tests(&self) -> impl Iterator<Item = &Test> {
        self.when
            .iter()
            .chain(self.unless.iter())
            .flat_map(Test::leaves)
    }

    /// The item itself, and each of its cases.
    pub fn variants(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.cases)
    }

    fn members(&self) -> impl Iterator<Item = &Item> {
        self.variants()
            .flat_map(|variant| variant.group.iter().flatten())
    }

    fn depth(&self) -> usize {
        self.members()
            .map(|member| 1 + member.mapping().map_or(0, Self::depth))
            .max()
            .unwrap_or(0)
    }

    fn mistake(&self) -> Option<String> {
        if !self.variants().any(Self::has_content) {
            Some("an item needs `show`, `text` or `group`".into())
        } else if self.cases.iter().any(|case| !case.cases.is_empty()) {
            Some("a case cannot have cases of its own, only beside it".into())
        } else if self.depth() > DEEPEST_GROUP {
            Some(format!("groups are nested more than {DEEPEST_GROUP} deep"))
        } else {
            None
        }
    }
}

impl From<Component> for Item {
    fn from(show: Component) -> Self {
        Self::Mapping(Box::new(Mapping {
            show: Some(show),
            is_bare: true,
            ..Mapping::default()
        }))
    }
}

impl Item {
    pub fn mapping(&self) -> Option<&Mapping> {
        match self {
            Self::Literal(_) => None,
            Self::Mapping(mapping) => Some(mapping),
        }
    }

    /// This item, and every item within it at any depth and in any case.
    pub fn with_members(&self) -> Vec<&Self> {
        let members = self.mapping().into_iter().flat_map(Mapping::members);
        std::iter::once(self)
            .chain(members.flat_map(Self::with_members))
            .collect()
    }
}

/// Every mapping that `layout` holds, cases among them.
pub fn all_mappings(layout: &[Item]) -> impl Iterator<Item = &Mapping> {
    layout
        .iter()
        .flat_map(Item::with_members)
        .filter_map(Item::mapping)
        .flat_map(Mapping::variants)
}

impl WordOrMapping for Item {
    type Keys = Mapping;

    fn from_word<E: de::Error>(word: &str) -> Result<Self, E> {
        let component = Component::named(word).filter(|component| component.may_be_bare());
        Ok(component.map_or_else(|| Self::Literal(word.to_owned()), Self::from))
    }

    fn from_keys<E: de::Error>(keys: Mapping) -> Result<Self, E> {
        match keys.mistake() {
            Some(mistake) => Err(E::custom(mistake)),
            None => Ok(Self::Mapping(Box::new(keys))),
        }
    }
}

impl<'de> Deserialize<'de> for Item {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        word_or_mapping::deserialize(deserializer)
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
            generator.subschema_for::<Mapping>(),
        ]})
    }
}
