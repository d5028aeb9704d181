//! What may follow a flag. Each error says what was expected.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::time::Duration;

use crate::config::{self, Setting};
use crate::render::Section;

/// A value that is written as one of a few words.
pub trait Choice: Copy + 'static {
    const WORDS: &[(&str, Self)];
    /// Words that are accepted, but not offered.
    const ALIASES: &[(&str, Self)] = &[];

    fn words() -> Vec<String> {
        Self::WORDS.iter().map(|(word, _)| (*word).to_owned()).collect()
    }

    fn parse(given: &OsStr) -> Result<Self, String> {
        match Self::WORDS.iter().chain(Self::ALIASES).find(|(word, _)| given == *word) {
            Some((_, choice)) => Ok(*choice),
            None => Err(format!("expected one of {}", Self::words().join(", "))),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OutputKind {
    Tmux,
    Plain,
    Ansi,
    Bash,
    Zsh,
    Json,
    Vars,
}

impl Choice for OutputKind {
    const WORDS: &[(&str, Self)] = &[
        ("tmux", Self::Tmux),
        ("plain", Self::Plain),
        ("ansi", Self::Ansi),
        ("bash", Self::Bash),
        ("zsh", Self::Zsh),
        ("json", Self::Json),
        ("vars", Self::Vars),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum When {
    Auto,
    Always,
    Never,
}

impl Choice for When {
    const WORDS: &[(&str, Self)] = &[("auto", Self::Auto), ("always", Self::Always), ("never", Self::Never)];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shell {
    Bash,
    Zsh,
    Fish,
}

impl Choice for Shell {
    const WORDS: &[(&str, Self)] = &[("bash", Self::Bash), ("zsh", Self::Zsh), ("fish", Self::Fish)];
}

impl Choice for Section {
    const WORDS: &[(&str, Self)] = &[
        ("state", Self::State),
        ("stashes", Self::Stashes),
        ("staged", Self::Staged),
        ("modified", Self::Modified),
        ("unmerged", Self::Unmerged),
        ("untracked", Self::Untracked),
        ("branches", Self::Branches),
        ("branch", Self::Branch),
    ];
    /// The names that the gitsummary tool uses.
    const ALIASES: &[(&str, Self)] = &[
        ("stash", Self::Stashes),
        ("stage", Self::Staged),
        ("workdir", Self::Modified),
        ("branch-all", Self::Branches),
        ("branch-current", Self::Branch),
    ];
}

pub fn text(given: &OsStr) -> Result<String, String> {
    given.to_str().map(str::to_owned).ok_or_else(|| "expected text in UTF-8".to_owned())
}

pub fn path(given: &OsStr) -> Result<PathBuf, String> {
    if given.is_empty() { Err("expected a path".to_owned()) } else { Ok(given.into()) }
}

pub fn number(given: &OsStr) -> Result<usize, String> {
    text(given)?.parse().map_err(|_| "expected a number from 0 up".to_owned())
}

pub fn duration(given: &OsStr) -> Result<Duration, String> {
    crate::model::duration::parse(&text(given)?)
}

pub fn sections(given: &OsStr) -> Result<Vec<Section>, String> {
    text(given)?.split(',').map(|word| Section::parse(word.as_ref())).collect()
}

pub fn setting(given: &OsStr) -> Result<Setting, String> {
    let given = text(given)?;
    let (key, value) = given.split_once('=').ok_or("expected KEY=VALUE, such as symbols.branch=B:")?;
    Ok(Setting { key: key.to_owned(), value: value.to_owned() })
}

/// `KEY=` for each key of the config.
pub fn setting_starts() -> Vec<String> {
    config::all_keys().into_iter().map(|key| key + "=").collect()
}

/// The result is given to `eval`, so it may hold only the start of a name, perhaps after a keyword.
pub fn variable_prefix(given: &OsStr) -> Result<String, String> {
    let prefix = text(given)?;
    let name =
        ["local ", "export "].iter().find_map(|keyword| prefix.strip_prefix(keyword)).unwrap_or(&prefix);
    let is_name = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_name && !name.starts_with(|c: char| c.is_ascii_digit()) {
        Ok(prefix)
    } else {
        Err("expected the start of a shell variable's name, such as git_".to_owned())
    }
}
