//! The colours that configs and themes get in a real tmux.

use crate::support::{Sandbox, Tmux, eventually};

fn bar<'a>(sandbox: &'a Sandbox, flags: &str) -> Tmux<'a> {
    let line =
        format!("#[fg=colour1,bg=colour4]<#(exec gitmux {flags} -watch -pane #{{pane_id}})>");
    Tmux::start(sandbox, &format!("set -g status-right '{line}'"))
}

/// The foreground and background of the first `cell` in the status line, as the parameters of their
/// escape codes.
fn colours_at(tmux: &Tmux, cell: char) -> (String, String) {
    let screen = tmux.screen(true);
    let (before, _) = screen
        .lines()
        .last()
        .unwrap()
        .split_once(cell)
        .unwrap_or_default();
    let codes: Vec<&str> = before
        .split("\x1b[")
        .skip(1)
        .filter_map(|code| code.split('m').next())
        .collect();
    let last = |side| {
        codes
            .iter()
            .rfind(|code| code.len() > 1 && code.starts_with(side))
            .map(|code| code.to_string())
    };
    (last('3').unwrap_or_default(), last('4').unwrap_or_default())
}

#[test]
fn a_branch_is_green_when_clean_and_yellow_when_dirty() {
    let sandbox = Sandbox::new("new");
    let item =
        "{show: branch, style: '#[fg=green]', cases: [{when: dirty, style: '#[fg=yellow]'}]}";
    let tmux = bar(
        &sandbox,
        &format!(
            "-cfg {}",
            sandbox.config(format!("tmux: {{layout: [{item}]}}"))
        ),
    );
    for (change, code) in [(":", "32"), ("touch u", "33"), ("rm u", "32")] {
        sandbox.sh(change);
        eventually(|| colours_at(&tmux, '⎇').0, |colour| colour == code);
    }
}

#[test]
fn the_pill_leaves_the_colours_around_it_alone_and_is_gone_outside() {
    let sandbox = Sandbox::new("new; touch u");
    let tmux = bar(&sandbox, "-set theme=pill");
    tmux.expect_status("<\u{e0b6} \u{e0a0} main ?1 \u{e0b4}>");
    let around = colours_at(&tmux, '<');
    let inside = colours_at(&tmux, '?').1;
    assert_eq!(colours_at(&tmux, '>'), around);
    assert_ne!(inside, around.1);
    for cap in ['\u{e0b6}', '\u{e0b4}'] {
        assert_eq!(
            colours_at(&tmux, cap),
            (inside.replacen('4', "3", 1), around.1.clone())
        );
    }
    tmux.type_line("cd /");
    tmux.expect_status("<>");
}

#[test]
fn the_starship_theme_shows_its_marks() {
    let sandbox = Sandbox::new("new; clone; e; echo 1 >n; git add n; echo 1 >>a; touch u");
    let tmux = bar(&sandbox, "-set theme=starship");
    tmux.expect_status("<on \u{e0a0} main [!+?⇡]>");
    sandbox.sh("git rm -q d/b; rm a");
    tmux.expect_status("<on \u{e0a0} main [✘+?⇡]>");
}

#[test]
fn inherit_style_keeps_the_colours_of_the_text_before() {
    let sandbox = Sandbox::new("new");
    for inherits in [true, false] {
        let tmux = bar(&sandbox, &format!("-set options.inherit_style={inherits}"));
        tmux.expect_status("<⎇ main - ✔>");
        assert_eq!(colours_at(&tmux, '>') == colours_at(&tmux, '<'), inherits);
    }
}
