//! The mistakes in a config that loads.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::findings::Findings;
use crate::config::{
    Component, Config, Item, Layers, Mapping, Override, Problem, ProblemKind, ThemeKey,
    all_mappings,
};
use crate::os::files::runtime;
use crate::render::{as_style, invalid_styles, unknown_placeholders};
use crate::tmux;

const TOPIC: &str = "config";

/// What to tell the user to do about a config that does not load.
pub fn remedy(problem: &Problem) -> &'static str {
    match problem.kind {
        ProblemKind::MissingFile => {
            "Make it, empty if the defaults will do, or stop naming it with -cfg, @gitmux-config or $GITMUX_CONFIG."
        }
        ProblemKind::Mistake => "Mend it; `gitmux -printcfg` shows a valid one.",
    }
}

/// Reports the mistakes in a config. `overrides` are those that apply here, and `config` is what
/// they lead to.
pub fn examine(layers: &Layers, overrides: &[&Override], config: &Config, findings: &mut Findings) {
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
    for value in layers.unquoted_symbols() {
        findings.warning(TOPIC, &value.to_string(), "As it stands, it has no effect.");
    }
    theme(&layers.theme_keys(overrides), findings);
    values(config, findings);
    for (name, view) in layers.views(overrides) {
        match view {
            Ok(config) => values(&config, findings),
            Err(problem) => findings.problem(
                TOPIC,
                &format!("the view {name}: {problem}"),
                remedy(&problem),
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
            values(&config, findings);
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

fn values(config: &Config, findings: &mut Findings) {
    for (key, text) in config.styles.entries() {
        style(&format!("styles.{key}"), text, findings);
    }
    for (section, entries) in [
        ("symbols", config.symbols.entries()),
        ("labels", config.labels.entries()),
    ] {
        for (key, text) in entries {
            markup(&format!("{section}.{key}"), text, findings);
        }
    }
    markup("options.separator", &config.options.separator, findings);
    markup(
        "options.outside_repo",
        config.options.outside_repo.as_deref().unwrap_or_default(),
        findings,
    );
    for (number, item) in (1..).zip(&config.layout) {
        let place = format!("layout item {number}");
        for member in item.with_members() {
            if let Item::Literal(word) = member {
                literal(&place, word, findings);
            }
        }
        for keys in all_mappings(std::slice::from_ref(item)) {
            mapping(&place, keys, findings);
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

fn literal(place: &str, word: &str, findings: &mut Findings) {
    markup(place, word, findings);
    if let Some(meant) = Component::meant_by(word) {
        findings.problem(
            TOPIC,
            &format!("{place}: the bare word `{word}` is no component, and so is shown as text"),
            &format!("For the component, write {meant}. To keep the word, write {{text: {word}}}."),
        );
    }
}

fn mapping(place: &str, keys: &Mapping, findings: &mut Findings) {
    for (key, text) in [
        ("style", &keys.style),
        ("prefix_style", &keys.prefix_style),
        ("suffix_style", &keys.suffix_style),
    ] {
        style(
            &format!("{place}: {key}"),
            text.as_deref().unwrap_or_default(),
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
        markup(place, text, findings);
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

/// Checks a value that is meant to be a style. Text beside a style, such as an icon, is taken to be
/// deliberate.
fn style(key: &str, text: &str, findings: &mut Findings) {
    markup(key, text, findings);
    if text.contains("#[") || text.contains("#{") {
        return;
    }
    let cause = format!("{key}: `{text}` is not inside #[...], and so is shown as text");
    match as_style(text) {
        Some(meant) => findings.problem(
            TOPIC,
            &cause,
            &format!("Write \"{meant}\", with the quotes."),
        ),
        None if text.contains(|c: char| c.is_ascii_alphabetic()) => {
            findings.warning(
                TOPIC,
                &cause,
                "A style looks like \"#[fg=red,bold]\", with the quotes.",
            );
        }
        None => {}
    }
}

/// Reports each invalid style in `text`. A newer tmux may know styles that we do not, so tmux is
/// asked before one is reported.
fn markup(key: &str, text: &str, findings: &mut Findings) {
    for invalid in invalid_styles(text) {
        let cause = format!(
            "{key}: invalid style {}: {}",
            invalid.directive, invalid.cause
        );
        match invalid
            .words
            .map_or(Some(false), |words| tmux_accepts(&words))
        {
            Some(true) => {}
            Some(false) => findings.problem(
                TOPIC,
                &cause,
                "tmux ignores all of it. See STYLES in `man tmux`.",
            ),
            None => findings.problem(
                TOPIC,
                &cause,
                "Only a newer tmux may know it, and none could be asked.",
            ),
        }
    }
}

/// Whether this version of tmux takes the style, which is its words alone. `None` if tmux cannot be
/// run.
///
/// Only setting an option checks a style, so that is done in a server of our own, which ends at
/// once.
fn tmux_accepts(words: &str) -> Option<bool> {
    static TRIALS: AtomicUsize = AtomicUsize::new(0);
    let name = format!(
        "{}-{}",
        std::process::id(),
        TRIALS.fetch_add(1, Ordering::Relaxed)
    );
    let socket = runtime::subfolder("tmux").ok()?.join(name);
    let start = [
        "-S",
        socket.to_str()?,
        "-f",
        "/dev/null",
        "start-server",
        ";",
        "display-message",
        "-p",
        "up",
        ";",
    ];
    // A final `;` would end the command.
    let words = format!("{words},");
    let output = tmux::run(&[&start[..], &["set-option", "-g", "status-style", &words]].concat());
    let _ = std::fs::remove_file(&socket);
    output
        .ok()
        .filter(|output| output.stdout.starts_with(b"up"))
        .map(|output| output.status.success())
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
