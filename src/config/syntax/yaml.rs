//! YAML text to a [`Node`], within limits. The only module that names `serde_yaml`.
//!
//! `serde_yaml` gives no positions, so a key's line comes from where its borrowed text lies in the
//! source. Nor does it give the text of a number or a boolean, unless told to expect a string. A
//! document in which that text may be unusual, as `1.50` and `0x10` are, is read twice, the second
//! time with the first result as a guide.

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt;

use serde::de::{
    self, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};

use super::node::{Node, Value};
use crate::config::problem::{Origin, Problem};

const DEEPEST: usize = 64;
const MOST_VALUES: usize = 100_000;
const MOST_TEXT: usize = 4 << 20;

/// A document with less punctuation than this is scanned quickly, however deep it is.
const FIRST_CHECKPOINT: usize = 1024;

pub fn parse(text: &str, origin: &Origin) -> Result<Node, Problem> {
    parse_strictly(text, origin).or_else(|problem| match join_surrogates(text) {
        joined if joined == text => Err(problem),
        joined => parse_strictly(&joined, origin),
    })
}

/// JSON writes a character above U+FFFF as two `\u` escapes, which YAML refuses. This makes one of
/// YAML's `\U` escapes of each such pair.
fn join_surrogates(text: &str) -> String {
    let unit = |escape: &str| u16::from_str_radix(escape.strip_prefix("\\u")?, 16).ok();
    let pair = |rest: &str| {
        let units = [unit(rest.get(..6)?)?, unit(rest.get(6..12)?)?];
        let character = char::decode_utf16(units).next()?.ok()?;
        (character.len_utf16() == 2).then_some(character)
    };
    let mut joined = String::new();
    let mut done = 0;
    for (at, _) in text.match_indices("\\u") {
        if let Some(character) = pair(&text[at..]) {
            joined += &format!("{}\\U{:08X}", &text[done..at], u32::from(character));
            done = at + 12;
        }
    }
    joined + &text[done..]
}

fn parse_strictly(text: &str, origin: &Origin) -> Result<Node, Problem> {
    refuse_explosions_early(text, origin)?;
    let mut node = {
        let reader = Reader::new(text, origin);
        let shape = reader.read(None)?;
        if reader.lost_text.get() {
            Reader::new(text, origin).read(Some(&shape))?
        } else {
            shape
        }
    };
    resolve_merge_keys(&mut node)?;
    Ok(node)
}

/// `serde_yaml` scans a whole document before we see any of it, in time quadratic in its depth. So
/// we first read ever longer starts of a large document, each with twice the punctuation of the
/// last, and stop at one that is over a limit.
fn refuse_explosions_early(text: &str, origin: &Origin) -> Result<(), Problem> {
    let lines = text
        .lines()
        .filter(|line| !line.trim_start().starts_with('#'));
    let punctuation = lines.flat_map(|line| line.matches(['[', '{', '-', '?', ',', ':']));
    let is_checkpoint =
        |(count, _): &(usize, &str)| *count >= FIRST_CHECKPOINT && count.is_power_of_two();
    for (_, mark) in (1..).zip(punctuation).filter(is_checkpoint) {
        let reader = Reader::new(&text[..mark.as_ptr().addr() - text.as_ptr().addr()], origin);
        if let Err(problem) = reader.read(None)
            && reader.over_limit.get()
        {
            return Err(problem);
        }
    }
    Ok(())
}

struct Reader<'a> {
    text: &'a str,
    origin: &'a Origin,
    line_starts: Vec<u32>,
    /// The line of the last scalar whose place was known.
    line: Cell<usize>,
    /// The offset at which the last scalar ended, if that is known.
    last_end: Cell<Option<usize>>,
    values: Cell<usize>,
    text_size: Cell<usize>,
    lost_text: Cell<bool>,
    over_limit: Cell<bool>,
}

