//! Makes a tmux format safe to expand: with a mark in the place of each `#()` job, which would
//! otherwise be run.
//!
//! Jobs may hide in the options that a format refers to, so those are read raw and written out in
//! place. What tmux then makes of the result shows which jobs it reaches, for which pane, and what
//! stands before them.

use crate::model::markup::{self, Token};
use crate::tmux::formats;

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

    fn rewrite(&mut self, place: &str, format: &str, depth: usize) -> String {
        let mut out = String::new();
        for (piece, token) in markup::pieces(format) {
            if piece == formats::PLACEHOLDER {
                self.unreplaced.get_or_insert_with(|| place.to_owned());
            }
            out += &match token {
                Token::Text(_) => piece.to_owned(),
                Token::Format(job) if job.starts_with("#(") => self.mark(Job {
                    place: place.into(),
                    text: markup::inside(job).unwrap_or(&job[2..]).into(),
                    is_closed: markup::inside(job).is_some(),
                }),
                _ => match markup::expanded_option(piece) {
                    Some(name) => self.write_out(place, name, depth),
                    // The search goes on inside, for the sake of conditionals and loops.
                    None => piece[..2].to_owned() + &self.rewrite(place, &piece[2..], depth),
                },
            };
        }
        out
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

/// Escapes the commas and braces of a format, so that it can stand in a branch of a conditional.
fn escaped(format: &str) -> String {
    let mut out = format.to_owned();
    for (added, at) in markup::outer_positions(format, &[',', '}']).enumerate() {
        out.insert(at + added, '#');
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
