//! `set -g @gitmux-windows on` in a real tmux, and the view behind it.

use crate::support::{Sandbox, Tmux, eventually};

/// `login` has work of its own, `done` has landed, and `clash` would conflict.
const WORKTREES: &str = "new; clone; mkdir ../notes
    for name in login done clash; do git worktree add -qb feature/$name ../$name; done
    (cd ../login; seq 3 >new; git add new; git commit -qm new; touch u)
    (cd ../done; touch finished; git add finished; git commit -qm finished); git merge -q --squash feature/done; git commit -qm squash
    (cd ../clash; echo theirs >a; git commit -qam theirs; git push -q origin HEAD); echo ours >a; git commit -qam ours
    git push -q origin HEAD:refs/heads/copy";

fn formats(format: &str) -> String {
    format!(
        "set -g window-status-format '{format}'\nset -g window-status-current-format '{format}'"
    )
}

fn start<'a>(sandbox: &'a Sandbox, conf: &str) -> Tmux<'a> {
    Tmux::with_one_line(
        sandbox,
        &format!("{conf}\nset -g @gitmux-windows on\nset -g @gitmux-place off"),
    )
}

#[test]
fn each_window_shows_its_work_and_keeps_a_name_that_the_user_gave() {
    let sandbox = Sandbox::new(WORKTREES);
    let tmux = Tmux::with_one_line(&sandbox, &formats("#I:#W#F"));
    ["login", "done", "clash", "notes", "login"]
        .iter()
        .for_each(|folder| tmux.open_window(folder));
    tmux.source("rename-window -t :5 logs\nset -g @gitmux-windows on");
    tmux.resize(240, 30);
    tmux.expect_words(
        "0:main* 1:login● +3 ⇡1 2:done ⌫ 3:clash +1 -50 ↯ 4:sh 5:logs● +3 ⇡1 ⎇ main origin/main ↑·2 - ✔",
    );
    sandbox.sh("cd ../clash; git rebase -q main >/dev/null 2>&1 || :");
    tmux.expect_on_screen("3:clash [rebase 1/1]●");
    let (code, report, _) = tmux.run_inside(&["-check"]);
    assert!(code == 0 && !report.contains("warning"), "{report}");
}

#[test]
fn it_fits_into_any_format_also_a_later_one_and_gives_each_back() {
    let sandbox = Sandbox::new(
        "new; printf '#!/bin/sh\\nprintf \"(#I #W)\"' >../bin/theme; chmod +x ../bin/theme",
    );
    let tmux = start(&sandbox, "set -g status-interval 1\nset -g @text '[#W]'");
    for (conf, words) in [
        (
            formats("#I #{?window_zoomed_flag,Z,#{=9:window_name}}!"),
            "0 main!",
        ),
        (formats("#I #T"), "0 main"),
        (formats("#I#{E:@text}"), "0[main]"),
        (formats("#(theme)"), "(0 main)"),
        (formats("<#I>"), "<0> main"),
        (
            "set -ga window-status-current-format ' #W.'".into(),
            "<0> main.",
        ),
        (
            "set -w window-status-current-format '{#W}'".into(),
            "{main}",
        ),
    ] {
        tmux.source(&conf);
        tmux.expect_words(words);
    }
    tmux.source("set -g @gitmux-windows off");
    let left = || {
        [
            &["show", "-gv", "@text"][..],
            &["show", "-gv", "window-status-current-format"],
            &["show", "-wv", "window-status-current-format"],
        ]
        .map(|command| tmux.ask(command))
    };
    eventually(left, |left| *left == ["[#W]", "<#I> #W.", "{#W}"]);
}

#[test]
fn stop_leaves_the_formats_as_they_were_and_the_entry_keeps_the_themes_colours() {
    let sandbox = Sandbox::new("new; touch u; echo 'tmux: {theme: powerline}' >~/.gitmux.conf");
    let conf = format!(
        "{}\nset -g @gitmux-windows on\nset -g @gitmux-place off",
        formats("#[fg=colour99,bold]<#W>")
    );
    let tmux = Tmux::start(&sandbox, &conf);
    let before = tmux.everything();
    assert_eq!(tmux.run_inside(&["-tmux"]).0, 0);
    eventually(|| tmux.screen(true), |screen| screen.contains("<main●>"));
    assert_eq!(tmux.run_inside(&["-tmux", "-stop"]).0, 0);
    assert_eq!(tmux.everything(), before);
}

