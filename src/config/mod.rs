//! The config: a theme, the user's file, its overrides, a view and `-set`, laid over the defaults
//! key by key.

mod gitsummary;
mod layers;
mod mistakes;
mod problem;
mod syntax;
mod typed;

use std::path::{Path, PathBuf};

pub use gitsummary::GitSummary;
pub use layers::overrides::Override;
pub use layers::print::{view as printed_view, with_settings as printed};
pub use layers::views::WINDOW_LIST;
pub use problem::{Origin, Problem, ProblemKind, nearest};
use syntax::node::{Node, Value};
pub use typed::condition::{Condition, Test};
pub use typed::layout::{Component, Item, Mapping, Only, Start, all_mappings};
pub use typed::schema::{possible_settings, schema, theme_names};
pub use typed::types::{BeforeFirstCommit, Config, OnTimeout, Rewrite, Side, Trim};
use typed::types::{Document, Theme};

use self::layers::views;
use self::mistakes::{repair, slips};
use self::syntax::{decode, keys, text, yaml};
use crate::os::env;
use crate::os::files::inputs::Inputs;

pub const DEFAULT_FILE: &str = include_str!("../../default.gitmux.yml");

/// One `-set KEY=VALUE`.
#[derive(Clone, Debug)]
pub struct Setting {
    pub key: String,
    pub value: String,
}

/// What the config is made from, before it is known for which work tree.
#[derive(Debug, Default)]
pub struct Layers {
    /// The file that was read, and its text.
    pub file: Option<(PathBuf, String)>,
    in_file: Option<Node>,
    pub overrides: Vec<Override>,
    /// The name of the view that is asked for.
    view: Option<String>,
    settings: Vec<Node>,
}

impl Layers {
    pub fn load(
        flag: Option<&Path>,
        settings: &[Setting],
        view: Option<&str>,
        inputs: &Inputs,
    ) -> Result<Self, Problem> {
        let mut layers = Self::of_settings(settings)?;
        layers.view = view.map(str::to_owned);
        if let Some(path) = locate(flag, inputs) {
            let origin = Origin::new(&path.to_string_lossy());
            inputs.note(&path);
            let text = text::read(&path, &origin)?;
            let parsed = file_layer(&text, &origin);
            layers.file = Some((path, text));
            layers.in_file = Some(parsed.map_err(|problem| layers.explained(problem))?);
        }
        // As with any other list, the `overrides` of a later layer replace those of an earlier one.
        let nodes = layers.in_file.iter_mut().chain(&mut layers.settings);
        let lists: Vec<Node> = nodes
            .filter_map(|node| node.get_mut(&["tmux"])?.remove("overrides"))
            .collect();
        if let Some(list) = lists.into_iter().next_back() {
            layers.overrides = Override::parse_all(list)?;
        }
        // A mistake should show now, and not only on the day that its work tree is entered.
        for entry in &layers.overrides {
            decode::decode::<Document>(&entry.layer)?;
        }
        Ok(layers)
    }

    fn of_settings(settings: &[Setting]) -> Result<Self, Problem> {
        Ok(Self {
            settings: settings
                .iter()
                .map(setting_layer)
                .collect::<Result<_, _>>()?,
            ..Self::default()
        })
    }

    /// The file, `overrides`, `view` and `-set`, laid over each other. `None` if there are none.
    fn stacked(&self, overrides: &[&Override], view: Option<&Node>) -> Option<Node> {
        let layers = self
            .in_file
            .iter()
            .chain(overrides.iter().map(|entry| &entry.layer))
            .chain(view)
            .chain(&self.settings);
        layers.cloned().reduce(|below, above| above.over(below))
    }

    /// The user's own keys, without those of a view.
    fn own_keys(&self, overrides: &[&Override]) -> Option<Node> {
        self.stacked(overrides, None)
    }

    fn merged(&self, overrides: &[&Override], view: Option<&str>) -> Result<Option<Node>, Problem> {
        let view = view
            .map(|name| views::layer(name, self.own_keys(overrides).as_ref()))
            .transpose()?;
        let Some(node) = self.stacked(overrides, view.as_ref()) else {
            return Ok(None);
        };
        Ok(Some(match theme_layer(&node)? {
            Some(theme) => node.over(theme),
            None => node,
        }))
    }

    /// The config that holds for one work tree. `overrides` are those of [`Layers::overrides`] that
    /// apply.
    pub fn config(&self, overrides: &[&Override]) -> Result<Config, Problem> {
        self.config_of_view(overrides, self.view.as_deref())
    }

    /// The programs in which a pane counts as outside any repository. Overrides do not apply, since
    /// it is not known yet whether there is a work tree.
    pub fn remote_commands(&self) -> Vec<String> {
        self.config(&[]).unwrap_or_default().options.remote_commands
    }

