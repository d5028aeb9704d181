//! The one scanner of tmux's markup: styles, formats, jobs and the escapes of `#`.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// Text that is shown as it is. `##` gives a `#`.
    Text(&'a str),
    /// A whole `#[...]`. Without its `]`, the rest of the text.
    Style(&'a str),
    /// A whole `#{...}` or `#(...)`, which only tmux can expand. Unclosed, the rest of the text.
    Format(&'a str),
}

pub fn tokens(markup: &str) -> impl Iterator<Item = Token<'_>> {
    pieces(markup).map(|(_, token)| token)
}

/// Each token, after the piece of the markup that spells it.
pub fn pieces(mut rest: &str) -> impl Iterator<Item = (&str, Token<'_>)> {
    std::iter::from_fn(move || {
        let whole = rest.len();
        let (length, token): (usize, fn(_) -> _) = match rest.as_bytes() {
            [] => return None,
            [b'#', b'#' | b',' | b'}', ..] => (2, |escape: &str| Token::Text(&escape[1..])),
            [b'#', b'[', ..] => (closed_length(rest).unwrap_or(whole), Token::Style),
            [b'#', b'{' | b'(', ..] => (closed_length(rest).unwrap_or(whole), Token::Format),
            [_, after @ ..] => {
                let next_hash = after.iter().position(|&byte| byte == b'#');
                (next_hash.map_or(whole, |at| at + 1), Token::Text)
            }
        };
        let (piece, after) = rest.split_at(length);
        rest = after;
        Some((piece, token(piece)))
    })
}

/// The length of the style, format or job that `markup` starts with, if that is closed.
fn closed_length(markup: &str) -> Option<usize> {
    let (open, close) = match markup.as_bytes().get(1)? {
        b'[' => (b'[', b']'),
        b'(' => (b'(', b')'),
        _ => {
            return outer_positions(&markup[2..], &['}'])
                .next()
                .map(|at| at + 3);
        }
    };
    let mut depth = 0;
    let end = markup.bytes().position(|byte| {
        depth += i32::from(byte == open) - i32::from(byte == close);
        byte == close && depth == 0
    });
    end.map(|at| at + 1)
}

/// What stands between the brackets of a [`Token::Format`], or `None` if it is not closed.
pub fn inside(format: &str) -> Option<&str> {
    closed_length(format).map(|length| &format[2..length - 1])
}

/// Where `markup` has one of `wanted` that is neither escaped nor within a `#{...}`. Mirrors tmux's
/// `format_skip`.
pub fn outer_positions(markup: &str, wanted: &[char]) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    let mut characters = markup.char_indices().peekable();
    std::iter::from_fn(move || {
        loop {
            match characters.next()? {
                (_, '#') => {
                    let escaped = characters.next_if(|&(_, next)| ",#{}:".contains(next));
                    depth += usize::from(matches!(escaped, Some((_, '{'))));
                }
                (_, '}') if depth > 0 => depth -= 1,
                (at, character) if depth == 0 && wanted.contains(&character) => return Some(at),
                _ => {}
            }
        }
    })
}

/// Splits what is inside a `#{...}` at its own commas.
pub fn arguments(inside: &str) -> Vec<&str> {
    let mut start = 0;
    let ends = outer_positions(inside, &[',']).chain([inside.len()]);
    ends.map(|end| &inside[std::mem::replace(&mut start, end + 1)..end])
        .collect()
}

/// Each `#{...}` and `#(...)` in `markup`, also within a style or another format.
pub fn all_formats(markup: &str) -> Vec<&str> {
    let mut formats = Vec::new();
    for token in tokens(markup) {
        match token {
            Token::Text(_) => {}
            Token::Style(style) => formats.extend(all_formats(&style[2..])),
            Token::Format(format) => {
                formats.push(format);
                formats.extend(all_formats(&format[2..]));
            }
        }
    }
    formats
}

/// The option whose value `format` expands in turn, as `#{E:@x}` and `#{T;=/40:status-right}` do.
pub fn expanded_option(format: &str) -> Option<&str> {
    let inside =
        inside(format).filter(|inside| format.starts_with("#{") && !inside.starts_with('?'))?;
    let colon = outer_positions(inside, &[':']).next()?;
    let mut modifiers = inside[..colon].split(';');
    modifiers
        .any(|modifier| matches!(modifier, "E" | "T"))
        .then_some(&inside[colon + 1..])
}

#[cfg(test)]
mod tests {
    use super::Token::*;
    use super::*;

    #[test]
    fn splits_styles_and_formats_from_text() {
        assert_eq!(
            tokens("#[fg=#{?a,#{b},c}]é##[#{x#}}#a#").collect::<Vec<_>>(),
            [
                Style("#[fg=#{?a,#{b},c}]"),
                Text("é"),
                Text("#"),
                Text("["),
                Format("#{x#}}"),
                Text("#a"),
                Text("#")
            ]
        );
    }

    #[test]
    fn only_a_formats_own_commas_and_colon_divide_it() {
        assert_eq!(arguments("?#{==:a,b},x#,y,"), ["?#{==:a,b}", "x#,y", ""]);
        let formats = [
            "#{T;=/#{a:b}:right}",
            "#{E:#{@x}}",
            "#{?#{E:a},b:c,}",
            "#{b:path}",
            "#{E:x",
        ];
        assert_eq!(
            formats.map(expanded_option),
            [Some("right"), Some("#{@x}"), None, None, None]
        );
    }
}
