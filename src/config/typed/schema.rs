//! The config's JSON Schema: as `-schema` prints it for editors, and as a source of completions.

use serde_json::Value;

use super::types::Document;
use crate::config::syntax::keys;

pub fn schema() -> String {
    let mut schema = schemars::schema_for!(Document).to_value();
    let mut keys = schema["$defs"]["Config"]["properties"]
        .as_object()
        .cloned()
        .unwrap_or_default();
    keys.remove("overrides");
    if let Some(own) = schema["$defs"]["Override"]["properties"].as_object_mut() {
        own.extend(keys.clone());
    }
    keys.remove("views");
    keys.remove("window_list");
    schema["$defs"]["View"]["properties"] = keys.into();
    tighten_and_allow_null(&mut schema["$defs"]);
    // A YAML 1.1 reader hands `untracked: no` to its validator as false.
    if let Some(choices) = schema["$defs"]["Untracked"]["oneOf"].as_array_mut() {
        choices.push(serde_json::json!({ "const": false }));
    }
    format!("{schema:#}\n")
}

/// Lets editors flag unknown keys below `tmux:`, and accept a null wherever it keeps a default.
fn tighten_and_allow_null(definitions: &mut Value) {
    for definition in definitions
        .as_object_mut()
        .into_iter()
        .flat_map(|all| all.values_mut())
    {
        if definition["type"] == "object" {
            definition["additionalProperties"] = false.into();
            if definition.get("required").is_none() {
                definition["type"] = serde_json::json!(["object", "null"]);
            }
        }
    }
}

/// What may follow `-set`: `KEY=VALUE` for each value of a key that has only a few, and `KEY=` for
/// any other key.
pub fn possible_settings() -> Vec<String> {
    let schema = schemars::schema_for!(Document).to_value();
    let mut settings = Vec::new();
    for key in keys::all() {
        let mut node = &schema;
        for name in ["tmux"].into_iter().chain(key.split('.')) {
            node = &node["properties"][name];
            if let Some(path) = node["$ref"].as_str() {
                node = schema.pointer(path.trim_start_matches('#')).unwrap_or(node);
            }
        }
        let mut values = choices(node);
        if values.is_empty() {
            values.push("");
        }
        settings.extend(values.iter().map(|value| format!("{key}={value}")));
    }
    settings
}

pub fn theme_names() -> Vec<String> {
    let schema = schemars::schema_for!(super::types::Theme).to_value();
    choices(&schema).into_iter().map(str::to_owned).collect()
}

/// The words that a schema allows, or none if it allows any text or number.
fn choices(schema: &Value) -> Vec<&str> {
    if schema["type"] == "boolean" {
        return vec!["true", "false"];
    }
    let list = |keyword: &str| schema[keyword].as_array().into_iter().flatten();
    let own = list("enum")
        .chain(schema.get("const"))
        .filter_map(Value::as_str);
    own.chain(list("oneOf").flat_map(choices)).collect()
}
