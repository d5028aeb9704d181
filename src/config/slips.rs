//! Slips that YAML either takes without a word, or blames on something else.

use super::problem::{Origin, Problem};
use super::types::Symbols;

/// `line` up to its first `#` or quote. What follows may be text of any kind.
fn before_text(line: &str) -> &str {
    &line[..line.find(['#', '"', '\'']).unwrap_or(line.len())]
}

/// `line` without what is in quotes.
fn outside_quotes(line: &str) -> String {
    let mut outside = String::new();
    let mut open = None;
    let mut is_escaped = false;
    for c in line.chars() {
        match open {
            None if matches!(c, '"' | '\'') => open = Some(c),
            None => outside.push(c),
            Some(quote) if c == quote && !is_escaped => open = None,
            Some(_) => {}
        }
        is_escaped = open == Some('"') && c == '\\' && !is_escaped;
    }
    outside
}

/// The first thing that came along when the config was copied from a web page or another language.
pub fn pasted(text: &str, origin: &Origin) -> Option<Problem> {
    let is_json = text
        .lines()
        .find(|line| !line.trim_start().starts_with("//") && !line.trim().is_empty());
    let is_json = is_json.is_some_and(|first| first.trim_start().starts_with('{'));
    for (number, line) in (1..).zip(text.lines()) {
        let bare = outside_quotes(line);
        let bare = before_text(&bare);
        let (cause, advice) = if line.trim_start().starts_with("```") || line.starts_with("~~~") {
            (
                "a Markdown fence is not YAML",
                "remove the lines of ``` around the config",
            )
        } else if bare.contains(":\u{a0}") || bare.trim_start_matches(' ').starts_with("-\u{a0}") {
            (
                "a no-break space follows the `:` or `-`",
                "YAML needs a plain space there",
            )
        } else if bare.trim_start().starts_with("//")
            || (is_json && (bare.contains("//") || bare.contains("/*")))
        {
            (
                "`//` and `/*` start no comment in JSON or YAML",
                "remove the comment, or start it with #",
            )
        } else {
            continue;
        };
        return Some(origin.at(number).problem(cause).with_advice(advice));
    }
    None
}

/// The lines on which a style or a colour without quotes became a comment, as in
/// `branch: #[fg=red]`.
pub fn swallowed(text: &str, origin: &Origin) -> Vec<Problem> {
    let mut found = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let Some((before, after)) = line.split_once('#') else {
            continue;
        };
        let is_in_quotes = before.matches(['"', '\'']).count() % 2 == 1;
        let expects_value = before.trim_end().ends_with(':') || before.trim() == "-";
        if is_in_quotes || !expects_value || !before.ends_with([' ', '\t']) {
            continue;
        }
        let hex_digits = after.bytes().take_while(u8::is_ascii_hexdigit).count();
        let what = if after.starts_with(['[', '{']) {
            "style"
        } else if hex_digits == 6 && !after[6..].starts_with(char::is_alphanumeric) {
            "colour"
        } else {
            continue;
        };
        found.push(origin.at(number).problem(format!(
            "`{}`: an unquoted {what} is a YAML comment, so it has no effect",
            line.trim()
        )));
    }
    found
}

/// The values that were meant as a symbol, but to YAML are a tag, an anchor, an alias or a null, as
/// in `symbol: !`.
pub fn unquoted_symbols(text: &str, origin: &Origin) -> Vec<Problem> {
    let text_keys = ["symbol", "text", "prefix", "suffix", "separator"];
    let symbols = Symbols::default();
    let takes_text = |key: &str| {
        text_keys.contains(&key) || symbols.entries().iter().any(|(known, _)| *known == key)
    };
    let mut found = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        for entry in before_text(&outside_quotes(line)).split([',', '{', '}']) {
            let Some((key, value)) = entry.split_once(": ") else {
                continue;
            };
            let key = key.trim_start_matches([' ', '\t', '-']);
            let value = value.trim();
            let is_tag = value.starts_with('!') && !value.starts_with("!!");
            if takes_text(key) && (is_tag || matches!(value, "~" | "*" | "&")) {
                let cause = format!("`{key}: {value}` is no text to YAML without quotes");
                found.push(
                    origin
                        .at(number)
                        .problem(cause)
                        .with_advice(format!("write {key}: \"{value}\"")),
                );
            }
        }
    }
    found
}
