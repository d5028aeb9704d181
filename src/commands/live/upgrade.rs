//! Notices that our program has been replaced, so that a live process can make way for the new one.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::os::env;
use crate::os::files::stamp::Stamp;
use crate::os::process::{self, program};

const TRIAL_LIMIT: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Upgrade {
    /// The last file that was tried.
    tried: Option<Stamp>,
}

impl Upgrade {
    /// A new program in the place of ours, if it takes `arguments`. Each is offered once.
    pub fn successor(&mut self, arguments: &[OsString]) -> Option<PathBuf> {
        let own = program::own();
        if !own.is_replaced() {
            return None;
        }
        // A package manager may put the new version in another folder, and link to it.
        let path = if own.path.is_file() {
            own.path.clone()
        } else {
            env::find_program("gitmux", &std::env::var_os("PATH")?)?
        };
        let stamp = Stamp::of(&path);
        if std::mem::replace(&mut self.tried, stamp) == stamp {
            return None;
        }
        let trial = process::output(
            Command::new(&path).arg("-V").args(arguments),
            Some(Instant::now() + TRIAL_LIMIT),
        );
        if !trial.is_ok_and(|output| output.status.success()) {
            log::warn!(
                "{} was replaced by a program that does not take our flags",
                path.display()
            );
            return None;
        }
        Some(path)
    }
}
