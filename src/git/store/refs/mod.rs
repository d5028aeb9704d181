//! Refs: read from their files, or listed by git when they are kept some other way.

mod files;
mod listed;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use self::files::FileRefs;
use self::listed::ListedRefs;
use crate::git::context::Context;
use crate::git::error::{Doubt, Error, Result};
use crate::git::setup::Location;

/// How git reads a short name: each rule is a prefix and a suffix, and the first that exists wins.
const SHORT_NAME_RULES: [(&str, &str); 6] = [
    ("", ""),
    ("refs/", ""),
    ("refs/tags/", ""),
    ("refs/heads/", ""),
    ("refs/remotes/", ""),
    ("refs/remotes/", "/HEAD"),
];

const LONGEST_CHAIN: usize = 5;

#[derive(Clone)]
enum Value {
    Direct(ObjectId),
    Symbolic(BString),
}

pub struct Resolved {
    /// The names that symbolic refs led to, in order.
    pub trail: Vec<BString>,
    /// `None` if the last of them does not exist.
    pub id: Option<ObjectId>,
}

/// Orders tags by preference: an annotated one, then the last by name.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Tag {
    is_annotated: bool,
    name: BString,
}

pub struct Refs<'a>(Store<'a>);

enum Store<'a> {
    Files(FileRefs<'a>),
    Listed(ListedRefs<'a>),
}

impl<'a> Refs<'a> {
    pub fn new(location: &'a Location, context: Context<'a>) -> Self {
        Self(
            match location.format.unknown.clone().or(location.format.is_reftable.then_some(Doubt::Reftable)) {
                Some(why) => Store::Listed(ListedRefs::new(location, context, why)),
                None => Store::Files(FileRefs::new(location, context)),
            },
        )
    }

    fn read(&self, name: &[u8]) -> Result<Option<Value>> {
        match &self.0 {
            Store::Files(refs) => refs.read(name),
            Store::Listed(refs) => refs.read(name),
        }
    }

    pub fn resolve(&self, name: &[u8]) -> Result<Resolved> {
        let mut trail: Vec<BString> = Vec::new();
        while trail.len() < LONGEST_CHAIN {
            match self.read(trail.last().map_or(name, |last| last))? {
                Some(Value::Symbolic(next)) => trail.push(next),
                Some(Value::Direct(id)) => return Ok(Resolved { trail, id: Some(id) }),
                None => return Ok(Resolved { trail, id: None }),
            }
        }
        Err(Error::damaged(format!("ref {}", name.as_bstr()), "its symbolic refs go in a circle"))
    }

    pub fn id(&self, name: &[u8]) -> Result<Option<ObjectId>> {
        Ok(self.resolve(name)?.id)
    }

    /// Every ref below `prefix`, which ends in a slash, by the rest of its name and in order.
    pub fn list(&self, prefix: &str) -> Result<Vec<(BString, ObjectId)>> {
        let values = match &self.0 {
            Store::Files(refs) => refs.list(prefix)?,
            Store::Listed(refs) => refs.list(prefix)?,
        };
        let mut listed = Vec::new();
        for (name, value) in values {
            let id = if let Value::Direct(id) = value { Some(id) } else { self.id(&name)? };
            listed.extend(id.map(|id| (name[prefix.len()..].into(), id)));
        }
        Ok(listed)
    }

    pub fn tag_at(
        &self,
        commit: ObjectId,
        peel: impl Fn(ObjectId) -> Result<ObjectId>,
    ) -> Result<Option<BString>> {
        let tags = match &self.0 {
            Store::Files(refs) => refs.tags_at(commit, peel)?,
            Store::Listed(refs) => refs.tags_at(commit)?,
        };
        Ok(tags.into_iter().max().map(|tag| tag.name["refs/tags/".len()..].into()))
    }

    /// Newest first.
    pub fn stash_messages(&self) -> Result<Vec<BString>> {
        match &self.0 {
            Store::Files(refs) => refs.stash_messages(),
            Store::Listed(refs) => refs.stash_messages(),
        }
    }

    /// The full names that the first `rules` rules find for `short`.
    fn candidates(&self, short: &[u8], rules: usize) -> Result<Vec<BString>> {
        let mut found = Vec::new();
        for (prefix, suffix) in &SHORT_NAME_RULES[..rules] {
            let name = BString::from([prefix.as_bytes(), short, suffix.as_bytes()].concat());
            match self.id(&name) {
                Ok(Some(_)) => found.push(name),
                // A branch may share its name with a file such as `config`.
                Ok(None) | Err(Error::Damaged { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(found)
    }

    /// The full names that `short` can mean, best first.
    pub fn expand(&self, short: &[u8]) -> Result<Vec<BString>> {
        self.candidates(short, SHORT_NAME_RULES.len())
    }

    /// The shortest form of `name` that git would read back as `name`.
    pub fn shorten(&self, name: &[u8]) -> Result<BString> {
        for (rule, (prefix, suffix)) in SHORT_NAME_RULES.iter().enumerate().skip(1).rev() {
            if let Some(short) =
                name.strip_prefix(prefix.as_bytes()).and_then(|rest| rest.strip_suffix(suffix.as_bytes()))
                && self.candidates(short, rule)?.is_empty()
            {
                return Ok(short.into());
            }
        }
        Ok(name.into())
    }
}
