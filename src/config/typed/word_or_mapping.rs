//! A value that is written either as a single word or as a mapping.
//!
//! serde's `untagged` would lose the line and the cause of a mistake inside the mapping.

use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{self, DeserializeOwned, Deserializer, Visitor};

pub trait WordOrMapping: Sized {
    type Keys: DeserializeOwned;

    fn from_word<E: de::Error>(word: &str) -> Result<Self, E>;
    fn from_keys<E: de::Error>(keys: Self::Keys) -> Result<Self, E>;
}

pub fn deserialize<'de, T: WordOrMapping, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    deserializer.deserialize_newtype_struct("WordOrMapping", Either(PhantomData))
}

struct Either<T>(PhantomData<T>);

impl<'de, T: WordOrMapping> Visitor<'de> for Either<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a word or a mapping")
    }

    fn visit_str<E: de::Error>(self, word: &str) -> Result<T, E> {
        T::from_word(word)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, mapping: D) -> Result<T, D::Error> {
        T::from_keys(T::Keys::deserialize(mapping)?)
    }
}
