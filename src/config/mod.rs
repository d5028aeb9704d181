//! The config: a theme, the user's file, its overrides, a view and `-set`, laid over the defaults
//! key by key.

mod gitsummary;
mod layers;
mod mistakes;
mod problem;
mod syntax;
mod typed;

pub use gitsummary::GitSummary;
pub use layers::audit::ThemeKey;
pub use layers::location::{locate, usual_places};
pub use layers::overrides::Override;
pub use layers::print::{view as printed_view, with_settings as printed};
pub use layers::setting::Setting;
pub use layers::stack::Layers;
pub use layers::views::WINDOW_LIST;
pub use problem::{Origin, Problem, ProblemKind, nearest};
pub use syntax::keys::DEFAULT_FILE;
pub use typed::condition::{Condition, Test};
pub use typed::layout::{Component, Item, Mapping, Only, Start, all_mappings};
pub use typed::schema::{possible_settings, schema, theme_names};
pub use typed::types::{BeforeFirstCommit, Config, OnTimeout, Rewrite, Side, Trim};
