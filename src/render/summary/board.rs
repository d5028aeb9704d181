//! The worktrees of several repositories in one table, for the popup.

use bstr::BString;

use super::table::{Canvas, Cell, PLAIN, RED, Rows};
use super::worktrees::{self, Entry};
use crate::config::Config;
use crate::model::status::Status;
use crate::os::printable;

/// What is known of one repository: a status that lists its worktrees, or why there is none.
pub struct Shelf<'a> {
    pub name: &'a str,
    pub status: Result<&'a Status, &'a str>,
}

/// One line of a page that can be scrolled.
#[derive(Clone, Default)]
pub struct PageLine {
    /// The text, with the terminal's codes for its colours.
    pub text: String,
    /// The same without colours.
    pub plain: String,
    /// The path of the worktree that the line stands for.
    pub worktree: Option<BString>,
}

/// The line of heads, and the lines under it. Only the rows that contain `filter` are kept, in any case
/// of letters.
pub fn lines(
    shelves: &[Shelf],
    filter: &str,
    config: &Config,
    canvas: &Canvas,
    now: u64,
) -> (PageLine, Vec<PageLine>) {
    let filter = filter.to_lowercase();
    let mut groups: Vec<(&Shelf, Vec<Entry>)> = Vec::new();
    for shelf in shelves {
        let mut entries = shelf.status.map(worktrees::entries).unwrap_or_default();
        let text = |entry: &Entry| {
            format!("{}\n{}", shelf.name, entry.searched_text(config)).to_lowercase()
        };
        entries.retain(|entry| text(entry).contains(&filter));
        entries.sort_by_cached_key(|entry| (!entry.worktree.is_main, entry.name.clone()));
        if filter.is_empty() || !entries.is_empty() {
            groups.push((shelf, entries));
        }
    }
    let all: Vec<&Entry> = groups.iter().flat_map(|(_, entries)| entries).collect();
    let mut table = draw(
        canvas,
        &worktrees::in_columns(&all, config, now, canvas.max_width),
    )
    .into_iter();
    let heads = table.next().unwrap_or_default();
    let mut lines = Vec::new();
    for (shelf, entries) in &groups {
        let trouble = shelf
            .status
            .err()
            .map(|cause| Cell(printable(cause.as_bytes()), RED));
        if shelves.len() > 1 || trouble.is_some() {
            let title = Cell(printable(shelf.name.as_bytes()), PLAIN.bold());
            lines.extend(draw(
                canvas,
                &vec![[title].into_iter().chain(trouble).collect()],
            ));
        }
        lines.extend(
            entries
                .iter()
                .zip(&mut table)
                .map(|(entry, line)| PageLine {
                    worktree: Some(entry.worktree.path.clone()),
                    ..line
                }),
        );
    }
    (heads, lines)
}

fn draw(canvas: &Canvas, rows: &Rows) -> Vec<PageLine> {
    let plain = Canvas {
        is_coloured: false,
        ..canvas.clone()
    }
    .table(rows, 0);
    let line = |(text, plain): (&str, &str)| PageLine {
        text: text.to_owned(),
        plain: plain.to_owned(),
        worktree: None,
    };
    canvas
        .table(rows, 0)
        .lines()
        .zip(plain.lines())
        .map(line)
        .collect()
}
