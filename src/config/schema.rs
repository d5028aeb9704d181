//! `-schema`: the config's JSON Schema, for editors.

use super::types::Document;

pub fn schema() -> String {
    let mut schema = schemars::schema_for!(Document).to_value();
    let mut keys = schema["$defs"]["Config"]["properties"].as_object().cloned().unwrap_or_default();
    keys.remove("overrides");
    if let Some(own) = schema["$defs"]["Override"]["properties"].as_object_mut() {
        own.append(&mut keys);
    }
    tighten_and_allow_null(&mut schema["$defs"]);
    // A YAML 1.1 reader hands `untracked: no` to its validator as false.
    if let Some(choices) = schema["$defs"]["Untracked"]["oneOf"].as_array_mut() {
        choices.push(serde_json::json!({ "const": false }));
    }
    format!("{schema:#}\n")
}

/// Lets editors flag unknown keys below `tmux:`, and accept a null wherever it keeps a default.
fn tighten_and_allow_null(definitions: &mut serde_json::Value) {
    for definition in definitions.as_object_mut().into_iter().flat_map(|all| all.values_mut()) {
        if definition["type"] == "object" {
            definition["additionalProperties"] = false.into();
            if definition.get("required").is_none() {
                definition["type"] = serde_json::json!(["object", "null"]);
            }
        }
    }
}
