//! Makes a tmux format safe to expand: with a mark in the place of each `#()` job, which would
//! otherwise be run.
//!
//! Jobs may hide in the options that a format refers to, so those are read raw and written out in
//! place. What tmux then makes of the result shows which jobs it reaches, for which pane, and what
//! stands before them.

use crate::render::closing_bracket;

/// How far references between options are followed. There is a limit because an option may refer to
/// itself.
const DEEPEST_REFERENCE: usize = 8;

/// A job's mark is its number and the pane's id between these. With nothing between them, they show
/// where one of tmux's own options, such as `status-right`, begins.
const OPEN: char = '⟦';
const CLOSE: char = '⟧';

pub struct Job {
    /// The option of tmux's own whose format leads to it.
    pub place: String,
    /// The job's command, as it stands after `#(`.
    pub text: String,
    pub is_closed: bool,
}

pub struct JobMasker<'a> {
    /// Gives an option's raw value.
    option: &'a dyn Fn(&str) -> String,
    pub jobs: Vec<Job>,
    /// An option that still holds `#{gitmux}`.
    pub unreplaced: Option<String>,
}

impl<'a> JobMasker<'a> {
    pub fn new(option: &'a dyn Fn(&str) -> String) -> Self {
        Self {
            option,
            jobs: Vec::new(),
            unreplaced: None,
        }
    }

    /// Returns `format` with a mark in the place of each job. `format` is the value of the option
    /// `place`, or a part of it.
    pub fn mask(&mut self, place: &str, format: &str) -> String {
        self.rewrite(place, format, 0)
    }

    fn rewrite(&mut self, place: &str, mut rest: &str, depth: usize) -> String {
        let mut out = String::new();
        while let Some((before, after)) = rest.split_once('#') {
            out += before;
            if after.starts_with('(') {
                let (text, following) = enclosed(after, b'(', b')');
                out += &self.mark(Job {
                    place: place.into(),
                    text: text.into(),
                    is_closed: following.is_some(),
                });
                rest = following.unwrap_or_default();
                continue;
            }
            let (inside, following) = if after.starts_with('{') {
                enclosed(after, b'{', b'}')
            } else {
                ("", None)
            };
            if inside == "gitmux" {
                self.unreplaced.get_or_insert_with(|| place.to_owned());
            }
            if let Some(name) = expanded_option(inside) {
                out += &self.write_out(place, name, depth);
                rest = following.unwrap_or_default();
            } else {
                // The search goes on inside, for the sake of conditionals and loops.
                let taken = usize::from(after.starts_with('#'));
                out += &rest[before.len()..=before.len() + taken];
                rest = &after[taken..];
            }
        }
        out + rest
    }

    fn mark(&mut self, job: Job) -> String {
        let known = self
            .jobs
            .iter()
            .position(|known| (&known.place, &known.text) == (&job.place, &job.text));
        let number = known.unwrap_or(self.jobs.len());
        if known.is_none() {
            self.jobs.push(job);
        }
        format!("{OPEN}{number} #{{pane_id}}{CLOSE}")
    }

    /// The value of the option `name`, with its jobs marked. It is empty for a name that is itself
    /// computed, since nobody knows what that leads to.
    fn write_out(&mut self, place: &str, name: &str, depth: usize) -> String {
        if depth == DEEPEST_REFERENCE || name.contains('#') {
            return String::new();
        }
        let is_place = !name.starts_with('@') && !name.ends_with("-style");
        let value = self.rewrite(
            if is_place { name } else { place },
            &(self.option)(name),
            depth + 1,
        );
        if is_place {
            format!("{OPEN}{CLOSE}{}", escaped(&value))
        } else {
            escaped(&value)
        }
    }
}

/// What is inside the bracket that `text` starts with, and what follows it if it is closed.
fn enclosed(text: &str, open: u8, close: u8) -> (&str, Option<&str>) {
    match closing_bracket(text, open, close) {
        Some(at) => (&text[1..at], Some(&text[at + 1..])),
        None => (&text[1..], None),
    }
}

/// The option whose value `#{inside}` expands as a format in turn, as `E:@x` and
/// `T;=/40:status-right` do.
fn expanded_option(inside: &str) -> Option<&str> {
    let (modifiers, name) = inside
        .rsplit_once(':')
        .filter(|_| !inside.starts_with('?'))?;
    let is_nested = modifiers.matches("#{").count() > modifiers.matches('}').count();
    let expands = |modifiers: &str| {
        modifiers
            .split(';')
            .any(|modifier| matches!(modifier, "E" | "T"))
    };
    match inside.split_once(':') {
        Some((first, computed)) if expands(first) && computed.starts_with("#{") => Some(computed),
        _ => (!is_nested && expands(modifiers)).then_some(name),
    }
}

/// Escapes the commas and braces of a format, so that it can stand in a branch of a conditional.
fn escaped(format: &str) -> String {
    let mut out = String::new();
    let mut depth = 0;
    let mut rest = format.chars();
    while let Some(c) = rest.next() {
        match c {
            '#' => {
                let next = rest.next().unwrap_or('#');
                depth += usize::from(next == '{');
                out.extend([c, next]);
            }
            '}' if depth > 0 => {
                depth -= 1;
                out.push(c);
            }
            ',' | '}' if depth == 0 => out.extend(['#', c]),
            _ => out.push(c),
        }
    }
    out
}

/// Where a job's output would go.
#[derive(Clone)]
pub struct Spot {
    /// All of the line before it, as tmux would draw it.
    pub before: String,
    /// The part of the line before the job that comes from the job's own option.
    pub before_in_place: String,
}

/// The spot of a job in an expanded format. One for `pane` is preferred to one for any other.
pub fn spot(expanded: &str, number: usize, pane: &str) -> Option<Spot> {
    let start = format!("{OPEN}{number} ");
    let at = expanded
        .find(&format!("{start}{pane}{CLOSE}"))
        .or_else(|| expanded.find(&start))?;
    let before = &expanded[..at];
    let in_place = before
        .rsplit(&format!("{OPEN}{CLOSE}"))
        .next()
        .unwrap_or_default();
    Some(Spot {
        before: without_marks(before),
        before_in_place: without_marks(in_place),
    })
}

pub fn without_marks(text: &str) -> String {
    text.split([OPEN, CLOSE]).step_by(2).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_job_is_found_and_none_is_left() {
        let option = |name: &str| match name {
            "status-right" => "a,b #{?x,#{E:@text},} ##(no) #{@raw}".to_owned(),
            "@text" => "#(one (1)) #{E:@text}".to_owned(),
            _ => "#(two".to_owned(),
        };
        let mut masker = JobMasker::new(&option);
        let safe = masker.mask(
            "row",
            "#{T;=/#{length}:status-right}#{W:#{T:window},x}#{E:#{@which}}",
        );
        let jobs: Vec<_> = masker
            .jobs
            .iter()
            .map(|job| (&job.place[..], &job.text[..], job.is_closed))
            .collect();
        assert_eq!(
            jobs,
            [("status-right", "one (1)", true), ("window", "two", false)]
        );
        assert!(
            safe.starts_with("⟦⟧a#,b #{?x,⟦0 #{pane_id}⟧ ")
                && safe.ends_with("#{@raw}#{W:⟦⟧⟦1 #{pane_id}⟧,x}"),
            "{safe}"
        );
        assert!(!safe.replace("##", "").contains("#("), "{safe}");
    }
}
