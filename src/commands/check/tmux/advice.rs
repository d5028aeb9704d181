//! What to write in tmux.conf. Advice that is pasted must change nothing but the fault.

use bstr::ByteSlice;

use super::bar::{Bar, Call};
use super::passed_over::{self, TmuxLine};
use super::shell::Stdout;
use crate::cli;
use crate::os::env;
use crate::os::process::program;
use crate::tmux::{self, formats};

/// How to make a call follow its pane, with the flags that it has.
pub fn follow_the_pane(call: &Call) -> String {
    match own_words(call) {
        Some(words) => format!(
            "Write it as #(exec {} -watch -pane #{{pane_id}})",
            words.join(" ")
        ),
        None => {
            "Keep its other flags, and give it -pane #{pane_id} in place of a directory.".to_owned()
        }
    }
}

/// The program and the flags that decide the line's look. `None` if the call has more to it than
/// plain words, since tmux and the shell have then made it into something that would not last.
fn own_words(call: &Call) -> Option<Vec<String>> {
    let text = &call.job.text;
    let (before, after) = text.split_once("gitmux")?;
    let formats = text.matches('#').count()
        - text.matches("#{pane_").count()
        - text.matches("#{q:pane_").count();
    if formats > 0
        || before.contains('=')
        || after.contains(['|', ';', '&'])
        || call.stdout != Stdout::Inherited
    {
        return None;
    }
    let mut words = vec![call.program.clone()];
    for flag in cli::flags_of_the_look(&call.words()) {
        // One dash, and the value as a word of its own, as the manual writes them.
        words.extend(flag.to_str()?[1..].splitn(2, '=').map(str::to_owned));
    }
    let is_plain = |word: &String| {
        !word.is_empty()
            && word
                .chars()
                .all(|c| c.is_alphanumeric() || "/._-=+:@~".contains(c))
    };
    words.iter().all(is_plain).then_some(words)
}

/// The cause and the remedy, if a client draws a bar of its own that lacks us.
pub fn control_client(bar: &Bar) -> Option<(String, String)> {
    let modes = tmux::ask(&[
        "list-clients",
        "-t",
        &bar.pane,
        "-F",
        "#{client_control_mode}",
    ])
    .ok()?;
    let is_in_a_side = |call: &Call| matches!(&*call.job.place, "status-left" | "status-right");
    (modes.contains(&b'1') && !bar.calls.iter().any(is_in_a_side)).then(|| {
        (
            "a client in control mode, such as iTerm2, draws its own bar from status-left and status-right alone".into(),
            "Add: set -ga status-right ' #{E:@gitmux}' ; set -g status-right-length 100".into(),
        )
    })
}

/// The cause and the remedy, for a bar that does not call us.
pub fn no_call(bar: &Bar) -> (String, String) {
    let cause = "the status line does not call gitmux";
    for side in ["status-right", "status-left"] {
        let global = tmux::ask(&["show-options", "-gv", side]).unwrap_or_default();
        if global.contains_str("gitmux") && global != bar.option(side).as_bytes() {
            return (
                format!(
                    "this session has a {side} of its own, which hides the one that names gitmux"
                ),
                format!(
                    "Run here: tmux set -u {side}. Or keep it, and add: set -g @gitmux-place on"
                ),
            );
        }
    }
    if !bar.option(formats::START).is_empty() {
        return (
            cause.into(),
            "Write #{E:@gitmux} in a format, or unset @gitmux-place.".into(),
        );
    }
    let Some(TmuxLine { file, number, text }) = passed_over::tmux_line(bar) else {
        return (cause.into(), "Add: run-shell 'gitmux -tmux'".into());
    };
    let reload = format!("Reload with: tmux source-file {}", file.display());
    let search_path = bar.environment.get("PATH").map_or("", String::as_str);
    let is_bare_name = text.contains("gitmux -") && !text.contains("/gitmux -");
    let remedy = if is_bare_name && env::find_program("gitmux", search_path.as_ref()).is_none() {
        format!(
            "gitmux is not on the server's PATH. Write {} there. {reload}",
            program::own().path.display()
        )
    } else if text.contains("#(") {
        format!(
            "{reload}. If it goes again, a theme has replaced it: move it below the line that loads the theme."
        )
    } else if text.contains("#{") {
        format!(
            "It needs run-shell 'gitmux -tmux' too, and a theme that loads later replaces it. {reload}"
        )
    } else {
        format!("It has not been run, or has failed. {reload}")
    };
    (
        format!("{cause}, though {}:{number} names it", file.display()),
        remedy,
    )
}
