//! What a real tmux client shows.

use crate::support::{Sandbox, Tmux, eventually};

#[test]
fn names_are_shown_as_they_are_while_the_configs_formats_reach_tmux() {
    let sandbox = Sandbox::new("new");
    let path = sandbox.config("tmux: {layout: ['#{@theme}', branch, '[x]'], styles: {clear: '', branch: ''}, symbols: {branch: ':'}}");
    let tmux = Tmux::start(
        &sandbox,
        &format!(
            "set -g @theme dark\nset -g status-right '#(gitmux -cfg {path} #{{q:pane_current_path}})'"
        ),
    );
    for name in [
        "a##b",
        "#H",
        "#{pane_id}",
        "x#",
        "機能/ログイン",
        "#(id)%H#,",
    ] {
        sandbox.sh(&format!("git checkout -qb '{name}'"));
        tmux.expect_status(&format!("dark:{name}[x]"));
    }
}

#[test]
fn the_readmes_line_shows_the_status_in_its_colours() {
    let sandbox = Sandbox::new("new; clone");
    let (_, from_first) = include_str!("../../README.md")
        .split_once("```tmux\n")
        .unwrap();
    let tmux = Tmux::start(&sandbox, from_first.split_once("```").unwrap().0);
    tmux.expect_status("⎇ main origin/main - ✔");
    sandbox.sh("e; echo 1 >>a; touch u");
    tmux.expect_status("⎇ main origin/main ↑·1 - ✚ 1 … 1");
    assert!(tmux.screen(true).contains("\x1b[35m… 1"));
    tmux.type_line("cd /");
    eventually(|| tmux.screen(false), |screen| !screen.contains("main"));
}

#[test]
fn watch_loses_no_update_though_tmux_never_redraws_by_itself() {
    let sandbox = Sandbox::new("new");
    let conf = "set -g status-interval 0\nset -g automatic-rename off\nset -g status-right '#(exec gitmux -watch #{q:pane_current_path})'";
    let tmux = Tmux::start(&sandbox, conf);
    tmux.expect_status("⎇ main - ✔");
    // Each change follows a redraw at once, and so mostly falls in the same second.
    for number in 1..=4 {
        sandbox.sh(&format!("touch u{number}"));
        tmux.expect_status(&format!("⎇ main - … {number}"));
    }
}

#[test]
fn a_bad_config_is_explained_in_the_bar() {
    let sandbox = Sandbox::new(
        "new; printf 'tmux:\\n  options:\\n    hide_clean: \"#H\"\\n' >~/.gitmux.conf",
    );
    Tmux::start(&sandbox, "set -g status-right '#(gitmux)'")
        .expect_status("gitmux: .gitmux.conf:3: hide_clean: expected true or false, found `#H`");
}
