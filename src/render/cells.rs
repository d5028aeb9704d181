//! The colours that tmux gives the text of a line, for finding what cannot be seen.

use anstyle::{Ansi256Color, Color, Effects, Style};

use super::markup::{self, Token};
use super::style;

/// What a line is drawn on.
#[derive(Clone, Default)]
pub struct Backdrop {
    /// The bar's own style, as words such as `bg=green`.
    pub style: String,
    /// All that stands before the line in its format.
    pub before: String,
}

/// The pieces of `line`, which is written for tmux, that have the colour of their background.
pub fn invisible_text<'a>(line: &'a str, backdrop: &Backdrop) -> Vec<&'a str> {
    let bars = style::apply(Style::new(), &format!("#[{}]", backdrop.style)).unwrap_or_default();
    let mut current = bars;
    let mut default = bars;
    let mut is_invisible_after = |token: Token| {
        if let Token::Style(directive) = token {
            match directive {
                "#[push-default]" => default = current,
                "#[pop-default]" => default = bars,
                _ => current = style::apply_over(current, default, directive).unwrap_or(current),
            }
        }
        let number = |colour| {
            if let Color::Ansi(basic) = colour {
                Ansi256Color::from(basic).into()
            } else {
                colour
            }
        };
        let [text, background] =
            [current.get_fg_color(), current.get_bg_color()].map(|colour| colour.map(number));
        (text.is_some() && text == background) || current.get_effects().contains(Effects::HIDDEN)
    };
    for token in markup::tokens(&backdrop.before) {
        is_invisible_after(token);
    }
    let mut found = Vec::new();
    for token in markup::tokens(line) {
        if is_invisible_after(token)
            && let Token::Text(text) = token
            && !text.trim().is_empty()
        {
            found.push(text.trim());
        }
    }
    found
}
