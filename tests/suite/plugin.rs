//! `gitmux.tmux` in a real tmux.

use crate::support::{PLUGIN, Sandbox, Tmux, eventually};

#[test]
fn any_directory_name_is_safe_in_each_mode() {
    let names = [
        "a b",
        "it's \"x\"",
        "$(touch ran)`touch ran`",
        "x\ntouch ran\n#{pane_id}%H\\",
    ];
    for mode in ["watch", "once"] {
        let mut sandbox = Sandbox::new(":");
        for (number, name) in names.iter().enumerate() {
            sandbox.set("NAME", name);
            sandbox.sh(&format!(
                "new -b b{number}; cd ..; mv r \"$NAME\"; ln -s \"$NAME\" l{number}"
            ));
        }
        let tmux = Tmux::start(
            &sandbox,
            &format!(
                "set -g @gitmux-mode {mode}\nset -g status-right '<#{{gitmux}}> & #{{gitmux}};'\n{PLUGIN}"
            ),
        );
        for number in 0..names.len() {
            tmux.type_line(&format!("cd {}/l{number}", sandbox.top.display()));
            tmux.expect_status(&format!("<⎇ b{number} - ✔> & ⎇ b{number} - ✔;"));
        }
        assert_eq!(sandbox.sh("find . -name ran"), "");
    }
}

#[test]
fn each_panes_border_shows_its_own_repository_with_the_options() {
    let sandbox = Sandbox::new(
        "new -b one; cd ..; mv r other; new -b two; echo 'tmux: {theme: ascii}' >~/\"it's (50%d #H.yml\"",
    );
    let options = "set -g @gitmux-config \"~/it's (50%d #H.yml\"\nset -g @gitmux-flags '-set symbols.clean=fine'";
    let tmux = Tmux::start(
        &sandbox,
        &format!(
            "{options}\nset -g pane-border-status top\nset -g pane-border-format '[#{{gitmux}}]'\n{PLUGIN}"
        ),
    );
    tmux.ask(&[
        "split-window",
        "-h",
        "-c",
        sandbox.top.join("other").to_str().unwrap(),
    ]);
    eventually(
        || tmux.screen(false),
        |screen| {
            screen
                .split_once("[two - fine]")
                .is_some_and(|(_, right)| right.contains("[one - fine]"))
        },
    );
}

#[test]
fn a_key_opens_the_summary_and_any_key_closes_it() {
    let sandbox = Sandbox::new("new; touch some-file");
    let tmux = Tmux::start(&sandbox, &format!("set -g @gitmux-summary-key G\n{PLUGIN}"));
    tmux.press(&["C-b", "G"]);
    tmux.expect_on_screen("?  some-file");
    tmux.press(&["q"]);
    eventually(
        || tmux.screen(false),
        |screen| !screen.contains("some-file"),
    );
}

#[test]
fn the_popup_says_how_much_it_leaves_out_and_when_there_is_no_repository() {
    let sandbox = Sandbox::new("new; seq 60 | xargs touch");
    let tmux = Tmux::start(&sandbox, &format!("set -g @gitmux-summary-key G\n{PLUGIN}"));
    tmux.press(&["C-b", "G"]);
    let is_whole =
        |screen: &String| screen.contains("60 untracked") && !screen.contains("still counting");
    let screen = eventually(|| tmux.screen(false), is_whole);
    let (before, _) = screen.split_once(" more below").unwrap();
    let left_out = before.rsplit('│').next().unwrap();
    assert!(!screen.contains("?  9"), "{screen}");
    tmux.press(&["End"]);
    let screen = tmux.expect_on_screen(&format!("{left_out} above"));
    assert!(screen.contains("?  9"), "{screen}");
    tmux.press(&["q"]);
    tmux.type_line("cd /");
    eventually(
        || tmux.ask(&["display", "-p", "#{pane_current_path}"]),
        |path| path == "/",
    );
    tmux.press(&["C-b", "G"]);
    tmux.expect_on_screen("no repository");
}

#[test]
fn a_format_in_the_flags_is_expanded_and_within_a_word_is_only_text() {
    let sandbox = Sandbox::new("new");
    let value = r#"it's "$(touch ran)"; `touch ran` \"#;
    let tmux = Tmux::start(&sandbox, "set -g status-right '#{gitmux}'");
    tmux.ask(&["set", "-g", "@value", value]);
    for (flags, line) in [
        (
            "-set layout=[branch] -max-width #{e|/:#{client_width},32}",
            "⎇ ma…".to_owned(),
        ),
        (
            "-format {branch} #{?client_width,-format many -timeout 9s,}",
            "many".to_owned(),
        ),
        (
            "-format a#{@value}'b#{@value}'\"c#{@value}\"",
            format!("a{value}b{value}c{value}"),
        ),
        (
            r"-set 'layout=[branch]' -set styles.branch='#[fg=#FF0000]' -set symbols.branch=\#Q",
            "#Qmain".to_owned(),
        ),
    ] {
        tmux.ask(&["set", "-g", "@gitmux-flags", flags]);
        tmux.ask(&[
            "run-shell",
            concat!(env!("CARGO_MANIFEST_DIR"), "/gitmux.tmux"),
        ]);
        tmux.expect_status(&line);
    }
    assert_eq!(sandbox.sh("find .. -name ran"), "");
}
