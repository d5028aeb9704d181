//! The config: a theme, the user's file and `-set`, laid over the defaults key by key.
//!
//! `text` decodes a file, `yaml` makes an untyped `node` tree of it, the trees are layered, and `decode`
//! gives the result its `types`. Every value keeps its origin until then, so a mistake has a line.

mod decode;
mod gitsummary;
mod layout;
mod node;
mod problem;
mod text;
mod types;
mod yaml;

use std::path::{Path, PathBuf};

pub use gitsummary::GitSummary;
pub use layout::{Component, Item, Shown};
use node::{Node, Value};
use problem::Origin;
pub use problem::Problem;
pub use types::{Config, OnTimeout, Side, Trim};
use types::{Document, Theme};

use crate::sys::inputs::Inputs;
use crate::sys::{self};

pub const DEFAULT_FILE: &str = include_str!("../../default.gitmux.yml");

/// One `-set KEY=VALUE`.
#[derive(Clone, Debug)]
pub struct Setting {
    pub key: String,
    pub value: String,
}

#[derive(Debug, Default)]
pub struct Loaded {
    pub config: Config,
    /// The file that was read, and its text.
    pub file: Option<(PathBuf, String)>,
    unknown_keys: Vec<Problem>,
}

impl Loaded {
    /// The mistakes that do not stop a run, in file order.
    pub fn warnings(&self) -> Vec<Problem> {
        let mut all = self.unknown_keys.clone();
        if let Some((path, text)) = &self.file {
            all.extend(yaml::swallowed_styles(text, &Origin::new(&path.to_string_lossy())));
        }
        all.sort_by_key(|problem| problem.origin.line);
        all
    }
}

pub fn load(flag: Option<&Path>, settings: &[Setting], inputs: &Inputs) -> Result<Loaded, Problem> {
    let mut layers = Vec::new();
    let mut file = None;
    if let Some(path) = locate(flag, inputs) {
        let origin = Origin::new(&path.to_string_lossy());
        inputs.note(&path);
        let text = text::read(&path, &origin)?;
        layers.push(file_layer(&text, &origin)?);
        file = Some((path, text));
    }
    for setting in settings {
        layers.push(setting_layer(setting)?);
    }
    let Some(mut node) = layers.into_iter().reduce(|below, above| above.over(below)) else {
        return Ok(Loaded::default());
    };
    if let Some(name) = node.get_mut(&["tmux", "theme"]).filter(|name| !name.is_null()) {
        let (theme, _) = decode::decode::<Theme>(name)
            .map_err(|problem| problem.origin.problem(format!("theme: {}", problem.message)))?;
        node = node.over(file_layer(theme.text(), &Origin::new("theme"))?);
    }
    let (document, unknown_keys) = decode::decode::<Document>(&node)?;
    Ok(Loaded { config: document.tmux, file, unknown_keys })
}

/// A file that was asked for must exist; the usual places are only tried.
fn locate(flag: Option<&Path>, inputs: &Inputs) -> Option<PathBuf> {
    let home = sys::env_path("HOME");
    let asked = flag.filter(|path| !path.as_os_str().is_empty()).map(Path::to_owned);
    if let Some(path) = asked.or_else(|| sys::env_path("GITMUX_CONFIG")) {
        // No shell expands the tilde in `-cfg=~/x` or `-cfg "~/x"`.
        return Some(match (path.strip_prefix("~"), home) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => path,
        });
    }
    let usual = [
        sys::config_home().map(|folder| folder.join("gitmux/config.yml")),
        home.map(|home| home.join(".gitmux.conf")),
    ];
    usual.into_iter().flatten().find(|path| inputs.exists(path))
}

fn file_layer(text: &str, origin: &Origin) -> Result<Node, Problem> {
    let mut node = yaml::parse(text, origin)?;
    // In gitmux a null keeps the default, except that a null layout is empty.
    if let Some(layout) = node.get_mut(&["tmux", "layout"]).filter(|layout| layout.is_null()) {
        layout.value = Value::List(Vec::new());
    }
    Ok(node)
}

