//! Refs as git lists them, for a repository whose ref storage we cannot read.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use super::{Tag, Value};
use crate::git::context::Context;
use crate::git::error::{Doubt, Result};
use crate::git::once;
use crate::git::setup::{Git, Location};

pub struct ListedRefs<'a> {
    git: Git<'a>,
    all: OnceLock<BTreeMap<BString, Value>>,
}

impl<'a> ListedRefs<'a> {
    pub fn new(location: &'a Location, context: Context<'a>, why: Doubt) -> Self {
        // Every update of a reftable replaces this file.
        for dir in [&location.git_dir, &location.common_dir] {
            context.inputs.note(&dir.join("reftable/tables.list"));
        }
        Self { git: Git::new(location, context, why), all: OnceLock::new() }
    }

    fn all(&self) -> Result<&BTreeMap<BString, Value>> {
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
            let mut all: BTreeMap<BString, Value> = listing.lines().filter_map(entry).collect();
            // git leaves out a HEAD that has no commit yet.
            if !all.contains_key(b"HEAD".as_bstr()) {
                all.insert(
                    "HEAD".into(),
                    Value::Symbolic(self.git.run(&["symbolic-ref", "HEAD"])?.trim_ascii_end().into()),
                );
            }
            Ok(all)
        })
    }

    pub fn read(&self, name: &[u8]) -> Result<Option<Value>> {
        Ok(self.all()?.get(name.as_bstr()).cloned())
    }

    pub fn list(&self, prefix: &str) -> Result<BTreeMap<BString, Value>> {
        let below = self.all()?.iter().filter(|(name, _)| name.starts_with_str(prefix));
        Ok(below.map(|(name, value)| (name.clone(), value.clone())).collect())
    }

    pub fn tags_at(&self, commit: ObjectId) -> Result<Vec<Tag>> {
        let points_at = format!("--points-at={commit}");
        let listing =
            self.git.run(&["for-each-ref", &points_at, "--format=%(objecttype) %(refname)", "refs/tags/"])?;
        let tags = listing.lines().filter_map(|line| line.split_once_str(" "));
        Ok(tags.map(|(kind, name)| Tag { is_annotated: kind == b"tag", name: name.into() }).collect())
    }

    pub fn stash_messages(&self) -> Result<Vec<BString>> {
        if self.read(b"refs/stash")?.is_none() {
            return Ok(Vec::new());
        }
        Ok(self
            .git
            .run(&["log", "--walk-reflogs", "--format=%gs", "refs/stash", "--"])?
            .lines()
            .map(Into::into)
            .collect())
    }
}
