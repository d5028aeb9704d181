//! The ways in which tmux starts the publisher, wakes it, and shows that it has stopped.
//!
//! Hooks make the publisher quick, but a user can erase or shadow them, and some commands run none.
//! So each line also compares its pane with what the publisher last saw, whenever tmux draws it, and
//! runs a job if they differ. The first hook or job to fire clears its variable, so a burst of
//! changes starts one process.

use std::hash::{BuildHasher, RandomState};

use super::agenda::Renewal;
use crate::tmux::formats::{self, LEASE_SECONDS};
use crate::tmux::link::Cause;
use crate::tmux::{self, Commands, NO_SESSION, quoting};

/// The events after which the panes, their visibility or the formats may have changed.
const HOOKS: [(&str, Cause); 12] = [
    ("after-bind-key", Cause::Options),
    ("after-set-hook", Cause::Options),
    ("after-set-option", Cause::Options),
    ("client-attached", Cause::Panes),
    ("client-detached", Cause::Panes),
    ("client-session-changed", Cause::Panes),
    ("pane-died", Cause::Panes),
    ("session-window-changed", Cause::Panes),
    ("window-layout-changed", Cause::Panes),
    ("window-linked", Cause::Panes),
    ("window-pane-changed", Cause::Panes),
    ("window-unlinked", Cause::Panes),
];

/// A hook is an array, and at an index like this, ours leaves the user's own in place.
const HOOK_INDEX: u32 = 7391;

/// The longest `status-interval` at which tmux's own redraws show the end of a lease in time.
const LONGEST_INTERVAL: u64 = 15;

/// A publisher that has run for this many seconds before it crashed is not failing for good.
const HEALTHY_RUN: u32 = 5;

/// The variable that a wake for this cause clears, and the format of its shell command.
fn wake(cause: Cause) -> (&'static str, String) {
    match cause {
        Cause::Panes => (
            formats::SEEN,
            format!("#{{{}}} -only-panes", formats::START),
        ),
        Cause::Options => (formats::LISTENING, format!("#{{{}}}", formats::START)),
    }
}

/// The name and the command of each hook. tmux parses what is in braces only once.
pub fn hooks() -> [(String, String); 12] {
    HOOKS.map(|(name, cause)| {
        let (variable, start) = wake(cause);
        // Nothing is started while there is no session, since the server is then starting or ending.
        let command = format!(
            "if-shell -F '#{{&&:#{{{variable}}},#{{S:1}}}}' \
             {{ set-environment -gu {variable} ; run-shell -b -t '{NO_SESSION}' '{start}' }}"
        );
        (format!("{name}[{HOOK_INDEX}]"), command)
    })
}

/// The shell command of the job that a line runs. The words that follow it do nothing.
pub fn wake_job() -> String {
    let (variable, start) = wake(Cause::Panes);
    let command = [
        "set-environment",
        "-gu",
        variable,
        ";",
        "run-shell",
        "-b",
        "-t",
        NO_SESSION,
        &start,
    ];
    format!("{} >/dev/null 2>&1; true", tmux::shell_command(&command))
}

/// The shell command that redraws the bar if the lease has run out.
pub fn reminder() -> String {
    let command = ["if-shell", "-F", formats::IS_LATE, "refresh-client -S"];
    format!("{} >/dev/null 2>&1; true", tmux::shell_command(&command))
}

/// The shell command that runs the publisher, and runs it again if it crashes. After three crashes in
/// quick succession it ends the lease. It must succeed and print nothing, or tmux covers a pane with
/// the result. tmux 3.5 gives it to the user's own shell, which may be fish.
pub fn start_command(program: &str) -> String {
    let give_up = tmux::shell_command(&[
        "set-environment",
        "-gh",
        formats::UNTIL,
        "0",
        ";",
        "refresh-client",
        "-S",
    ]);
    let script = format!(
        "cd /; exec 2>/dev/null; {program} -publish \"$@\" && exit; crashes=1; \
         while [ $crashes -lt 3 ]; do sleep 1; began=$(date +%s); {program} -publish && exit; \
         [ $(($(date +%s) - began)) -lt {HEALTHY_RUN} ] || crashes=0; crashes=$((crashes + 1)); done; {give_up}; :"
    );
    format!("exec /bin/sh -c {} gitmux", quoting::shell_word(&script))
}

/// The commands that ride on a question to tmux about `cause`. After them, the next such change wakes
/// the publisher.
pub fn arm(cause: Cause) -> Commands {
    let mut commands = Commands::default();
    // tmux starts a job again within the same second only if its command has changed.
    let nonce = RandomState::new().hash_one(()) as u32;
    commands.push(&[
        "set-environment",
        "-ghF",
        formats::SEEN,
        &formats::all_panes(nonce),
    ]);
    if cause == Cause::Options {
        commands.set_hidden(formats::LISTENING, "1");
    }
    commands
}

/// `status_interval` is that option's value, or `None` while no client is attached.
pub fn renew(commands: &mut Commands, renewal: &Renewal, status_interval: Option<u64>) {
    commands.set_hidden(formats::UNTIL, &renewal.until.to_string());
    if status_interval.is_some_and(|seconds| !(1..=LONGEST_INTERVAL).contains(&seconds)) {
        let delay = (LEASE_SECONDS + 2).to_string();
        commands.push(&[
            "run-shell",
            "-b",
            "-d",
            &delay,
            &format!("#{{{}}}", formats::REMINDER),
        ]);
    }
    if renewal.must_redraw {
        commands.redraw();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reminder_is_left_only_where_tmux_would_not_redraw_in_time() {
        let renewal = Renewal {
            until: 9,
            must_redraw: false,
        };
        let has_reminder = [None, Some(1), Some(15), Some(16), Some(0)].map(|interval| {
            let mut commands = Commands::default();
            renew(&mut commands, &renewal, interval);
            commands.listed().len() == 2
        });
        assert_eq!(has_reminder, [false, false, false, true, true]);
    }
}