impl<'a> Reader<'a> {
    fn new(text: &'a str, origin: &'a Origin) -> Self {
        Self {
            text,
            origin,
            line_starts: text
                .match_indices('\n')
                .map(|(at, _)| at as u32 + 1)
                .collect(),
            line: Cell::new(1),
            last_end: Cell::default(),
            values: Cell::default(),
            text_size: Cell::default(),
            lost_text: Cell::default(),
            over_limit: Cell::default(),
        }
    }

    /// Reads the first document, as gitmux does.
    fn read(&self, guide: Option<&Node>) -> Result<Node, Problem> {
        match serde_yaml::Deserializer::from_str(self.text).next() {
            Some(document) => Seed {
                reader: self,
                guide,
                depth: 0,
            }
            .deserialize(document)
            .map_err(|e| self.explain(&e)),
            None => Ok(Node {
                origin: self.origin.clone(),
                value: Value::Null,
            }),
        }
    }

    fn explain(&self, error: &serde_yaml::Error) -> Problem {
        let line = error
            .location()
            .map_or(self.line.get(), |location| location.line());
        let origin = self.origin.at(line);
        let text_of = |line: usize| {
            self.text
                .lines()
                .nth(line.saturating_sub(1))
                .unwrap_or_default()
        };
        // The only error that has no place is `serde_yaml`'s own limit on aliases.
        if self.over_limit.get() || error.location().is_none() {
            origin.problem("nested too deeply or expands too far").with_advice(format!(
                "the limits, aliases included, are {DEEPEST} levels, {MOST_VALUES} values and {} MiB of text",
                MOST_TEXT >> 20
            ))
        } else if text_of(line).trim_start_matches(' ').starts_with('\t') {
            origin
                .problem("a tab is used for indentation")
                .with_advice("YAML needs spaces")
        } else if [line.saturating_sub(1), line]
            .iter()
            .any(|&near| text_of(near).contains('\u{a0}'))
        {
            origin
                .problem("a no-break space is on this line or the one before")
                .with_advice("YAML needs plain spaces")
        } else {
            origin.syntax_problem(error)
        }
    }

    fn charge<E: de::Error>(&self, depth: usize, text_size: usize) -> Result<(), E> {
        self.values.set(self.values.get() + 1);
        self.text_size.set(self.text_size.get() + text_size);
        if depth > DEEPEST || self.values.get() > MOST_VALUES || self.text_size.get() > MOST_TEXT {
            self.over_limit.set(true);
            return Err(E::custom("over a limit"));
        }
        Ok(())
    }

    fn move_to(&self, borrowed: &str) {
        let offset = borrowed
            .as_ptr()
            .addr()
            .checked_sub(self.text.as_ptr().addr());
        let offset = offset.filter(|&offset| offset <= self.text.len());
        if let Some(offset) = offset {
            self.line.set(
                self.line_starts
                    .partition_point(|&start| start as usize <= offset)
                    + 1,
            );
        }
        self.last_end
            .set(offset.map(|offset| offset + borrowed.len()));
    }

    /// Whether the last scalar was a plain key, whose value is spelled exactly as `usual`. Call it
    /// once for each value.
    fn is_next_value(&self, usual: &str) -> bool {
        let after = self.last_end.take().and_then(|end| {
            self.text
                .get(end..)?
                .strip_prefix(": ")?
                .strip_prefix(usual)
        });
        after.is_some_and(|after| after.is_empty() || after.starts_with([' ', '\n', ',', '}']))
    }
}

#[derive(Clone, Copy)]
struct Seed<'a> {
    reader: &'a Reader<'a>,
    guide: Option<&'a Node>,
    depth: usize,
}