#[test]
fn eight_tickets_can_be_told_apart_in_200_columns_and_two_are_shown_whole() {
    let sandbox = Sandbox::new(
        "new; clone; for n in $(seq 8); do git worktree add -qb feature/PROJ-123$n-rework-the-login-page ../$n
        (cd ../$n; seq 148 >new; git add new; git commit -qm new; touch u); done; cd ../1",
    );
    let tmux = Tmux::with_one_line(
        &sandbox,
        &format!(
            "{}\nset -g @gitmux-windows on\nset -g status-right '%H:%M %d-%b-%y'",
            formats("#I:#W#F")
        ),
    );
    tmux.resize(200, 30);
    tmux.open_window("2");
    tmux.expect_on_screen("1:PROJ-1232-rework-th…● +148 ⇡1");
    (3..=8).for_each(|folder| tmux.open_window(&folder.to_string()));
    let has_all =
        |screen: &String| (1..=8).all(|n| screen.contains(&format!("{}:PROJ-123{n}-…●", n - 1)));
    eventually(|| tmux.screen(false), has_all);
}

#[test]
fn a_mistake_in_the_config_or_a_stopped_publisher_leaves_the_windows_their_names() {
    let sandbox = Sandbox::new("new");
    let tmux = start(&sandbox, &formats("#W"));
    tmux.expect_words("main");
    sandbox.sh("echo 'tmux: [' >~/.gitmux.conf");
    tmux.expect_words("sh gitmux?");
    sandbox.sh("echo 'tmux: {window_list: {layout: [{show: repo}]}}' >~/.gitmux.conf");
    tmux.expect_words("r");
    tmux.source("set-environment -gh _gitmux_until 1\nset -g @redraw 1");
    tmux.expect_words("sh gitmux?");
}

#[test]
fn the_view_can_be_printed_and_changed_and_takes_no_name_from_the_user() {
    let sandbox = Sandbox::new("new -b fix/crash; touch u");
    let line = |view: &str| sandbox.show(&["-view", view, "-output", "plain"]);
    assert_eq!(line("window_list"), "crash●");
    let printed = sandbox.show(&["-printcfg", "-view", "window_list"]);
    let config = sandbox.top.join("home/.gitmux.conf");
    std::fs::write(&config, printed.replace("show: dirty", "show: untracked")).unwrap();
    assert_eq!(line("window_list"), "crash… 1");
    std::fs::write(
        &config,
        "tmux: {views: {window_list: {symbols: {branch: B}}}}",
    )
    .unwrap();
    assert_eq!(
        [line("window_list"), line("@window_list")],
        ["Bfix/crash - … 1", "crash●"]
    );
}

#[test]
fn only_a_branchs_own_commits_that_have_not_landed_count_as_unpushed() {
    let sandbox =
        Sandbox::new("new; clone; git switch -qc parent; e 1; e 2; git switch -qc child parent");
    let counts = || {
        sandbox.show(&[
            "-output",
            "plain",
            "-set",
            "layout=[{show: unpushed}, /, {show: unpushed, only: own}]",
        ])
    };
    assert_eq!(counts(), "⇡2/");
    sandbox.sh("touch own; git add own; git commit -qm own");
    assert_eq!(counts(), "⇡3/⇡1");
    sandbox.sh("git switch -q parent; git merge -q --squash child; git commit -qm squash; git switch -q child");
    assert_eq!(counts(), "⇡3/");
}

#[test]
fn check_looks_at_the_current_windows_colours_too() {
    let sandbox = Sandbox::new(
        "new; echo 'tmux: {window_list: {layout: [{show: branch, fg: blue}]}}' >~/.gitmux.conf",
    );
    let tmux = start(
        &sandbox,
        &format!(
            "{}\nset -g status-style bg=white\nset -g window-status-current-style bg=blue",
            formats("#W")
        ),
    );
    tmux.open_window("r");
    eventually(
        || tmux.run_inside(&["-check"]).1,
        |report| report.contains("has the colour of its background"),
    );
}
