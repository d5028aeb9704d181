//! Where `-tmux` puts the status, and how much room it takes.

use crate::support::{ONE_LINE, Sandbox, Tmux, eventually};

const CLEAN: &str = "⎇ main - ✔";
const LONG_NAME: &str = "new; git switch -qc feature/PROJ-1234-add-the-login-page; touch u";
const STOCK_LIST: &str =
    "set -g window-status-format '#I:#W'\nset -g window-status-current-format '#I:#W'";

#[test]
fn it_places_itself_once_whatever_reloads_and_themes_do_until_a_format_names_it() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::with_one_line(&sandbox, "set -g status-right clock");
    tmux.expect_words(&format!("{CLEAN} clock"));
    let steps = [
        (
            format!("{ONE_LINE}\n{ONE_LINE}\nset -g status-right again"),
            format!("{CLEAN} again"),
        ),
        (
            "set -g status-right themed\nset -g status-right-length 5".into(),
            format!("{CLEAN} theme"),
        ),
        (
            "set -gu status-format\nset -g status-right reset".into(),
            format!("{CLEAN} reset"),
        ),
        (
            "set -g status-format[0] 'left #[align=right]#{T:status-right}'".into(),
            format!("left {CLEAN} reset"),
        ),
        ("set -g @gitmux-place off".into(), "left reset".into()),
        (
            "set -gu @gitmux-place".into(),
            format!("left {CLEAN} reset"),
        ),
        (
            "set -g status-right '<#{E:@gitmux_brief}>'".into(),
            "left <main>".into(),
        ),
        (
            "set -g @gitmux-place on".into(),
            format!("left {CLEAN} <main>"),
        ),
    ];
    for (conf, words) in steps {
        tmux.source(&conf);
        tmux.expect_words(&words);
    }
}

#[test]
fn the_placed_line_has_its_own_background_and_the_bar_keeps_its_own() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::with_one_line(
        &sandbox,
        "set -g status-style fg=black,bg=green\nset -g status-right-style bg=blue\nset -g status-right 'a#[bg=red]b#[default]c'",
    );
    let backgrounds = || {
        let screen = tmux.screen(true);
        let codes = screen
            .lines()
            .last()
            .unwrap_or_default()
            .split("\x1b[4")
            .skip(1);
        let mut codes: Vec<String> = codes
            .filter_map(|code| Some(code.split_once('m')?.0.to_owned()))
            .collect();
        codes.dedup();
        codes
    };
    eventually(backgrounds, |codes| {
        codes.starts_with(&["2", "8;5;235", "4", "1", "4"].map(String::from))
    });
    tmux.source("set -g @gitmux-style bg=cyan");
    eventually(backgrounds, |codes| {
        codes.starts_with(&["2", "6", "4"].map(String::from))
    });
}

#[test]
fn details_go_before_any_window_does_and_come_back_with_the_room() {
    let sandbox = Sandbox::new(LONG_NAME);
    let tmux = Tmux::with_one_line(
        &sandbox,
        &format!("{STOCK_LIST}\nset -g status-right clock"),
    );
    (1..10).for_each(|_| tmux.open_window("r"));
    let list = "0:sh 1:sh 2:sh 3:sh 4:sh 5:sh 6:sh 7:sh 8:sh 9:sh";
    for (columns, status) in [
        (160, "⎇ feature/PROJ-1234-add-the-login-page - … 1"),
        (88, "⎇ feature/PROJ-1234-add-t… - … 1"),
        (87, "⎇ feature/PROJ-… - … 1"),
        (64, "feat… …›"),
        (160, "⎇ feature/PROJ-1234-add-the-login-page - … 1"),
    ] {
        tmux.resize(columns, 30);
        tmux.expect_words(&format!("{list} {status} clock"));
    }
}

#[test]
fn a_list_in_the_absolute_centre_is_not_drawn_over_the_status() {
    let sandbox = Sandbox::new(LONG_NAME);
    let tmux = Tmux::with_one_line(
        &sandbox,
        &format!("{STOCK_LIST}\nset -g status-justify absolute-centre"),
    );
    (1..10).for_each(|_| tmux.open_window("r"));
    tmux.resize(110, 30);
    eventually(
        || tmux.bar(),
        |bar| bar.contains("9:sh ") && bar.ends_with("⎇ feature/PROJ-… - … 1"),
    );
}

