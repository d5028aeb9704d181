//! Measuring and trimming text by display cells.

use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use crate::config::Trim;

pub fn width(text: &str) -> usize {
    if text.is_ascii() {
        text.len()
    } else {
        text.graphemes(true).map(UnicodeWidthStr::width).sum()
    }
}

/// The length in bytes of as many of `graphemes` as fit in `cells`.
fn fitting<'a>(graphemes: impl Iterator<Item = &'a str>, cells: usize) -> usize {
    let mut used = 0;
    let fits = |grapheme: &&str| {
        used += width(grapheme);
        used <= cells
    };
    graphemes.take_while(fits).map(str::len).sum()
}

pub fn head(text: &str, cells: usize) -> &str {
    &text[..fitting(text.graphemes(true), cells)]
}

/// Breaks `text` into rows of at most `cells`, as a terminal would.
pub fn wrap(mut text: &str, cells: usize) -> Vec<&str> {
    let mut rows = Vec::new();
    while !text.is_empty() {
        let row = match head(text, cells) {
            "" => text,
            row => row,
        };
        rows.push(row);
        text = &text[row.len()..];
    }
    rows
}

fn tail(text: &str, cells: usize) -> &str {
    &text[text.len() - fitting(text.graphemes(true).rev(), cells)..]
}

/// What is kept before and after the ellipsis.
#[derive(Debug, PartialEq)]
pub struct Trimmed<'a> {
    pub head: &'a str,
    pub tail: &'a str,
    /// False when the ellipsis alone is wider than the limit.
    pub has_ellipsis: bool,
}

/// Trims `text` to `limit` cells, or returns `None` if it fits as it is. The ellipsis counts toward
/// the limit.
pub fn trim(text: &str, limit: usize, side: Trim, ellipsis_width: usize) -> Option<Trimmed<'_>> {
    if width(text) <= limit {
        return None;
    }
    let has_ellipsis = ellipsis_width <= limit;
    let room = if has_ellipsis {
        limit - ellipsis_width
    } else {
        limit
    };
    let (head, tail) = match side {
        Trim::Right => (head(text, room), ""),
        Trim::Left => ("", tail(text, room)),
        Trim::Center => {
            let head = head(text, room / 2);
            (head, tail(text, room - width(head)))
        }
    };
    Some(Trimmed {
        head,
        tail,
        has_ellipsis,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn wide_characters_take_two_cells() {
        let trimmed = |limit, side| {
            trim("機能/ログイン", limit, side, 1).map(|t| format!("{}…{}", t.head, t.tail))
        };
        assert_eq!(trimmed(13, Trim::Right), None);
        assert_eq!(trimmed(7, Trim::Right).unwrap(), "機能/…");
        assert_eq!(trimmed(6, Trim::Left).unwrap(), "…イン");
        assert_eq!(trimmed(7, Trim::Center).unwrap(), "機…イン");
    }

    #[test]
    fn an_ellipsis_wider_than_the_limit_is_dropped() {
        assert_eq!(
            trim("abcdef", 2, Trim::Right, 3),
            Some(Trimmed {
                head: "ab",
                tail: "",
                has_ellipsis: false
            })
        );
    }

    proptest! {
        #[test]
        fn trimming_fills_the_limit_with_whole_graphemes(
            graphemes in prop::collection::vec(prop::sample::select(vec!["a", "/", "機", "e\u{301}", "👩‍👩‍👧", "🇯🇵"]), 0..20),
            limit in 0..30usize,
            ellipsis in 0..4usize,
            side in prop::sample::select(vec![Trim::Left, Trim::Right, Trim::Center]),
        ) {
            let text = graphemes.concat();
            match trim(&text, limit, side, ellipsis) {
                None => prop_assert!(width(&text) <= limit),
                Some(kept) => {
                    let cells = width(kept.head) + width(kept.tail) + if kept.has_ellipsis { ellipsis } else { 0 };
                    prop_assert!(cells <= limit && cells + 1 >= limit);
                    prop_assert!((0..=graphemes.len()).any(|n| graphemes[..n].concat() == kept.head));
                    prop_assert!((0..=graphemes.len()).any(|n| graphemes[n..].concat() == kept.tail));
                }
            }
        }
    }
}
