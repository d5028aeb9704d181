//! One line of a config, as the person who typed it would read it: a key, and all that follows as
//! its value.

pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
    /// The indentation, any `- `, and the key with its `: `.
    pub lead: &'a str,
    /// `None` for an item of a list, and for a line that has no key.
    pub key: Option<&'a str>,
    /// The rest of the line, less a comment.
    pub value: &'a str,
}

/// The lines that are neither blank nor comments.
pub fn lines(text: &str) -> Vec<Line<'_>> {
    let has_content = |(_, line): &(usize, &str)| {
        let line = line.trim();
        !line.is_empty() && !line.starts_with('#')
    };
    let numbered = (1..).zip(text.lines()).filter(has_content);
    numbered
        .map(|(number, text)| Line::new(number, text))
        .collect()
}

impl<'a> Line<'a> {
    fn new(number: usize, text: &'a str) -> Self {
        let content = text.trim_start();
        let content = content.strip_prefix("- ").unwrap_or(content).trim_start();
        let (name, after) = content.split_at(name_length(content));
        let after_colon = after
            .strip_prefix(':')
            .filter(|rest| !name.is_empty() && (rest.is_empty() || rest.starts_with(' ')));
        let rest = after_colon.map_or(content, str::trim_start);
        Self {
            number,
            text,
            lead: &text[..text.len() - rest.len()],
            key: after_colon.map(|_| name),
            value: without_comment(rest),
        }
    }

    pub fn indentation(&self) -> usize {
        self.text.len() - self.text.trim_start_matches(' ').len()
    }

    pub fn is_item(&self) -> bool {
        self.key.is_none() && self.lead.contains('-')
    }

    pub fn with_value(&self, value: &str) -> String {
        let gap = if self.lead.ends_with(':') { " " } else { "" };
        format!("{}{gap}{value}", self.lead)
    }
}

/// The length of the start of `text` that could be a key.
pub fn name_length(text: &str) -> usize {
    text.find(|c: char| !c.is_ascii_alphanumeric() && !"_-".contains(c))
        .unwrap_or(text.len())
}

/// People set a comment off by a space on each side, so `#[bold]` and a lone `#` are values.
fn without_comment(rest: &str) -> &str {
    if rest.starts_with("# ") && rest.trim_end() != "#" {
        return "";
    }
    let mut starts = rest.match_indices(" # ").map(|(at, _)| &rest[..at]);
    let unquoted = starts.find(|value| value.matches(['"', '\'']).count() % 2 == 0);
    unquoted.unwrap_or(rest).trim_end()
}

/// `text` as a string of YAML.
pub fn quoted(text: &str) -> String {
    if text.contains(['"', '\\']) {
        format!("'{}'", text.replace('\'', "''"))
    } else {
        format!("\"{text}\"")
    }
}
