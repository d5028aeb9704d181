//! The pieces of a line, kept apart by how far each can be trusted.

use super::markup::{self, Token};
use super::text;

#[derive(Clone, Debug, PartialEq)]
pub enum Span {
    /// A style from the config. Like `Text`, it is tmux markup.
    Style(String),
    /// Text from the config, or our own.
    Text(String),
    /// A bare word of the layout. A style in it is meant for all that follows.
    Literal(String),
    /// An arrow or a cap.
    Edge(String),
    /// Text from a repository, already printable. Every dialect must show it as it is.
    Name(String),
    /// The start of an item, whose styles end with it.
    Begin,
    /// The end of an item.
    End,
}

impl Span {
    pub fn markup(&self) -> Option<&str> {
        match self {
            Self::Style(markup)
            | Self::Text(markup)
            | Self::Literal(markup)
            | Self::Edge(markup) => Some(markup),
            Self::Name(_) | Self::Begin | Self::End => None,
        }
    }

    pub fn tokens(&self) -> impl Iterator<Item = Token<'_>> {
        let name = if let Self::Name(name) = self {
            Some(Token::Text(name))
        } else {
            None
        };
        markup::tokens(self.markup().unwrap_or_default()).chain(name)
    }
}

/// What a reader sees of the spans, without their styles.
pub fn visible(spans: &[Span]) -> impl Iterator<Item = &str> {
    spans.iter().flat_map(Span::tokens).filter_map(|token| {
        if let Token::Text(text) = token {
            Some(text)
        } else {
            None
        }
    })
}

pub fn width(spans: &[Span]) -> usize {
    visible(spans).map(text::width).sum()
}

pub fn as_item(spans: Vec<Span>) -> Vec<Span> {
    [Span::Begin]
        .into_iter()
        .chain(spans)
        .chain([Span::End])
        .collect()
}
