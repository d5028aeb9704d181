//! From a [`Status`] to the bytes of an output. No I/O, and nothing of libgit2.
//!
//! For the configured line, `layout` walks the items, `components` turns each into spans, `fit` keeps the
//! result within a width, and a [`Dialect`] writes it. The other outputs have one file each.

mod components;
mod debug;
mod dialect;
mod fields;
mod fit;
mod layout;
mod markup;
mod span;
mod style;
mod summary;
mod table;
mod template;
mod text;
mod vars;

use std::collections::BTreeSet;

pub use dialect::Dialect;
pub use fields::environment;
use span::Span;
pub use style::invalid_styles;
pub use summary::{Report, Section};
pub use text::printable;

use crate::config::{Config, Item};
use crate::needs::Fact;
use crate::status::Status;

#[derive(Clone, Debug)]
pub enum Output {
    /// The configured layout.
    Line(Dialect),
    Template(String, Dialect),
    Json,
    /// gitmux's `-dbg` JSON.
    Debug,
    Vars {
        prefix: String,
    },
    Summary(Report),
}

/// Why there is no status to show.
#[derive(Clone, Copy)]
pub enum Failure<'a> {
    /// Outside a repository, with the text that the config gives for that.
    Outside(Option<&'a str>),
    BadConfig(&'a str),
    Other(&'a str),
}

impl Output {
    pub fn facts(&self, config: &Config) -> BTreeSet<Fact> {
        match self {
            Self::Line(_) => {
                let shown = config.layout.iter().filter_map(Item::component).flat_map(components::facts);
                shown.copied().chain([Fact::CountsIfUnborn]).collect()
            }
            Self::Template(template, _) => template::facts(template),
            Self::Json => fields::all_facts(),
            Self::Debug => debug::FACTS.into_iter().chain(Fact::COUNTS).collect(),
            Self::Vars { .. } => vars::FACTS.into_iter().chain(Fact::COUNTS).collect(),
            Self::Summary(report) => report.facts(),
        }
    }

    pub fn render(&self, status: &Status, config: &Config) -> Vec<u8> {
        match self {
            Self::Line(dialect) => dialect.write(&fit::line(status, config)).into(),
            Self::Template(template, dialect) => template::fill(template, status, *dialect).into(),
            Self::Json => fields::json(status).into(),
            Self::Debug => debug::json(status).into(),
            Self::Vars { prefix } => vars::assignments(status, prefix),
            Self::Summary(report) => report.render(status, config).into(),
        }
    }

    /// What stands on stdout in place of a status, if anything.
    pub fn render_failure(&self, failure: Failure) -> Option<Vec<u8>> {
        let line = |dialect: &Dialect, span: Span| Some(dialect.write(&[span]).into());
        match (self, failure) {
            (Self::Vars { prefix }, Failure::Outside(_)) => Some(vars::not_found(prefix)),
            (Self::Vars { prefix }, Failure::BadConfig(cause) | Failure::Other(cause)) => {
                Some(vars::error(cause, prefix))
            }
            (Self::Line(dialect), Failure::Outside(text)) => line(dialect, Span::Text(text?.to_owned())),
            (Self::Template(_, dialect), Failure::Outside(text)) => {
                line(dialect, Span::Text(format!("{}\n", text?)))
            }
            // tmux hides stderr, and a blank bar explains nothing.
            (Self::Line(dialect), Failure::BadConfig(cause)) => {
                line(dialect, Span::Name(format!("gitmux: {}", printable(cause.as_bytes()))))
            }
            _ => None,
        }
    }
}

/// How many cells the configured line takes.
pub fn line_width(status: &Status, config: &Config) -> usize {
    span::width(&fit::line(status, config))
}
