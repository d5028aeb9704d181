//! How the daemon is doing, and each way in which it has had to make do.

use std::io::ErrorKind;
use std::path::Path;

use crate::commands::check::findings::Findings;
use crate::commands::check::{SLOW, millis};
use crate::daemon::client::eviction::{self, MOST_WARM};
use crate::daemon::client::{control, socket};
use crate::daemon::protocol::{Coverage, Description, REPLY_LIMIT, Tree};
use crate::git::Location;
use crate::model::needs::Part;
use crate::os::events::socket_file;
use crate::os::events::{KernelEvents, Watch, hints};
use crate::os::files::runtime;
use crate::pipeline::Request;

const TOPIC: &str = "daemon";

const FEWER_EVENTS: &str = if cfg!(target_os = "linux") {
    "If inotify ran out, raise the sysctls fs.inotify.max_user_watches and max_user_instances."
} else {
    "In a large repository, `git config core.fsmonitor true` gives it file events."
};

pub fn examine(location: &Location, is_wanted: bool, findings: &mut Findings) {
    let path = match socket::path(location) {
        Ok(path) => path,
        Err(error) => {
            return findings.warning(
                TOPIC,
                &format!("unusable, so each call scans for itself: {error}"),
                "Point XDG_RUNTIME_DIR at a short path that is yours alone.",
            );
        }
    };
    match control::describe(&path) {
        Ok(description) => running(&description, &Tree::of(location), findings),
        Err(error) if socket_file::is_vacant(&error) => absent(location, is_wanted, findings),
        Err(error) => findings.warning(
            TOPIC,
            &match error.kind() {
                ErrorKind::TimedOut => {
                    "stuck: it does not answer, so each call scans for itself".to_owned()
                }
                _ => format!("unusable, so each call scans for itself: {error}"),
            },
            "It may have been suspended. `gitmux -stop` makes way for a new one.",
        ),
    }
    neighbours(location, &path, findings);
}

fn absent(location: &Location, is_wanted: bool, findings: &mut Findings) {
    let start = if is_wanted {
        "the first call starts it"
    } else {
        "-daemon or -watch would start it"
    };
    let trial = KernelEvents::new().and_then(|events| {
        events.add(location.base(), Watch::Contents)?;
        events.check_filesystem(location.base())
    });
    match trial {
        Err(cause) if hints::START.is_none() => {
            findings.fine(
                TOPIC,
                &format!("not running; {start}, without file events: {cause}"),
            );
        }
        _ => findings.fine(TOPIC, &format!("not running; {start}")),
    }
}

fn running(daemon: &Description, tree: &Tree, findings: &mut Findings) {
    let process = daemon.process;
    let own = || {
        daemon
            .workers
            .iter()
            .filter(|worker| worker.post.tree == *tree)
    };
    let quick = own().find(|worker| worker.post.part == Part::Quick);
    let (Some(quick), Some(work)) = (
        quick,
        own()
            .map(|worker| worker.work)
            .max_by_key(|work| work.lasted),
    ) else {
        return findings.fine(
            TOPIC,
            &format!("running as process {process}, for other worktrees of this repository"),
        );
    };
    let statistics = &quick.statistics;
    if work.stalled >= REPLY_LIMIT {
        return findings.warning(
            TOPIC,
            &format!(
                "stuck: process {process} has waited for {:.0?}, so each call scans for itself",
                work.stalled
            ),
            "It starts afresh here after 10 s. `gitmux -stop` does that now.",
        );
    }
    if work.lasted >= Request::DEFAULT_TIMEOUT {
        return findings.warning(
            TOPIC,
            &format!(
                "process {process} has been at one answer for {:.0?}, and callers wait for it",
                work.lasted
            ),
            "If `git status` is quick, a filter may hang. `gitmux -stop` makes way for a new daemon.",
        );
    }
    let Some(coverage) = statistics.coverage.as_ref().filter(|_| work.lasted < SLOW) else {
        return findings.fine(
            TOPIC,
            "busy with a slow answer, which all callers will share",
        );
    };
    let running = format!("running as process {process}");
    match coverage {
        Coverage::Events { directories } => {
            let noun = if *directories == 1 { "directory" } else { "directories" };
            findings.fine(TOPIC, &format!("{running}, watching {directories} {noun}"))
        }
        Coverage::Monitor { cause } => {
            findings.fine(TOPIC, &format!("{running}, with file events from git's monitor: {cause}"))
        }
        Coverage::Hints { interval } => findings.fine(
            TOPIC,
            &format!(
                "{running}; file events wake watchers, with a full scan every {:.1} s, and each plain call scans",
                interval.as_secs_f64()
            ),
        ),
        Coverage::Polling { cause, interval } => findings.warning(
            TOPIC,
            &format!(
                "{running}, but it scans for each call: {cause}. Watchers share one scan every {:.1} s",
                interval.as_secs_f64()
            ),
            FEWER_EVENTS,
        ),
    }
    if statistics.last_answer_time >= SLOW {
        let time = millis(statistics.last_answer_time);
        findings.fine(
            TOPIC,
            &format!("its last answer took {time}, and was computed once for all callers"),
        );
    }
    if statistics.ignored_events > 0 {
        findings.fine(
            TOPIC,
            &format!(
                "it passed over {} changes to ignored or untracked files",
                statistics.ignored_events
            ),
        );
    }
}

fn neighbours(location: &Location, own: &Path, findings: &mut Findings) {
    let folder = own.parent().unwrap_or(own);
    if let Some(preferred) = runtime::candidates().first()
        && let Err(error) = runtime::prepare(preferred)
    {
        findings.fine(
            TOPIC,
            &format!(
                "XDG_RUNTIME_DIR cannot be used ({error}), so sockets are in {}",
                folder.display()
            ),
        );
    }
    if socket::all_of(socket::home_of(location))
        .iter()
        .any(|other| other != own)
    {
        findings.fine(
            TOPIC,
            "another daemon serves this repository for another environment, or for a gitmux that was replaced",
        );
    }
    if eviction::unwatched(folder).len() >= MOST_WARM {
        findings.fine(
            TOPIC,
            &format!(
                "{MOST_WARM} repositories are warm, the most that are kept; the least recently used goes next"
            ),
        );
    }
}
