//! A real repository for the unit tests that need one.

use std::path::PathBuf;
use std::process::Command;

use super::{Collector, Context, Journal, Location, Note, Search};
use crate::model::needs::{Fact, Needs};
use crate::model::status::Files;
use crate::os::files::inputs::Inputs;

const MARKER: &str = "GITMUX_TEST_SCRATCH";

pub struct Scratch {
    pub root: PathBuf,
}

impl Scratch {
    /// The code under test reads `HOME` and git's variables, which threads share. So this runs the
    /// calling test again in a process with its own, and returns `None` once that has passed. In
    /// that process it returns a repository with one commit of the files `a` and `d/b`.
    pub fn enter() -> Option<Self> {
        if let Some(top) = std::env::var_os(MARKER) {
            let scratch = Self {
                root: PathBuf::from(top).join("r"),
            };
            std::fs::create_dir(&scratch.root).unwrap();
            scratch
                .sh("git init -qb main; mkdir d; echo 1 | tee a d/b; git add .; git commit -qm 1");
            // The stat data of a file that has just been written vouches for nothing.
            std::thread::sleep(std::time::Duration::from_millis(50));
            return Some(scratch);
        }
        let folder = tempfile::tempdir().unwrap();
        let top = folder.path().canonicalize().unwrap();
        std::fs::write(
            top.join(".gitconfig"),
            "[user]\nname = t\nemail = t@example.invalid\n",
        )
        .unwrap();
        let mut test = Command::new(std::env::current_exe().unwrap());
        test.args(["--exact", std::thread::current().name().unwrap()])
            .env_clear();
        test.env("PATH", std::env::var_os("PATH").unwrap())
            .env("GIT_CONFIG_NOSYSTEM", "1");
        let output = test.env("HOME", &top).env(MARKER, &top).output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(
            output.status.success() && report.contains("1 passed"),
            "{report}"
        );
        None
    }

    #[track_caller]
    pub fn sh(&self, script: &str) {
        let output = Command::new("sh")
            .args(["-ec", script])
            .current_dir(&self.root)
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{script}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }

    /// Collects the untracked files with their names, and returns them with the notes on how they
    /// were found.
    pub fn untracked(&self) -> (Files, Vec<Note>) {
        let inputs = Inputs::default();
        let journal = Journal::default();
        let context = Context {
            journal: Some(&journal),
            ..Context::new(&inputs, None)
        };
        let location = Location::find(
            &Search {
                dir: self.root.clone(),
                ..Search::default()
            },
            context,
        )
        .unwrap();
        let needs = Needs {
            facts: [Fact::Untracked, Fact::FileNames].into(),
            ..Needs::default()
        };
        let status = Collector::default()
            .collect(&location, &needs, context)
            .unwrap();
        (status.changes.untracked.unwrap(), journal.notes())
    }
}
