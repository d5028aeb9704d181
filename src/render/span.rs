//! The pieces of a line, kept apart by how far each can be trusted.

use super::{markup, text};

#[derive(Clone, Debug, PartialEq)]
pub enum Span {
    /// A style from the config. Like `Text`, it is tmux markup.
    Style(String),
    /// Text from the config, or our own.
    Text(String),
    /// Text from a repository, already printable. Every dialect must show it as it is.
    Name(String),
}

pub fn width(spans: &[Span]) -> usize {
    let width = |span: &Span| match span {
        Span::Style(markup) | Span::Text(markup) => markup::width(markup),
        Span::Name(name) => text::width(name),
    };
    spans.iter().map(width).sum()
}
