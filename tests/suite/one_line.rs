//! `run-shell 'gitmux -tmux'` in a real tmux.

use rustix::process::Signal;

use crate::support::{
    GITMUX, ONE_LINE, STILL, Sandbox, Tmux, eventually, is_running, signal, skip,
};

const CLEAN: &str = "⎇ main - ✔";

#[test]
fn views_show_in_the_window_list_the_borders_and_the_chooser() {
    let sandbox = Sandbox::new(
        "new; git worktree add -q ../t7; echo 'tmux: {views: {count: {layout: [{show: untracked}]}}}' >~/.gitmux.conf",
    );
    let tmux = Tmux::with_one_line(
        &sandbox,
        "set -g window-status-format '(#{E:@gitmux_brief})'\nset -g pane-border-status top\n\
         set -g pane-border-format '[#{E:@gitmux}]'\nbind w choose-tree -wNF '#{?window_format,<#{E:@gitmux_count}>,}'",
    );
    tmux.open_window("t7");
    tmux.expect_on_screen(&format!("[{CLEAN}]"));
    tmux.expect_status("(t7)");
    sandbox.sh("touch ../t7/u ../t7/v");
    tmux.expect_status("(t7*)");
    eventually(
        || tmux.ask(&["display", "-pt", ":1", "#{E:@gitmux_count}"]),
        |line| line.contains("… 2"),
    );
    tmux.press(&["C-b", "w"]);
    tmux.expect_on_screen("<… 2>");
    tmux.source("set -g status-right '#{E:@gitmux_breif}'");
    tmux.expect_on_screen("there is no `breif`");
}

#[test]
fn only_the_views_that_are_named_are_computed_and_an_unseen_change_causes_no_redraw() {
    let sandbox = Sandbox::new(
        "new; git worktree add -q ../t7; slow_git 0; echo 'tmux: {views: {slow: {options: {engine: git}}}}' >~/.gitmux.conf; : >~/scans",
    );
    let tmux = Tmux::with_one_line(
        &sandbox,
        "set -s message-limit 100000\nset -g status-right '#{E:@gitmux}'",
    );
    tmux.ask(&[
        "new-session",
        "-ds",
        "other",
        "-c",
        sandbox.top.join("t7").to_str().unwrap(),
    ]);
    let expect_other = |text: &str| {
        eventually(
            || tmux.ask(&["display", "-pt", "other:", "#{E:@gitmux}"]),
            |line| line.contains(text),
        )
    };
    let redraws = || {
        tmux.ask(&["show-messages"])
            .matches("command: select-pane")
            .count()
    };
    tmux.expect_status(CLEAN);
    expect_other("✔");
    let before = redraws();
    assert_ne!(before, 0);
    sandbox.sh("touch ../t7/u");
    expect_other("… 1");
    assert_eq!(
        (redraws(), sandbox.sh("cat ~/scans").as_str()),
        (before, "")
    );
    tmux.source("set -g status-right '<#{E:@gitmux_slow}>'");
    tmux.expect_status(&format!("<{CLEAN}>"));
    assert_ne!(sandbox.sh("grep -c '' ~/scans"), "0");
}

#[test]
fn one_windows_stuck_repository_delays_no_other() {
    let sandbox =
        Sandbox::new("new -b stuck; rm .git/config; mkfifo .git/config; cd ..; mv r stuck; new");
    let tmux = Tmux::with_one_line(
        &sandbox,
        "set -g window-status-format '(#{E:@gitmux})'\nset -g status-right '#{E:@gitmux}'",
    );
    tmux.open_window("stuck");
    sandbox.sh("touch u");
    tmux.expect_words("() ⎇ main - … 1");
    sandbox.sh("git branch -m renamed");
    tmux.expect_words("() ⎇ renamed - … 1");
}

#[test]
fn stop_leaves_tmux_as_it_was_and_the_users_own_things_work_meanwhile() {
    let sandbox = Sandbox::new("new");
    let conf = r#"set -g status-left-length 50
        set -g status-left '#{gitmux} $HOME;'
        set -g @gitmux-place on
        set -g @gitmux-summary-key '"'
        bind -r '"' display one \; display 'two $x'
        set -g @gitmux_own 'mine'
        set -g status-right '#{@gitmux_own} #{@count}'
        set-hook -g window-linked 'set -ga @count +'"#;
    let tmux = Tmux::start(&sandbox, &format!("{STILL}\n{conf}"));
    tmux.source("set -g @count ''");
    let before = tmux.everything();
    tmux.source(&format!("{ONE_LINE}\n{ONE_LINE}\nnew-window -d"));
    tmux.expect_words(&format!("{CLEAN} $HOME; {CLEAN} mine +"));
    let publisher = tmux.publisher();
    // A plain `-stop` ends only the daemon, and another is started.
    assert_eq!(tmux.run_inside(&["-stop"]).0, 0);
    assert_eq!(tmux.publisher(), publisher);
    for _ in 0..2 {
        assert_eq!(
            tmux.run_inside(&["-tmux", "-stop"]),
            (0, String::new(), String::new())
        );
    }
    tmux.source("set -g @count ''");
    assert_eq!(tmux.everything(), before);
    eventually(|| is_running(publisher), |is_running| !is_running);
}

#[test]
fn its_hooks_come_back_after_the_user_has_erased_them() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::with_one_line(&sandbox, "");
    tmux.expect_status(CLEAN);
    let ours = || {
        tmux.ask(&["show-hooks", "-g", "window-linked"])
            .contains("gitmux")
    };
    assert!(ours());
    tmux.source("set-hook -g window-linked 'display hello'");
    eventually(ours, |is_there| *is_there);
}

