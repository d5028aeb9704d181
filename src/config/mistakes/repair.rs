//! Explains why a config does not load, by finding a small change to one line with which it does.
//!
//! The parser's message is in its own terms, and often about a later line. A change is offered only
//! after it has been tried, so a wrong guess here costs nothing.

use std::cmp::Reverse;

use super::line::{self, Line, quoted};
use super::slips;
use crate::config::problem::{Origin, Problem};
use crate::config::syntax::decode;
use crate::config::syntax::yaml;
use crate::config::typed::types::Document;

/// Each trial reads the whole file again.
const LARGEST_FILE: usize = 64 << 10;
const MOST_TRIALS: usize = 100;

/// A longer value could not be shown in a message.
const LONGEST_VALUE: usize = 120;

const NEEDS_QUOTES: &str = "a value needs quotes";

/// How far a text gets, from worst to best. A failure has its line.
#[derive(PartialEq, PartialOrd)]
enum Progress {
    Unparsed(usize),
    Undecoded(usize),
    /// With this many unknown keys.
    Loaded(Reverse<usize>),
}

fn progress(text: &str, origin: &Origin) -> Progress {
    let line = |problem: Problem| problem.origin.line.unwrap_or_default();
    match yaml::parse(text, origin).map(|node| decode::decode::<Document>(&node)) {
        Err(problem) => Progress::Unparsed(line(problem)),
        Ok(Err(problem)) => Progress::Undecoded(line(problem)),
        Ok(Ok((_, unknown))) => Progress::Loaded(Reverse(unknown.len())),
    }
}

/// The line at fault, with what is wrong and what to write. `None` if no small change helps.
pub fn find(text: &str, origin: &Origin) -> Option<Problem> {
    if text.len() > LARGEST_FILE {
        return None;
    }
    let before = progress(text, origin);
    let (Progress::Unparsed(blamed) | Progress::Undecoded(blamed)) = before else {
        return None;
    };
    let lines = line::lines(text);
    let mut trials = Vec::new();
    let may_be_slip =
        |line: &&Line| line.value.len() <= LONGEST_VALUE && !slips::is_deliberate(line.value, text);
    for line in lines.iter().filter(may_be_slip) {
        let changes = changes(line).into_iter();
        trials.extend(changes.map(|(cause, changed)| (line.number, cause, changed)));
    }
    trials.sort_by_key(|(number, ..)| number.abs_diff(blamed));
    trials.truncate(MOST_TRIALS);
    if matches!(before, Progress::Unparsed(_)) {
        trials.extend(other_indentations(&lines, blamed));
    }

    let mut best = None;
    let mut furthest = before;
    for (number, cause, changed) in trials {
        let mut all: Vec<&str> = text.lines().collect();
        all[number - 1] = &changed;
        let reached = progress(&all.join("\n"), origin);
        let is_at_fault_still =
            matches!(reached, Progress::Unparsed(at) | Progress::Undecoded(at) if at == number);
        if reached > furthest && !is_at_fault_still {
            furthest = reached;
            best = Some((number, cause, changed));
        }
        if furthest == Progress::Loaded(Reverse(0)) {
            break;
        }
    }
    let (number, cause, changed) = best?;
    let advice = match cause {
        BADLY_INDENTED => format!(
            "start it with {} spaces",
            changed.len() - changed.trim_start().len()
        ),
        _ => format!("write {}", changed.trim()),
    };
    Some(origin.at(number).problem(cause).with_advice(advice))
}

/// What may be wrong with a line, likeliest first, each with the line as it would then be meant.
fn changes(line: &Line) -> Vec<(&'static str, String)> {
    let value = line.value;
    let mut values = Vec::new();
    if line.key.is_none() {
        values.extend(missing_punctuation(value));
    }
    if let Some(bare) = value
        .strip_suffix([',', ';'])
        .filter(|bare| !bare.is_empty())
    {
        values.push(("nothing may follow the value", bare.to_owned()));
    }
    values.extend(broken_quotes(value));
    let is_collection = value.starts_with(['[', '{']) && value.contains([',', ':']);
    if is_collection {
        values.extend(broken_collection(value));
    } else if line.key.is_some() || line.is_item() {
        if !slips::reads_as_typed(value) && !slips::is_quoted(value) {
            values.push((NEEDS_QUOTES, quoted(value)));
        }
        if line.key.is_some() && value.contains(',') {
            values.push(("a list needs brackets", format!("[{value}]")));
        }
    }
    let lines = values
        .into_iter()
        .map(|(cause, value)| (cause, line.with_value(&value)));
    lines.collect()
}

