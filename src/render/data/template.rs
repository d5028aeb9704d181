//! `-format`: a template with `{key}` placeholders, `\t` and `\n`. Anything else stays as typed.

use std::collections::BTreeSet;

use super::fields::{self, Field};
use crate::config::nearest;
use crate::model::needs::Fact;
use crate::model::status::Status;
use crate::render::styled::dialect::Dialect;

enum Piece {
    Character(char),
    Placeholder(&'static Field),
}

fn pieces(mut rest: &str) -> impl Iterator<Item = Piece> {
    std::iter::from_fn(move || {
        let placeholder = || {
            let (name, after) = rest.strip_prefix('{')?.split_once('}')?;
            Some((Piece::Placeholder(fields::placeholder(name)?), after))
        };
        let escape = |(typed, meant)| Some((Piece::Character(meant), rest.strip_prefix(typed)?));
        let first = rest.chars().next()?;
        let (piece, after) = placeholder()
            .or_else(|| [(r"\t", '\t'), (r"\n", '\n')].into_iter().find_map(escape))
            .unwrap_or((Piece::Character(first), &rest[first.len_utf8()..]));
        rest = after;
        Some(piece)
    })
}

/// Each `{word}` that is no placeholder, with the one that is most like it.
pub fn unknown_placeholders(template: &str) -> Vec<(&str, Option<&'static str>)> {
    let keys: Vec<&str> = fields::placeholders().map(|field| field.key).collect();
    let mut unknown = Vec::new();
    for (at, _) in template.match_indices('{') {
        let Some((word, _)) = template[at + 1..].split_once('}') else {
            break;
        };
        // `#{...}`, `${...}` and `%F{...}` are for whatever reads the output.
        let is_foreign = template[..at].ends_with(['#', '$', '%'])
            || template[..at]
                .rsplit('%')
                .next()
                .is_some_and(|end| end.len() == 1 && at > 1);
        let is_word = word.starts_with(char::is_alphabetic)
            && word
                .chars()
                .all(|c| c.is_alphanumeric() || "_-".contains(c));
        if is_word && !is_foreign && fields::placeholder(word).is_none() {
            unknown.push((word, nearest(&word.replace('-', "_"), &keys)));
        }
    }
    unknown
}

pub fn facts(template: &str) -> BTreeSet<Fact> {
    pieces(template)
        .filter_map(|piece| {
            if let Piece::Placeholder(field) = piece {
                field.fact
            } else {
                None
            }
        })
        .collect()
}

pub fn fill(template: &str, status: &Status, dialect: Dialect) -> String {
    let mut out = String::new();
    for piece in pieces(template) {
        match piece {
            Piece::Character(c) => out.push(c),
            Piece::Placeholder(field) => dialect.push_literal(&mut out, &field.text(status)),
        }
    }
    out + "\n"
}
