//! Random layouts in every sample state and at random widths: the bar can be read, and does not
//! mislead.
//!
//! `GITMUX_TEST_SEEDS=100..200` runs other seeds than the usual ones.

use std::collections::BTreeMap;

use unicode_width::UnicodeWidthStr;

use crate::support::styles::{self, Cells};
use crate::support::{Random, Sandbox, THEMES, Tmux, eventually, seeds};

/// No component has a colour of these by default, and no text is given a background's on purpose.
const FOREGROUNDS: [&str; 2] = ["colour101", "colour102"];
const BACKGROUNDS: [&str; 3] = ["colour201", "colour202", "colour203"];
const STYLES: [&str; 4] = [
    "#[bold]",
    "#[underscore]",
    "#[fg=colour103]",
    "#[fg=colour104,bg=colour204]",
];
const EDGES: &str = "()>";

/// Each state's line, by its label.
fn preview(sandbox: &Sandbox, config: &str, flags: &[&str]) -> BTreeMap<String, String> {
    let path = sandbox.config(format!("tmux: {{{config}}}"));
    let text = sandbox.show(&[&["-preview", "-cfg", &path], flags].concat());
    text.lines()
        .map(|line| (line[..16].trim_end().to_owned(), line[16..].to_owned()))
        .collect()
}

fn drawn(sandbox: &Sandbox, items: &[String], width: usize) -> BTreeMap<String, Cells> {
    let lines = preview(
        sandbox,
        &config(items),
        &["-output", "tmux", "-max-width", &width.to_string()],
    );
    lines
        .into_iter()
        .map(|(label, line)| (label, styles::draw(&line)))
        .collect()
}

fn config(items: &[String]) -> String {
    let rest = "symbols: {arrow: '>'}, options: {before_first_commit: layout, hide_clean: true}";
    format!("layout: [{}], {rest}", items.join(", "))
}

/// The keys that say how an item looks.
fn looks(random: &mut Random) -> String {
    let keys: [(&str, &[&str]); 9] = [
        ("style", &STYLES),
        ("fg", &FOREGROUNDS),
        ("bg", &BACKGROUNDS),
        ("prefix", &["<", "#"]),
        ("suffix", &["|", "#"]),
        ("prefix_style", &STYLES),
        ("suffix_style", &STYLES),
        ("cap_open", &["("]),
        ("cap_close", &[")"]),
    ];
    let mut chosen = String::new();
    for (key, values) in keys {
        if random.below(4) == 0 {
            chosen += &format!(", {key}: '{}'", random.pick(values));
        }
    }
    chosen
}

fn item(random: &mut Random, depth: usize) -> String {
    const SHOWN: [&str; 14] = [
        "branch",
        "head",
        "remote",
        "flags",
        "stats",
        "staged",
        "modified",
        "untracked",
        "state",
        "subject",
        "ahead",
        "changed",
        "target-stats",
        "nearest-branch",
    ];
    let content = match random.below(8) {
        0 => {
            return random
                .pick(&["branch", "divergence", "flags", "' - '"])
                .to_owned();
        }
        1 if depth < 2 => {
            let members: Vec<String> = (0..=random.below(3))
                .map(|_| item(random, depth + 1))
                .collect();
            format!("group: [{}]", members.join(", "))
        }
        2 => format!("text: '{}'", random.pick(&["word", "no#", "機能"])),
        _ => format!("show: {}", random.pick(&SHOWN)),
    };
    let condition = random.pick(&[
        "",
        "",
        "",
        ", when: dirty",
        ", unless: ahead",
        ", zero: true",
    ]);
    format!("{{{content}{condition}{}}}", looks(random))
}

fn layout(random: &mut Random) -> Vec<String> {
    (0..=random.below(5)).map(|_| item(random, 0)).collect()
}

#[test]
fn no_text_takes_a_backgrounds_colour_and_an_item_looks_the_same_beside_anything() {
    let sandbox = Sandbox::new(":");
    for seed in seeds(0..150) {
        let mut random = Random(seed);
        let probe = format!("{{text: Q{}}}", looks(&mut random));
        let mut items = layout(&mut random);
        let look_of_probe =
            |cells: &Cells| cells.iter().find(|(c, _)| *c == 'Q').map(|(_, look)| *look);
        let alone =
            look_of_probe(&drawn(&sandbox, std::slice::from_ref(&probe), 0)["clean"]).unwrap();
        items.insert(random.below(items.len() + 1), probe);
        for (label, cells) in drawn(&sandbox, &items, 0)
            .iter()
            .filter(|(label, _)| *label != "outside")
        {
            let about = format!("seed {seed}, {label}: {items:?}");
            assert_eq!(look_of_probe(cells), Some(alone), "{about}");
            let mut text = cells
                .iter()
                .filter(|(c, _)| *c != ' ' && !EDGES.contains(*c));
            assert_eq!(
                text.find(|(_, look)| look.fg.is_some_and(|colour| colour > 200)),
                None,
                "{about}"
            );
            assert!(
                !["#[none", "#[fg", "#[bg"]
                    .iter()
                    .any(|style| styles::text(cells).contains(style)),
                "{about}"
            );
        }
    }
}

