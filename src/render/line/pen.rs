//! Keeps each item's style to itself.
//!
//! In tmux a colour lasts until another is set. So an item would take whatever the one before it
//! left, and its look would change with the state. This follows the styles through a line, and adds
//! those that put things back. It undoes only what the line itself has set: a background that the
//! user's format gave the whole line stays.

use std::collections::BTreeMap;

use crate::render::styled::markup::{self, Token};
use crate::render::styled::span::Span;

const COLOUR_KEYS: [&str; 3] = ["fg", "bg", "us"];

/// Stands for a colour that a format may have set.
const UNKNOWN: &str = "?";

/// What the line has set so far.
#[derive(Clone, Default, PartialEq)]
struct Pen {
    /// For each of `COLOUR_KEYS` that is not at its default, the colour as it is spelled.
    colours: BTreeMap<&'static str, String>,
    /// The words that have switched attributes on or off since the last `none`.
    attributes: Vec<String>,
}

impl Pen {
    fn follow(&mut self, markup: &str) {
        for token in markup::tokens(markup) {
            match token {
                Token::Style(directive) => markup::words(directive)
                    .iter()
                    .for_each(|word| self.take(word)),
                Token::Format(_) => self.set_colour("fg", UNKNOWN),
                Token::Text(_) => {}
            }
        }
    }

    fn take(&mut self, word: &str) {
        if let Some((name, colour)) = word.split_once('=')
            && let Some(key) = COLOUR_KEYS
                .into_iter()
                .find(|key| key.eq_ignore_ascii_case(name))
        {
            return self.set_colour(key, colour);
        }
        let lower = word.to_ascii_lowercase();
        match lower.as_str() {
            "default" => *self = Self::default(),
            "none" => self.attributes.clear(),
            _ if word.starts_with('#') => self.set_colour("fg", UNKNOWN),
            _ if crate::render::styled::style::is_attribute(&lower) => self.attributes.push(lower),
            _ => {}
        }
    }

    fn set_colour(&mut self, key: &'static str, colour: &str) {
        if colour.eq_ignore_ascii_case("default") {
            self.colours.remove(key);
        } else {
            self.colours.insert(key, colour.to_owned());
        }
    }

    fn after(&self, styles: &[Span]) -> Self {
        let mut pen = self.clone();
        styles
            .iter()
            .filter_map(Span::markup)
            .for_each(|markup| pen.follow(markup));
        pen
    }

    /// The style that makes this pen `wanted`, but for what the `coming` styles set anyway. A
    /// colour that is not known cannot be set again.
    fn change_to(&mut self, wanted: Self, coming: &[Span]) -> Option<Span> {
        let unchanged = self.after(coming);
        let changed = wanted.after(coming);
        let mut words = Vec::new();
        for key in COLOUR_KEYS {
            if unchanged.colours.get(key) != changed.colours.get(key) {
                let colour = wanted.colours.get(key).filter(|&colour| colour != UNKNOWN);
                words.push(format!(
                    "{key}={}",
                    colour.map_or("default", String::as_str)
                ));
            }
        }
        if unchanged.attributes != changed.attributes {
            words.push("none".into());
            words.extend(wanted.attributes.iter().cloned());
        }
        *self = wanted;
        (!words.is_empty()).then(|| Span::Style(format!("#[{}]", words.join(","))))
    }
}

/// Replaces each [`Span::Begin`] and [`Span::End`] with the style that is needed there. An item
/// starts from what the bare words before it have set, and leaves things as it found them.
pub fn confine(spans: &[Span]) -> Vec<Span> {
    let mut line = Vec::with_capacity(spans.len());
    let mut outer = Vec::new();
    let mut pen = Pen::default();
    let mut base = Pen::default();
    // A change is put off until something follows, since the next item may want another.
    let mut wanted: Option<Pen> = None;
    for (position, span) in spans.iter().enumerate() {
        match span {
            Span::Begin => {
                outer.push((wanted.take().unwrap_or_else(|| pen.clone()), base.clone()));
                wanted = Some(base.clone());
            }
            Span::End => {
                if let Some((pen_before, base_before)) = outer.pop() {
                    wanted = Some(pen_before);
                    base = base_before;
                }
            }
            Span::Style(_) | Span::Text(_) | Span::Literal(_) | Span::Edge(_) | Span::Name(_) => {
                if let Some(wanted) = wanted.take() {
                    let rest = &spans[position..];
                    let is_style = |span: &&Span| matches!(span, Span::Style(style) if markup::width(style) == 0);
                    line.extend(
                        pen.change_to(wanted, &rest[..rest.iter().take_while(is_style).count()]),
                    );
                }
                if let Some(markup) = span.markup() {
                    pen.follow(markup);
                }
                if let Span::Literal(markup) = span {
                    base.follow(markup);
                }
                line.push(span.clone());
            }
        }
    }
    line
}
