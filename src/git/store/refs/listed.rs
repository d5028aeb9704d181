//! Refs as git lists them, for a repository with an extension that we do not know.

use std::sync::OnceLock;

use bstr::ByteSlice;
use gix_hash::ObjectId;

use super::reflog::LogEntry;
use super::{Backend, TAGS, Value, Values};
use crate::git::context::Context;
use crate::git::error::{Doubt, Result};
use crate::git::once;
use crate::git::setup::{Git, Location};

pub struct ListedRefs<'a> {
    git: Git<'a>,
    all: OnceLock<Values>,
}

impl<'a> ListedRefs<'a> {
    pub fn new(location: &'a Location, context: Context<'a>, why: Doubt) -> Self {
        Self {
            git: Git::new(location, context, why),
            all: OnceLock::new(),
        }
    }

    fn all(&self) -> Result<&Values> {
        once(&self.all, || {
            let listing = self.git.run(&[
                "for-each-ref",
                "--include-root-refs",
                "--format=%(objectname) %(refname) %(symref)",
            ])?;
            let entry = |line: &[u8]| {
                let (hex, rest) = line.split_once_str(" ")?;
                let (name, target) = rest.split_once_str(" ")?;
                let value = if target.is_empty() {
                    Value::Direct(ObjectId::from_hex(hex).ok()?)
                } else {
                    Value::Symbolic(target.into())
                };
                Some((name.into(), value))
            };
            let mut all: Values = listing.lines().filter_map(entry).collect();
            // git leaves out a HEAD that has no commit yet.
            if !all.contains_key(b"HEAD".as_bstr()) {
                all.insert(
                    "HEAD".into(),
                    Value::Symbolic(
                        self.git
                            .run(&["symbolic-ref", "HEAD"])?
                            .trim_ascii_end()
                            .into(),
                    ),
                );
            }
            Ok(all)
        })
    }
}

impl Backend for ListedRefs<'_> {
    fn read(&self, name: &[u8]) -> Result<Option<Value>> {
        Ok(self.all()?.get(name.as_bstr()).cloned())
    }

    fn list(&self, prefix: &str) -> Result<Values> {
        let below = self
            .all()?
            .iter()
            .filter(|(name, _)| name.starts_with_str(prefix));
        Ok(below
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect())
    }

    fn tag_candidates(&self, _: ObjectId) -> Result<Values> {
        self.list(TAGS)
    }

    fn unpeeled_among_first_tags(&self, _: usize) -> Result<Vec<ObjectId>> {
        Ok(Vec::new())
    }

    fn log(&self, name: &[u8], most: usize) -> Result<Vec<LogEntry>> {
        if self.read(name)?.is_none() {
            return Ok(Vec::new());
        }
        // `git rev-list` would leave `%gs` empty. With that date format, `%gd` is `NAME@{TIME}`.
        let count = format!("--max-count={}", most.min(i32::MAX as usize));
        let arguments = [
            "log",
            "--walk-reflogs",
            "--date=unix",
            "--format=%H %gd %gs",
            &count,
            &name.to_str_lossy(),
            "--",
        ];
        let entry = |line: &[u8]| {
            let mut words = line.splitn_str(3, " ");
            let id = ObjectId::from_hex(words.next()?).ok()?;
            let (_, time) = words.next()?.strip_suffix(b"}")?.rsplit_once_str("{")?;
            Some(LogEntry {
                id,
                time: time.to_str().ok()?.parse().ok()?,
                message: words.next()?.into(),
            })
        };
        Ok(self
            .git
            .run(&arguments)?
            .lines()
            .filter_map(entry)
            .collect())
    }
}