#[test]
fn flags_and_options_apply_whenever_they_are_set_and_a_bad_one_is_named() {
    let sandbox = Sandbox::new("new; echo 'tmux: {symbols: {clean: mine}}' >'../my #1.yml'");
    let tmux = Tmux::start(&sandbox, STILL);
    assert_eq!(tmux.run_inside(&["-tmux", "-cfg", "../my #1.yml"]).0, 0);
    tmux.expect_status("⎇ main - mine");
    for (conf, line, complaint) in [
        ("set -g @gitmux-flags '-format {branch}!'", "main!", None),
        (
            "set -g @gitmux-flags -wrong",
            "gitmux: bad @gitmux-flags",
            Some("wrong"),
        ),
        (
            "set -g @gitmux-flags \"-format '\"",
            "gitmux: bad @gitmux-flags",
            Some("@gitmux-flags: "),
        ),
        (
            "set -gu @gitmux-flags\nset -g @gitmux-mode often",
            "gitmux: bad @gitmux-mode",
            Some("watch, daemon or once"),
        ),
        (
            "set -g @gitmux-mode once\nset -g status-interval 1",
            "⎇ main - mine",
            None,
        ),
    ] {
        tmux.source(conf);
        tmux.expect_status(line);
        let is_right = |(code, report, _): &(i32, String, String)| match complaint {
            Some(complaint) => *code == 1 && report.contains(complaint),
            None => *code == 0,
        };
        eventually(|| tmux.run_inside(&["-check"]), is_right);
    }
}

#[test]
fn it_is_started_again_after_a_crash_and_ends_with_its_server() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::with_one_line(&sandbox, "");
    let first = tmux.publisher();
    signal(first, Signal::KILL);
    sandbox.sh("touch u");
    tmux.expect_status("⎇ main - … 1");
    sandbox.sh("rm -r ../run/gitmux");
    let third = tmux.publisher();
    sandbox.sh("touch v");
    tmux.expect_status("⎇ main - … 2");
    drop(tmux);
    eventually(|| is_running(third), |is_running| !is_running);
}

#[test]
fn an_upgrade_replaces_it_and_a_program_that_keeps_failing_leaves_no_stale_line() {
    let sandbox = Sandbox::new(&format!(
        "new; rm ../bin/gitmux; cp '{GITMUX}' ../bin/gitmux"
    ));
    let tmux = Tmux::with_one_line(&sandbox, "");
    let first = tmux.publisher();
    sandbox.sh("cp ../bin/gitmux ../next; mv ../next ../bin/gitmux");
    let second = eventually(|| tmux.publisher(), |&process| process != first);
    sandbox.sh("touch u");
    tmux.expect_status("⎇ main - … 1");
    sandbox
        .sh("printf '#!/bin/sh\\nexit 1\\n' >../next; chmod +x ../next; mv ../next ../bin/gitmux");
    // The old program may have been started just before, to wake the publisher, and would take its
    // place. So only the publisher and the shell that restarts it may be left.
    let count = format!(
        "pgrep -f '{}/bin/[g]itmux.* -publish' | wc -l",
        sandbox.top.display()
    );
    eventually(|| sandbox.sh(&count), |count| count.trim() == "2");
    signal(second, Signal::KILL);
    tmux.expect_status("gitmux?");
    let (code, report, _) = tmux.run_inside(&["-check"]);
    assert!(
        code == 1 && report.contains("the publisher does not answer"),
        "{report}"
    );
}

#[test]
fn check_says_what_the_publisher_shows_and_finds_a_bar_that_cuts_it() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::with_one_line(&sandbox, "");
    tmux.expect_status(CLEAN);
    let (code, report, _) = tmux.run_inside(&["-check"]);
    let facts = [
        "has placed it before status-right",
        &format!("follows this pane in {}", sandbox.dir.display()),
    ];
    assert!(
        code == 0 && !report.contains("warning") && facts.iter().all(|fact| report.contains(fact)),
        "{report}"
    );
    for (conf, complaint) in [
        ("set -g @gitmux-place off", "unset @gitmux-place"),
        (
            "set -g status-right '#{E:@gitmux}'\nset -g status-right-length 5",
            "status-right-length is 5",
        ),
    ] {
        tmux.source(conf);
        eventually(
            || tmux.run_inside(&["-check"]),
            |(code, report, _)| *code == 1 && report.contains(complaint),
        );
    }
}

#[test]
fn outside_tmux_it_says_where_the_line_belongs() {
    let (code, _, stderr) = Sandbox::new(":").run(&["-tmux"]);
    assert!(code == 1 && stderr.contains(ONE_LINE), "{stderr}");
}

#[test]
fn a_tmux_without_hidden_variables_gets_a_job() {
    let Some(old) = std::env::var_os("GITMUX_TEST_OLD_TMUX") else {
        return skip(
            "the fallback to a job",
            "GITMUX_TEST_OLD_TMUX names no tmux before 3.2",
        );
    };
    let mut sandbox = Sandbox::new("new");
    sandbox.set("OLD", old);
    sandbox.sh("ln -s \"$OLD\" ../bin/tmux");
    let tmux = Tmux::with_one_line(&sandbox, "set -g status-right clock");
    tmux.expect_words(&format!("{CLEAN} clock"));
    sandbox.sh("touch u");
    tmux.expect_words("⎇ main - … 1 clock");
    assert_eq!(tmux.run_inside(&["-tmux", "-stop"]).0, 0);
    tmux.expect_words("clock");
}
