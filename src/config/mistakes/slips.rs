//! Slips that YAML either takes without a word, or blames on something else.

use super::line::{self, Line, quoted};
use crate::config::problem::{Origin, Problem};
use crate::config::syntax::node::Value;
use crate::config::syntax::yaml;
use crate::config::typed::types::{Labels, Styles, Symbols};

/// The keys outside `symbols`, `labels` and `styles` whose value is text to show.
const TEXT_KEYS: [&str; 9] = [
    "symbol",
    "text",
    "prefix",
    "suffix",
    "separator",
    "cap_open",
    "cap_close",
    "ellipsis",
    "outside_repo",
];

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

fn is_unusual_space(c: char) -> bool {
    c.is_whitespace() && !c.is_ascii()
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
        } else if line
            .trim_start_matches([' ', '\t'])
            .starts_with(is_unusual_space)
            && !bare.trim().is_empty()
        {
            (
                "a no-break or wide space is used for indentation",
                "YAML needs plain spaces, so type the start of each line anew",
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

/// The text that YAML makes of `value` on a line of its own, if it makes text of it.
fn read_alone(value: &str) -> Option<String> {
    let document = yaml::parse(&format!("key: {value}"), &Origin::new("")).ok()?;
    match &document.get(&["key"])?.value {
        Value::Scalar(text) => Some(text.clone()),
        _ => None,
    }
}

pub fn reads_as_typed(value: &str) -> bool {
    value.is_empty() || read_alone(value).is_some_and(|text| text == value)
}

pub fn is_quoted(value: &str) -> bool {
    value.starts_with(['"', '\'']) && read_alone(value).is_some()
}

/// Whether `value` is one of YAML's own devices, and no symbol that only looks like one. An anchor
/// and an alias each need the other in `file`.
pub fn is_deliberate(value: &str, file: &str) -> bool {
    let is_paired = |sign: char, other: char| {
        let name = value
            .strip_prefix(sign)
            .and_then(|rest| rest.split(' ').next());
        name.is_some_and(|name| !name.is_empty() && file.contains(&format!("{other}{name}")))
    };
    value == "null" || value.starts_with("!!") || is_paired('&', '*') || is_paired('*', '&')
}

/// What a config that loads holds to no purpose, or to another than the one that was meant.
pub fn passed_over(text: &str, origin: &Origin) -> Vec<Problem> {
    let symbols = Symbols::default();
    let is_symbol = |key: &str| {
        TEXT_KEYS.contains(&key) || symbols.entries().iter().any(|(known, _)| *known == key)
    };
    let labels = Labels::default();
    let styles = Styles::default();
    let others = [labels.entries(), styles.entries()].concat();
    let takes_text = |key: &str| is_symbol(key) || others.iter().any(|(known, _)| *known == key);

    let lines = line::lines(text);
    let mut found = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        let place = origin.at(line.number);
        let next = lines.get(at + 1);
        if at > 0 && matches!(line.text.trim_end(), "---" | "...") && next.is_some() {
            let cause = format!("`{}` ends the config, so the rest is not read", line.value);
            found.push(place.problem(cause).with_advice("remove that line"));
            break;
        }
        let goes_on = next.is_some_and(|next| is_within(next, line));
        for (key, value) in entries(line).into_iter().filter(|_| !goes_on) {
            // No value is the default of `outside_repo`.
            if key.is_some_and(|key| !takes_text(key)) || (key, value) == (Some("outside_repo"), "")
            {
                continue;
            }
            let has_lost_space =
                key.is_some_and(is_symbol) && line.text.ends_with(&format!("{value} "));
            if let Some((cause, meant)) = misread(value, has_lost_space, text) {
                let lead = key.map(|key| format!("{key}: ")).unwrap_or_default();
                let problem =
                    place.problem(format!("`{}` {cause}", format!("{lead}{value}").trim_end()));
                found.push(problem.with_advice(format!("write {lead}{meant}")));
            }
        }
    }
    found
}

/// Whether `next` is part of the value that `line` starts.
fn is_within(next: &Line, line: &Line) -> bool {
    let start_of_key = line.lead.find(|c: char| c != ' ' && c != '-');
    let depth = start_of_key.unwrap_or(line.indentation());
    let starts_list = line.value.is_empty()
        && next.indentation() == depth
        && next.text.trim_start().starts_with('-');
    next.indentation() > depth || starts_list
}

/// The line's own key and value, or those of the mappings and lists that are written on it.
fn entries<'a>(line: &Line<'a>) -> Vec<(Option<&'a str>, &'a str)> {
    if !line.value.starts_with(['[', '{']) {
        let is_entry = line.key.is_some() || line.is_item();
        return is_entry
            .then_some((line.key, line.value))
            .into_iter()
            .collect();
    }
    let mut entries = Vec::new();
    let mut quote = None;
    let mut start = 0;
    for (at, c) in line.value.char_indices() {
        match quote {
            Some(open) if c == open => quote = None,
            None if matches!(c, '"' | '\'') => quote = Some(c),
            None if "[]{},".contains(c) => {
                let entry = line.value[start..at].trim();
                start = at + 1;
                entries.push(match entry.split_once(": ") {
                    Some((key, value)) if !key.starts_with(['"', '\'']) => {
                        (Some(key), value.trim())
                    }
                    _ => (None, entry),
                });
            }
            _ => {}
        }
    }
    entries.retain(|(key, value)| !value.is_empty() && (key.is_some() || !value.contains(':')));
    entries
}

/// If YAML reads a value otherwise than it was probably meant, says how, and what to write.
fn misread(value: &str, has_lost_space: bool, file: &str) -> Option<(&'static str, String)> {
    // `swallowed` reports these.
    let is_style =
        value.starts_with('#') && !swallowed(&format!("key: {value}"), &Origin::new("")).is_empty();
    if is_deliberate(value, file) || is_style || value.starts_with('"') {
        return None;
    }
    let curly = ['“', '”', '‘', '’'];
    let bare = value.trim_matches('\'');
    let has_escape = bare.split("\\u").skip(1).any(|after| {
        after
            .get(..4)
            .is_some_and(|code| code.bytes().all(|byte| byte.is_ascii_hexdigit()))
    });
    if has_escape {
        Some((
            "has an escape, which works only in double quotes",
            format!("\"{bare}\""),
        ))
    } else if value.chars().count() > 1 && value.starts_with(curly) && value.ends_with(curly) {
        Some((
            "has curly quotes, which are shown as text",
            quoted(value.trim_matches(curly)),
        ))
    } else if value.starts_with('\'') {
        None
    } else if value.is_empty() {
        Some((
            "has no value, which keeps the default",
            "\"\" for none".to_owned(),
        ))
    } else if !reads_as_typed(value) {
        Some(("is read as something else without quotes", quoted(value)))
    } else if has_lost_space {
        Some((
            "loses the space at its end without quotes",
            quoted(&format!("{value} ")),
        ))
    } else {
        None
    }
}
