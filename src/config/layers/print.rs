//! `-printcfg`: the commented default file, with the values of any `-set`, and of its theme, in
//! their places.

use std::fmt::Write;

use crate::config::syntax::node::{Node, Value};
use crate::config::{DEFAULT_FILE, Layers, Problem, Setting};

pub fn with_settings(settings: &[Setting]) -> Result<String, Problem> {
    let Some(changed) = Layers::of_settings(settings)?.merged(&[], None)? else {
        return Ok(DEFAULT_FILE.to_owned());
    };
    let mut out = String::new();
    // The keys that lead to the line at hand. The file indents by two spaces, and has each value on
    // its key's line.
    let mut path: Vec<&str> = Vec::new();
    for line in DEFAULT_FILE.lines() {
        let content = line.trim_start();
        let indent = &line[..line.len() - content.len()];
        let Some((key, rest)) = content
            .split_once(':')
            .filter(|_| !content.starts_with('#'))
        else {
            out += &format!("{line}\n");
            continue;
        };
        path.truncate(indent.len() / 2);
        path.push(key);
        let comment = rest.find(" # ").map_or("", |start| &rest[start..]);
        match changed.get(&path).map(|node| (node, &node.value)) {
            None | Some((_, Value::Null)) => out += &format!("{line}\n"),
            // A section's keys follow on lines of their own.
            Some((_, Value::Map(_))) if rest.is_empty() => out += &format!("{line}\n"),
            Some((_, Value::List(items))) if !items.is_empty() => {
                out += &format!("{indent}{key}:\n{}", block(items, indent))
            }
            Some((node, _)) => out += &format!("{indent}{key}: {}{comment}\n", flow(node)),
        }
    }
    Ok(out)
}

/// A view's keys as a config file, to start one's own from.
pub fn view(name: &str, layers: &Layers) -> Result<String, Problem> {
    let (path, keys) = layers.view_keys(name, &[])?;
    let mut out = String::new();
    let mut indent = String::new();
    for key in ["tmux"].into_iter().chain(path) {
        out += &format!("{indent}{}:\n", scalar(key));
        indent += "  ";
    }
    if let Value::Map(entries) = &keys.value {
        for (key, node) in entries {
            out += &match &node.value {
                Value::List(items) if !items.is_empty() => {
                    format!("{indent}{key}:\n{}", block(items, &indent))
                }
                Value::Map(entries) if !entries.is_empty() => {
                    let lines = entries
                        .iter()
                        .map(|(key, node)| format!("{indent}  {key}: {}\n", flow(node)));
                    format!("{indent}{key}:\n{}", lines.collect::<String>())
                }
                _ => format!("{indent}{key}: {}\n", flow(node)),
            };
        }
    }
    Ok(out)
}

/// Writes a list in YAML's block style, with one item on each line. An item that holds a list of
/// mappings gets one line for each key.
fn block(items: &[Node], indent: &str) -> String {
    let as_long_list = |node: &'_ Node| matches!(&node.value, Value::List(items) if items.iter().any(|item| matches!(item.value, Value::Map(_))));
    let mut out = String::new();
    for item in items {
        let Value::Map(entries) = &item.value else {
            out += &format!("{indent}  - {}\n", flow(item));
            continue;
        };
        if !entries.iter().any(|(_, node)| as_long_list(node)) {
            out += &format!("{indent}  - {}\n", flow(item));
            continue;
        }
        for (position, (key, node)) in entries.iter().enumerate() {
            out += &format!("{indent}  {} {key}:", if position == 0 { '-' } else { ' ' });
            match &node.value {
                Value::List(items) if as_long_list(node) => {
                    out += &format!("\n{}", block(items, &format!("{indent}    ")))
                }
                _ => out += &format!(" {}\n", flow(node)),
            }
        }
    }
    out
}

fn flow(node: &Node) -> String {
    match &node.value {
        Value::Null => "null".into(),
        Value::Scalar(text) => scalar(text),
        Value::List(items) => format!(
            "[{}]",
            items.iter().map(flow).collect::<Vec<_>>().join(", ")
        ),
        Value::Map(entries) => {
            let pairs: Vec<String> = entries
                .iter()
                .map(|(key, node)| format!("{}: {}", scalar(key), flow(node)))
                .collect();
            format!("{{{}}}", pairs.join(", "))
        }
    }
}

/// Writes a scalar, in quotes unless it is a plain word. The icons of a patched font are escaped,
/// since an editor may not show them.
fn scalar(text: &str) -> String {
    let is_word = text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        && !text.eq_ignore_ascii_case("null");
    if is_word {
        return text.to_owned();
    }
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            _ if c.is_control()
                || matches!(
                    c,
                    '\u{2028}' | '\u{2029}' | '\u{e000}'..='\u{f8ff}' | '\u{feff}'
                ) =>
            {
                // Writing to a string cannot fail.
                let _ = write!(out, "\\u{:04X}", u32::from(c));
            }
            _ => out.push(c),
        }
    }
    out + "\""
}
