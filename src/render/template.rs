//! `-format`: a template with `{key}` placeholders, `\t` and `\n`. Anything else stays as typed.

use std::collections::BTreeSet;

use super::dialect::Dialect;
use super::fields::{FIELDS, Field};
use crate::needs::Fact;
use crate::status::Status;

enum Piece {
    Character(char),
    Placeholder(&'static Field),
}

fn pieces(mut rest: &str) -> impl Iterator<Item = Piece> {
    std::iter::from_fn(move || {
        let placeholder = |field: &'static Field| {
            Some((
                Piece::Placeholder(field),
                rest.strip_prefix('{')?.strip_prefix(field.key)?.strip_prefix('}')?,
            ))
        };
        let escape = |(typed, meant)| Some((Piece::Character(meant), rest.strip_prefix(typed)?));
        let first = rest.chars().next()?;
        let (piece, after) = (FIELDS.iter().find_map(placeholder))
            .or_else(|| [(r"\t", '\t'), (r"\n", '\n')].into_iter().find_map(escape))
            .unwrap_or((Piece::Character(first), &rest[first.len_utf8()..]));
        rest = after;
        Some(piece)
    })
}

pub fn facts(template: &str) -> BTreeSet<Fact> {
    pieces(template)
        .filter_map(|piece| if let Piece::Placeholder(field) = piece { field.fact } else { None })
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
