//! Has tmux redraw its status lines, with one tmux process for all the watchers that have just
//! printed.
//!
//! A redraw shows every line that was printed before it began. So the watchers of a server keep the
//! start of the last one in a file, and take turns under its lock: the first to get there redraws,
//! and the rest find it done.

use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};

use super::{REPLY_LIMIT, ask, shared_file};
use crate::os::files;

/// Long enough for the other watchers to print what they heard from the same daemon.
const GATHERING: Duration = Duration::from_millis(15);
const SHORTEST_INTERVAL: Duration = Duration::from_millis(100);

/// Switches the input of each attached session's pane to the state that it is already in, which
/// redraws status lines and borders. `refresh-client -S` would also restart every `#()` job, and
/// setting an option would repaint every pane. Before 3.2, tmux has neither that effect nor this
/// form of `run-shell`.
const COMMAND: [&str; 3] = [
    "run-shell",
    "-C",
    "#{S:#{?session_attached,select-pane #{?pane_input_off,-d,-e} -t #{pane_id} ; ,}}",
];

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Last {
    began: SystemTime,
    has_worked: bool,
}

#[derive(Debug, PartialEq)]
enum Turn {
    Done { has_worked: bool },
    Wait(Duration),
    Ours,
}

fn turn(last: Option<Last>, printed: SystemTime, is_urgent: bool, now: SystemTime) -> Turn {
    // The clock may have been set back.
    let last = last.filter(|last| last.began <= now);
    if let Some(last) = last.filter(|last| last.began >= printed) {
        return Turn::Done {
            has_worked: last.has_worked,
        };
    }
    let due = last
        .map_or(printed, |last| last.began + SHORTEST_INTERVAL)
        .max(printed + GATHERING);
    match due.duration_since(now) {
        Ok(left) if !is_urgent && !left.is_zero() && left <= SHORTEST_INTERVAL => Turn::Wait(left),
        _ => Turn::Ours,
    }
}

/// Returns whether tmux has drawn what was printed before this call. `is_urgent` is for a line that
/// the user is waiting for, which is not held back to share a redraw with other watchers.
pub fn request(is_urgent: bool) -> bool {
    take_turns(is_urgent).unwrap_or_else(|error| {
        log::debug!("redrawing without regard to other watchers: {error}");
        std::thread::sleep(if is_urgent {
            Duration::ZERO
        } else {
            SHORTEST_INTERVAL
        });
        redraw()
    })
}

fn take_turns(is_urgent: bool) -> io::Result<bool> {
    let printed = SystemTime::now();
    let path = shared_file("redraw")?;
    loop {
        let file = OpenOptions::new()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)?;
        files::lock_by(&file, Instant::now() + REPLY_LIMIT * 2)?;
        let now = SystemTime::now();
        match turn(read(&file), printed, is_urgent, now) {
            Turn::Done { has_worked } => return Ok(has_worked),
            Turn::Wait(time) => {
                drop(file);
                std::thread::sleep(time);
            }
            Turn::Ours => {
                // It is recorded afterwards, since tmux may end this process at any moment.
                let last = Last {
                    began: now,
                    has_worked: redraw(),
                };
                file.write_all_at(
                    format!("{:100}", serde_json::to_string(&last)?).as_bytes(),
                    0,
                )?;
                return Ok(last.has_worked);
            }
        }
    }
}

fn read(mut file: &File) -> Option<Last> {
    let mut text = String::new();
    file.read_to_string(&mut text).ok()?;
    serde_json::from_str(&text).ok()
}

fn redraw() -> bool {
    ask(&COMMAND)
        .inspect_err(|error| log::warn!("cannot redraw, so a line may show a second late: {error}"))
        .is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_redraw_serves_all_who_printed_before_it_and_the_next_keeps_its_distance() {
        let at = |millis| SystemTime::UNIX_EPOCH + Duration::from_millis(millis);
        let wait = |millis| Turn::Wait(Duration::from_millis(millis));
        let last = Some(Last {
            began: at(1000),
            has_worked: false,
        });
        for (last, printed, is_urgent, now, wanted) in [
            (None, 1000, false, 1000, wait(15)),
            (None, 1000, false, 1015, Turn::Ours),
            (last, 990, true, 1005, Turn::Done { has_worked: false }),
            (last, 1001, false, 1005, wait(95)),
            (last, 1001, false, 1100, Turn::Ours),
            (last, 1001, true, 1005, Turn::Ours),
            // The clock was set back, before the line and after it.
            (last, 500, false, 520, Turn::Ours),
            (None, 5000, false, 520, Turn::Ours),
        ] {
            assert_eq!(
                turn(last, at(printed), is_urgent, at(now)),
                wanted,
                "{printed} {now}"
            );
        }
    }
}
