//! From a [`Status`] to the bytes of an output. No I/O, and nothing of libgit2.

mod data;
mod line;
mod styled;
mod summary;

use std::collections::BTreeSet;

pub use data::fields::environment;
pub use data::template::unknown_placeholders;
pub use line::condition::holds as condition_holds;
pub use line::fit::USEFUL_NAME;
pub use styled::cells::{Backdrop, contrasts};
pub use styled::dialect::Dialect;
pub use styled::markup::{formats_in, visible_text, width as markup_width};
pub use styled::style::{as_style, invalid_styles};
pub use styled::text::{width as text_width, wrap};
pub use summary::{Audience, PageLine, Report, Section, Shelf};

use self::data::{debug, fields, template, vars};
use self::line::{fit, parts};
use self::styled::span::Span;
use crate::config::{BeforeFirstCommit, Config};
use crate::model::needs::Fact;
use crate::model::status::Status;
use crate::os::printable;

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
    /// Outside a repository. The config may have a text for that.
    Outside(&'a Config),
    BadConfig(&'a str),
    Other(&'a str),
}

impl Output {
    pub fn facts(&self, config: &Config) -> BTreeSet<Fact> {
        match self {
            Self::Line(_) => {
                let mut facts = parts::facts(&config.layout);
                if config.options.before_first_commit == BeforeFirstCommit::Fixed {
                    facts.insert(Fact::CountsIfUnborn);
                }
                facts
            }
            Self::Template(template, _) => template::facts(template),
            Self::Json => fields::all_facts(),
            Self::Debug => debug::FACTS.into_iter().chain(Fact::COUNTS).collect(),
            Self::Vars { .. } => vars::FACTS.into_iter().chain(Fact::COUNTS).collect(),
            Self::Summary(report) => report.facts(),
        }
    }

    /// The bytes of this output for `status`. `now` is in seconds since 1970.
    pub fn render(&self, status: &Status, config: &Config, now: u64) -> Vec<u8> {
        match self {
            Self::Line(dialect) => write_line(*dialect, &fit::line(status, config, now), config),
            Self::Template(template, dialect) => template::fill(template, status, *dialect).into(),
            Self::Json => fields::json(status).into(),
            Self::Debug => debug::json(status).into(),
            Self::Vars { prefix } => vars::assignments(status, prefix),
            Self::Summary(report) => report.render(status, config, now).into(),
        }
    }

    /// Whether a reader can see that a partial status is one.
    pub fn marks_partial(&self) -> bool {
        match self {
            Self::Line(_) => true,
            Self::Summary(report) => report.audience != Audience::Json,
            Self::Template(..) | Self::Json | Self::Debug | Self::Vars { .. } => false,
        }
    }

    /// The output for a status, or for being outside a repository. With `terminal`, a line or a
    /// template is as its reader would show it, written in that dialect.
    pub fn preview(
        &self,
        status: Option<&Status>,
        config: &Config,
        now: u64,
        terminal: Option<Dialect>,
    ) -> Vec<u8> {
        let write = |output: &Self| match status {
            Some(status) => output.render(status, config, now),
            None => output
                .render_failure(Failure::Outside(config))
                .unwrap_or_default(),
        };
        match (self, terminal) {
            (Self::Line(_), Some(terminal)) => write(&Self::Line(terminal)),
            (Self::Template(_, Dialect::Tmux), Some(terminal)) => terminal
                .write(&[Span::Text(
                    String::from_utf8_lossy(&write(self)).into_owned(),
                )])
                .into(),
            (Self::Template(template, _), Some(_)) => {
                write(&Self::Template(template.clone(), Dialect::Plain))
            }
            _ => write(self),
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
            (Self::Line(dialect), Failure::Outside(config)) => {
                let text = vec![Span::Text(config.options.outside_repo.clone()?)];
                Some(write_line(*dialect, &fit::cut(text, config), config))
            }
            (Self::Template(_, dialect), Failure::Outside(config)) => line(
                dialect,
                Span::Text(format!("{}\n", config.options.outside_repo.as_ref()?)),
            ),
            // tmux hides stderr, and a blank bar explains nothing.
            (Self::Line(dialect), Failure::BadConfig(cause)) => line(
                dialect,
                Span::Name(format!("gitmux: {}", printable(cause.as_bytes()))),
            ),
            _ => None,
        }
    }
}

fn write_line(dialect: Dialect, spans: &[Span], config: &Config) -> Vec<u8> {
    if config.options.inherit_style {
        dialect.write_inheriting(spans)
    } else {
        dialect.write(spans)
    }
    .into()
}
