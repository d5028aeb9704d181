//! A config before it has types: every scalar is the text that was typed, and knows where it came
//! from.

use crate::config::problem::Origin;

#[derive(Clone, Debug)]
pub struct Node {
    pub origin: Origin,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub enum Value {
    Null,
    Scalar(String),
    List(Vec<Node>),
    /// A mapping's entries in file order, with any duplicates. An entry's node has the line of its
    /// key.
    Map(Vec<(String, Node)>),
}

impl Node {
    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    /// Whether the values are equal, wherever they came from.
    pub fn is_like(&self, other: &Self) -> bool {
        match (&self.value, &other.value) {
            (Value::Null, Value::Null) => true,
            (Value::Scalar(a), Value::Scalar(b)) => a == b,
            (Value::List(a), Value::List(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_like(b))
            }
            (Value::Map(a), Value::Map(b)) => {
                a.len() == b.len()
                    && a.iter()
                        .all(|(key, a)| other.get(&[key]).is_some_and(|b| a.is_like(b)))
            }
            _ => false,
        }
    }

    pub fn get_mut(&mut self, path: &[&str]) -> Option<&mut Self> {
        let Some((key, rest)) = path.split_first() else {
            return Some(self);
        };
        let Value::Map(entries) = &mut self.value else {
            return None;
        };
        entries
            .iter_mut()
            .find(|(name, _)| name == key)?
            .1
            .get_mut(rest)
    }

    pub fn get(&self, path: &[&str]) -> Option<&Self> {
        let Some((key, rest)) = path.split_first() else {
            return Some(self);
        };
        let Value::Map(entries) = &self.value else {
            return None;
        };
        entries.iter().find(|(name, _)| name == key)?.1.get(rest)
    }

    /// Takes an entry out of a mapping.
    pub fn remove(&mut self, key: &str) -> Option<Self> {
        let Value::Map(entries) = &mut self.value else {
            return None;
        };
        let position = entries.iter().position(|(name, _)| name == key)?;
        Some(entries.remove(position).1)
    }

    /// Wraps this node in one mapping for each key of `path`.
    pub fn under(self, path: &[&str]) -> Self {
        path.iter().rev().fold(self, |node, &key| Self {
            origin: node.origin.clone(),
            value: Value::Map(vec![(key.to_owned(), node)]),
        })
    }

    /// Lays this node over `base`, key by key. A null keeps what is below it.
    pub fn over(mut self, base: Self) -> Self {
        if self.is_null() {
            return base;
        }
        if let (Value::Map(entries), Value::Map(below)) = (&mut self.value, base.value) {
            let own = entries.len();
            for (key, node) in below {
                match entries[..own].iter_mut().find(|(name, _)| *name == key) {
                    Some((_, above)) => *above = above.clone().over(node),
                    None => entries.push((key, node)),
                }
            }
        }
        self
    }
}
