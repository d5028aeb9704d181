//! The mistakes in a config that loads.

use super::markup;
use crate::commands::check::findings::{Findings, config_remedy};
use crate::commands::check::tmux::bar::Bar;
use crate::config::{Component, Config, Item, Layers, Mapping, Override, ThemeKey, all_mappings};
use crate::render::unknown_placeholders;

const TOPIC: &str = "config";

/// Reports the mistakes in a config. `overrides` are those that apply here, and `config` is what
/// they lead to.
pub fn examine(
    layers: &Layers,
    overrides: &[&Override],
    config: &Config,
    bar: Option<&Bar>,
    findings: &mut Findings,
) {
    match &layers.file {
        Some((path, _)) => findings.fine(TOPIC, &format!("read {}", path.display())),
        None => findings.fine(
            TOPIC,
            "no file, so the defaults are used (tried -cfg, $GITMUX_CONFIG, $XDG_CONFIG_HOME/gitmux/config.yml, ~/.gitmux.conf)",
        ),
    }
    for entry in overrides {
        findings.fine(
            TOPIC,
            &entry
                .origin
                .problem("this override applies here")
                .to_string(),
        );
    }
    for key in layers.unknown_keys() {
        findings.warning(
            TOPIC,
            &key.to_string(),
            "It is ignored as it stands. `gitmux -printcfg` shows every key.",
        );
    }
    for value in layers.swallowed_values() {
        findings.problem(TOPIC, &value.to_string(), "Put it in quotes.");
    }
    for value in layers.passed_over() {
        findings.warning(
            TOPIC,
            &value.to_string(),
            "The config loads, but probably not as you meant.",
        );
    }
    theme(&layers.theme_keys(overrides), findings);
    values(config, bar, findings);
    for (name, view) in layers.views(overrides) {
        match view {
            Ok(config) => values(&config, bar, findings),
            Err(problem) => findings.problem(
                TOPIC,
                &format!("the view {name}: {problem}"),
                config_remedy(&problem),
            ),
        }
    }
    // Every override is checked, also those for other work trees.
    for entry in &layers.overrides {
        entry
            .patterns
            .iter()
            .for_each(|pattern| override_path(entry, pattern, findings));
        if let Ok(config) = layers.config(&[entry]) {
            values(&config, bar, findings);
        }
    }
}

/// Reports an override's path that can match nothing. A work tree's root is an absolute path in its
/// shortest form, and only a leading `~` is expanded.
fn override_path(entry: &Override, pattern: &str, findings: &mut Findings) {
    let has_part = |wanted: &[&str]| {
        pattern
            .trim_matches('/')
            .split('/')
            .any(|part| wanted.contains(&part))
    };
    let cause = if pattern.contains(['$', '{']) {
        "variables and braces are not expanded; write ~ for the home folder, and a list for alternatives"
    } else if pattern.starts_with('~') && pattern != "~" && !pattern.starts_with("~/") {
        "only your own home folder can be written with ~"
    } else if pattern != "/" && has_part(&["", ".", "..", ".git"]) {
        "it is compared with the root of a work tree, which has no such part"
    } else {
        return;
    };
    let problem = entry
        .origin
        .problem(format!("the path {pattern} cannot match: {cause}"));
    findings.warning(
        TOPIC,
        &problem.to_string(),
        "A path looks like \"~/src/**\".",
    );
}

