//! The layout as it stands for one status: the items whose conditions are met, each with its case
//! applied.

use std::collections::BTreeSet;

use super::components;
use super::condition;
use crate::config::{Component, Item, Mapping, Only, Start, all_mappings};
use crate::model::needs::Fact;
use crate::model::status::Status;

pub struct Part {
    pub content: Content,
    /// The item's keys, with its case applied.
    pub keys: Mapping,
    /// Whether the item has a condition or cases.
    pub is_conditional: bool,
}

pub enum Content {
    /// A bare word.
    Literal(String),
    Text(String),
    Component(Component),
    Group(Vec<Part>),
}

/// The facts that the layout shows or tests, in any of its cases.
pub fn facts(layout: &[Item]) -> BTreeSet<Fact> {
    let mut facts = BTreeSet::new();
    for keys in all_mappings(layout) {
        facts.extend(keys.show.map(components::facts).unwrap_or_default());
        facts.extend(keys.tests().flat_map(condition::facts));
        if keys.kind.is_some() {
            facts.insert(Fact::Kinds);
        }
        // Only the names tell whether a staged and a modified file are one. A mere symbol can do
        // without.
        let may_count =
            keys.count != Some(false) || keys.cases.iter().any(|case| case.count == Some(true));
        if keys.show == Some(Component::Changed) && may_count {
            facts.insert(Fact::FileNames);
        }
    }
    add_facts_of_choices(layout, Start::Head, None, &mut facts);
    facts
}

/// Adds the facts that depend on an item's `from` or `only`, which it may get from the group around
/// it.
fn add_facts_of_choices(
    items: &[Item],
    from: Start,
    only: Option<Only>,
    facts: &mut BTreeSet<Fact>,
) {
    for mapping in items.iter().filter_map(Item::mapping) {
        for keys in mapping.variants().map(|case| mapping.with_case(case)) {
            let (from, only) = (keys.from.unwrap_or(from), keys.only.or(only));
            facts.extend(match (keys.show, from, only) {
                (Some(Component::ChangedStats), Start::Head, _) => Some(Fact::ChangedLines),
                (Some(Component::ChangedStats), Start::Target, _) => Some(Fact::WholeLines),
                (Some(Component::Unpushed), _, Some(Only::Own)) => Some(Fact::OwnUnpushed),
                (Some(Component::Unpushed), ..) => Some(Fact::Unpushed),
                _ => None,
            });
            add_facts_of_choices(keys.group.as_deref().unwrap_or_default(), from, only, facts);
        }
    }
}

pub fn resolve(items: &[Item], status: &Status) -> Vec<Part> {
    items.iter().filter_map(|item| part(item, status)).collect()
}

fn part(item: &Item, status: &Status) -> Option<Part> {
    let mapping = match item {
        Item::Literal(text) => {
            return Some(Part {
                content: Content::Literal(text.clone()),
                keys: Mapping::default(),
                is_conditional: false,
            });
        }
        Item::Mapping(mapping) if condition::are_met(mapping, status) => mapping,
        Item::Mapping(_) => return None,
    };
    let case = mapping
        .cases
        .iter()
        .find(|case| condition::are_met(case, status));
    let mut keys = mapping.with_case(case.unwrap_or(mapping));
    let content = match (keys.show, keys.text.take(), keys.group.take()) {
        (Some(component), _, _) => Content::Component(component),
        (None, Some(text), _) => Content::Text(text),
        (None, None, members) => Content::Group(resolve(&members?, status)),
    };
    let is_conditional =
        !(mapping.when.is_empty() && mapping.unless.is_empty() && mapping.cases.is_empty());
    Some(Part {
        content,
        keys,
        is_conditional,
    })
}

/// Whether any of `parts` is this component, at any depth.
pub fn show(parts: &[Part], component: Component) -> bool {
    find(parts, component).is_some()
}

/// The first of `parts` that is this component, at any depth.
pub fn find(parts: &[Part], component: Component) -> Option<&Part> {
    parts.iter().find_map(|part| match &part.content {
        Content::Component(shown) => (*shown == component).then_some(part),
        Content::Group(members) => find(members, component),
        Content::Literal(_) | Content::Text(_) => None,
    })
}
