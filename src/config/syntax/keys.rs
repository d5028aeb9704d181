//! Every key's full name, for completions and for telling a user where a key belongs.

use super::node::{Node, Value};
use super::yaml;
use crate::config::problem::{Origin, nearest};

pub const DEFAULT_FILE: &str = include_str!("../../../default.gitmux.yml");

/// The keys below `node` that hold no further keys, each with its dotted name.
pub fn leaves(node: &Node) -> Vec<(String, &Node)> {
    let Value::Map(entries) = &node.value else {
        return Vec::new();
    };
    let mut found = Vec::new();
    for (key, node) in entries {
        match node.value {
            Value::Map(ref below) if !below.is_empty() => found.extend(
                leaves(node)
                    .into_iter()
                    .map(|(below, leaf)| (format!("{key}.{below}"), leaf)),
            ),
            _ => found.push((key.clone(), node)),
        }
    }
    found
}

/// What is under `tmux:` in the default file, which names every key.
pub fn defaults() -> Option<Node> {
    yaml::parse(DEFAULT_FILE, &Origin::new("the defaults"))
        .ok()?
        .remove("tmux")
}

/// The name of every key as `-set` takes it, such as `options.hide_clean`.
pub fn all() -> Vec<String> {
    defaults()
        .map(|node| leaves(&node).into_iter().map(|(name, _)| name).collect())
        .unwrap_or_default()
}

/// The keys that end in `name` or, with `may_be_misspelt`, in the word that is nearest to it.
pub fn ending_in(name: &str, may_be_misspelt: bool) -> Vec<String> {
    let last = |key: &String| key.rsplit('.').next().unwrap_or_default().to_owned();
    let all = all();
    let words: Vec<String> = all.iter().map(last).collect();
    let guess = nearest(name, &words.iter().map(String::as_str).collect::<Vec<_>>())
        .filter(|_| may_be_misspelt);
    all.iter()
        .filter(|key| last(key) == guess.unwrap_or(name))
        .cloned()
        .collect()
}
