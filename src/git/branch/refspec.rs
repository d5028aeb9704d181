//! Refspecs, as far as they map one ref's name to another's.

use bstr::{BString, ByteSlice};

/// What the `*` of `pattern` stands for in `name`, or nothing if it has none and they are equal.
fn matched<'a>(pattern: &[u8], name: &'a [u8]) -> Option<&'a [u8]> {
    match pattern.split_once_str("*") {
        Some((before, after)) => name.strip_prefix(before)?.strip_suffix(after),
        None if pattern == name => Some(b""),
        None => None,
    }
}

/// The source and destination of each refspec that is not negative.
fn positive<'a>(refspecs: &[&'a [u8]]) -> Vec<(&'a [u8], Option<&'a [u8]>)> {
    let sides = |refspec: &&'a [u8]| {
        let refspec = refspec.strip_prefix(b"+").unwrap_or(refspec);
        refspec
            .rsplit_once_str(":")
            .map_or((refspec, None), |(source, destination)| {
                (source, Some(destination))
            })
    };
    refspecs
        .iter()
        .filter(|refspec| !refspec.starts_with(b"^"))
        .map(sides)
        .collect()
}

/// Where the first matching refspec sends `name`. Mirrors `refspec_find_match`.
pub fn find_match(refspecs: &[&[u8]], name: &[u8]) -> Option<BString> {
    if is_excluded(refspecs, name) {
        return None;
    }
    for (source, destination) in positive(refspecs) {
        if let (Some(middle), Some(destination)) = (matched(source, name), destination) {
            return if destination.is_empty() {
                None
            } else {
                Some(destination.replacen("*", middle, 1).into())
            };
        }
    }
    None
}

/// Whether a negative refspec excludes `name`. Mirrors `refspec_find_negative_match`, which runs a
/// wildcard backwards even for a name that is a source. So in practice a negative refspec undoes
/// only an exact one.
fn is_excluded(refspecs: &[&[u8]], name: &[u8]) -> bool {
    let is_negated = |name: &[u8]| {
        refspecs
            .iter()
            .filter_map(|refspec| refspec.strip_prefix(b"^"))
            .any(|pattern| matched(pattern, name).is_some())
    };
    for (source, destination) in positive(refspecs) {
        let key = if source.contains(&b'*') {
            destination.unwrap_or(source)
        } else {
            source
        };
        if matched(key, name).is_some_and(|middle| is_negated(&source.replacen("*", middle, 1))) {
            return true;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_first_matching_refspec_decides() {
        let refspecs: [&[u8]; 3] = [
            b"refs/heads/one:refs/x",
            b"^refs/heads/no",
            b"+refs/heads/*-b:refs/remotes/o/*",
        ];
        assert_eq!(
            super::find_match(&refspecs, b"refs/heads/one").unwrap(),
            "refs/x"
        );
        assert_eq!(
            super::find_match(&refspecs, b"refs/heads/a/c-b").unwrap(),
            "refs/remotes/o/a/c"
        );
        assert_eq!(super::find_match(&refspecs, b"refs/heads/other"), None);
    }
}