impl Seed<'_> {
    fn child(self, position: usize) -> Self {
        let guide = self.guide.and_then(|guide| match &guide.value {
            Value::List(items) => items.get(position),
            Value::Map(entries) => entries.get(position).map(|(_, node)| node),
            Value::Null | Value::Scalar(_) => None,
        });
        Self {
            guide,
            depth: self.depth + 1,
            ..self
        }
    }

    fn here(self) -> Origin {
        self.reader.origin.at(self.reader.line.get())
    }

    fn leaf<E: de::Error>(self, text: Option<&str>) -> Result<Node, E> {
        self.reader.charge(self.depth, text.map_or(0, str::len))?;
        Ok(Node {
            origin: self.here(),
            value: text.map_or(Value::Null, |text| Value::Scalar(text.to_owned())),
        })
    }

    /// The node for a number or a boolean, whose text `serde_yaml` has dropped. Notes if that text
    /// may have been unusual.
    fn typed<E: de::Error>(self, value: impl ToString) -> Result<Node, E> {
        let usual = value.to_string();
        if !self.reader.is_next_value(&usual) {
            self.reader.lost_text.set(true);
        }
        self.leaf(Some(&usual))
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        match self.guide {
            Some(Node {
                value: Value::Scalar(_),
                ..
            }) => deserializer.deserialize_str(self),
            _ => deserializer.deserialize_any(self),
        }
    }
}

macro_rules! visit_typed {
    ($($method:ident($type:ty))*) => {
        $(fn $method<E: de::Error>(self, value: $type) -> Result<Node, E> { self.typed(value) })*
    };
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = Node;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a YAML value")
    }

    visit_typed!(visit_bool(bool) visit_i64(i64) visit_u64(u64) visit_i128(i128) visit_u128(u128) visit_f64(f64));

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        self.leaf(None)
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        self.leaf(None)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.reader.last_end.set(None);
        self.leaf(Some(text))
    }

    fn visit_borrowed_str<E: de::Error>(self, text: &'de str) -> Result<Node, E> {
        self.reader.move_to(text);
        self.leaf(Some(text))
    }

    /// `serde_yaml` presents a value with a custom `!tag` as an enum. The tag means nothing here,
    /// and is dropped.
    fn visit_enum<A: EnumAccess<'de>>(self, tagged: A) -> Result<Node, A::Error> {
        tagged
            .variant::<de::IgnoredAny>()?
            .1
            .newtype_variant_seed(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        self.reader.charge(self.depth, 0)?;
        let mut items: Vec<Node> = Vec::new();
        while let Some(item) = list.next_element_seed(self.child(items.len()))? {
            items.push(item);
        }
        let origin = items
            .first()
            .map_or_else(|| self.here(), |first| first.origin.clone());
        Ok(Node {
            origin,
            value: Value::List(items),
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        self.reader.charge(self.depth, 0)?;
        let mut entries: Vec<(String, Node)> = Vec::new();
        while let Some(key) = map.next_key_seed(Self {
            guide: None,
            ..self.child(0)
        })? {
            let value = map.next_value_seed(self.child(entries.len()))?.value;
            let name = if let Value::Scalar(name) = key.value {
                name
            } else {
                "?".to_owned()
            };
            entries.push((
                name,
                Node {
                    origin: key.origin,
                    value,
                },
            ));
        }
        let origin = entries
            .first()
            .map_or_else(|| self.here(), |(_, first)| first.origin.clone());
        Ok(Node {
            origin,
            value: Value::Map(entries),
        })
    }
}

/// Replaces each `<<` with the entries that it brings. A mapping's own keys win, then the earliest
/// source's.
fn resolve_merge_keys(node: &mut Node) -> Result<(), Problem> {
    match &mut node.value {
        Value::Null | Value::Scalar(_) => Ok(()),
        Value::List(items) => items.iter_mut().try_for_each(resolve_merge_keys),
        Value::Map(entries) => {
            entries
                .iter_mut()
                .try_for_each(|(_, node)| resolve_merge_keys(node))?;
            let Some(position) = entries.iter().position(|(key, _)| key == "<<") else {
                return Ok(());
            };
            let merge = entries.remove(position).1;
            let mut taken: HashSet<String> = entries.iter().map(|(key, _)| key.clone()).collect();
            for source in if let Value::List(sources) = merge.value {
                sources
            } else {
                vec![merge]
            } {
                let Value::Map(brought) = source.value else {
                    return Err(source
                        .origin
                        .problem("`<<` needs a mapping or a list of mappings"));
                };
                entries.extend(
                    brought
                        .into_iter()
                        .filter(|(key, _)| taken.insert(key.clone())),
                );
            }
            Ok(())
        }
    }
}
