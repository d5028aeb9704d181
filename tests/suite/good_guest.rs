//! What `-tmux` costs the tmux that it runs in: its message log, its memory and the user's keys.

use crate::support::{ONE_LINE, STILL, Sandbox, Tmux, eventually};

#[test]
fn a_switch_of_window_has_tmux_parse_no_string_and_adds_few_messages() {
    let sandbox = Sandbox::new("new; git worktree add -q ../t7");
    let tmux = Tmux::with_one_line(&sandbox, "set -s message-limit 100000");
    tmux.open_window("t7");
    let switch = |turn: usize| {
        tmux.press(&["C-b", "n"]);
        tmux.expect_status(["⎇ t7 - ✔", "⎇ main - ✔"][turn % 2]);
    };
    (0..2).for_each(switch);
    let before = tmux.ask(&["show-messages"]);
    (0..40).for_each(switch);
    let after = tmux.ask(&["show-messages"]);
    let added = |text: &str| after.matches(text).count() - before.matches(text).count();
    // The regular reading of the options may fall among the switches.
    assert!(added("\n") <= 40 * 10 + 100, "{after}");
    // The server leaks memory for each of these.
    assert!(added("run-shell -C") <= 2, "{after}");
}

#[test]
fn the_summary_key_is_bound_wherever_its_option_stands_and_launches_at_once_keep_its_earlier_meaning()
 {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(
        &sandbox,
        &format!("{STILL}\nbind g display mine\n{ONE_LINE}\nset -g @gitmux-summary-key g"),
    );
    let binding = || tmux.ask(&["list-keys", "-T", "prefix", "g"]);
    eventually(binding, |binding| binding.contains("display-popup"));
    for _ in 0..5 {
        assert_eq!(tmux.run_inside(&["-tmux", "-stop"]).0, 0);
        assert!(binding().ends_with("display-message mine"), "{}", binding());
        tmux.ask(&["run-shell", "gitmux -tmux & gitmux -tmux; wait"]);
        eventually(binding, |binding| binding.contains("display-popup"));
    }
}
