//! The values that may follow a flag.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use crate::config::Setting;
use crate::render::Section;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum OutputKind {
    Tmux,
    Plain,
    Ansi,
    Bash,
    Zsh,
    Json,
    Vars,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum When {
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Shell {
    Bash,
    Zsh,
    Fish,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum PopupKind {
    Worktrees,
    Summary,
}

impl ValueEnum for Section {
    fn value_variants<'a>() -> &'a [Self] {
        &[
            Self::State,
            Self::Stashes,
            Self::Staged,
            Self::Modified,
            Self::Unmerged,
            Self::Untracked,
            Self::Branches,
            Self::Branch,
            Self::Worktrees,
        ]
    }

    /// The aliases are the names that the gitsummary tool uses.
    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::State => PossibleValue::new("state"),
            Self::Stashes => PossibleValue::new("stashes").alias("stash"),
            Self::Staged => PossibleValue::new("staged").alias("stage"),
            Self::Modified => PossibleValue::new("modified").alias("workdir"),
            Self::Unmerged => PossibleValue::new("unmerged"),
            Self::Untracked => PossibleValue::new("untracked"),
            Self::Branches => PossibleValue::new("branches").alias("branch-all"),
            Self::Branch => PossibleValue::new("branch").alias("branch-current"),
            Self::Worktrees => PossibleValue::new("worktrees"),
        })
    }
}

#[derive(Debug, thiserror::Error)]
pub enum BadValue {
    #[error("expected KEY=VALUE, such as symbols.branch=B:")]
    Setting,
    #[error("expected the start of a shell variable's name, such as git_")]
    Prefix,
}

pub fn setting(given: &str) -> Result<Setting, BadValue> {
    let (key, value) = given.split_once('=').ok_or(BadValue::Setting)?;
    Ok(Setting {
        key: key.to_owned(),
        value: value.to_owned(),
    })
}

/// Checks the value of `-prefix`. The output is given to `eval`, so the prefix may be only the
/// start of a name, perhaps after a keyword.
pub fn variable_prefix(prefix: &str) -> Result<String, BadValue> {
    let name = ["local ", "export "]
        .iter()
        .find_map(|keyword| prefix.strip_prefix(keyword))
        .unwrap_or(prefix);
    let is_name = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_name && !name.starts_with(|c: char| c.is_ascii_digit()) {
        Ok(prefix.to_owned())
    } else {
        Err(BadValue::Prefix)
    }
}