/// For a line in which no key was found.
fn missing_punctuation(content: &str) -> Option<(&'static str, String)> {
    if let Some(item) = content
        .strip_prefix('-')
        .filter(|item| !item.starts_with('-'))
    {
        return Some(("a space must follow the `-`", format!("- {item}")));
    }
    let (name, rest) = content.split_at(line::name_length(content));
    let rest = rest.trim_start();
    let (cause, value) = match rest.split_at_checked(1) {
        _ if name.is_empty() => return None,
        Some((":", value)) => ("a space must follow the `:`", value),
        Some(("=", value)) => ("a key takes `:`, not `=`", value),
        _ => ("a `:` must follow the key", rest),
    };
    Some((cause, format!("{name}: {}", value.trim_start())))
}

fn broken_quotes(value: &str) -> Option<(&'static str, String)> {
    let quote = value.chars().next().filter(|c| matches!(c, '"' | '\''))?;
    let inside = &value[1..];
    match inside.strip_suffix(quote) {
        _ if inside.is_empty() => None,
        None if inside.contains(quote) => Some((
            "quotes must enclose the whole value",
            quoted(&inside.replacen(quote, "", 1)),
        )),
        None => Some((
            "a quote is not closed",
            quoted(inside.trim_end_matches(['"', '\'', '”', '’'])),
        )),
        Some(text) if text.contains(quote) => Some(("a quote ends the text early", quoted(text))),
        Some(text) if text.contains('\\') => {
            Some(("in double quotes, `\\` starts an escape", quoted(text)))
        }
        Some(_) => None,
    }
}

/// For a list or a mapping that is written on one line.
fn broken_collection(value: &str) -> Vec<(&'static str, String)> {
    let mut changes = Vec::new();
    for (open, close) in [('[', ']'), ('{', '}')] {
        if value.matches(open).count() > value.matches(close).count() {
            changes.push(("a bracket is not closed", format!("{value}{close}")));
        }
    }
    let Some(inside) = value[1..].strip_suffix([']', '}']) else {
        return changes;
    };
    let quote_if_needed = |entry: &str| {
        let word = entry
            .rsplit_once(": ")
            .map_or(entry, |(_, word)| word)
            .trim();
        let word = word.strip_suffix('}').unwrap_or(word);
        if slips::reads_as_typed(word) || word.contains(['"', '\'']) || word.starts_with(['[', '{'])
        {
            return entry.to_owned();
        }
        entry.replacen(word, &quoted(word), 1)
    };
    let entries: Vec<String> = inside.split(", ").map(quote_if_needed).collect();
    let changed = value.replacen(inside, &entries.join(", "), 1);
    if changed != value {
        changes.push((NEEDS_QUOTES, changed));
    }
    changes
}

const BADLY_INDENTED: &str = "this line is not indented like its neighbours";

/// The blamed line and the one before it, each lined up with the lines around them.
fn other_indentations(lines: &[Line], blamed: usize) -> Vec<(usize, &'static str, String)> {
    let Some(at) = lines.iter().position(|line| line.number == blamed) else {
        return Vec::new();
    };
    // The parser's own message is plain enough for a tab.
    if lines[at].text.trim_start_matches(' ').starts_with('\t') {
        return Vec::new();
    }
    let mut depths: Vec<usize> = lines[..lines.len().min(at + 2)]
        .iter()
        .map(Line::indentation)
        .collect();
    depths.sort_unstable();
    depths.dedup();
    let mut changes = Vec::new();
    for line in lines[at.saturating_sub(1)..=at].iter().rev() {
        depths.sort_by_key(|depth| depth.abs_diff(line.indentation()));
        for &depth in depths
            .iter()
            .filter(|&&depth| depth != line.indentation())
            .take(4)
        {
            let changed = format!("{:depth$}{}", "", line.text.trim_start());
            changes.push((line.number, BADLY_INDENTED, changed));
        }
    }
    changes
}
