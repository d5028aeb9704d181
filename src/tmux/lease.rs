//! Ends the watchers that a reload of tmux's config leaves behind.
//!
//! tmux knows a `#()` job by its text, and keeps one that no format mentions any more for an hour.
//! So each watcher publishes a hash of the formats that it started under, and leaves when it sees
//! another. If it is still wanted, tmux starts it again, and shows its last line meanwhile.

use std::path::PathBuf;
use std::time::Duration;

use bstr::ByteSlice;

use super::{ask, shared_file};
use crate::os::files::runtime;

/// After a reload that starts no new watcher, the hash would stay as it was. So a watcher that
/// finds the file this old computes the hash again.
const RENEWAL_INTERVAL: Duration = Duration::from_secs(60);

pub struct Lease {
    file: PathBuf,
    formats: String,
}

fn formats() -> Option<String> {
    let options = ask(&["show-options", "-g", ";", "show-options", "-gw"]).ok()?;
    let calls: Vec<&[u8]> = options
        .lines()
        .filter(|line| line.contains_str("#(") || line.contains_str("gitmux"))
        .collect();
    Some(runtime::digest(calls))
}

impl Lease {
    pub fn take() -> Option<Self> {
        let file = shared_file("formats").ok()?;
        let formats = formats()?;
        std::fs::write(&file, &formats).ok()?;
        Some(Self { file, formats })
    }

    pub fn has_ended(&mut self) -> bool {
        let age = std::fs::metadata(&self.file)
            .and_then(|file| file.modified())
            .map(|written| written.elapsed());
        if !matches!(age, Ok(Ok(age)) if age < RENEWAL_INTERVAL) {
            self.renew();
        }
        // It is empty while it is being written.
        std::fs::read_to_string(&self.file)
            .is_ok_and(|current| !current.is_empty() && current != self.formats)
    }

    /// The file is emptied first, so that no other watcher asks tmux as well, even if it does not
    /// answer.
    fn renew(&mut self) {
        let Ok(file) = shared_file("formats") else {
            return;
        };
        self.file = file;
        if std::fs::write(&self.file, "").is_ok()
            && let Some(formats) = formats()
        {
            // If this fails, the next renewal makes up for it.
            let _ = std::fs::write(&self.file, formats);
        }
    }
}
