//! The call that the bar makes: its flags, whether the server can find the program, and whether the line has room.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::calls::{self, Bar, Call, UNKNOWN};
use super::findings::Findings;
use crate::cli::Args;
use crate::run::plan;
use crate::sys::inputs::Inputs;
use crate::sys::stamp::identity;
use crate::sys::{self, program, runtime};
use crate::tmux;

const TOPIC: &str = "tmux";
const LINE: &str = "set -g status-right '#(exec gitmux -watch -pane #{pane_id})'";

/// `None` outside tmux, or if it does not answer.
pub fn read_bar(findings: &mut Findings) -> Option<Bar> {
    if sys::env_path("TMUX").is_none() {
        findings.fine(TOPIC, "not inside tmux, so the bar's own call is not checked");
        return None;
    }
    let bar = Bar::read();
    if bar.is_none() {
        findings.warning(
            TOPIC,
            "the server does not answer",
            "Check that tmux is on PATH, and that $TMUX is current.",
        );
    }
    bar
}

/// The flags of a call, less those whose values cannot be known from here. The error is a bad flag.
fn flags_of(call: &Call) -> Result<Args, String> {
    // A flag may end in a conditional that adds more, which is taken for nothing.
    let word = |word: &String| {
        OsString::from(if word.starts_with('-') { word.trim_end_matches(UNKNOWN) } else { word })
    };
    let mut args = Args::parse(&call.arguments.iter().map(word).collect::<Vec<_>>())?;
    args.cfg = args
        .cfg
        .filter(|path| !path.as_os_str().is_empty())
        .or(call.config_variable.as_ref().map(PathBuf::from));
    args.cfg.take_if(|path| !calls::is_known(&path.to_string_lossy()));
    args.set.retain(|setting| calls::is_known(&setting.value));
    Ok(args)
}

/// The flags to check: those of the bar's first call, unless the user gave some. Any other call gets a short look.
pub fn flags(own: &Args, bar: &Bar, findings: &mut Findings) -> Args {
    let has_own_flags =
        own.cfg.is_some() || !own.set.is_empty() || own.format.is_some() || own.output.is_some();
    let mut chosen = None;
    for call in &bar.calls {
        let shown: Vec<&str> =
            call.arguments.iter().map(|word| if calls::is_known(word) { word } else { "…" }).collect();
        let calls = format!("{} calls {} {}", call.place, call.program, shown.join(" "));
        match flags_of(call) {
            Err(cause) => {
                findings.problem(TOPIC, &format!("{calls}: {cause}"), "`gitmux -h` lists the flags.")
            }
            Ok(flags) if chosen.is_none() && !has_own_flags => {
                findings.fine(TOPIC, &format!("{calls}, which is what is checked"));
                chosen = Some(flags);
            }
            Ok(flags) => match plan::layers(&flags, &Inputs::default()).and_then(|layers| layers.config(&[]))
            {
                Ok(_) => findings.fine(TOPIC, &calls),
                Err(problem) => {
                    findings.problem(TOPIC, &format!("{calls}: {problem}"), super::config::remedy(&problem))
                }
            },
        }
    }
    let Some(mut flags) = chosen else { return own.clone() };
    if flags.cfg.is_none() && sys::env_path("GITMUX_CONFIG").is_some() {
        findings.problem(
            TOPIC,
            "GITMUX_CONFIG is set in this shell, but not for the bar, which gets the server's environment",
            "Pass that file with -cfg or @gitmux-config, or run: tmux set-environment -g GITMUX_CONFIG \"$GITMUX_CONFIG\"",
        );
    }
    flags.set_dir(own.dir().to_owned());
    flags.daemon |= std::mem::take(&mut flags.watch);
    (flags.color, flags.timeout, flags.pane) = (own.color, own.timeout.or(flags.timeout), None);
    flags
}

