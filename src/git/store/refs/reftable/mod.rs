//! Refs in a reftable: a stack of immutable tables, in which a newer one overrides an older.
//!
//! The format is in git's `Documentation/technical/reftable.adoc`. Every update replaces
//! `tables.list`, so that is the only file that the daemon must know of.

mod block;
mod table;

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::OnceLock;

use bstr::{BString, ByteSlice};
use gix_hash::{Kind, ObjectId};

use self::block::Record;
use self::table::Table;
use super::reflog::LogEntry;
use super::{Backend, Folders, TAGS, Value, Values, is_shared};
use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::git::once;
use crate::os::{files, path_of};

/// The tables of a reftable, oldest first.
type Stack = Vec<Table>;

pub struct Reftable<'a> {
    folders: Folders,
    hash: Kind,
    context: Context<'a>,
    common: OnceLock<Stack>,
    /// A linked worktree's HEAD and other refs of its own.
    own: OnceLock<Stack>,
}

impl<'a> Reftable<'a> {
    pub fn new(folders: Folders, hash: Kind, context: Context<'a>) -> Self {
        Self {
            folders,
            hash,
            context,
            common: OnceLock::new(),
            own: OnceLock::new(),
        }
    }

    fn stack_of(&self, name: &[u8]) -> Result<&Stack> {
        if is_shared(name) || self.folders.own == self.folders.common {
            once(&self.common, || {
                self.open(&self.folders.common.join("reftable"))
            })
        } else {
            once(&self.own, || self.open(&self.folders.own.join("reftable")))
        }
    }

    /// Opens the tables that `folder` lists. Mirrors `reftable_stack_reload`. A compaction removes
    /// tables after it has replaced the list, so a table that is missing is damage only if the list
    /// is still the same. An open table stays readable.
    fn open(&self, folder: &Path) -> Result<Stack> {
        let read_list = || {
            self.context
                .read(&folder.join("tables.list"))
                .map(Option::unwrap_or_default)
        };
        let mut list = read_list()?;
        loop {
            let names = list.lines().filter(|name| !name.is_empty());
            let stack = names
                .map(|name| Table::open(folder.join(path_of(name)), self.hash))
                .collect();
            match &stack {
                Err(Error::Io { source, .. }) if files::is_absent(source) => {}
                _ => return stack,
            }
            let newer = read_list()?;
            if newer == list {
                return stack;
            }
            list = newer;
        }
    }
}

/// The value in a ref's record, or `None` for a deletion.
fn value_of(record: Record) -> Option<Value> {
    match record {
        Record::Direct { id, .. } => Some(Value::Direct(id)),
        Record::Symbolic(target) => Some(Value::Symbolic(target.into())),
        _ => None,
    }
}

impl Backend for Reftable<'_> {
    fn read(&self, name: &[u8]) -> Result<Option<Value>> {
        for table in self.stack_of(name)?.iter().rev() {
            let mut found = None;
            table.refs_from(name, &mut |key, record| {
                if key == name {
                    found = Some(value_of(record));
                }
                ControlFlow::Break(())
            })?;
            if let Some(value) = found {
                return Ok(value);
            }
        }
        Ok(None)
    }

    fn list(&self, prefix: &str) -> Result<Values> {
        let mut values = Values::new();
        for table in self.stack_of(prefix.as_bytes())? {
            table.refs_from(prefix.as_bytes(), &mut |name, record| {
                if !name.starts_with_str(prefix) {
                    return ControlFlow::Break(());
                }
                match value_of(record) {
                    Some(value) => values.insert(name.into(), value),
                    None => values.remove(name),
                };
                ControlFlow::Continue(())
            })?;
        }
        Ok(values)
    }

    fn tag_candidates(&self, commit: ObjectId) -> Result<Values> {
        let mut names: Vec<BString> = Vec::new();
        for table in self.stack_of(TAGS.as_bytes())? {
            table.refs_naming(commit, TAGS.as_bytes(), &mut |name, record| {
                if !name.starts_with_str(TAGS) {
                    return ControlFlow::Break(());
                }
                match record {
                    Record::Direct { id, peeled } if peeled.unwrap_or(id) == commit => {
                        names.push(name.into())
                    }
                    Record::Symbolic(_) => names.push(name.into()),
                    _ => {}
                }
                ControlFlow::Continue(())
            })?;
        }
        // A newer table may have moved or deleted any of them.
        let mut values = Values::new();
        for name in names {
            if let Some(value) = self.read(&name)? {
                values.insert(name, value);
            }
        }
        Ok(values)
    }

    /// The oldest table is sampled first, since that is the one that a migration writes.
    fn unpeeled_among_first_tags(&self, count: usize) -> Result<Vec<ObjectId>> {
        let mut ids = Vec::new();
        let mut seen = 0;
        for table in self.stack_of(TAGS.as_bytes())? {
            table.refs_from(TAGS.as_bytes(), &mut |name, record| {
                if seen == count || !name.starts_with_str(TAGS) {
                    return ControlFlow::Break(());
                }
                seen += 1;
                if let Record::Direct { id, peeled: None } = record {
                    ids.push(id);
                }
                ControlFlow::Continue(())
            })?;
        }
        Ok(ids)
    }

    fn log(&self, name: &[u8], most: usize) -> Result<Vec<LogEntry>> {
        // A log record's key is the ref's name, a NUL, and a number that is lower for a newer
        // entry.
        let prefix = &[name, b"\0"].concat();
        // The newest table comes first, since its records hide those of the same key in older ones.
        let mut entries = BTreeMap::<BString, Option<LogEntry>>::new();
        for table in self.stack_of(name)?.iter().rev() {
            let mut taken = 0;
            table.logs_from(prefix, &mut |key, record| {
                if !key.starts_with(prefix) || taken == most {
                    return ControlFlow::Break(());
                }
                entries.entry(key.into()).or_insert_with(|| match record {
                    Record::Log {
                        is_marker: false,
                        id,
                        time,
                        message,
                    } => {
                        taken += 1;
                        Some(LogEntry {
                            id,
                            time,
                            message: message.trim_ascii_end().into(),
                        })
                    }
                    _ => None,
                });
                ControlFlow::Continue(())
            })?;
        }
        Ok(entries.into_values().flatten().take(most).collect())
    }
}
