//! The bar follows the pane, in a tmux that never redraws by itself.

use crate::support::{PLUGIN, STILL, Sandbox, Tmux, eventually, has_program, skip};

fn two_repositories() -> Sandbox {
    Sandbox::new("new -b AAA; cd ..; mv r a; new -b BBB; cd ..; mv r b; cd a")
}

/// The README's line, and the plugin.
fn both_ways() -> [String; 2] {
    let line = include_str!("../../README.md")
        .lines()
        .find(|line| line.starts_with("set -g status-right '"));
    [
        format!("{STILL}\n{}", line.unwrap()),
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
    for is_plugin in [false, true] {
        let sandbox = two_repositories();
        // The path tells this test's watchers from any others.
        let config = sandbox.config("");
        let conf = |number: usize| {
            let flags = format!("-cfg {config} -set symbols.clean=v{number}");
            let call = if is_plugin {
                "#{gitmux}".into()
            } else {
                format!("#(exec gitmux -watch {flags} -pane #{{pane_id}})")
            };
            format!(
                "{STILL}\nset -g @gitmux-flags '{flags}'\nset -g status-right '{call}'\n\
                 set -g status-left-length 30\nset -g status-left '<{}>'\n{}",
                if is_plugin {
                    "#{gitmux}".into()
                } else {
                    format!(
                        "#(exec gitmux -watch -cfg {config} -pane #{{pane_id}} -format {{branch}})"
                    )
                },
                if is_plugin { PLUGIN } else { "" }
            )
        };
        let tmux = Tmux::start(&sandbox, &conf(0));
        for number in 1..=3 {
            tmux.expect_on_screen(&format!("v{}", number - 1));
            std::fs::write(sandbox.top.join("next.conf"), conf(number)).unwrap();
            tmux.ask(&[
                "source-file",
                sandbox.top.join("next.conf").to_str().unwrap(),
            ]);
        }
        tmux.expect_on_screen("v3");
        let watchers = |word: &str| Sandbox::processes(&["-watch", &config, word]).len();
        eventually(
            || ["v0", "v1", "v2", "v3"].map(watchers),
            |counts| *counts == [0, 0, 0, 1],
        );
        // The call that did not change still follows.
        tmux.type_line("cd ../b");
        eventually(
            || tmux.screen(false),
            |screen| screen.matches("BBB").count() == 2,
        );
    }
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
    tmux.type_line("cd ../b; sleep 2; touch ../a/u");
    tmux.expect_status("⎇ AAA - … 1");
}
