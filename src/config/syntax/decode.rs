//! A [`Node`] to typed values, with the leniency of gitmux's Go parser: any scalar is text, `yes`
//! and `on` are booleans, a null keeps the default, and an unknown key is only noted.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};

use super::keys;
use super::node::{Node, Value};
use crate::config::problem::{Origin, Problem, nearest};

#[derive(Debug, PartialEq)]
pub struct UnknownKey {
    name: String,
    origin: Origin,
    /// The key beside it that is spelled most like it.
    nearest: Option<String>,
    is_at_top: bool,
    /// Whether the key is in a layout item or another entry of a list.
    is_in_list: bool,
}

impl UnknownKey {
    /// Says what was probably meant: the same word in another section, or else a word like it.
    pub fn problem(&self) -> Problem {
        let elsewhere = |may_be_misspelt| match keys::ending_in(&self.name, may_be_misspelt) {
            found if found.is_empty() || self.is_in_list || self.is_at_top => None,
            found => Some(found.join("` or `")),
        };
        let hint = match elsewhere(false)
            .or_else(|| self.nearest.clone())
            .or_else(|| elsewhere(true))
        {
            Some(guess) => format!(": did you mean `{guess}`?"),
            None if self.is_at_top => ": settings belong under `tmux:`".to_owned(),
            None => String::new(),
        };
        self.origin
            .problem(format!("unknown key `{}`{hint}", self.name))
    }
}

/// Decodes `node` as a `T`. Also returns the keys that `T` does not know.
pub fn decode<T: DeserializeOwned>(node: &Node) -> Result<(T, Vec<UnknownKey>), Problem> {
    let unknown = RefCell::default();
    match T::deserialize(Decoder {
        node,
        key: "",
        is_in_list: false,
        unknown: &unknown,
    }) {
        Ok(value) => Ok((value, unknown.into_inner())),
        Err(error) => Err(error.at(&node.origin)),
    }
}

#[derive(Debug, thiserror::Error)]
enum Error {
    /// An error as serde makes it, without knowing which node it is about.
    #[error("{cause}")]
    Unplaced {
        cause: String,
        advice: Option<String>,
    },
    #[error("{0}")]
    Placed(Problem),
}

impl Error {
    fn at(self, origin: &Origin) -> Problem {
        match self {
            Self::Unplaced {
                cause,
                advice: Some(advice),
            } => origin.problem(cause).with_advice(advice),
            Self::Unplaced {
                cause,
                advice: None,
            } => origin.problem(cause),
            Self::Placed(problem) => problem,
        }
    }
}

impl de::Error for Error {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self::Unplaced {
            cause: cause.to_string(),
            advice: None,
        }
    }

    fn unknown_variant(word: &str, known: &'static [&'static str]) -> Self {
        // Some enums take a boolean as an alias, which is not worth offering.
        let choices: Vec<&str> = known
            .iter()
            .copied()
            .filter(|word| boolean(word).is_none() || *word == "no")
            .collect();
        let advice = match nearest(word, known) {
            Some(guess) => format!("did you mean `{guess}`?"),
            None => format!("use one of: {}", choices.join(", ")),
        };
        Self::Unplaced {
            cause: format!("bad value `{word}`"),
            advice: Some(advice),
        }
    }
}

#[derive(Clone, Copy)]
struct Decoder<'a> {
    node: &'a Node,
    key: &'a str,
    is_in_list: bool,
    unknown: &'a RefCell<Vec<UnknownKey>>,
}

impl<'a> Decoder<'a> {
    /// Gives this node's line and key to an error that has none yet.
    fn place<T>(self, result: Result<T, Error>) -> Result<T, Error> {
        result.map_err(|error| match error {
            Error::Placed(_) => error,
            Error::Unplaced { .. } if self.key.is_empty() => {
                Error::Placed(error.at(&self.node.origin))
            }
            Error::Unplaced { .. } => Error::Placed(error.at(&self.node.origin).about(self.key)),
        })
    }

    fn expected<T>(self, what: &str) -> Result<T, Error> {
        let found = match &self.node.value {
            Value::Null => "nothing".to_owned(),
            Value::Scalar(text) => format!("`{}`", text.chars().take(60).collect::<String>()),
            Value::List(_) => "a list".to_owned(),
            Value::Map(_) => "a mapping".to_owned(),
        };
        self.place(Err(de::Error::custom(format!(
            "expected {what}, found {found}"
        ))))
    }

