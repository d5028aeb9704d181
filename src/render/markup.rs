//! The tmux markup that config text may hold.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// Text that is shown as it is. `##` gives a `#`.
    Text(&'a str),
    /// A whole `#[...]`. Without its `]`, the rest of the text.
    Style(&'a str),
    /// A whole `#{...}` or `#(...)`, which only tmux can expand.
    Format(&'a str),
}

pub fn tokens(mut rest: &str) -> impl Iterator<Item = Token<'_>> {
    std::iter::from_fn(move || {
        let (length, token): (usize, fn(_) -> _) = match rest.as_bytes() {
            [] => return None,
            [b'#', b'#' | b',' | b'}', ..] => {
                rest = &rest[1..];
                (1, Token::Text)
            }
            [b'#', b'[', ..] => (enclosed(rest, b'[', b']'), Token::Style),
            [b'#', b'{', ..] => (enclosed(rest, b'{', b'}'), Token::Format),
            [b'#', b'(', ..] => (enclosed(rest, b'(', b')'), Token::Format),
            [_, after @ ..] => (
                1 + after
                    .iter()
                    .position(|&byte| byte == b'#')
                    .unwrap_or(after.len()),
                Token::Text,
            ),
        };
        let (taken, after) = rest.split_at(length);
        rest = after;
        Some(token(taken))
    })
}

/// The position of the bracket that closes the first in `text`.
pub fn closing_bracket(text: &str, open: u8, close: u8) -> Option<usize> {
    let mut depth = 0;
    text.bytes().position(|byte| {
        depth += i32::from(byte == open) - i32::from(byte == close);
        byte == close && depth == 0
    })
}

/// The length of `text` up to and including the bracket that closes its first, or all of it if none
/// does.
fn enclosed(text: &str, open: u8, close: u8) -> usize {
    closing_bracket(text, open, close).map_or(text.len(), |at| at + 1)
}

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

#[cfg(test)]
mod tests {
    use super::Token::*;

    #[test]
    fn splits_styles_and_formats_from_text() {
        assert_eq!(
            super::tokens("#[fg=#{?a,#{b},c}]é##[#{x}#a#").collect::<Vec<_>>(),
            [
                Style("#[fg=#{?a,#{b},c}]"),
                Text("é"),
                Text("#"),
                Text("["),
                Format("#{x}"),
                Text("#a"),
                Text("#")
            ]
        );
    }
}
