//! The directories that hold a repository's objects: its own, and the alternates.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::{BString, ByteSlice};

use crate::git::context::Context;
use crate::git::setup::Location;
use crate::os::path_of;

/// git follows alternates of alternates this far.
const DEEPEST_ALTERNATE: usize = 5;

/// The object directories, in the order that git searches them, as `odb_prepare_alternates` lists
/// them. The repository's own is first.
pub fn find(location: &Location, context: Context) -> Vec<PathBuf> {
    let own = location
        .path_variable("GIT_OBJECT_DIRECTORY")
        .unwrap_or_else(|| location.common_dir.join("objects"));
    let mut found = vec![own.clone()];
    if let Some(listed) = location.variable("GIT_ALTERNATE_OBJECT_DIRECTORIES") {
        add_alternates(
            &mut found,
            parse_alternates(listed.as_bytes(), b':'),
            location.base(),
            0,
            context,
        );
    }
    add_alternates(&mut found, alternates_of(&own, context), &own, 0, context);
    found
}

fn alternates_of(directory: &Path, context: Context) -> Vec<BString> {
    // git warns of a list that it cannot read, and goes on.
    let text = context
        .read(&directory.join("info/alternates"))
        .ok()
        .flatten();
    parse_alternates(&text.unwrap_or_default(), b'\n')
}

fn add_alternates(
    found: &mut Vec<PathBuf>,
    listed: Vec<BString>,
    base: &Path,
    depth: usize,
    context: Context,
) {
    for entry in listed {
        let path = base.join(path_of(&entry));
        let Ok(directory) = path.canonicalize() else {
            context.inputs.note(&path);
            continue;
        };
        if !directory.is_dir() || found.contains(&directory) {
            continue;
        }
        found.push(directory.clone());
        if depth < DEEPEST_ALTERNATE {
            add_alternates(
                found,
                alternates_of(&directory, context),
                &directory,
                depth + 1,
                context,
            );
        }
    }
}

/// Parses a list of alternates. Each entry is a path, a path in C's quotes, or a comment.
fn parse_alternates(mut rest: &[u8], separator: u8) -> Vec<BString> {
    let mut paths = Vec::new();
    while let Some(&first) = rest.first() {
        let mut end = rest.find_byte(separator).unwrap_or(rest.len());
        if first == b'"'
            && let Ok((path, length)) = gix_quote::ansi_c::undo(rest.as_bstr())
        {
            paths.push(path.into_owned());
            end = length;
        } else if first != b'#' && end > 0 {
            paths.push(rest[..end].into());
        }
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    paths
}

#[cfg(test)]
mod tests {
    #[test]
    fn quotes_may_hold_the_separator() {
        assert_eq!(
            super::parse_alternates(br#"a::"b:\tc":#d:e"#, b':'),
            ["a", "b:\tc", "e"]
        );
    }
}