fn values(config: &Config, bar: Option<&Bar>, findings: &mut Findings) {
    for (key, text) in config.styles.entries() {
        markup::style(&format!("styles.{key}"), text, bar, findings);
    }
    for (section, entries) in [
        ("symbols", config.symbols.entries()),
        ("labels", config.labels.entries()),
    ] {
        for (key, text) in entries {
            markup::text(&format!("{section}.{key}"), text, bar, findings);
        }
    }
    markup::text(
        "options.separator",
        &config.options.separator,
        bar,
        findings,
    );
    markup::text(
        "options.outside_repo",
        config.options.outside_repo.as_deref().unwrap_or_default(),
        bar,
        findings,
    );
    for (number, item) in (1..).zip(&config.layout) {
        let place = format!("layout item {number}");
        for member in item.with_members() {
            if let Item::Literal(word) = member {
                literal(&place, word, bar, findings);
            }
        }
        for keys in all_mappings(std::slice::from_ref(item)) {
            mapping(&place, keys, bar, findings);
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

fn literal(place: &str, word: &str, bar: Option<&Bar>, findings: &mut Findings) {
    markup::text(place, word, bar, findings);
    let has_letters = |part: &&str| part.contains(char::is_alphabetic);
    let parts: Vec<&str> = word
        .split([' ', ',', ';', '|'])
        .filter(has_letters)
        .collect();
    let meant: Option<Vec<String>> = parts.iter().map(|part| Component::meant_by(part)).collect();
    if let Some(meant) = meant.filter(|meant| meant.len() > 1) {
        findings.problem(
            TOPIC,
            &format!("{place}: `{word}` is one item, and so is shown as text"),
            &format!(
                "For the components, write a list with commas: [{}]",
                meant.join(", ")
            ),
        );
    }
    if let Some(meant) = Component::meant_by(word) {
        findings.problem(
            TOPIC,
            &format!("{place}: the bare word `{word}` is no component, and so is shown as text"),
            &format!("For the component, write {meant}. To keep the word, write {{text: {word}}}."),
        );
    }
}

fn mapping(place: &str, keys: &Mapping, bar: Option<&Bar>, findings: &mut Findings) {
    for (key, text) in [
        ("style", &keys.style),
        ("prefix_style", &keys.prefix_style),
        ("suffix_style", &keys.suffix_style),
    ] {
        markup::style(
            &format!("{place}: {key}"),
            text.as_deref().unwrap_or_default(),
            bar,
            findings,
        );
    }
    let texts = [
        &keys.text,
        &keys.prefix,
        &keys.suffix,
        &keys.separator,
        &keys.symbol,
        &keys.cap_open,
        &keys.cap_close,
        &keys.colours(),
    ];
    for text in texts.into_iter().flatten() {
        markup::text(place, text, bar, findings);
    }
    if [
        keys.show.is_some(),
        keys.text.is_some(),
        keys.group.is_some(),
    ]
    .into_iter()
    .filter(|&is_set| is_set)
    .count()
        > 1
    {
        findings.problem(
            TOPIC,
            &format!("{place}: only the first of `show`, `text` and `group` counts"),
            "Make them items of their own, or use `prefix`.",
        );
    }
}

fn theme(keys: &[(String, ThemeKey)], findings: &mut Findings) {
    let with = |state: ThemeKey| {
        keys.iter()
            .filter(move |(_, own)| *own == state)
            .map(|(key, _)| key.as_str())
    };
    let by_default: Vec<&str> = with(ThemeKey::HiddenByDefault).collect();
    let hidden = by_default.len() + with(ThemeKey::Hidden).count();
    let examples: Vec<&str> = by_default
        .iter()
        .copied()
        .chain(with(ThemeKey::Hidden))
        .take(3)
        .collect();
    let cause = format!(
        "your own keys hide {hidden} of the theme's {}, such as {}",
        keys.len(),
        examples.join(", ")
    );
    let remedy = "Remove those keys, or start again from `gitmux -printcfg -set theme=NAME`.";
    if by_default.len() * 2 > keys.len() || by_default.contains(&"layout") {
        findings.problem(TOPIC, &cause, remedy);
    } else if hidden * 3 > keys.len() * 2 {
        findings.warning(TOPIC, &cause, remedy);
    }
}

pub fn template(template: &str, findings: &mut Findings) {
    for (word, nearest) in unknown_placeholders(template) {
        let cause = format!("{{{word}}} is no placeholder, and so is shown as it is");
        match nearest {
            Some(meant) => {
                findings.problem("format", &cause, &format!("Did you mean {{{meant}}}?"))
            }
            None => findings.warning(
                "format",
                &cause,
                "The placeholders are the keys of `gitmux -output json`.",
            ),
        }
    }
}
