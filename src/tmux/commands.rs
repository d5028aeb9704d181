//! A list of tmux commands, sent with as few processes as tmux allows.

use super::client::{self, Error};

/// One tmux process takes about 16 KB, and at most 1,000 arguments.
const MOST_BYTES: usize = 15_000;
const MOST_ARGUMENTS: usize = 900;

/// Switches the input of each attached session's pane to the state that it is already in, which
/// redraws status lines and borders. `refresh-client -S` would also restart every `#()` job, and
/// setting an option would repaint every pane. Before 3.2, tmux has neither that effect nor this
/// form of `run-shell`.
const REDRAW: [&str; 3] = [
    "run-shell",
    "-C",
    "#{S:#{?session_attached,select-pane #{?pane_input_off,-d,-e} -t #{pane_id} ; ,}}",
];

#[derive(Default)]
pub struct Commands {
    /// The arguments of each tmux process.
    batches: Vec<Vec<String>>,
}

impl Commands {
    pub fn push(&mut self, command: &[&str]) {
        // tmux takes a final semicolon for the end of the command.
        let words: Vec<String> = command
            .iter()
            .map(|word| {
                word.strip_suffix(';')
                    .map_or_else(|| word.to_string(), |start| format!(r"{start}\;"))
            })
            .collect();
        let size = |words: &[String]| words.iter().map(|word| word.len() + 1).sum::<usize>();
        match self.batches.last_mut() {
            Some(batch)
                if size(batch) + size(&words) < MOST_BYTES
                    && batch.len() + words.len() < MOST_ARGUMENTS =>
            {
                batch.push(";".into());
                batch.extend(words);
            }
            _ => self.batches.push(words),
        }
    }

    pub fn set_option(&mut self, name: &str, value: &str) {
        self.push(&["set-option", "-g", "--", name, value]);
    }

    pub fn unset_option(&mut self, name: &str) {
        self.push(&["set-option", "-gqu", name]);
    }

    /// Sets a variable that formats can read, and that panes do not inherit. Nothing is repainted.
    pub fn set_hidden(&mut self, name: &str, value: &str) {
        self.push(&["set-environment", "-gh", "--", name, value]);
    }

    pub fn unset_variable(&mut self, name: &str) {
        self.push(&["set-environment", "-gu", name]);
    }

    pub fn redraw(&mut self) {
        self.push(&REDRAW);
    }

    /// Runs the commands in order, and returns what they print. The first that fails ends the rest.
    pub fn run(&self) -> Result<Vec<u8>, Error> {
        let mut printed = Vec::new();
        for batch in &self.batches {
            let arguments: Vec<&str> = batch.iter().map(String::as_str).collect();
            printed.extend(client::ask(&arguments).inspect_err(|_| client::restore_socket())?);
            printed.push(b'\n');
        }
        Ok(printed)
    }
}
