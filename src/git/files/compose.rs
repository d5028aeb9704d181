//! File names as git reads them on macOS, where a folder may list `é` as `e` and an accent.

use std::borrow::Cow;

/// Whether git honours `core.precomposeUnicode` on this system. Unit tests take it that it does.
pub const IS_HONOURED: bool = cfg!(any(test, target_os = "macos"));

/// Joins letters and their marks into single characters. Mirrors `precompose_utf8_readdir`, which
/// converts from Apple's UTF-8-MAC.
///
/// That is not NFC: it only joins each mark to the character before it. It leaves alone a name that
/// is not UTF-8, and what Apple's file systems never take apart.
pub fn composed(name: &[u8]) -> Cow<'_, [u8]> {
    let Some(text) = str::from_utf8(name)
        .ok()
        .filter(|text| IS_HONOURED && !text.is_ascii())
    else {
        return name.into();
    };
    let is_taken_apart = |whole: &char| !matches!(whole, '\u{2000}'..='\u{2fff}' | '\u{10000}'..);
    let mut result = String::with_capacity(text.len());
    for next in text.chars() {
        let joined = result
            .chars()
            .next_back()
            .and_then(|last| unicode_normalization::char::compose(last, next));
        match joined.filter(is_taken_apart) {
            Some(whole) => {
                result.pop();
                result.push(whole);
            }
            None => result.push(next),
        }
    }
    result.into_bytes().into()
}

#[cfg(test)]
mod tests {
    use super::composed;
    use crate::git::Note;
    use crate::git::scratch::Scratch;

    #[test]
    fn marks_are_joined_and_nothing_else_changes() {
        for (listed, wanted) in [
            ("cafe\u{301}/U\u{308}ber", "café/Über"),
            ("e\u{323}\u{302}", "\u{1ec7}"),
            ("\u{1112}\u{1161}\u{11ab}か\u{3099}", "한が"),
            (
                "é\u{301}\u{212b}\u{f900}=\u{338}",
                "é\u{301}\u{212b}\u{f900}=\u{338}",
            ),
        ] {
            assert_eq!(composed(listed.as_bytes()), wanted.as_bytes());
        }
        assert_eq!(*composed(b"e\xcc\x81\xff"), *b"e\xcc\x81\xff");
    }

    #[test]
    fn a_decomposed_name_is_tracked_ignored_or_listed_by_its_composed_one_without_asking_git() {
        let Some(scratch) = Scratch::enter() else {
            return;
        };
        scratch.sh("git config core.precomposeUnicode true; echo '*é.log' >.gitignore; touch café; git add .; \
            mv café cafe\u{301}; mkdir logs; touch re\u{301}sume\u{301} 日本語 e\u{301}.log logs/e\u{301}.log");
        let (status, notes) = scratch.untracked();
        let names: Vec<_> = status
            .list
            .iter()
            .map(|file| file.path.to_string())
            .collect();
        assert_eq!(names, ["résumé", "日本語"]);
        assert!(!notes.iter().any(|note| matches!(note, Note::AskedGit(_))));
    }
}