    /// Each view that the user has defined for a work tree, with its config.
    pub fn views(&self, overrides: &[&Override]) -> Vec<(String, Result<Config, Problem>)> {
        let Some(own) = self.own_keys(overrides) else {
            return Vec::new();
        };
        let with_config = |(name, _): (&str, &Node)| {
            (name.to_owned(), self.config_of_view(overrides, Some(name)))
        };
        views::all_in(&own).into_iter().map(with_config).collect()
    }

    fn config_of_view(
        &self,
        overrides: &[&Override],
        view: Option<&str>,
    ) -> Result<Config, Problem> {
        match self.merged(overrides, view)? {
            Some(node) => Ok(decode::decode::<Document>(&node)
                .map_err(|problem| self.explained(problem))?
                .0
                .tmux),
            None => Ok(Config::default()),
        }
    }

    /// The config without the user's own keys, but for their choice of theme.
    pub fn base(&self, overrides: &[&Override]) -> Config {
        let theme = self
            .own_keys(overrides)
            .and_then(|own| theme_layer(&own).ok().flatten());
        theme
            .and_then(|theme| decode::decode::<Document>(&theme).ok())
            .map(|(document, _)| document.tmux)
            .unwrap_or_default()
    }

    /// Returns the slip behind a problem of the file, if one can be found. The parser's own words
    /// are the last resort.
    fn explained(&self, problem: Problem) -> Problem {
        let Some((text, origin)) = self.text() else {
            return problem;
        };
        if origin.source != problem.origin.source {
            return problem;
        }
        slips::pasted(text, &origin)
            .or_else(|| repair::find(text, &origin))
            .unwrap_or(problem)
    }

    fn text(&self) -> Option<(&str, Origin)> {
        self.file
            .as_ref()
            .map(|(path, text)| (text.as_str(), Origin::new(&path.to_string_lossy())))
    }

    fn pasted(&self) -> Option<Problem> {
        self.text()
            .and_then(|(text, origin)| slips::pasted(text, &origin))
    }

    /// The keys that are ignored, in file order. If a slip in pasting may be why, that comes first.
    pub fn unknown_keys(&self) -> Vec<Problem> {
        let mut all = Vec::new();
        for node in self
            .in_file
            .iter()
            .chain(self.overrides.iter().map(|entry| &entry.layer))
        {
            let of_views = views::all_in(node)
                .into_iter()
                .map(|(_, view)| view.clone().under(&["tmux"]));
            for document in of_views.chain([node.clone()]) {
                if let Ok((_, unknown)) = decode::decode::<Document>(&document) {
                    all.extend(unknown.iter().map(decode::UnknownKey::problem));
                }
            }
        }
        all.sort_by_key(|problem| problem.origin.line);
        self.pasted()
            .filter(|_| !all.is_empty())
            .into_iter()
            .chain(all)
            .collect()
    }

    pub fn swallowed_values(&self) -> Vec<Problem> {
        self.text()
            .map(|(text, origin)| slips::swallowed(text, &origin))
            .unwrap_or_default()
    }

    pub fn passed_over(&self) -> Vec<Problem> {
        self.text()
            .map(|(text, origin)| slips::passed_over(text, &origin))
            .unwrap_or_default()
    }

