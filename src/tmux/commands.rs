//! A list of tmux commands, sent with as few processes as tmux allows.

use bstr::ByteSlice;

use super::client::{self, Error, NO_SESSION};
use super::window_list;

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

/// How to have tmux redraw the bar.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum RedrawWay {
    /// This is always right, but the server leaks a few hundred bytes each time.
    #[default]
    Parsed,
    /// The numbers of the attached sessions, in a server in which no pane has its input off.
    Sessions(Vec<u32>),
}

#[derive(Clone, Default)]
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

    pub fn measure_window_list(&mut self) {
        self.push(&window_list::measure().each_ref().map(String::as_str));
    }

    pub fn redraw(&mut self) {
        self.push(&REDRAW);
    }

    /// Runs a shell command in the background, in the server's environment. tmux expands it first.
    pub fn run_shell(&mut self, format: &str) {
        self.push(&["run-shell", "-b", "-t", NO_SESSION, format]);
    }

    /// Runs the commands, which must print nothing, and then redraws if there is a `way`. Returns the
    /// way to take from now on, if this one has turned out to be outdated.
    pub fn run_and_redraw(mut self, way: Option<RedrawWay>) -> Result<Option<RedrawWay>, Error> {
        match way {
            None => {}
            Some(RedrawWay::Parsed) => self.redraw(),
            Some(RedrawWay::Sessions(sessions)) => {
                for target in sessions.iter().map(|session| format!("${session}:")) {
                    self.push(&[
                        "display-message",
                        "-p",
                        "-t",
                        &target,
                        "#{?pane_input_off,#{pane_id},}",
                    ]);
                    self.push(&["select-pane", "-e", "-t", &target]);
                }
            }
        }
        // No hook tells of a pane whose input is turned off, so it is turned off again.
        let mut mend = Self::default();
        for pane in self.run()?.to_str_lossy().split_whitespace() {
            mend.push(&["select-pane", "-d", "-t", pane]);
        }
        mend.run()?;
        Ok((!mend.batches.is_empty()).then_some(RedrawWay::Parsed))
    }

    /// Each command, with spaces between its words.
    #[cfg(test)]
    pub fn listed(&self) -> Vec<String> {
        let commands = self
            .batches
            .iter()
            .flat_map(|batch| batch.split(|word| word == ";"));
        commands.map(|words| words.join(" ")).collect()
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
