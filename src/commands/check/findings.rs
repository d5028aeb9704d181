//! The report that `-check` builds up.

use anstyle::{AnsiColor, Style};

use crate::config::{Problem, ProblemKind};
use crate::os::printable;

pub struct Findings {
    text: String,
    is_coloured: bool,
    has_problem: bool,
}

impl Findings {
    pub fn new(is_coloured: bool) -> Self {
        Self {
            text: String::new(),
            is_coloured,
            has_problem: false,
        }
    }

    fn add(
        &mut self,
        level: &str,
        colour: AnsiColor,
        topic: &str,
        text: &str,
        remedy: Option<&str>,
    ) {
        let style = if self.is_coloured {
            colour.on_default()
        } else {
            Style::new()
        };
        let mut lines = format!(
            "{style}{level:<8}{style:#} {topic}: {}\n",
            printable(text.as_bytes())
        );
        if let Some(remedy) = remedy {
            lines += &format!("{:9}{}\n", "", printable(remedy.as_bytes()));
        }
        // The same thing may be found by several ways.
        if !self.text.contains(&lines) {
            self.text += &lines;
        }
    }

    pub fn fine(&mut self, topic: &str, text: &str) {
        self.add("ok", AnsiColor::Green, topic, text, None);
    }

    /// Adds something that is worth knowing, but is no verdict on how things are now.
    pub fn note(&mut self, topic: &str, text: &str) {
        self.add("note", AnsiColor::Cyan, topic, text, None);
    }

    /// Adds a finding with which the bar works, but perhaps not as the user meant.
    pub fn warning(&mut self, topic: &str, text: &str, remedy: &str) {
        self.add("warning", AnsiColor::Yellow, topic, text, Some(remedy));
    }

    /// Adds a finding that makes the bar blank, cut or wrong.
    pub fn problem(&mut self, topic: &str, text: &str, remedy: &str) {
        self.has_problem = true;
        self.add("problem", AnsiColor::Red, topic, text, Some(remedy));
    }

    pub fn preview(&mut self, line: &str) {
        self.text += &format!(
            "\npreview: {}\n",
            if line.is_empty() { "(blank)" } else { line }
        );
    }

    pub fn has_problem(&self) -> bool {
        self.has_problem
    }

    pub fn text(&self) -> &str {
        &self.text
    }
}

/// What to tell the user to do about a config that does not load.
pub fn config_remedy(problem: &Problem) -> &'static str {
    match problem.kind {
        ProblemKind::MissingFile => {
            "Make it, empty if the defaults will do, or stop naming it with -cfg, @gitmux-config or $GITMUX_CONFIG."
        }
        ProblemKind::Mistake => "Mend it; `gitmux -printcfg` shows a valid one.",
    }
}
