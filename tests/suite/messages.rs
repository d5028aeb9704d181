//! Whole messages, as snapshots in `snapshots/`, so that a reviewer reads what a user would.

use insta::assert_snapshot;
use regex_lite::Regex;

use crate::support::{Sandbox, Tmux};

/// What differs between machines and runs, and the word that stands for it.
const VARYING: [(&str, &str); 5] = [
    (r"(?m)^(note +version: ).*$", "$1[version]"),
    (r"\d+\.\d ms", "[time]"),
    (r"process \d+", "process [id]"),
    (r"(?m)^(ok +daemon: running).*$", "$1[details]"),
    // A busy machine is slow, and is rightly told so.
    (r"(?m)^\w+ +(time: ).*\n( {9}.*\n)?", "[level]  $1[times]\n"),
];

fn steady(sandbox: &Sandbox, text: &str) -> String {
    let text = text.replace(sandbox.top.to_str().unwrap(), "[top]");
    VARYING.iter().fold(text, |text, (pattern, word)| {
        let word = word.replace("$1", "${1}");
        Regex::new(pattern).unwrap().replace_all(&text, word).into()
    })
}

fn report(sandbox: &Sandbox, (code, stdout, stderr): (i32, String, String)) -> String {
    steady(sandbox, &format!("{stdout}{stderr}exit status {code}"))
}

#[test]
fn help() {
    let help = Sandbox::new(":").show(&["-h"]);
    assert_snapshot!(help.replace(env!("CARGO_PKG_VERSION"), "[version]"));
}

#[test]
fn preview_of_all_themes() {
    assert_snapshot!(Sandbox::new(":").show(&["-preview", "all"]));
}

#[test]
fn configs_that_do_not_load() {
    let sandbox = Sandbox::new("new");
    let mut all = String::new();
    for (config, flags) in [
        ("tmux: {theme: lean}\ntmux:\n  layout: [branch]", ""),
        (
            "tmux: {theme: lean}\ntmux:\n  views: {work: {}}",
            "-view work",
        ),
        (
            "tmux: {theme: lean}\ntmux:\n  views: {work: {}}",
            "-view work -printcfg",
        ),
        ("tmux:\n  views: {work: {}}", "-view wrok"),
        ("tmux:\n  views: {work: {overrides: []}}", "-view work"),
        ("tmux:\n  layout: [branch]\n  layout: [flags]", ""),
        ("tmux:\n  theme: powerlnie", ""),
        ("tmux:\n  theme: solarized", ""),
        ("tmux:\n  layout: [{show: stagde}]", ""),
        ("tmux:\n  layout: [{show: branch, when: mreged}]", ""),
        ("tmux:\n  layout: branch, flags", ""),
        ("tmux:\n  layout: [{prefix: x}]", ""),
        ("tmux:\n  symbols:\n    staged: *", ""),
        ("tmux:\n  symbols:\n    staged: a\n   clean: b", ""),
        ("tmux:\n\tlayout: [branch]", ""),
        ("tmux:\n  options:\n    hide_clean: maybe", ""),
        ("tmux:\n  targets: [{branch: '(', target: main}]", ""),
        ("```yaml\ntmux: {}\n```", ""),
        ("", "-set options.hide_claen=true"),
    ] {
        let path = sandbox.config(config);
        let words = ["-output", "plain", "-cfg", &path].into_iter();
        let words: Vec<&str> = words.chain(flags.split_whitespace()).collect();
        let (code, line, error) = sandbox.run(&words);
        assert_eq!(code, 1, "{config}");
        all += &format!("--- {flags}\n{config}\nin the bar: {line}\non stderr:  {error}\n");
    }
    assert_snapshot!(steady(&sandbox, &all));
}

#[test]
fn check_of_a_config_with_mistakes() {
    let sandbox = Sandbox::new("new; clone; git switch -qc login; e");
    let path = sandbox.config(
        "tmux:
  symbol: {branch: x}
  styles:
    branch: #[fg=red]
    clean: '#[fg=gren]'
  layout: [branch divergence flags, brnach, tag, {show: branch, kind: added}]
  overrides: [{path: $HOME/src}]",
    );
    assert_snapshot!(report(&sandbox, sandbox.run(&["-check", "-cfg", &path])));
}

#[test]
fn check_outside_a_repository() {
    let sandbox = Sandbox::new(":");
    assert_snapshot!(report(&sandbox, sandbox.run(&["-check"])));
}

#[test]
fn check_of_a_bar_that_works() {
    let sandbox = Sandbox::new("new; clone; touch u");
    let tmux = Tmux::with_one_line(&sandbox, "");
    tmux.expect_words("⎇ main origin/main - … 1");
    assert_snapshot!(report(&sandbox, tmux.run_inside(&["-check"])));
}

#[test]
fn check_of_a_bar_without_the_line() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(&sandbox, "set -g status-style bg=colour235");
    assert_snapshot!(report(&sandbox, tmux.run_inside(&["-check"])));
}

#[test]
fn check_of_an_old_job_on_the_green_bar() {
    let sandbox = Sandbox::new("new; clone; touch u");
    let conf =
        "set -g status-right-length 10\nset -g status-right '#(gitmux \"#{pane_current_path}\")'";
    let tmux = Tmux::start(&sandbox, conf);
    assert_snapshot!(report(&sandbox, tmux.run_inside(&["-check"])));
}
