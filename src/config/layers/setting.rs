//! `-set`: one key of the config on the command line.

use super::views;
use crate::config::problem::{Origin, Problem};
use crate::config::syntax::node::{Node, Value};
use crate::config::syntax::{decode, yaml};
use crate::config::typed::types::Document;

/// One `-set KEY=VALUE`.
#[derive(Clone, Debug)]
pub struct Setting {
    pub key: String,
    pub value: String,
}

/// One `-set` as a layer of the config. A single value is taken as typed, so that `B:` and
/// `#[fg=red]` need no YAML quoting. A list or a whole section is YAML.
pub fn setting_layer(Setting { key, value }: &Setting) -> Result<Node, Problem> {
    let origin = Origin::new("-set");
    let path: Vec<&str> = ["tmux"]
        .into_iter()
        .chain(key.strip_prefix("tmux.").unwrap_or(key).split('.'))
        .collect();
    // A view's keys are those of the config.
    let key = match &path[1..] {
        ["views", _, key @ ..] | [views::WINDOW_LIST_KEY, key @ ..] | key => key,
    };
    let node = match key {
        []
        | ["layout" | "targets" | "overrides" | "views"]
        | ["options" | "symbols" | "styles" | "labels"]
        | ["options", "branch_rewrite" | "remote_commands"] => {
            let node = yaml::parse(value, &origin)?;
            if node.is_null() {
                Node {
                    origin,
                    value: Value::List(Vec::new()),
                }
            } else {
                node
            }
        }
        _ => Node {
            origin,
            value: Value::Scalar(value.clone()),
        },
    };
    // A file may hold keys for other versions, but an unknown key on the command line is a slip.
    if key != ["overrides"] {
        let alone = node.clone().under(key).under(&["tmux"]);
        if let Some(unknown) = decode::decode::<Document>(&alone)?.1.first() {
            return Err(unknown.problem());
        }
    }
    Ok(node.under(&path))
}
