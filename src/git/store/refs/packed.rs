//! `packed-refs`, searched in place as git's `packed-backend.c` does.
//!
//! Only the lines that a search ends at are parsed. `gix-ref` also parses those on the way, and so
//! fails on a bad name that has nothing to do with the question.

use std::cmp::Ordering;
use std::fs::File;
use std::path::PathBuf;

use bstr::ByteSlice;
use gix_hash::{Kind, ObjectId};

use super::TAGS;
use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::os::files;
use crate::os::files::bytes::{Bytes, Reading};

/// An open `packed-refs` file. A record is a line `ID NAME`, and for an annotated tag a line `^ID`
/// of what it leads to.
pub struct PackedRefs {
    path: PathBuf,
    hash: Kind,
    text: Bytes,
    header_length: usize,
    /// Whether the header promises the second line for every annotated tag.
    has_peeled_tags: bool,
}

impl PackedRefs {
    pub fn open(path: PathBuf, hash: Kind, context: Context) -> Result<Self> {
        context.inputs.note(&path);
        // SAFETY: git only replaces this file, and refs are kept for no longer than one collection.
        let map = |file: File| unsafe {
            Bytes::map(&file, file.metadata()?.len() as usize, Reading::Little)
        };
        let text = match File::open(&path).and_then(map) {
            Err(error) if files::is_absent(&error) => Bytes::default(),
            other => other.map_err(Error::io(&path))?,
        };
        let header = text
            .lines_with_terminator()
            .next()
            .filter(|line| line.starts_with(b"#"))
            .unwrap_or_default();
        let has_trait = |name: &str| {
            header
                .split(u8::is_ascii_whitespace)
                .any(|word| word == name.as_bytes())
        };
        let is_sorted = has_trait("sorted");
        let has_peeled_tags = has_trait("peeled") || has_trait("fully-peeled");
        let is_known = header.is_empty() || header.starts_with(b"# pack-refs with:");
        let mut refs = Self {
            header_length: header.len(),
            path,
            hash,
            has_peeled_tags,
            text,
        };
        let last =
            &refs.body()[start_of_record(refs.body(), refs.body().len().saturating_sub(1))..];
        if !is_known {
            return Err(refs.damaged("its first line is no header"));
        }
        if !last.is_empty() && (!last.ends_with(b"\n") || last.len() < hash.len_in_hex() + 2) {
            return Err(refs.damaged("its last line is cut short"));
        }
        if !is_sorted {
            let mut records: Vec<&[u8]> = records(refs.body()).collect();
            records.sort_by_key(|record| refs.name_of(record));
            refs.text = records.concat().into();
            refs.header_length = 0;
        }
        Ok(refs)
    }

    fn damaged(&self, cause: &str) -> Error {
        Error::damaged(self.path.display(), cause)
    }

    fn body(&self) -> &[u8] {
        &self.text[self.header_length..]
    }

    /// The name in the record that `text` starts with. Mirrors `cmp_record_to_refname`, which skips
    /// the id without looking at it.
    fn name_of<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        let rest = text.get(self.hash.len_in_hex() + 1..).unwrap_or_default();
        &rest[..rest.find_byte(b'\n').unwrap_or(rest.len())]
    }

    fn parse<'a>(&self, record: &'a [u8]) -> Result<(&'a [u8], ObjectId)> {
        let id = record
            .get(..self.hash.len_in_hex())
            .and_then(|hex| ObjectId::from_hex(hex).ok());
        Ok((
            self.name_of(record),
            id.ok_or_else(|| self.damaged("a line names no object"))?,
        ))
    }

    /// The records from the first whose name is not less than `name`. Mirrors
    /// `find_reference_location`.
    fn from(&self, name: &[u8]) -> impl Iterator<Item = &[u8]> {
        let body = self.body();
        let mut low = 0;
        let mut high = body.len();
        while low < high {
            let start = low + start_of_record(&body[low..], (high - low) / 2);
            let record = records(&body[start..]).next().unwrap_or_default();
            match self.name_of(&body[start..]).cmp(name) {
                Ordering::Less => low = start + record.len(),
                Ordering::Greater => high = start,
                // Stopping here, as git does, finds the same record in a file that is out of order.
                Ordering::Equal => return records(&body[start..]),
            }
        }
        records(&body[low..])
    }

    pub fn find(&self, name: &[u8]) -> Result<Option<ObjectId>> {
        match self
            .from(name)
            .next()
            .filter(|record| self.name_of(record) == name)
        {
            Some(record) => Ok(Some(self.parse(record)?.1)),
            None => Ok(None),
        }
    }

    pub fn below(&self, prefix: &[u8]) -> Result<Vec<(&[u8], ObjectId)>> {
        let records = self
            .from(prefix)
            .take_while(|record| self.name_of(record).starts_with(prefix));
        records.map(|record| self.parse(record)).collect()
    }

    pub fn unpeeled_among_first_tags(&self, count: usize) -> Result<Vec<ObjectId>> {
        let tags = self
            .from(TAGS.as_bytes())
            .take_while(|record| self.name_of(record).starts_with_str(TAGS));
        let unpeeled = tags
            .take(count)
            .filter(|record| !record.contains_str("\n^"));
        unpeeled.map(|record| Ok(self.parse(record)?.1)).collect()
    }

    /// Every tag that leads to `commit`, and perhaps others. It searches the file for the commit's
    /// id instead of parsing each line, which is what keeps 50,000 tags cheap.
    pub fn tag_candidates(&self, commit: ObjectId) -> Result<Vec<(&[u8], ObjectId)>> {
        if !self.has_peeled_tags {
            return self.below(TAGS.as_bytes());
        }
        let body = self.body();
        let hex = commit.to_string();
        let mut found = Vec::new();
        // A needle of up to 32 bytes gets the vectorised search.
        for at in body
            .find_iter(&hex[..16])
            .filter(|&at| body[at..].starts_with_str(&hex))
        {
            let record = &body[start_of_record(body, at)..];
            if self.name_of(record).starts_with_str(TAGS) {
                found.push(self.parse(record)?);
            }
        }
        Ok(found)
    }
}

/// Where the record that holds byte `at` starts.
fn start_of_record(text: &[u8], mut at: usize) -> usize {
    loop {
        let start = text[..at].rfind_byte(b'\n').map_or(0, |end| end + 1);
        if start == 0 || text.get(start) != Some(&b'^') {
            return start;
        }
        at = start - 1;
    }
}

fn records(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let mut lines = rest.lines_with_terminator();
        let first = lines.next()?.len();
        let peeled: usize = lines
            .take_while(|line| line.starts_with(b"^"))
            .map(<[u8]>::len)
            .sum();
        rest.split_off(..first + peeled)
    })
}
