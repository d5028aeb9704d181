//! A mistake in a config, and where it is.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    /// A file's path, or the flag that gave the value.
    pub source: Arc<str>,
    pub line: Option<usize>,
}

impl Origin {
    pub fn new(source: &str) -> Self {
        Self { source: source.into(), line: None }
    }

    pub fn at(&self, line: usize) -> Self {
        Self { source: self.source.clone(), line: Some(line) }
    }

    pub fn problem(&self, message: impl Into<String>) -> Problem {
        Problem { origin: self.clone(), message: message.into() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub origin: Origin,
    pub message: String,
}

pub const NO_SUCH_FILE: &str = "no such file";

impl Problem {
    pub fn is_missing_file(&self) -> bool {
        self.message == NO_SUCH_FILE
    }

    /// Names the key, for a value that was decoded on its own.
    pub fn about(self, key: &str) -> Self {
        self.origin.problem(format!("{key}: {}", self.message))
    }

    /// With the file's name alone, and without the advice after a `;`: the bar is narrow.
    pub fn brief(&self) -> String {
        let source = &*self.origin.source;
        let name = Path::new(source).file_name().and_then(|name| name.to_str()).unwrap_or(source);
        let cause = self.message.split("; ").next().unwrap_or_default();
        Origin { source: name.into(), line: self.origin.line }.problem(cause).to_string()
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.origin.line {
            Some(line) => write!(out, "{}:{line}: {}", self.origin.source, self.message),
            None => write!(out, "{}: {}", self.origin.source, self.message),
        }
    }
}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let scored = candidates.iter().map(|&candidate| (strsim::jaro_winkler(&word, candidate), candidate));
    scored
        .filter(|&(score, _)| score > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}