/// A single value is taken as typed, so that `B:` and `#[fg=red]` need no YAML quoting. A list or a whole
/// section is YAML.
fn setting_layer(Setting { key, value }: &Setting) -> Result<Node, Problem> {
    let origin = Origin::new("-set");
    let path: Vec<&str> =
        ["tmux"].into_iter().chain(key.strip_prefix("tmux.").unwrap_or(key).split('.')).collect();
    let node = match path[1..] {
        ["layout" | "targets" | "options"] | ["symbols" | "styles"] | ["options", "branch_rewrite"] => {
            let node = yaml::parse(value, &origin)?;
            if node.is_null() { Node { origin, value: Value::List(Vec::new()) } } else { node }
        }
        _ => Node { origin, value: Value::Scalar(value.clone()) },
    };
    let node = node.under(&path);
    // A file may hold keys for other versions, but an unknown key on the command line is a slip.
    match decode::decode::<Document>(&node)?.1.into_iter().next() {
        Some(unknown) => Err(unknown),
        None => Ok(node),
    }
}

pub fn schema() -> String {
    let mut schema = schemars::schema_for!(Document).to_value();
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

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(text: &str) -> Result<(Config, Vec<Problem>), Problem> {
        let (document, unknown) = decode::decode::<Document>(&file_layer(text, &Origin::new("c.yml"))?)?;
        Ok((document.tmux, unknown))
    }

    #[test]
    fn the_default_file_holds_the_defaults() {
        assert_eq!(decoded(DEFAULT_FILE), Ok((Config::default(), vec![])));
    }

    #[test]
    fn the_default_file_names_every_key() {
        let schema: serde_json::Value = serde_json::from_str(&schema()).unwrap();
        let mut file = file_layer(DEFAULT_FILE, &Origin::new("default")).unwrap();
        for (definition, section) in [
            ("Config", &["tmux"][..]),
            ("Symbols", &["tmux", "symbols"]),
            ("Styles", &["tmux", "styles"]),
            ("Options", &["tmux", "options"]),
        ] {
            for key in schema["$defs"][definition]["properties"].as_object().unwrap().keys() {
                assert!(file.get_mut(section).unwrap().get_mut(&[key]).is_some(), "{definition}.{key}");
            }
        }
    }

    #[test]
    fn themes_have_only_known_keys() {
        for theme in [Theme::Default, Theme::Ascii, Theme::Nerd, Theme::Powerline] {
            assert_eq!(decoded(theme.text()).unwrap().1, [], "{theme:?}");
        }
    }

    #[test]
    fn scalars_keep_their_text() {
        let (config, _) =
            decoded("tmux: {layout: [1.50, 0x10, True, ~, !x 1e3], symbols: {clean: 007}}").unwrap();
        assert_eq!(config.layout, ["1.50", "0x10", "True", "1e3"].map(|text| Item::Literal(text.into())));
        assert_eq!(config.symbols.clean, "007");
    }

    #[test]
    fn an_own_key_beats_a_merged_one_and_the_first_source_beats_the_second() {
        let text = "a: &a {clean: A, ahead: A}\nb: &b {ahead: B, behind: B}\ntmux: {symbols: {clean: C, <<: [*a, *b]}}";
        let symbols = decoded(text).unwrap().0.symbols;
        assert_eq!([symbols.clean, symbols.ahead, symbols.behind], ["C", "A", "B"]);
    }

    #[test]
    fn a_mistake_in_a_layout_mapping_has_its_line() {
        let problem = decoded("tmux:\n  layout:\n    - branch\n    - {show: stagde}\n").unwrap_err();
        assert!(
            problem.to_string().starts_with("c.yml:4: show: bad value `stagde`; did you mean `staged`?"),
            "{problem}"
        );
    }
}