/// `width` is that of the line, if there is one.
pub fn examine(bar: &Bar, width: Option<usize>, findings: &mut Findings) {
    if let Some(place) = &bar.unreplaced {
        findings.problem(
            TOPIC,
            &format!("{place} still holds #{{gitmux}}, so the plugin has not replaced it"),
            "Run gitmux.tmux, or TPM, after the line that sets it.",
        );
    } else if let Some(trouble) = &bar.plugin_trouble {
        let remedy = format!("To use this one: set -g @gitmux-binary {}", program::own().path.display());
        findings.problem(TOPIC, &format!("the plugin shows no status, but: {trouble}"), &remedy);
    } else if bar.calls.is_empty() {
        findings.warning(
            TOPIC,
            "the status line does not call gitmux",
            &format!("Unless a script calls it, add: {LINE}"),
        );
        find_program("gitmux", bar, findings);
    }
    for call in &bar.calls {
        if call.text.contains("\"#{pane_current_path}\"") {
            findings.warning(
                TOPIC,
                &format!("in {}, the shell would run any $(...) in a directory's name", call.place),
                "Write -pane #{pane_id} in place of \"#{pane_current_path}\".",
            );
        }
        find_program(&call.program, bar, findings);
    }
    if let (Some(width), place @ ("status-right" | "status-left")) =
        (width, bar.calls.first().map_or("status-right", |call| &call.place))
    {
        room(&format!("{place}-length"), width, findings);
    }
}

fn find_program(name: &str, bar: &Bar, findings: &mut Findings) {
    let own = &program::own().path;
    let remedy = format!(
        "Call it by its full path, {}, or run: tmux set-environment -g PATH \"$PATH\"",
        own.display()
    );
    let search_path = bar.environment.get("PATH").map_or("", String::as_str);
    let (found, how) = match Path::new(name) {
        _ if !calls::is_known(name) => return,
        path if path.is_absolute() => (Some(path.to_owned()).filter(|path| path.is_file()), "the bar runs"),
        _ if name.contains('/') => return,
        _ => (sys::find_program(name, search_path.as_ref()), "the server's PATH finds"),
    };
    match found {
        None if name.contains('/') => {
            findings.problem(TOPIC, &format!("the bar runs {name}, which does not exist"), &remedy)
        }
        None => {
            findings.problem(TOPIC, &format!("{name} is not on the server's PATH, {search_path}"), &remedy)
        }
        Some(found) if identity(&found) == identity(own) => {
            findings.fine(TOPIC, &format!("{how} {}", found.display()))
        }
        Some(found) => {
            findings.warning(TOPIC, &format!("{how} another gitmux, {}", found.display()), &remedy)
        }
    }
}

fn room(name: &str, width: usize, findings: &mut Findings) {
    match calls::option(name).and_then(|value| value.parse::<usize>().ok()) {
        Some(length) if length > 0 && length < width => findings.problem(
            TOPIC,
            &format!("{name} is {length}, which cuts this line of {width} cells"),
            &format!(
                "Add `set -g {name} {}` to .tmux.conf, or set options.max_width.",
                (width + 40).max(100)
            ),
        ),
        Some(length) => {
            findings.fine(TOPIC, &format!("{name} is {length}, enough for this line of {width} cells"))
        }
        None => {}
    }
}

/// Whether this version of tmux takes the style, which is its words alone. `None` if tmux cannot be run.
///
/// Only setting an option checks a style, so that is done in a server of our own, which ends at once.
pub fn accepts_style(words: &str) -> Option<bool> {
    static TRIALS: AtomicUsize = AtomicUsize::new(0);
    let name = format!("{}-{}", std::process::id(), TRIALS.fetch_add(1, Ordering::Relaxed));
    let socket = runtime::subfolder("tmux").ok()?.join(name);
    let start =
        ["-S", socket.to_str()?, "-f", "/dev/null", "start-server", ";", "display-message", "-p", "up", ";"];
    // A final `;` would end the command.
    let words = format!("{words},");
    let output = tmux::run(&[&start[..], &["set-option", "-g", "status-style", &words]].concat());
    let _ = std::fs::remove_file(&socket);
    output.ok().filter(|output| output.stdout.starts_with(b"up")).map(|output| output.status.success())
}