#[test]
fn it_stands_in_the_row_that_has_status_right_and_in_a_sessions_own_row() {
    let sandbox = Sandbox::new("new");
    let conf = "set -g status-right clock\nset -Fg status-format[1] '#{status-format[0]}'\nset -g status-format[0] ''\nset -g status 2";
    let tmux = Tmux::with_one_line(&sandbox, conf);
    tmux.expect_words(&format!("{CLEAN} clock"));
    tmux.source("new-session -ds own\nset -t own status on\nset -t own status-format[0] 'mine#[align=right]#{T:status-right}'");
    let own = tmux.attach_another("own");
    eventually(own, |screen| {
        screen.contains("mine") && screen.contains(&format!("{CLEAN} clock"))
    });
    assert_eq!(tmux.run_inside(&["-tmux", "-stop"]).0, 0);
    assert_eq!(
        tmux.ask(&["show", "-t", "own", "-v", "status-format[0]"]),
        "mine#[align=right]#{T:status-right}"
    );
}

#[test]
fn a_session_that_shows_the_status_itself_gets_no_second_and_takes_it_from_no_other() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::with_one_line(&sandbox, "set -g status-right clock");
    tmux.source("new-session -ds agent\nset -t agent status-right '<#{E:@gitmux_brief}>'\nset -wt agent: pane-border-format '#{E:@gitmux}'");
    let agent = tmux.attach_another("agent");
    eventually(agent, |screen| {
        screen.contains("<main>") && !screen.contains(CLEAN)
    });
    tmux.expect_words(&format!("{CLEAN} clock"));
}

#[test]
fn a_theme_with_backgrounds_of_its_own_stands_on_the_bar() {
    let sandbox = Sandbox::new("new; echo 'tmux: {theme: pill}' >~/.gitmux.conf");
    let tmux = Tmux::with_one_line(&sandbox, "set -g status-style bg=colour17");
    let screen = eventually(|| tmux.screen(true), |screen| screen.contains("main"));
    assert!(!screen.contains("48;5;235"), "{screen:?}");
}

#[test]
fn the_users_own_job_follows_edits_and_a_cd_with_no_timer() {
    for place in ["#{q:pane_current_path}", "-pane #{pane_id}"] {
        let sandbox = Sandbox::new(
            "new; git worktree add -q ../t7; echo 'tmux: {symbols: {untracked: NEW}}' >../c.yml",
        );
        let job = format!(
            "set -g status-right '#(gitmux -cfg {}/c.yml {place})'",
            sandbox.top.display()
        );
        let tmux = Tmux::with_one_line(&sandbox, &job);
        tmux.expect_status(CLEAN);
        // Most of these fall into a second in which tmux has run the job already.
        for files in 1..=3 {
            sandbox.sh(&format!("touch u{files}"));
            tmux.expect_status(&format!("⎇ main - NEW{files}"));
        }
        tmux.type_line("cd ../t7");
        tmux.expect_status("⎇ t7 - ✔");
    }
}

#[test]
fn the_readmes_job_shows_nothing_for_a_dead_pane() {
    let mut lines = include_str!("../../README.md").lines();
    let job = lines.find(|line| line.contains("'#(gitmux")).unwrap();
    let sandbox = Sandbox::new("new");
    let conf = format!("set -g status-interval 1\nset -g remain-on-exit on\n{job}");
    let tmux = Tmux::start(&sandbox, &conf);
    tmux.expect_status(CLEAN);
    tmux.type_line("exit");
    tmux.expect_status("");
}

#[test]
fn check_names_a_sessions_own_status_right_and_a_control_client() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::with_one_line(&sandbox, "set -g status-right '#{E:@gitmux}'");
    tmux.source("set status-right busy");
    let report = || tmux.run_inside(&["-check"]).1;
    eventually(report, |report| report.contains("tmux set -u status-right"));
    tmux.source("set -g status-right clock");
    sandbox.sh("tmux -S ../outer new-window -d \"TMUX= tmux -S $PWD/../inner -C attach\"");
    let advised = eventually(report, |report| report.contains("control mode"));
    let cure = advised
        .lines()
        .find_map(|line| line.trim().strip_prefix("Add: "))
        .unwrap();
    tmux.source(&format!("set -u status-right\n{cure}"));
    eventually(
        || tmux.ask(&["display", "-p", "#{T:status-right}"]),
        |side| side.contains("main"),
    );
    assert!(!report().contains("control mode"));
}
