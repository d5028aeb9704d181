//! The bar under `-tmux` stays true in set-ups that work against it, and shows when it cannot.

use rustix::process::Signal;

use crate::support::{ONE_LINE, STILL, Sandbox, Tmux, eventually, parts, signal};

const CLEAN: &str = "⎇ main - ✔";
const CHANGED: &str = "⎇ main - … 1";
const IN_STATUS_RIGHT: &str = "set -g status-right '#{E:@gitmux}'";

#[test]
fn a_line_whose_lease_has_run_out_gives_way_to_a_mark_until_a_publisher_renews_it() {
    let sandbox = Sandbox::new("new");
    let conf =
        format!("{IN_STATUS_RIGHT}\nset -g window-status-current-format '#{{E:@gitmux_brief}}'");
    let tmux = Tmux::with_one_line(&sandbox, &conf);
    tmux.expect_words(&format!("main {CLEAN}"));
    let publisher = tmux.publisher();
    signal(publisher, Signal::STOP);
    sandbox.sh("touch u");
    // This stands for the 70 seconds that the lease would last.
    tmux.source("set-environment -gh _gitmux_until 1\nset -g @redraw 1");
    tmux.expect_words("gitmux? gitmux has stopped: run gitmux -check");
    let (code, report, _) = tmux.run_inside(&["-check"]);
    assert!(code == 1 && report.contains("does not answer"), "{report}");
    signal(publisher, Signal::KILL);
    tmux.expect_words(&format!("main* {CHANGED}"));
}

#[test]
fn it_comes_back_however_often_it_is_killed() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::with_one_line(&sandbox, "");
    for files in 1..=5 {
        let publisher = tmux.publisher();
        signal(publisher, Signal::KILL);
        sandbox.sh(&format!("touch u{files}"));
        tmux.expect_status(&format!("⎇ main - … {files}"));
    }
}

#[test]
fn many_folders_of_a_work_tree_fit_under_a_low_limit_on_open_files() {
    let sandbox = Sandbox::new("new; mkdir $(seq 40)");
    // The publisher inherits its limits from the server.
    sandbox
        .sh("ulimit -n 128; tmux -S ../inner -f /dev/null start-server \\; set -g exit-empty off");
    let tmux = Tmux::start(&sandbox, "");
    tmux.source(&format!("set -g status-right '<#{{E:@gitmux}}>'\nset -g window-status-format '#{{E:@gitmux_brief}}'\n{ONE_LINE}"));
    (1..=40).for_each(|folder| tmux.open_window(&format!("r/{folder}")));
    sandbox.sh("touch u");
    let lines = || tmux.ask(&["list-windows", "-F", "#{E:@gitmux_brief}"]);
    eventually(lines, |lines| lines.matches('*').count() == 41);
}

#[test]
fn a_line_that_tmux_does_not_take_costs_no_other_pane_its_line() {
    let sandbox = Sandbox::new(
        r#"new; git worktree add -q ../bad; echo 1 >>../bad/a; printf '%s' 'tmux: {symbols: {modified: "\0"}}' >~/.gitmux.conf"#,
    );
    let tmux = Tmux::with_one_line(
        &sandbox,
        &format!("{IN_STATUS_RIGHT}\nset -g window-status-format '#{{E:@gitmux}}'"),
    );
    tmux.open_window("bad");
    tmux.expect_words(&format!("gitmux: tmux does not take this line {CLEAN}"));
    sandbox.sh("touch u");
    tmux.expect_words(&format!("gitmux: tmux does not take this line {CHANGED}"));
}

#[test]
fn it_finds_tmux_again_after_an_upgrade_has_removed_its_folder() {
    let sandbox = Sandbox::new(
        "new; mkdir ../v1; cp \"$(command -v tmux)\" ../v1; ln -s ../v1/tmux ../bin/tmux",
    );
    let tmux = Tmux::with_one_line(&sandbox, "");
    tmux.expect_status(CLEAN);
    sandbox.sh(
        "mkdir ../v2; cp ../v1/tmux ../v2; ln -sf ../v2/tmux ../bin/tmux; rm -r ../v1; touch u",
    );
    tmux.expect_status(CHANGED);
}

#[test]
fn the_environment_of_the_session_that_starts_it_does_not_matter() {
    let sandbox =
        Sandbox::new("new; git init -q -b dotfiles ../dotfiles; mkdir -m 700 ../elsewhere");
    let top = sandbox.top.display();
    let tmux = Tmux::start(&sandbox, STILL);
    tmux.source(&format!(
        "set-environment GIT_DIR {top}/dotfiles/.git\nset-environment XDG_RUNTIME_DIR {top}/elsewhere\n{ONE_LINE}"
    ));
    tmux.expect_status(CLEAN);
    let publisher = tmux.publisher();
    tmux.source("set -g status-right again\nnew-window -d");
    tmux.expect_words(&format!("{CLEAN} again"));
    assert_eq!(
        (
            tmux.publisher(),
            sandbox.sh("find ../elsewhere -type s").as_str()
        ),
        (publisher, "")
    );
}

#[test]
fn a_socket_may_have_a_relative_path() {
    let sandbox = Sandbox::new("new");
    sandbox.sh("cd ..; tmux -S inner -f /dev/null start-server \\; set -g exit-empty off");
    let tmux = Tmux::start(&sandbox, "");
    tmux.source(&format!(
        "set -g status-right '<#{{E:@gitmux}}>'\n{ONE_LINE}"
    ));
    tmux.expect_on_screen(&format!("<{CLEAN}>"));
    sandbox.sh("touch u");
    tmux.expect_on_screen(&format!("<{CHANGED}>"));
}

#[test]
fn a_view_in_a_sessions_own_row_is_kept_true() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::with_one_line(&sandbox, "");
    tmux.source("set status-format[0] '<#{E:@gitmux_brief}>'");
    tmux.expect_status("<main>");
    sandbox.sh("touch u");
    tmux.expect_status("<main*>");
}

#[test]
fn check_reports_the_config_that_the_publisher_reads_and_not_the_shells() {
    let sandbox = Sandbox::new(
        "new; echo 'tmux: {symbols: {clean: mine}}' >../shells.yml; echo 'tmux: [' >~/.gitmux.conf",
    );
    let tmux = Tmux::with_one_line(&sandbox, "");
    tmux.publisher();
    let server = tmux.ask(&["display", "-p", "#{socket_path},#{pid},0"]);
    let check = || {
        let mut command = sandbox.gitmux(&["-check"]);
        command
            .env("TMUX", &server)
            .env("GITMUX_CONFIG", sandbox.top.join("shells.yml"));
        parts(&command.output().unwrap())
    };
    eventually(check, |(code, report, _)| {
        *code == 1 && report.contains(".gitmux.conf")
    });
}

#[test]
fn check_learns_of_an_error_that_leaves_a_blank_line_blank() {
    let sandbox = Sandbox::new("new; echo damaged >.git/index; cd ..");
    let tmux = Tmux::with_one_line(&sandbox, "");
    for (command, level) in [(":", "ok     "), ("cd r", "problem"), ("cd ..", "ok     ")] {
        tmux.type_line(command);
        let finding = format!("{level}  tmux: it has this for @gitmux: \n");
        eventually(
            || tmux.run_inside(&["-check"]).1,
            |report| report.contains(&finding),
        );
    }
}
