//! Where the `log` crate's records go.
//!
//! `GITMUX_LOG=debug` sends them to stderr in any mode. Nobody reads the stderr of a daemon or a
//! tmux job, so daemons and watchers also keep them, and always their warnings and errors, in one
//! small file.

use std::collections::HashSet;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use bstr::ByteSlice;
use log::{Level, LevelFilter, Log, Metadata, Record};

use super::files::runtime;
use super::{clock, printable};

/// A file that reaches this size loses its older half.
const LARGEST_FILE: usize = 64 << 10;
const LONGEST_MESSAGE: usize = 1000;

struct Logger {
    wanted: LevelFilter,
    /// The name of this process in the log file. `None` if it writes only to stderr.
    name: Option<String>,
    /// The last warning or error that was written. A lasting fault is met again at each try, and
    /// its repeats would push everything else out of the file.
    last_error: Mutex<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("GITMUX_LOG must be off, error, warn or debug, not {0:?}")]
pub struct BadLevel(String);

/// Starts the log. A process that gives its `name` also keeps its errors in the file. With a bad
/// `GITMUX_LOG`, the log starts as it would without one.
pub fn start(name: Option<String>) -> Result<(), BadLevel> {
    let given = std::env::var("GITMUX_LOG").unwrap_or_default();
    let parsed = if given.is_empty() {
        Ok(LevelFilter::Off)
    } else {
        given.parse()
    };
    let wanted = *parsed.as_ref().unwrap_or(&LevelFilter::Off);
    let level = if name.is_some() {
        wanted.max(LevelFilter::Warn)
    } else {
        wanted
    };
    if level != LevelFilter::Off
        && log::set_boxed_logger(Box::new(Logger {
            wanted,
            name,
            last_error: Mutex::default(),
        }))
        .is_ok()
    {
        log::set_max_level(level);
    }
    parsed.map(drop).map_err(|_| BadLevel(given))
}

impl Logger {
    fn is_repeated(&self, error: &str) -> bool {
        self.last_error
            .try_lock()
            .is_ok_and(|mut last| std::mem::replace(&mut *last, error.into()) == error)
    }
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= log::max_level()
    }

    fn log(&self, record: &Record) {
        let mut message = printable(record.args().to_string().replace('\n', " ").as_bytes());
        message.truncate(message.floor_char_boundary(LONGEST_MESSAGE));
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let level = record.level();
        let name = printable(self.name.as_deref().unwrap_or("gitmux").as_bytes());
        let line = format!(
            "{:.3} {level} {name} [{}]: {message}\n",
            time.as_secs_f64(),
            std::process::id()
        );
        // There is nowhere left to report a failure of either write.
        if level <= self.wanted {
            let _ = rustix::io::write(rustix::stdio::stderr(), line.as_bytes());
        }
        if self.name.is_some() && !(level <= Level::Warn && self.is_repeated(&message)) {
            let _ = open().and_then(|file| append(&file, &line));
        }
    }

    fn flush(&self) {}
}

pub fn path() -> io::Result<PathBuf> {
    Ok(runtime::subfolder("log")?.join("gitmux.log"))
}

fn open() -> io::Result<File> {
    OpenOptions::new()
        .read(true)
        .append(true)
        .create(true)
        .mode(0o600)
        .open(path()?)
}

/// Appends a line, after dropping the file's older half if it is full. Of several processes that
/// find the file full, the one that gets its lock shortens it.
fn append(mut file: &File, line: &str) -> io::Result<()> {
    if file.metadata()?.len() as usize + line.len() > LARGEST_FILE && file.try_lock().is_ok() {
        let mut old = Vec::new();
        file.read_to_end(&mut old)?;
        let newer_half = &old[old.len().saturating_sub(LARGEST_FILE / 2)..];
        file.set_len(0)?;
        file.write_all(
            newer_half
                .split_once_str("\n")
                .map_or(&[], |(_, whole_lines)| whole_lines),
        )?;
    }
    file.write_all(line.as_bytes())
}

/// The last `count` different warnings and errors in the file, oldest first, each with its age.
pub fn latest_errors(count: usize) -> Vec<(Duration, String)> {
    let text = path().and_then(std::fs::read).unwrap_or_default();
    let parse = |line: &[u8]| {
        let (time, rest) = line.to_str().ok()?.split_once(' ')?;
        let (level, message) = rest.split_once(' ')?;
        let seconds: u64 = time.split_once('.')?.0.parse().ok()?;
        let age = Duration::from_secs(clock::seconds_since_1970().saturating_sub(seconds));
        (level.parse::<Level>().ok()? <= Level::Warn).then(|| (age, message.to_owned()))
    };
    // Several processes may have logged the same error, which is listed once.
    let mut seen = HashSet::new();
    let is_new = |(_, message): &(Duration, String)| {
        seen.insert(message.split_once("]: ").map(|(_, text)| text.to_owned()))
    };
    let mut errors: Vec<_> = text
        .lines()
        .rev()
        .filter_map(parse)
        .filter(is_new)
        .take(count)
        .collect();
    errors.reverse();
    errors
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_stays_small_and_keeps_its_newest_lines_whole() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        for number in 0..5000 {
            let file = OpenOptions::new()
                .read(true)
                .append(true)
                .create(true)
                .open(&path)
                .unwrap();
            append(&file, &format!("{number:050}\n")).unwrap();
            assert!(file.metadata().unwrap().len() as usize <= LARGEST_FILE);
        }
        let text = std::fs::read_to_string(&path).unwrap();
        let count = text.lines().count();
        assert!(
            count > 600
                && text
                    .lines()
                    .eq((5000 - count..5000).map(|number| format!("{number:050}")))
        );
    }
}
