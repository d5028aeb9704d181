//! Has a watcher carry on as the new program when its own is replaced, so that it shares the new daemons.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::sys::stamp::Stamp;
use crate::sys::{self, process, program};

const TRIAL_LIMIT: Duration = Duration::from_secs(2);

pub struct Upgrade {
    arguments: Vec<OsString>,
    /// The last file that was tried and would not do.
    refused: Option<Stamp>,
}

impl Upgrade {
    pub fn new(arguments: Vec<OsString>) -> Self {
        // The first call notes which file we are.
        program::own();
        Self { arguments, refused: None }
    }

    /// Returns unless there is a successor that takes our flags. Without one we carry on as we are.
    pub fn take_if_any(&mut self) {
        if !program::own().is_replaced() {
            return;
        }
        let Some(path) = successor() else { return };
        let stamp = Stamp::of(&path);
        if std::mem::replace(&mut self.refused, stamp) == stamp {
            return;
        }
        let trial = process::output(
            Command::new(&path).arg("-V").args(&self.arguments),
            Some(Instant::now() + TRIAL_LIMIT),
        );
        if trial.is_ok_and(|output| output.status.success()) {
            // It returns only if it fails.
            let _ = Command::new(&path).args(&self.arguments).exec();
            process::ignore_broken_pipes();
        }
    }
}

/// A package manager may put the new version in another folder, and link to it.
fn successor() -> Option<PathBuf> {
    let own = &program::own().path;
    if own.is_file() { Some(own.clone()) } else { sys::find_program("gitmux", &std::env::var_os("PATH")?) }
}
