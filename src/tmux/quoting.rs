//! Makes text safe for the shell and for tmux's formats.

use crate::model::markup;

/// The option that holds a `#`. Unlike `##`, it gives one whatever follows.
pub const HASH_OPTION: &str = "@_gitmux_hash";

/// `text` as one word of a shell command.
pub fn shell_word(text: &str) -> String {
    format!("'{}'", text.replace('\'', r#"'"'"'"#))
}

/// A format that gives `text`, for a command that tmux expands once.
pub fn literal(text: &str) -> String {
    text.replace('#', "##")
}

/// A format for the value of `name` as one shell word. `#{q:...}` would leave a newline unescaped.
pub fn quoted_value(modifiers: &str, name: &str) -> String {
    format!(r#"'#{{{modifiers}s/'/'"'"'/:{name}}}'"#)
}

/// Turns shell words into a format that gives them, with each `#{...}` in them expanded and no other
/// `#` special. Also returns the options that this format refers to, with their values.
///
/// A `#{...}` that starts a word may stand for any number of words. Within a word or in quotes, its
/// value is only text.
pub fn words_as_format(words: &str) -> (String, Vec<(String, String)>) {
    let mut options = vec![(HASH_OPTION.to_owned(), "#".to_owned())];
    let mut format = String::new();
    let mut quote = None;
    let mut is_at_start = true;
    let mut rest = words;
    while let Some(first) = rest.chars().next() {
        let is_format = rest.starts_with("#{");
        let length = match first {
            _ if is_format => markup::pieces(rest)
                .next()
                .map_or(rest.len(), |(format, _)| format.len()),
            '\\' if quote != Some('\'') => rest.chars().take(2).map(char::len_utf8).sum(),
            _ => first.len_utf8(),
        };
        let (piece, following) = rest.split_at(length);
        rest = following;
        if !is_format {
            format += &piece.replace('#', &format!("#{{{HASH_OPTION}}}"));
        } else if is_at_start {
            format += piece;
        } else {
            let name = format!("@_gitmux_format{}", options.len());
            format.extend(quote);
            format += &quoted_value("E;", &name);
            format.extend(quote);
            options.push((name, piece.to_owned()));
        }
        match (quote, first) {
            (None, '\'' | '"') => quote = Some(first),
            (Some(open), _) if open == first => quote = None,
            _ => {}
        }
        is_at_start = quote.is_none() && first.is_whitespace();
    }
    (format, options)
}
