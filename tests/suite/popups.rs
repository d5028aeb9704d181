//! The popups, opened by their keys in a real tmux.

use rustix::process::Signal;

use crate::support::{Sandbox, Tmux, eventually, signal};

const KEYS: &str = "set -g @gitmux-worktrees-key g\nset -g @gitmux-summary-key G\nset -g mouse on";

fn start(sandbox: &Sandbox) -> Tmux<'_> {
    let tmux = Tmux::with_one_line(sandbox, KEYS);
    tmux.expect_popup_keys(2);
    tmux
}

fn expect_closed(tmux: &Tmux) {
    eventually(|| tmux.screen(false), |screen| !screen.contains('│'));
}

#[track_caller]
fn expect_place(tmux: &Tmux, wanted: &str) {
    let place = || {
        tmux.ask(&[
            "list-clients",
            "-F",
            "#{session_name}:#{window_index} #{b:pane_current_path}",
        ])
    };
    eventually(place, |place| place == wanted);
    expect_closed(tmux);
}

#[test]
fn any_of_many_worktrees_is_reached_in_a_small_client_and_enter_opens_its_window_once() {
    let sandbox =
        Sandbox::new("new; for n in $(seq 10 39); do git worktree add -q ../tree$n; done");
    let tmux = start(&sandbox);
    tmux.resize(60, 12);
    for _ in 0..2 {
        tmux.press(&["C-b", "g"]);
        tmux.expect_on_screen("more below");
        tmux.press(&["NPage", "j", "End"]);
        tmux.expect_on_screen("tree39");
        tmux.press(&["k", "Enter"]);
        expect_place(&tmux, "0:1 tree38");
        tmux.ask(&["select-window", "-t", "0"]);
    }
    assert_eq!(tmux.ask(&["list-windows", "-F", "#I"]), "0\n1");
}

#[test]
fn it_has_every_repository_that_a_pane_is_in_and_follows_each_row_past_a_stuck_one() {
    let sandbox = Sandbox::new(
        "new; for name in stuck login; do git worktree add -q ../$name; done; mkfifo ../stuck/.gitignore; touch ../stuck/u
        git clone -q . ../alpha; git -C ../alpha worktree add -q ../beta",
    );
    let tmux = start(&sandbox);
    tmux.ask(&[
        "new-session",
        "-ds",
        "far",
        "-c",
        sandbox.top.join("beta/d").to_str().unwrap(),
    ]);
    tmux.press(&["C-b", "g"]);
    let rows = || {
        let screen = tmux.screen(false);
        let inside = screen.lines().filter_map(|line| line.split('│').nth(1));
        inside
            .map(|row| row.split_whitespace().collect::<Vec<_>>().join(" "))
            .collect::<Vec<_>>()
    };
    let starts = [
        "WORKTREE",
        "r",
        "* r main",
        "login login safe",
        "stuck stuck still counting",
        "alpha",
        "alpha main",
        "beta beta safe",
    ];
    let listed = eventually(rows, |rows| {
        rows.len() > starts.len()
            && rows
                .iter()
                .zip(starts)
                .all(|(row, start)| row.starts_with(start))
    });
    assert!(listed[7].ends_with("far:0"), "{listed:?}");
    sandbox.sh("touch ../login/u; git worktree add -q ../added");
    eventually(rows, |rows| {
        rows[3].starts_with("added") && rows[4].starts_with("login login 1 untracked")
    });
    tmux.press(&["/", "B", "e", "t"]);
    eventually(rows, |rows| {
        rows[1] == "alpha" && rows[2].starts_with("beta") && rows[3].is_empty()
    });
    tmux.press(&["Enter"]);
    expect_place(&tmux, "far:0 d");
}

#[test]
fn a_click_chooses_and_a_folders_name_stays_text_on_the_way() {
    let name = "#[x]##[y]#(touch ran) $(touch ran);";
    let mut sandbox = Sandbox::new("new");
    sandbox.set("NAME", name);
    sandbox.sh("git worktree add -qb odd \"../$NAME\"");
    let tmux = start(&sandbox);
    tmux.press(&["C-b", "g"]);
    let screen = tmux.expect_on_screen(name);
    let row = 1 + screen.lines().position(|line| line.contains(name)).unwrap();
    let click = format!("\x1b[<0;40;{row}M\x1b[<0;40;{row}m");
    tmux.press(&["-l", &click]);
    eventually(
        || tmux.screen(true),
        |screen| screen.lines().nth(row - 1).unwrap().contains("\x1b[7m"),
    );
    tmux.press(&["-l", &click]);
    expect_place(&tmux, &format!("0:1 {name}"));
    assert_eq!(sandbox.sh("find .. -name ran"), "");
}

#[test]
fn the_summary_starts_with_the_worktrees_scrolls_and_closes_at_any_other_key() {
    let sandbox = Sandbox::new(
        "new; for n in $(seq 10 69); do git branch old-$n; touch u$n; done; git switch -qc zzz; git worktree add -q ../other",
    );
    let tmux = start(&sandbox);
    tmux.press(&["C-b", "G"]);
    tmux.expect_on_screen("zzz");
    sandbox.sh("touch ../other/u");
    tmux.expect_on_screen("other   1 untracked");
    tmux.press(&["End"]);
    tmux.expect_on_screen("old-69");
    tmux.resize(50, 10);
    tmux.press(&["Home"]);
    tmux.expect_on_screen("Worktrees");
    tmux.press(&["x"]);
    expect_closed(&tmux);
}

#[test]
fn the_terminal_is_restored_after_a_key_and_after_a_signal() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(&sandbox, "");
    let modes = || {
        let format = "#{alternate_on}#{mouse_any_flag}#{cursor_flag}#{wrap_flag} #{pane_tty}";
        let flags = tmux.ask(&["display", "-p", format]);
        sandbox.sh(&format!(
            "echo {flags}; stty -g <{}",
            flags.split_once(' ').unwrap().1
        ))
    };
    let before = modes();
    for ending in [None, Some(Signal::TERM), Some(Signal::HUP)] {
        tmux.type_line("sh -c 'echo $$ >../process; exec gitmux -popup worktrees'");
        tmux.expect_on_screen("WORKTREE");
        assert_ne!(modes(), before);
        match ending {
            Some(ending) => signal(sandbox.sh("cat ../process").parse().unwrap(), ending),
            None => tmux.press(&["q"]),
        }
        eventually(modes, |modes| *modes == before);
    }
    let (code, _, stderr) = sandbox.run(&["-popup", "worktrees"]);
    assert!(code == 1 && stderr.contains("needs a terminal"), "{stderr}");
}
