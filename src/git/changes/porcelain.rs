//! Parsers for what git prints: `status --porcelain=v2 -z` and `diff --numstat -z`.

use bstr::ByteSlice;

use crate::model::status::{File, Lines};

#[derive(Debug, Default, PartialEq)]
pub struct Listing {
    pub staged: Vec<File>,
    pub conflicted: Vec<File>,
    pub modified: Vec<File>,
    pub untracked: Vec<File>,
}

/// Parses the output of `git status --porcelain=v2 -z`. Headers, and kinds of entry that a later
/// git may add, are skipped. The error is the record at fault.
pub fn status(output: &[u8]) -> Result<Listing, &[u8]> {
    let mut listing = Listing::default();
    let mut records = output
        .split_inclusive(|&byte| byte == 0)
        .map(|record| record.strip_suffix(b"\0").ok_or(record));
    while let Some(record) = records.next().transpose()? {
        // How many fields each kind has. The last is the path, which may hold spaces.
        let count = match record {
            [b'?', b' ', ..] => 2,
            [b'1', b' ', ..] => 9,
            [b'2', b' ', ..] => 10,
            [b'u', b' ', ..] => 11,
            _ => continue,
        };
        let fields: Vec<&[u8]> = record.splitn(count, |&byte| byte == b' ').collect();
        let path = *fields.get(count - 1).ok_or(record)?;
        let entry = |letters: &[u8], from: Option<&[u8]>| File {
            from: from.map(Into::into),
            ..File::new(letters.to_str_lossy(), path)
        };
        match (fields[0], fields[1]) {
            (b"?", _) => listing.untracked.push(entry(b"?", None)),
            (b"u", letters @ [_, _]) => listing.conflicted.push(entry(letters, None)),
            (kind, &[index, work_tree]) => {
                let from = if kind == b"2" {
                    Some(records.next().ok_or(record)??)
                } else {
                    None
                };
                for (letter, group) in [
                    (index, &mut listing.staged),
                    (work_tree, &mut listing.modified),
                ] {
                    if letter != b'.' {
                        group.push(entry(
                            &[letter],
                            from.filter(|_| matches!(letter, b'R' | b'C')),
                        ));
                    }
                }
            }
            _ => return Err(record),
        }
    }
    Ok(listing)
}

/// Parses the output of `git diff --numstat -z` into each path with its lines. A binary file has
/// `-` for both numbers, and is left out.
pub fn numstat(output: &[u8]) -> Vec<(&[u8], Lines)> {
    let mut counted = Vec::new();
    let mut records = output.split_str("\0");
    while let Some(record) = records.next() {
        let [insertions, deletions, mut path] = record.splitn_str(3, "\t").collect::<Vec<_>>()[..]
        else {
            continue;
        };
        // A rename's two paths follow as records of their own.
        if path.is_empty() {
            path = records.nth(1).unwrap_or_default();
        }
        if let (Ok(insertions), Ok(deletions)) = (
            insertions.to_str_lossy().parse(),
            deletions.to_str_lossy().parse(),
        ) {
            counted.push((
                path,
                Lines {
                    insertions,
                    deletions,
                },
            ));
        }
    }
    counted
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn entry() -> impl Strategy<Value = (char, String, String, String)> {
        let path = || "[12u?#! a\n\"]{1,8}";
        (
            prop::sample::select(vec!['1', '2', 'u', '?', '!', '#', 'z']),
            "[.MTADRC]{2}",
            path(),
            path(),
        )
    }

    proptest! {
        #[test]
        fn no_path_is_taken_for_a_record(entries in prop::collection::vec(entry(), 0..12)) {
            let mut output = String::new();
            let mut expected = [const { Vec::new() }; 4];
            for (kind, letters, path, from) in &entries {
                output += &match kind {
                    '1' => format!("1 {letters} N... 100644 100644 100644 a b {path}\0"),
                    '2' => format!("2 {letters} N... 100644 100644 100644 a b R90 {path}\0{from}\0"),
                    'u' => format!("u {letters} N... 100644 100644 100644 100644 a b c {path}\0"),
                    other => format!("{other} {path}\0"),
                };
                let is_changed = matches!(kind, '1' | '2');
                let groups = [is_changed && !letters.starts_with('.'), *kind == 'u', is_changed && !letters.ends_with('.'), *kind == '?'];
                expected.iter_mut().zip(groups).filter(|(_, is_in)| *is_in).for_each(|(group, _)| group.push(path.clone()));
            }
            let Listing { staged, conflicted, modified, untracked } = status(output.as_bytes()).unwrap();
            let paths = [staged, conflicted, modified, untracked].map(|group| group.iter().map(|file| file.path.to_string()).collect::<Vec<_>>());
            prop_assert_eq!(paths, expected);
        }

        #[test]
        fn output_that_is_cut_short_is_an_error(end in 1..52usize) {
            let whole = b"2 R. N... 100644 100644 100644 a b R100 new\0old name\0";
            prop_assert_eq!(status(whole).unwrap().staged[0].from.clone().unwrap(), "old name");
            prop_assert!(status(&whole[..end]).is_err());
        }
    }

    #[test]
    fn numstat_skips_binary_files() {
        let lines = |insertions, deletions| Lines {
            insertions,
            deletions,
        };
        let counted = numstat(b"3\t1\ta\0-\t-\tb\x000\t2\t\x001\t1\told\0c\n\0");
        assert_eq!(counted, [(&b"a"[..], lines(3, 1)), (b"c\n", lines(0, 2))]);
    }
}
