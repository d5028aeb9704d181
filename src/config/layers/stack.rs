//! Loads the layers, and lays them over each other for one work tree and view.

use std::path::{Path, PathBuf};

use super::location::locate;
use super::overrides::Override;
use super::setting::{Setting, setting_layer};
use super::views;
use crate::config::mistakes::{repair, slips};
use crate::config::problem::{Origin, Problem};
use crate::config::syntax::node::{Node, Value};
use crate::config::syntax::{decode, text, yaml};
use crate::config::typed::types::{Config, Document, Theme};
use crate::os::files::inputs::Inputs;

/// What the config is made from, before it is known for which work tree.
#[derive(Debug, Default)]
pub struct Layers {
    /// The file that was read, and its text.
    pub file: Option<(PathBuf, String)>,
    pub(super) in_file: Option<Node>,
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

    pub(super) fn of_settings(settings: &[Setting]) -> Result<Self, Problem> {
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
    pub(super) fn own_keys(&self, overrides: &[&Override]) -> Option<Node> {
        self.stacked(overrides, None)
    }

    /// Where under `tmux:` a view is set, and its keys. A view can seem to be missing because of
    /// another mistake, such as a second `tmux:`, so that mistake is reported first.
    pub(super) fn view_keys<'a>(
        &self,
        name: &'a str,
        overrides: &[&Override],
    ) -> Result<(Vec<&'a str>, Node), Problem> {
        views::keys(name, self.own_keys(overrides).as_ref()).map_err(|of_view| {
            let without_view = self.config_of_view(overrides, None);
            without_view.err().unwrap_or(of_view)
        })
    }

    pub(super) fn merged(
        &self,
        overrides: &[&Override],
        view: Option<&str>,
    ) -> Result<Option<Node>, Problem> {
        let view = view
            .map(|name| self.view_keys(name, overrides))
            .transpose()?
            .map(|(_, keys)| keys.under(&["tmux"]));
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

    pub(super) fn text(&self) -> Option<(&str, Origin)> {
        self.file
            .as_ref()
            .map(|(path, text)| (text.as_str(), Origin::new(&path.to_string_lossy())))
    }
}

/// The theme that `node` names, if any.
pub fn theme_layer(node: &Node) -> Result<Option<Node>, Problem> {
    let Some(name) = node.get(&["tmux", "theme"]).filter(|name| !name.is_null()) else {
        return Ok(None);
    };
    let (theme, _) = decode::decode::<Theme>(name).map_err(|problem| problem.about("theme"))?;
    file_layer(theme.text(), &Origin::new("theme")).map(Some)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::{DEFAULT_FILE, Item, schema};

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
