//! The tmux markup that config text may hold.

pub use crate::model::markup::{Token, tokens};

/// The words of a whole `#[...]`. A format stays within its word, whatever commas it holds.
pub fn words(directive: &str) -> Vec<String> {
    let inside = directive[2..].strip_suffix(']').unwrap_or(&directive[2..]);
    let mut words = vec![String::new()];
    for token in tokens(inside) {
        let (Token::Text(text) | Token::Style(text) | Token::Format(text)) = token;
        for c in text.chars() {
            match words.last_mut() {
                Some(word) if !matches!((token, c), (Token::Text(_), ' ' | ',' | '\n')) => {
                    word.push(c)
                }
                _ => words.push(String::new()),
            }
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

pub fn width(markup: &str) -> usize {
    tokens(markup)
        .map(|token| {
            if let Token::Text(text) = token {
                super::text::width(text)
            } else {
                0
            }
        })
        .sum()
}

/// `markup` without its styles and formats.
pub fn visible_text(markup: &str) -> String {
    let text = |token| match token {
        Token::Text(text) => text,
        Token::Style(_) | Token::Format(_) => "",
    };
    tokens(markup).map(text).collect()
}

/// Each `#{...}` and `#(...)` in `markup`, also within a style.
pub fn formats_in(markup: &str) -> Vec<&str> {
    let mut formats = Vec::new();
    for token in tokens(markup) {
        let within = match token {
            Token::Style(style) => tokens(&style[2..]).collect(),
            other => vec![other],
        };
        for token in within {
            if let Token::Format(format) = token {
                formats.push(format);
            }
        }
    }
    formats
}

/// `markup` without its text.
pub fn styles_of(markup: &str) -> String {
    tokens(markup)
        .filter_map(|token| {
            if let Token::Style(style) = token {
                Some(style)
            } else {
                None
            }
        })
        .collect()
}
