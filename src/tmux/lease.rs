//! Ends the watchers that a reload of tmux's config leaves behind.
//!
//! tmux knows a `#()` job by its text, and keeps one that no format mentions any more for an hour. So each
//! watcher publishes a hash of the formats that it started under, and leaves when it sees another. If it is
//! still wanted, tmux starts it again, and shows its last line meanwhile.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use bstr::ByteSlice;

use super::{ask, server};
use crate::live::socket;

/// If a reload starts no new watcher, nobody publishes anything. So each also asks for itself now and then.
const RENEWAL_INTERVAL: Duration = Duration::from_secs(60);

pub struct Lease {
    file: PathBuf,
    formats: String,
    renewed: Instant,
}

fn formats() -> Option<String> {
    let options = ask(&["show-options", "-g", ";", "show-options", "-gw"])?;
    let calls: Vec<&[u8]> =
        options.lines().filter(|line| line.contains_str("#(") || line.contains_str("gitmux")).collect();
    Some(format!("{:016x}", socket::hash(calls)))
}

impl Lease {
    pub fn take() -> Option<Self> {
        let folder = socket::folder().ok()?.join("tmux");
        let file = folder.join(format!("{:016x}", socket::hash(server()?.0)));
        let formats = formats()?;
        std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&file, &formats)).ok()?;
        Some(Self { file, formats, renewed: Instant::now() })
    }

    pub fn has_ended(&mut self) -> bool {
        let current = if self.renewed.elapsed() < RENEWAL_INTERVAL {
            // It is empty while it is being written.
            std::fs::read_to_string(&self.file).ok().filter(|text| !text.is_empty())
        } else {
            self.renewed = Instant::now();
            formats()
        };
        current.is_some_and(|current| current != self.formats)
    }
}
