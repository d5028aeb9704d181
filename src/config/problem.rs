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
        Self {
            source: source.into(),
            line: None,
        }
    }

    pub fn at(&self, line: usize) -> Self {
        Self {
            source: self.source.clone(),
            line: Some(line),
        }
    }

    pub fn problem(&self, cause: impl Into<String>) -> Problem {
        Problem {
            origin: self.clone(),
            kind: ProblemKind::Mistake,
            cause: cause.into(),
            advice: None,
        }
    }

    pub fn missing_file(&self) -> Problem {
        Problem {
            kind: ProblemKind::MissingFile,
            ..self.problem("no such file")
        }
    }

    /// A problem from an error of the YAML or JSON parser. Such an error ends with a line and a
    /// column, which go into the advice, since the origin has the line already.
    pub fn syntax_problem(&self, error: &dyn fmt::Display) -> Problem {
        let message = error.to_string();
        match message.split_once(" at line ") {
            Some((cause, place)) => self.problem(cause).with_advice(format!("at line {place}")),
            None => self.problem(message),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ProblemKind {
    MissingFile,
    Mistake,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub origin: Origin,
    pub kind: ProblemKind,
    cause: String,
    /// What to do about it, or further detail. The bar has no room for that.
    advice: Option<String>,
}

impl Problem {
    pub fn with_advice(self, advice: impl Into<String>) -> Self {
        Self {
            advice: Some(advice.into()),
            ..self
        }
    }

    /// Names the key whose value is at fault.
    pub fn about(self, key: &str) -> Self {
        Self {
            cause: format!("{key}: {}", self.cause),
            ..self
        }
    }

    /// The problem in few words, for the bar: with the file's name alone, and without the advice.
    pub fn brief(&self) -> String {
        let source = &*self.origin.source;
        let name = Path::new(source)
            .file_name()
            .and_then(|name| name.to_str())
            .unwrap_or(source);
        Origin {
            source: name.into(),
            line: self.origin.line,
        }
        .problem(&self.cause)
        .to_string()
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.origin.source)?;
        if let Some(line) = self.origin.line {
            write!(out, ":{line}")?;
        }
        write!(out, ": {}", self.cause)?;
        self.advice
            .as_ref()
            .map_or(Ok(()), |advice| write!(out, "; {advice}"))
    }
}

impl std::error::Error for Problem {}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let scored = candidates
        .iter()
        .map(|&candidate| (strsim::jaro_winkler(&word, candidate), candidate));
    scored
        .filter(|&(score, _)| score > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}
