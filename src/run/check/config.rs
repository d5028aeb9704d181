//! The mistakes in a config that loads.

use super::findings::Findings;
use crate::config::{Component, Item, Loaded};
use crate::render::invalid_styles;

const TOPIC: &str = "config";

pub fn examine(loaded: &Loaded, findings: &mut Findings) {
    match &loaded.file {
        Some((path, _)) => findings.fine(TOPIC, &format!("read {}", path.display())),
        None => findings.fine(
            TOPIC,
            "no file, so the defaults are used (tried -cfg, $GITMUX_CONFIG, $XDG_CONFIG_HOME/gitmux/config.yml, ~/.gitmux.conf)",
        ),
    }
    for warning in loaded.warnings() {
        findings.warning(
            TOPIC,
            &warning.to_string(),
            "It is ignored as it stands. `gitmux -printcfg` shows every key, rightly quoted.",
        );
    }

    let config = &loaded.config;
    let keyed = |section: &str, entries: Vec<(&str, &str)>| -> Vec<(String, String)> {
        entries.into_iter().map(|(key, text)| (format!("{section}.{key}"), text.to_owned())).collect()
    };
    let mut markups =
        [keyed("styles", config.styles.entries()), keyed("symbols", config.symbols.entries())].concat();
    markups.push(("options.separator".into(), config.options.separator.clone()));
    for (number, item) in (1..).zip(&config.layout) {
        let texts = match item {
            Item::Literal(text) => vec![Some(text.clone())],
            Item::Shown(shown) => {
                vec![shown.prefix.clone(), shown.suffix.clone(), shown.style.clone(), shown.colours()]
            }
        };
        markups.extend(texts.into_iter().flatten().map(|text| (format!("layout item {number}"), text)));
        if let Item::Literal(word) = item
            && Component::named(word).is_some()
        {
            findings.warning(
                TOPIC,
                &format!("layout: the bare word `{word}` is shown as text"),
                &format!("For the component, write {{show: {word}}}."),
            );
        }
    }
    for (key, markup) in markups {
        for mistake in invalid_styles(&markup) {
            findings.problem(
                TOPIC,
                &format!("{key}: invalid style {mistake}"),
                "tmux ignores all of it. See STYLES in `man tmux`.",
            );
        }
    }
    if config.layout.is_empty() {
        findings.problem(
            TOPIC,
            "the layout is empty, so the bar is blank",
            "Remove the `layout:` key, or list some components.",
        );
    }
}
