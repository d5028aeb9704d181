//! The bar follows the pane, in a tmux that never redraws by itself.

use crate::support::{JOB, PLUGIN, STILL, Sandbox, Tmux, eventually, has_program, skip};

fn two_repositories() -> Sandbox {
    Sandbox::new("new -b AAA; cd ..; mv r a; new -b BBB; cd ..; mv r b; cd a")
}

/// A job, and the plugin's variables.
fn both_ways() -> [String; 2] {
    [
        format!("{STILL}\n{JOB}"),
        format!("{STILL}\nset -g status-right '#{{gitmux}}'\n{PLUGIN}"),
    ]
}

#[test]
fn into_out_of_and_between_repositories_in_any_shell() {
    for conf in both_ways() {
        let sandbox = two_repositories();
        let tmux = Tmux::start(&sandbox, &conf);
        tmux.expect_status("⎇ AAA - ✔");
        for shell in ["sh", "bash --norc", "zsh -f", "fish"] {
            if has_program(shell.split(' ').next().unwrap()) {
                tmux.type_line(shell);
            }
            for (dir, line) in [("../b", "⎇ BBB - ✔"), ("..", ""), ("a", "⎇ AAA - ✔")] {
                tmux.type_line(&format!("cd {dir}"));
                tmux.expect_status(line);
            }
        }
    }
}

#[test]
fn across_panes_windows_and_sessions_and_a_dead_pane_shows_nothing() {
    for conf in both_ways() {
        let sandbox = two_repositories();
        let tmux = Tmux::start(&sandbox, &format!("{conf}\nset -g remain-on-exit on"));
        let b = sandbox.top.join("b").display().to_string();
        let steps: [(&[&str], &str); 8] = [
            (&["split-window", "-c", &b], "⎇ BBB - ✔"),
            (&["select-pane", "-t", "%0"], "⎇ AAA - ✔"),
            (&["new-window", "-c", &b], "⎇ BBB - ✔"),
            (&["last-window"], "⎇ AAA - ✔"),
            (
                &[
                    "new-session",
                    "-d",
                    "-s",
                    "other",
                    "-c",
                    &b,
                    ";",
                    "switch-client",
                    "-t",
                    "other",
                ],
                "⎇ BBB - ✔",
            ),
            (
                &[
                    "respawn-pane",
                    "-k",
                    "-t",
                    "other:",
                    "-c",
                    sandbox.dir.to_str().unwrap(),
                ],
                "⎇ AAA - ✔",
            ),
            (&["send-keys", "-t", "other:", "exit", "Enter"], ""),
            (&["switch-client", "-l"], "⎇ AAA - ✔"),
        ];
        for (command, line) in steps {
            tmux.ask(command);
            tmux.expect_status(line);
        }
    }
}

#[test]
fn each_client_shows_its_own_pane_and_input_stays_as_it_was() {
    let sandbox = two_repositories();
    let tmux = Tmux::start(&sandbox, &both_ways()[1]);
    tmux.expect_status("⎇ AAA - ✔");
    tmux.ask(&[
        "new-session",
        "-d",
        "-s",
        "other",
        "-c",
        sandbox.top.join("b").to_str().unwrap(),
    ]);
    tmux.ask(&["select-pane", "-d", "-t", "other:"]);
    let second = tmux.attach_another("other");
    sandbox.sh("touch ../b/u");
    eventually(&second, |screen| screen.contains("⎇ BBB - … 1"));
    tmux.expect_status("⎇ AAA - ✔");
    assert_eq!(
        tmux.ask(&["list-panes", "-a", "-F", "#{pane_input_off}"]),
        "0\n1"
    );
}

#[test]
fn a_reload_with_other_flags_leaves_no_old_watcher() {
    let sandbox = two_repositories();
    // The path tells this test's watchers from any others.
    let config = sandbox.config("");
    let conf = |number: usize| {
        let watch = format!("exec gitmux -watch -cfg {config} -pane #{{pane_id}}");
        format!(
            "{STILL}\nset -g status-right '#({watch} -set symbols.clean=v{number})'\n\
             set -g status-left-length 30\nset -g status-left '<#({watch} -format {{branch}})>'"
        )
    };
    let tmux = Tmux::start(&sandbox, &conf(0));
    for number in 1..=3 {
        // A job takes the formats that it first hears of for its own, so it is given time for that.
        tmux.expect_on_screen(&format!("v{}", number - 1));
        sandbox.sh("touch u");
        tmux.expect_on_screen("… 1");
        sandbox.sh("rm u");
        tmux.expect_on_screen(&format!("v{}", number - 1));
        tmux.source(&conf(number));
    }
    tmux.expect_on_screen("v3");
    let watchers = |word: &str| Sandbox::processes(&["-watch", &config, word]).len();
    eventually(
        || ["v0", "v1", "v2", "v3"].map(|word| watchers(&format!("={word}"))),
        |counts| *counts == [0, 0, 0, 1],
    );
    // The call that did not change still follows.
    tmux.type_line("cd ../b");
    eventually(
        || tmux.screen(false),
        |screen| screen.matches("BBB").count() == 2,
    );
}

#[test]
fn a_pipeline_in_a_nested_shell_stays_in_that_shells_repository() {
    for conf in both_ways() {
        let sandbox = two_repositories();
        let tmux = Tmux::start(&sandbox, &conf);
        tmux.type_line("bash --norc");
        // `cat` ends when the leader of the pipeline has.
        tmux.type_line("cd ../b; true | { cat; touch u; exec sleep 600; }");
        tmux.expect_status("⎇ BBB - … 1");
        assert_eq!(
            tmux.run_inside(&["-pane", "%0", "-format", "{branch}"]).1,
            "BBB\n"
        );
        tmux.press(&["C-c"]);
    }
}

