//! How the daemon is doing, and each way in which it has had to make do.

use super::findings::Findings;
use super::{SLOW, millis};
use crate::git::Location;
use crate::live::client::{self, Description, Sight, State};
use crate::live::{MOST_WARM, socket};
use crate::sys::Watcher;

const TOPIC: &str = "daemon";

const FEWER_EVENTS: &str = if cfg!(target_os = "linux") {
    "If inotify ran out, raise the sysctls fs.inotify.max_user_watches and max_user_instances."
} else {
    "In a large repository, `git config core.fsmonitor true` gives it file events."
};

pub fn examine(location: &Location, is_wanted: bool, findings: &mut Findings) {
    let state = match client::describe(location) {
        Ok(state) => state,
        Err(error) => {
            return findings.warning(
                TOPIC,
                &format!("unusable, so each call scans for itself: {error}"),
                "Run `gitmux -stop`, or point XDG_RUNTIME_DIR at a short path that is yours alone.",
            );
        }
    };
    match state {
        State::Absent => absent(location, is_wanted, findings),
        State::Busy => findings.fine(TOPIC, "busy with a slow answer, which all callers will share"),
        State::Stuck => findings.warning(
            TOPIC,
            "stuck: it does not answer, so each call scans for itself",
            "It makes way for a new one after 10 s, unless it was suspended. `gitmux -stop` does that now.",
        ),
        State::Ready(description) => ready(&description, findings),
    }
    neighbours(location, findings);
}

fn absent(location: &Location, is_wanted: bool, findings: &mut Findings) {
    let start = if is_wanted { "the first call starts it" } else { "-daemon or -watch would start it" };
    match Watcher::new().and_then(|mut watcher| watcher.add(location.base())) {
        Ok(_) => findings.fine(TOPIC, &format!("not running; {start}")),
        Err(cause) => findings.fine(TOPIC, &format!("not running; {start}, without file events: {cause}")),
    }
}

fn ready(description: &Description, findings: &mut Findings) {
    let running = format!("running as process {}", description.process);
    match &description.sight {
        Sight::Events { directories } => {
            findings.fine(TOPIC, &format!("{running}, watching {directories} directories"))
        }
        Sight::Monitor { cause } => {
            findings.fine(TOPIC, &format!("{running}, with file events from git's monitor: {cause}"))
        }
        Sight::Polling { cause, interval } => findings.warning(
            TOPIC,
            &format!(
                "{running}, but it scans for each call: {cause}. Watchers share one scan every {:.1} s",
                interval.as_secs_f64()
            ),
            FEWER_EVENTS,
        ),
    }
    if description.last_answer_time >= SLOW {
        let time = millis(description.last_answer_time);
        findings.fine(TOPIC, &format!("its last answer took {time}, and was computed once for all callers"));
    }
    if description.bystanders > 0 {
        findings.fine(
            TOPIC,
            &format!("it passed over {} changes to ignored or untracked files", description.bystanders),
        );
    }
}

fn neighbours(location: &Location, findings: &mut Findings) {
    let Ok(folder) = socket::folder() else { return };
    if let Some(preferred) = socket::candidates().first()
        && let Err(error) = socket::prepare(preferred)
    {
        findings.fine(
            TOPIC,
            &format!("XDG_RUNTIME_DIR cannot be used ({error}), so sockets are in {}", folder.display()),
        );
    }
    let own = folder.join(socket::name(location));
    if socket::all_of(location.base()).iter().any(|other| *other != own) {
        findings.fine(
            TOPIC,
            "another daemon serves this work tree for another environment, or for a gitmux that was replaced",
        );
    }
    let warm = socket::all_in(&folder).iter().filter(|(_, stamp)| !socket::is_watched(stamp)).count();
    if warm >= MOST_WARM {
        findings.fine(
            TOPIC,
            &format!(
                "{MOST_WARM} repositories are warm, the most that are kept; the least recently used goes next"
            ),
        );
    }
}