#[test]
fn the_width_holds_and_a_changed_tree_never_looks_clean() {
    let sandbox = Sandbox::new(":");
    for seed in seeds(0..150) {
        let mut random = Random(seed);
        let mut items = layout(&mut random);
        items.insert(
            random.below(items.len() + 1),
            format!("{{show: flags{}}}", looks(&mut random)),
        );
        let whole = drawn(&sandbox, &items, 0);
        let width = 1 + random.below(50);
        let lines: BTreeMap<_, _> = drawn(&sandbox, &items, width)
            .iter()
            .map(|(label, cells)| (label.clone(), styles::text(cells)))
            .collect();
        let about = format!("seed {seed}, width {width}: {items:?} {lines:#?}");
        for (label, line) in &lines {
            let whole = styles::text(&whole[label]);
            assert!(line.width() <= width, "{label}, {about}");
            assert!(
                *line == whole || line.contains(['…', '›']) || width == 1,
                "{label}, {about}"
            );
        }
        // In fewer cells, the layout's caps and repeats may leave no room for anything.
        assert!(lines["modified"] != lines["clean"] || width < 12, "{about}");
    }
}

#[test]
fn a_real_tmux_draws_as_the_model_does() {
    let sandbox = Sandbox::new(":");
    let bar = "set -g status-style default\nset -g status-format[0] '#(cat #{@file})'";
    let tmux = Tmux::start(&sandbox, bar);
    for seed in seeds(0..12) {
        let line = preview(
            &sandbox,
            &config(&layout(&mut Random(seed))),
            &["-output", "tmux"],
        )["busy"]
            .clone()
            + "$";
        let path = sandbox.top.join(format!("line{seed}"));
        std::fs::write(&path, &line).unwrap();
        tmux.ask(&["set", "-g", "@file", path.to_str().unwrap()]);
        let wanted = styles::draw(&line);
        let row = || styles::captured(tmux.screen(true).lines().last().unwrap_or_default());
        eventually(|| (row(), &line), |(cells, _)| cells.starts_with(&wanted));
    }
}

#[test]
fn every_theme_keeps_a_change_a_conflict_and_an_operation_to_the_last() {
    let sandbox = Sandbox::new(":");
    let marks = [
        ("✖", "[m"),
        ("x", "[m"),
        ("\u{f071}", "[m"),
        ("✖", "[m"),
        ("=", "(M"),
        ("~", "me"),
        ("=", "[m"),
    ];
    for (theme, (conflict, merge)) in THEMES.into_iter().zip(marks) {
        for width in 9..45 {
            let config =
                format!("theme: {theme}, options: {{hide_clean: true, max_width: {width}}}");
            let lines = preview(&sandbox, &config, &[]);
            let about = format!("{theme} in {width}: {lines:#?}");
            assert!(lines.values().all(|line| line.width() <= width), "{about}");
            assert_ne!(lines["modified"], lines["clean"], "{about}");
            assert!(
                lines["conflict"].contains(conflict) && lines["conflict"].contains(merge),
                "{about}"
            );
            assert!(
                !lines["no commits"].contains("[no") || lines["no commits"].contains("yet]"),
                "{about}"
            );
        }
    }
}

#[test]
fn no_theme_draws_two_states_of_head_alike_and_none_has_a_warning() {
    let sandbox = Sandbox::new("new");
    for theme in THEMES {
        let lines = preview(&sandbox, &format!("theme: {theme}"), &[]);
        for label in ["rebase", "bisect", "detached", "at a branch", "at a tag"] {
            assert_ne!(lines[label], lines["clean"], "{theme}");
        }
        // As the user's own keys, the theme's are looked at more closely.
        let path = sandbox.config(sandbox.show(&["-printcfg", "-set", &format!("theme={theme}")]));
        let own =
            std::fs::read_to_string(format!("{}/themes/{theme}.yml", env!("CARGO_MANIFEST_DIR")))
                .unwrap();
        let report = sandbox.show(&["-check", "-cfg", &path])
            + &sandbox.show(&["-check", "-cfg", &sandbox.config(own)]);
        assert!(!report.contains("warning"), "{theme}: {report}");
    }
}

#[test]
fn a_preview_needs_no_repository_and_has_colours_only_for_a_terminal() {
    let sandbox = Sandbox::new(":");
    let lines = preview(
        &sandbox,
        "options: {outside_repo: no repository}",
        &["-max-width", "8"],
    );
    assert_eq!(
        [&lines["clean"], &lines["outside"]],
        ["main ✔›", "no repo›"]
    );
    assert_eq!(
        preview(&sandbox, "", &["-format", "{branch} {ahead}"])["busy"],
        "login 2"
    );
    assert!(preview(&sandbox, "", &["-color", "always"])["clean"].contains("\x1b[32m✔"));
}

#[test]
fn a_bare_style_still_runs_on_and_a_background_from_outside_is_left_alone() {
    let sandbox = Sandbox::new(":");
    let items = [
        "'#[bg=colour201]'",
        "{show: modified, style: '#[bg=colour202]'}",
        "{text: Q}",
    ]
    .map(String::from);
    assert_eq!(
        drawn(&sandbox, &items, 0)["modified"].last().unwrap().1.bg,
        Some(201)
    );
    let line = &preview(
        &sandbox,
        "theme: lean, styles: {reset: ''}",
        &["-output", "tmux"],
    )["busy"];
    assert!(
        !line.contains("bg=") && !line.contains("#[default"),
        "{line}"
    );
}