#[test]
fn a_pane_shows_nothing_while_it_runs_a_remote_command() {
    for conf in both_ways() {
        let sandbox = two_repositories();
        sandbox.sh("for name in ssh a-rather-long-remote-shell; do cp \"$(command -v bash)\" ../bin/$name; done");
        let tmux = Tmux::start(&sandbox, &conf);
        for command in ["ssh", "a-rather-long-remote-shell"] {
            tmux.expect_status("⎇ AAA - ✔");
            tmux.type_line(&format!("{command} -c 'read line; :'"));
            if command != "ssh" {
                sandbox.sh(&format!(
                    "echo 'tmux: {{options: {{remote_commands: [{command}]}}}}' >~/.gitmux.conf"
                ));
            }
            tmux.expect_status("");
            assert_eq!(
                tmux.run_inside(&["-pane", "%0"]),
                (1, String::new(), String::new())
            );
            tmux.type_line("");
        }
        tmux.expect_status("⎇ AAA - ✔");
    }
}

#[test]
fn the_repository_that_the_server_was_started_with_is_no_panes() {
    for conf in both_ways() {
        let mut sandbox = two_repositories();
        sandbox.set("GIT_DIR", sandbox.top.join("b/.git"));
        sandbox.set("GIT_WORK_TREE", sandbox.top.join("b"));
        Tmux::start(&sandbox, &conf).expect_status("⎇ AAA - ✔");
    }
}

#[test]
fn a_jobs_blank_line_is_not_lost_behind_the_line_before_it() {
    let mut sandbox = two_repositories();
    sandbox.set("GITMUX_LOG", "debug");
    let tmux = Tmux::start(&sandbox, &both_ways()[0]);
    tmux.expect_status("⎇ AAA - ✔");
    let expect_written = |line: &str| {
        let last = || sandbox.sh("grep ' wrote ' ../run/gitmux/log/gitmux.log | tail -n 1");
        eventually(last, |last| last.contains(line));
    };
    // tmux is stopped until both lines wait for it, and so reads them together.
    let server = tmux.ask(&["display", "-p", "#{pid}"]);
    sandbox.sh(&format!("kill -STOP {server}; touch u"));
    expect_written("… 1");
    sandbox.sh("mv .git ../moved");
    expect_written("#{l:}");
    sandbox.sh(&format!("kill -CONT {server}"));
    tmux.expect_status("");
}

#[test]
fn in_window_formats_and_a_themes_own_option() {
    let sandbox = two_repositories();
    let conf = "set -g window-status-format '(#{gitmux})'\nset -g window-status-current-format '[#{gitmux}]'\n\
        set -g @theme_text '<#{gitmux}>'\nset -g status-right '#{E:@theme_text}'\nset -g @gitmux-flags '-format {branch}'";
    let tmux = Tmux::start(&sandbox, &format!("{STILL}\n{conf}\n{PLUGIN}"));
    tmux.ask(&["new-window", "-c", sandbox.top.join("b").to_str().unwrap()]);
    tmux.expect_on_screen("(AAA) [BBB]");
    tmux.expect_on_screen("<BBB>");
    sandbox.sh("git branch -m CCC");
    tmux.expect_on_screen("(CCC) [BBB]");
}

#[test]
fn a_single_run_takes_a_pane_too() {
    let sandbox = two_repositories();
    let tmux = Tmux::start(&sandbox, "");
    let run = |pane: &str| tmux.run_inside(&["-format", "{branch}", "-pane", pane, "../b"]);
    eventually(|| run("%0").1, |shown| shown == "AAA\n");
    assert_eq!(
        [run("%9"), run("")],
        [0, 1].map(|_| (1, String::new(), String::new()))
    );
}

#[test]
fn a_shell_on_a_terminal_of_its_own_is_followed_but_an_editors_terminal_is_not() {
    if !cfg!(target_os = "linux") || !has_program("script") || !has_program("vim") {
        return skip("a second terminal", "it takes Linux's script, and vim");
    }
    let sandbox = two_repositories();
    let tmux = Tmux::start(&sandbox, &both_ways()[1]);
    // Each relay runs inside the last.
    for relay in [
        "script -qc sh /dev/null",
        "sh -c 'script -qc \"stty rows 0 cols 0; exec sh\" /dev/null; :'",
    ] {
        tmux.type_line(relay);
        for (dir, line) in [("../b", "⎇ BBB - ✔"), ("../a", "⎇ AAA - ✔")] {
            tmux.type_line(&format!("cd {dir}"));
            tmux.expect_status(line);
        }
    }
    tmux.ask(&[
        "new-window",
        "-c",
        sandbox.dir.to_str().unwrap(),
        "exec vim -u NONE -n -c 'terminal sh'",
    ]);
    tmux.expect_on_screen("[running]");
    tmux.type_line("cd ../b; touch ../a/u");
    tmux.expect_status("⎇ AAA - … 1");
    // The bar may not have looked again since the `cd`, but this call does.
    let pane = tmux.ask(&["display", "-p", "#{pane_id}"]);
    assert_eq!(
        tmux.run_inside(&["-pane", &pane, "-format", "{branch}"]).1,
        "AAA\n"
    );
}