    fn scalar<T>(self, what: &str, read: impl Fn(&'a str) -> Option<T>) -> Result<T, Error> {
        let value = if let Value::Scalar(text) = &self.node.value {
            read(text)
        } else {
            None
        };
        value.map_or_else(|| self.expected(what), Ok)
    }

    fn note_unknown(self, key: &str, node: &Node, known: &[&str]) {
        self.unknown.borrow_mut().push(UnknownKey {
            name: key.to_owned(),
            origin: node.origin.clone(),
            nearest: nearest(key, known).map(str::to_owned),
            is_at_top: self.key.is_empty(),
            is_in_list: self.is_in_list,
        });
    }
}

impl<'de> IntoDeserializer<'de, Error> for Decoder<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Decoder<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.place(visitor.visit_str(self.scalar("text", Some)?))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_bool(self.scalar("true or false", boolean)?)
    }

    fn deserialize_i64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_i64(self.scalar("a number", integer)?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_u64(self.scalar("a number from 0 up", |text| integer(text)?.try_into().ok())?)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    /// Serves the two kinds of type whose shape varies. A `OneOrList` is given a single value as a
    /// list of one. A `WordOrMapping` is given a scalar as text, and anything else to decode
    /// further.
    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.place(match (&self.node.value, name) {
            (Value::Scalar(_) | Value::Map(_), "OneOrList") => {
                visitor.visit_newtype_struct(SeqDeserializer::new(std::iter::once(self)))
            }
            (Value::Scalar(text), _) => visitor.visit_str(text),
            _ => visitor.visit_newtype_struct(self),
        })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.place(visitor.visit_enum(self.scalar("a word", Some)?.into_deserializer()))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let Value::List(items) = &self.node.value else {
            return self.expected("a list");
        };
        let items = items
            .iter()
            .filter(|node| !node.is_null())
            .map(|node| Self {
                node,
                is_in_list: true,
                ..self
            });
        self.place(visitor.visit_seq(SeqDeserializer::new(items)))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        known: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let entries = match &self.node.value {
            Value::Map(entries) => entries.as_slice(),
            Value::Null => &[],
            _ => return self.expected("a mapping"),
        };
        let mut seen = HashMap::new();
        for (key, node) in entries {
            if let Some(first) = seen.insert(key, node) {
                return Err(Error::Placed(duplicate(key, first, node)));
            }
            if !known.contains(&key.as_str()) {
                self.note_unknown(key, node, known);
            }
        }
        let given = entries
            .iter()
            .filter(|(key, node)| !node.is_null() && known.contains(&key.as_str()));
        let fields = given.map(|(key, node)| (key.as_str(), Self { node, key, ..self }));
        self.place(visitor.visit_map(MapDeserializer::new(fields)))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 u8 u16 u32 f32 f64 char str string bytes byte_buf unit unit_struct tuple tuple_struct map
        identifier
    }
}

fn boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "y" | "on" => Some(true),
        "false" | "no" | "n" | "off" => Some(false),
        _ => None,
    }
}

/// Parses a number in any of Go's spellings: `1_000`, `0x10`, `0o17`, `017`, `0b11`, or a fraction,
/// which is cut off.
fn integer(text: &str) -> Option<i64> {
    let text = text.replace('_', "").to_ascii_lowercase();
    let (sign, digits) = text
        .strip_prefix('-')
        .map_or((1, text.trim_start_matches('+')), |digits| (-1, digits));
    let whole = [("0x", 16), ("0o", 8), ("0b", 2), ("0", 8), ("", 10)]
        .into_iter()
        .find_map(|(prefix, radix)| u32::from_str_radix(digits.strip_prefix(prefix)?, radix).ok());
    let fraction = || {
        text.parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
            .map(|number| number as i64)
    };
    whole
        .map(|number| sign * i64::from(number))
        .or_else(fraction)
}

/// The problem of a key that a mapping has twice. Two sections usually come from pasting two examples.
fn duplicate(key: &str, first: &Node, second: &Node) -> Problem {
    let advice = match (&first.value, &second.value, first.origin.line) {
        (Value::Map(_), Value::Map(_), Some(line)) => {
            format!("join them: move the keys under this one to the `{key}:` on line {line}")
        }
        (Value::Map(_), Value::Map(_), None) => "join them into one".to_owned(),
        _ => "keep one of them".to_owned(),
    };
    let problem = second.origin.problem(format!("duplicate key `{key}`"));
    problem.with_advice(advice)
}

#[cfg(test)]
mod tests {
    use super::integer;

    #[test]
    fn integers_are_read_as_go_reads_them() {
        for (text, number) in [
            ("0", 0),
            ("-1", -1),
            ("0x10", 16),
            ("010", 8),
            ("09", 9),
            ("1_0", 10),
            ("7.9", 7),
        ] {
            assert_eq!(integer(text), Some(number), "{text}");
        }
        for text in ["", "ten", "1,5", "inf", "--1"] {
            assert_eq!(integer(text), None, "{text}");
        }
    }
}