    /// Each key that the theme sets, and what the user's own keys make of it.
    pub fn theme_keys(&self, overrides: &[&Override]) -> Vec<(String, ThemeKey)> {
        let (Some(own), Some(defaults)) = (self.own_keys(overrides), keys::defaults()) else {
            return Vec::new();
        };
        let Some(theme) = theme_layer(&own)
            .ok()
            .flatten()
            .and_then(|mut theme| theme.remove("tmux"))
        else {
            return Vec::new();
        };
        let judge = |(key, in_theme): (String, &Node)| {
            let path: Vec<&str> = key.split('.').collect();
            let state = match own
                .get(&["tmux"])
                .and_then(|own| own.get(&path))
                .filter(|node| !node.is_null())
            {
                Some(node) if node.is_like(in_theme) => ThemeKey::InForce,
                Some(node)
                    if defaults
                        .get(&path)
                        .is_some_and(|default| node.is_like(default)) =>
                {
                    ThemeKey::HiddenByDefault
                }
                Some(_) => ThemeKey::Hidden,
                None => ThemeKey::InForce,
            };
            (key, state)
        };
        keys::leaves(&theme).into_iter().map(judge).collect()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum ThemeKey {
    InForce,
    Hidden,
    /// The file repeats the default, as one made by `-printcfg` does.
    HiddenByDefault,
}

/// The theme that `node` names, if any.
fn theme_layer(node: &Node) -> Result<Option<Node>, Problem> {
    let Some(name) = node.get(&["tmux", "theme"]).filter(|name| !name.is_null()) else {
        return Ok(None);
    };
    let (theme, _) = decode::decode::<Theme>(name).map_err(|problem| problem.about("theme"))?;
    file_layer(theme.text(), &Origin::new("theme")).map(Some)
}

/// The path of the config file, if there is one. A file that was asked for must exist; the usual
/// places are only tried.
pub fn locate(flag: Option<&Path>, inputs: &Inputs) -> Option<PathBuf> {
    let home = env::path_in("HOME");
    let asked = flag.map(Path::to_owned);
    if let Some(path) = asked.or_else(|| env::path_in("GITMUX_CONFIG")) {
        // No shell expands the tilde in `-cfg=~/x` or `-cfg "~/x"`.
        return Some(match (path.strip_prefix("~"), home) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => path,
        });
    }
    usual_places().into_iter().find(|path| inputs.exists(path))
}

/// Where a config is looked for unless one is named, in order.
pub fn usual_places() -> Vec<PathBuf> {
    let places = [
        env::config_home().map(|folder| folder.join("gitmux/config.yml")),
        env::path_in("HOME").map(|home| home.join(".gitmux.conf")),
    ];
    places.into_iter().flatten().collect()
}

fn file_layer(text: &str, origin: &Origin) -> Result<Node, Problem> {
    let mut node = yaml::parse(text, origin)?;
    // In gitmux a null keeps the default, except that a null layout is empty.
    if let Some(layout) = node
        .get_mut(&["tmux", "layout"])
        .filter(|layout| layout.is_null())
    {
        layout.value = Value::List(Vec::new());
    }
    Ok(node)
}

/// One `-set` as a layer of the config. A single value is taken as typed, so that `B:` and
/// `#[fg=red]` need no YAML quoting. A list or a whole section is YAML.
fn setting_layer(Setting { key, value }: &Setting) -> Result<Node, Problem> {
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

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(text: &str) -> Result<(Config, Vec<Problem>), Problem> {
        let (document, unknown) =
            decode::decode::<Document>(&file_layer(text, &Origin::new("c.yml"))?)?;
        Ok((
            document.tmux,
            unknown.iter().map(decode::UnknownKey::problem).collect(),
        ))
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
            ("Labels", &["tmux", "labels"]),
            ("Options", &["tmux", "options"]),
        ] {
            for key in schema["$defs"][definition]["properties"]
                .as_object()
                .unwrap()
                .keys()
            {
                assert!(
                    file.get_mut(section).unwrap().get_mut(&[key]).is_some(),
                    "{definition}.{key}"
                );
            }
        }
    }

    #[test]
    fn themes_have_only_known_keys() {
        for theme in [
            Theme::Default,
            Theme::Ascii,
            Theme::Nerd,
            Theme::Powerline,
            Theme::Starship,
            Theme::Lean,
            Theme::Pill,
        ] {
            assert_eq!(decoded(theme.text()).unwrap().1, [], "{theme:?}");
        }
    }

    #[test]
    fn scalars_keep_their_text() {
        let (config, _) =
            decoded("tmux: {layout: [1.50, 0x10, True, ~, !x 1e3], symbols: {clean: 007}}")
                .unwrap();
        assert_eq!(
            config.layout,
            ["1.50", "0x10", "True", "1e3"].map(|text| Item::Literal(text.into()))
        );
        assert_eq!(config.symbols.clean, "007");
        for text in [
            "1", "1.0", "1.50", "+1", "01", "0x1", "1e0", "1_0", "true", "True", "-0", "0",
        ] {
            for symbols in [
                "{ahead: 1, clean: @}",
                "\n    clean: @ # 1",
                "{ahead: 1, \"\\x63lean\": @}",
            ] {
                let file = format!("tmux:\n  symbols: {}", symbols.replace('@', text));
                assert_eq!(decoded(&file).unwrap().0.symbols.clean, text, "{file}");
            }
        }
    }

    #[test]
    fn an_own_key_beats_a_merged_one_and_the_first_source_beats_the_second() {
        let text = "a: &a {clean: A, ahead: A}\nb: &b {ahead: B, behind: B}\ntmux: {symbols: {clean: C, <<: [*a, *b]}}";
        let symbols = decoded(text).unwrap().0.symbols;
        assert_eq!(
            [symbols.clean, symbols.ahead, symbols.behind],
            ["C", "A", "B"]
        );
    }

    #[test]
    fn a_mistake_in_a_layout_mapping_has_its_line() {
        let problem =
            decoded("tmux:\n  layout:\n    - branch\n    - {show: stagde}\n").unwrap_err();
        assert!(
            problem
                .to_string()
                .starts_with("c.yml:4: show: bad value `stagde`; did you mean `staged`?"),
            "{problem}"
        );
    }
}
