//! File events from git's file system monitor, for a daemon that has none of its own.
//!
//! The monitor forgets what is five minutes older than a token that it is asked with. If we asked
//! with the newest each time, the index's token would expire, and the user's next `git status`
//! would scan everything. So we ask with the index's, and hear of some paths more than once.

use std::path::Path;
use std::time::{Duration, Instant};

use bstr::BString;

use super::stopwatch::Stopwatch;
use crate::daemon::policy::budget::{FOLDERS_SHARE, Pause};
use crate::git::Monitor;
use crate::os::events::{ChangeAtPath, FileEvent};
use crate::os::path_of;

/// How often to ask on behalf of subscribers.
const INTERVAL: Duration = Duration::from_millis(250);

/// The most paths that we let the monitor repeat. Beyond this, keeping the index's token alive
/// saves git little, and costs us much.
const MOST_REPEATED: usize = 2000;

pub struct MonitorFeed {
    monitor: Monitor,
    /// The token that we ask with.
    base: BString,
    /// The index's token when we last looked.
    in_index: BString,
    /// The token of the last reply.
    latest: BString,
    pub pause: Pause,
}

impl MonitorFeed {
    /// Starts following the monitor, or returns `None` if it does not answer. Earlier changes are
    /// not reported, so everything must be scanned once after this.
    pub fn start(monitor: &Monitor) -> Option<Self> {
        let token = monitor.query(b"").ok()?.token;
        let monitor = monitor.clone();
        Some(Self {
            monitor,
            base: token.clone(),
            in_index: BString::default(),
            latest: token,
            pause: Pause::new(Instant::now(), INTERVAL),
        })
    }

    /// Every change since the last call. `None` if the monitor does not answer.
    pub fn events(&mut self, root: &Path, in_index: &[u8]) -> Option<Vec<FileEvent>> {
        let stopwatch = Stopwatch::start();
        let reply = self.monitor.query(&self.base).ok()?;
        let mut events = Vec::new();
        match reply.paths() {
            Some(_) if reply.token == self.latest => {}
            Some(paths) => {
                events.extend(paths.map(|path| {
                    FileEvent::Changed(root.join(path_of(path)), ChangeAtPath::Unknown)
                }))
            }
            None => events.push(FileEvent::Overflow),
        }
        if reply.paths().is_none() || events.len() > MOST_REPEATED {
            self.base = reply.token.clone();
        } else if self.in_index != in_index {
            // The index's new token is older than this reply, so asking with it next time misses no
            // change.
            self.in_index = in_index.into();
            if same_session(in_index, &reply.token) {
                self.base = in_index.into();
            }
        }
        self.latest = reply.token;
        self.pause = stopwatch.pause(INTERVAL, FOLDERS_SHARE);
        Some(events)
    }
}

/// Whether two tokens come from the same run of the monitor. A token is `builtin:SESSION:NUMBER`.
/// One from before a restart would be answered with "anything".
fn same_session(one: &[u8], other: &[u8]) -> bool {
    let session = |token: &[u8]| {
        token
            .iter()
            .rposition(|&byte| byte == b':')
            .map(|colon| token[..colon].to_vec())
    };
    session(one) == session(other)
}
