//! The keys of the config file. The doc comments are the descriptions in `-schema`.
//!
//! The defaults stand here so that a run without a config parses nothing. A test holds them equal
//! to `default.gitmux.yml`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::layout::{Component, Item};
use super::one_or_list::OneOrList;
use crate::model::needs::{Engine, IgnoreSubmodules, Policy, TargetRule, Untracked};
use crate::model::pattern::Pattern;

/// A gitmux config file.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(title = "gitmux")]
pub struct Document {
    /// Every setting is under this key.
    pub tmux: Config,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Config {
    /// A built-in base under your keys.
    pub theme: Theme,
    /// The text before each name or number.
    pub symbols: Symbols,
    /// tmux styles. Quote them: a bare `#` starts a YAML comment.
    pub styles: Styles,
    /// What is shown for each operation in progress.
    pub labels: Labels,
    /// What to show, in order.
    pub layout: Vec<Item>,
    pub options: Options,
    /// The branch that each branch will be merged into. The first match decides.
    pub targets: Vec<TargetRule>,
    /// Keys for some work trees only. Every entry that matches is laid over the file, in order.
    // Only here for the schema and as a known key: `Layers::load` takes the list out before this is
    // decoded.
    #[schemars(with = "Vec<OverrideSchema>")]
    overrides: Vec<String>,
    /// Named variations of this config, for `-view NAME` and tmux's `#{E:@gitmux_NAME}`.
    // A view is decoded only when it is asked for, as a layer of its own.
    #[schemars(with = "BTreeMap<String, ViewSchema>")]
    views: IgnoredAny,
    /// Keys to lay over the built-in view of `set -g @gitmux-windows on`.
    #[schemars(with = "ViewSchema")]
    window_list: IgnoredAny,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            theme: Theme::default(),
            symbols: Symbols::default(),
            styles: Styles::default(),
            labels: Labels::default(),
            layout: vec![
                Component::Branch.into(),
                Component::RemoteBranch.into(),
                Component::Divergence.into(),
                Item::Literal(" - ".into()),
                Component::Flags.into(),
            ],
            options: Options::default(),
            targets: Vec::new(),
            overrides: Vec::new(),
            views: IgnoredAny,
            window_list: IgnoredAny,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Theme {
    #[default]
    Default,
    Ascii,
    Nerd,
    Powerline,
    Starship,
    Lean,
    Pill,
}

impl Theme {
    pub fn text(self) -> &'static str {
        match self {
            Self::Default => include_str!("../../../themes/default.yml"),
            Self::Ascii => include_str!("../../../themes/ascii.yml"),
            Self::Nerd => include_str!("../../../themes/nerd.yml"),
            Self::Powerline => include_str!("../../../themes/powerline.yml"),
            Self::Starship => include_str!("../../../themes/starship.yml"),
            Self::Lean => include_str!("../../../themes/lean.yml"),
            Self::Pill => include_str!("../../../themes/pill.yml"),
        }
    }
}

/// Declares a struct of strings, each with its default.
macro_rules! texts {
    ($name:ident { $($(#[$doc:meta])* $key:ident: $default:literal,)* }) => {
        #[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
        #[serde(default)]
        pub struct $name {
            $($(#[$doc])* pub $key: String,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default.into(),)* }
            }
        }

        impl $name {
            /// Each key with its value.
            pub fn entries(&self) -> Vec<(&'static str, &str)> {
                vec![$((stringify!($key), &self.$key),)*]
            }

            pub fn entries_mut(&mut self) -> Vec<(&'static str, &mut String)> {
                vec![$((stringify!($key), &mut self.$key),)*]
            }
        }
    };
}

texts!(Symbols {
    branch: "⎇ ",
    /// Before the hash of a detached HEAD.
    hashprefix: ":",
    /// In `head`, before the branch that a detached HEAD is at.
    detached: "",
    ahead: "↑·",
    behind: "↓·",
    staged: "● ",
    conflict: "✖ ",
    modified: "✚ ",
    untracked: "… ",
    stashed: "⚑ ",
    clean: "✔",
    dirty: "●",
    would_conflict: "↯",
    safe_to_remove: "⌫",
    insertions: "Σ",
    deletions: "Δ",
    repo: "",
    worktree: "",
    tag: "",
    target: "",
    push: "",
    unpushed: "⇡",
    age: "",
    active: "",
    subject: "",
    /// Ends a line whose counts are not known yet.
    timeout: "⧗",
    /// Ends a line from which `max_width` has left something out.
    more: "›",
    /// Between powerline segments.
    arrow: "\u{e0b0}",
    /// Before a run of segments, in place of any arrow there.
    cap_open: "",
    /// After a run of segments, in place of any arrow there.
    cap_close: "",
});

texts!(Styles {
    /// Before each component.
    clear: "#[none]",
    /// After the last component. May be empty.
    reset: "#[fg=default,bg=default]",
    state: "#[fg=red,bold]",
    branch: "#[fg=white,bold]",
    remote: "#[fg=cyan]",
    divergence: "#[fg=yellow]",
    staged: "#[fg=green,bold]",
    conflict: "#[fg=red,bold]",
    modified: "#[fg=red,bold]",
    untracked: "#[fg=magenta,bold]",
    stashed: "#[fg=cyan,bold]",
    clean: "#[fg=green,bold]",
    insertions: "#[fg=green]",
    deletions: "#[fg=red]",
    repo: "#[fg=blue,bold]",
    worktree: "#[fg=blue]",
    tag: "#[fg=yellow]",
    hash: "#[fg=yellow]",
    target: "#[fg=blue]",
    push: "#[fg=magenta]",
    unpushed: "#[fg=yellow]",
    age: "#[fg=green]",
    active: "#[fg=green]",
    subject: "#[fg=default]",
    timeout: "#[fg=yellow,bold]",
});

texts!(Labels {
    rebase: "[rebase]",
    am: "[am]",
    /// When git's files do not say which of the two it is.
    #[serde(rename = "am-rebase")]
    am_rebase: "[am-rebase]",
    merge: "[merge]",
    #[serde(rename = "cherry-pick")]
    cherry_pick: "[cherry-pick]",
    revert: "[revert]",
    bisect: "[bisect]",
});

/// Only for the schema, which adds every key of [`Config`] to it.
#[derive(JsonSchema)]
#[schemars(
    rename = "Override",
    description = "Keys of the config, for the work trees that `path` matches."
)]
#[expect(dead_code)]
struct OverrideSchema {
    /// A glob for the work tree's root, or a list of them.
    path: OneOrList<String>,
    /// Act as if this were outside any repository.
    disable: Option<bool>,
}

/// Only for the schema, which adds every key of [`Config`] to it.
#[derive(JsonSchema)]
#[schemars(
    rename = "View",
    description = "Keys of the config, other than `views`, `overrides` and `window_list`."
)]
struct ViewSchema {}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Options {
    /// Trim branch names to this many cells; 0 never trims.
    pub branch_max_len: i64,
    /// To fit `max_width`, trim branch names below this many cells only as a last resort; 0 lets
    /// gitmux choose.
    pub branch_min_len: usize,
    /// The part of a name that trimming removes.
    pub branch_trim: Trim,
    /// Stands for the trimmed part, and counts toward the limit.
    pub ellipsis: String,
    /// Replacements made in branch names before trimming, in order.
    pub branch_rewrite: Vec<Rewrite>,
    /// Show no symbol for a clean tree.
    pub hide_clean: bool,
    /// Show ahead before behind.
    pub swap_divergence: bool,
    /// Put a space between behind and ahead.
    pub divergence_space: bool,
    /// Show each flag's symbol alone.
    pub flags_without_count: bool,
    /// The text between neighbouring components.
    pub separator: String,
    /// The side of a powerline segment that its arrow is on.
    pub arrow_side: Side,
    /// Fit the line into this many cells; 0 is no limit.
    pub max_width: usize,
    /// Return to the colours of the text before the line, in place of the bar's.
    pub inherit_style: bool,
    /// What to show while the branch has no commits.
    pub before_first_commit: BeforeFirstCommit,
    /// Text to show outside a repository, with exit status 0.
    pub outside_repo: Option<String>,
    /// What a run that times out shows.
    pub on_timeout: OnTimeout,
    /// Overrides git's `status.showUntrackedFiles`.
    pub untracked: Untracked,
    /// Overrides git's settings for ignoring changes in submodules.
    pub ignore_submodules: IgnoreSubmodules,
    /// Run the clean filters that a repository's own config names.
    pub trust_repo_filters: bool,
    /// Who counts files and lines.
    pub engine: Engine,
    /// Keep the status warm in one background process for each repository.
    pub daemon: bool,
    /// While a tmux pane runs one of these programs, it counts as outside any repository.
    pub remote_commands: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            branch_max_len: 0,
            branch_min_len: 0,
            branch_trim: Trim::Right,
            ellipsis: "…".into(),
            branch_rewrite: Vec::new(),
            hide_clean: false,
            swap_divergence: false,
            divergence_space: false,
            flags_without_count: false,
            separator: " ".into(),
            arrow_side: Side::Right,
            max_width: 0,
            inherit_style: false,
            before_first_commit: BeforeFirstCommit::Fixed,
            outside_repo: None,
            on_timeout: OnTimeout::Nothing,
            untracked: Untracked::Auto,
            ignore_submodules: IgnoreSubmodules::Auto,
            trust_repo_filters: false,
            engine: Engine::Auto,
            daemon: false,
            remote_commands: [
                "ssh",
                "autossh",
                "sshpass",
                "mosh",
                "mosh-client",
                "et",
                "telnet",
            ]
            .map(String::from)
            .into(),
        }
    }
}

impl Options {
    pub fn policy(&self) -> Policy {
        Policy {
            untracked: self.untracked,
            ignore_submodules: self.ignore_submodules,
            trust_repo_filters: self.trust_repo_filters,
            engine: self.engine,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Trim {
    Left,
    Right,
    Center,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    Left,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum OnTimeout {
    Nothing,
    /// What is already known, and `symbols.timeout`.
    Partial,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum BeforeFirstCommit {
    /// The branch, `[no commits yet]` and the flags.
    Fixed,
    Layout,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Rewrite {
    /// A regular expression. Every match is replaced.
    pub pattern: Pattern,
    /// The replacement, in which `${1}` is the first group.
    #[serde(default)]
    pub replace: String,
}

impl Rewrite {
    /// The rule that leaves nothing of any name.
    pub fn to_nothing() -> Option<Self> {
        let pattern = Pattern::try_from(".+".to_owned()).ok()?;
        let replace = String::new();
        Some(Self { pattern, replace })
    }
}
