//! A history that is made step by step, each at a later date.

use super::Sandbox;

#[derive(Default)]
pub struct Story {
    /// Counts the steps, which also gives each change a place of its own.
    pub step: usize,
    /// All that has been run, for the message of a failure.
    pub script: String,
}

impl Story {
    pub fn run(&mut self, sandbox: &Sandbox, script: &str) {
        self.step += 1;
        let date = format!("@{} +0000", 1_710_000_000 + 10 * self.step);
        self.script += &format!("{script}\n");
        sandbox.sh(&format!(
            "export GIT_AUTHOR_DATE='{date}' GIT_COMMITTER_DATE='{date}'; {script}"
        ));
    }
}
