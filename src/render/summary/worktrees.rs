//! The table of worktrees: what each row has to say, and its two forms. A pipe gets words, and a
//! terminal gets compact columns under heads.

use std::collections::HashMap;

use anstyle::Style;
use bstr::ByteSlice;

use super::table::{BLUE, CYAN, Canvas, Cell, GREEN, PLAIN, RED, Rows, YELLOW, name_cell};
use crate::config::{Component, Config, Only};
use crate::model::duration::age;
use crate::model::status::{Distance, Status, Tally, Worktree, WorktreeState, count};
use crate::os::printable;
use crate::render::line::painter::Painter;
use crate::render::styled::dialect::Dialect;
use crate::render::styled::{markup, text};

/// A worktree, with what its row needs to know of the list.
pub struct Entry<'a> {
    pub worktree: &'a Worktree,
    /// Its folder, after as many of the folders above as tell it from the others.
    pub name: String,
    /// Whether the list is still being gathered, so that a row without an answer is only late.
    is_early: bool,
}

/// The worktrees that `status` lists, in its order.
pub fn entries(status: &Status) -> Vec<Entry<'_>> {
    let ending = |worktree: &Worktree, folders: usize| {
        let start = worktree
            .path
            .rfind_iter("/")
            .nth(folders - 1)
            .map_or(0, |slash| slash + 1);
        printable(&worktree.path[start..])
    };
    let mut entries: Vec<Entry> = Vec::new();
    for worktree in &status.worktrees {
        let others = || {
            status
                .worktrees
                .iter()
                .filter(|other| other.path != worktree.path)
        };
        let deepest = worktree.path.find_iter("/").count().max(1);
        let is_unique = |&folders: &usize| {
            others().all(|other| ending(other, folders) != ending(worktree, folders))
        };
        entries.push(Entry {
            worktree,
            name: ending(worktree, (1..deepest).find(is_unique).unwrap_or(deepest)),
            is_early: status.is_partial,
        });
    }
    entries
}

impl Entry<'_> {
    fn name_cell(&self) -> Cell {
        name_cell(self.name.as_bytes(), self.worktree.is_current)
    }

    /// Why the row has no facts. `missing` is the word for a worktree whose folder has gone.
    fn trouble(&self, missing: &str) -> Cell {
        match &self.worktree.state {
            WorktreeState::Unknown if !self.is_early => Cell::new("does not answer", YELLOW),
            WorktreeState::Missing if self.worktree.is_locked => Cell::new("not there", YELLOW),
            WorktreeState::Missing => Cell::new(missing, RED),
            WorktreeState::Failed(cause) => Cell(printable(cause.as_bytes()), RED),
            WorktreeState::Unknown | WorktreeState::Known(_) => Cell::default(),
        }
    }

    /// The row for a pipe. Scripts read it, so a new word goes at its end.
    pub fn in_words(&self, config: &Config, now: u64) -> Vec<Cell> {
        let worktree = self.worktree;
        let lock = Cell::when(worktree.is_locked, "locked", YELLOW);
        let window = worktree
            .window
            .iter()
            .map(|window| Cell(format!("window {}", printable(window.as_bytes())), PLAIN));
        let Some(status) = worktree.status() else {
            let prunable = Cell::when(worktree.is_prunable() == Some(true), "prunable", RED);
            let cells = [
                self.name_cell(),
                self.trouble("gone"),
                if worktree.is_locked { lock } else { prunable },
            ];
            return cells.into_iter().chain(window).collect();
        };
        let head = match (operation(status, config), status.head.branch()) {
            (None, _) => head(status),
            (Some(operation), None) => Cell(operation, RED.bold()),
            (Some(operation), Some(branch)) => {
                Cell(format!("{operation} {}", printable(branch)), RED.bold())
            }
        };
        let counted =
            |number: usize, word: &str| Cell::when(number > 0, &format!("{number} {word}"), YELLOW);
        let progress = match status.is_partial {
            true => Cell::new("still counting", YELLOW),
            false => Cell::when(status.work.is_merged == Some(true), "merged", GREEN),
        };
        let last_work = last_work(status, now).map(|age| {
            if age == "now" {
                "just now".into()
            } else {
                format!("{age} ago")
            }
        });
        let cells = [
            self.name_cell(),
            head,
            files_in_words(status),
            size(status),
            counted(unpushed(status), "unpushed"),
            progress,
            counted(behind(status), "behind"),
            verdict(status),
            Cell::when(status.is_upstream_gone(), "upstream deleted", RED),
            lock,
            Cell(last_work.unwrap_or_default(), PLAIN),
        ];
        cells.into_iter().chain(window).collect()
    }

    fn cell(&self, column: Column, config: &Config, now: u64) -> Cell {
        let number = |number: usize| Cell::when(number > 0, &number.to_string(), YELLOW);
        match (column, self.worktree.status()) {
            (Column::Name, _) => self.name_cell(),
            (Column::State, _) => self.state(config),
            (Column::Window, _) => Cell(
                printable(
                    self.worktree
                        .window
                        .as_deref()
                        .unwrap_or_default()
                        .as_bytes(),
                ),
                PLAIN,
            ),
            (_, None) => Cell::default(),
            (Column::Branch, Some(status)) => head(status),
            (Column::FilesInWords, Some(status)) => files_in_words(status),
            (Column::Files, Some(status)) => {
                let symbols = &config.symbols;
                let symbols = [
                    &symbols.conflict,
                    &symbols.staged,
                    &symbols.modified,
                    &symbols.untracked,
                ];
                let symbols =
                    symbols.map(|symbol| printable(markup::visible_text(symbol).trim().as_bytes()));
                let files: Vec<String> = file_counts(status, symbols)
                    .map(|(count, symbol)| format!("{symbol}{count}"))
                    .collect();
                Cell(files.join(" "), RED)
            }
            (Column::Lines, Some(status)) => size(status),
            (Column::Push, Some(status)) => match (unpushed(status), status.is_upstream_gone()) {
                (0, true) => Cell::new("gone", RED),
                (commits, true) => Cell(format!("{commits} gone"), RED),
                (commits, false) => number(commits),
            },
            (Column::Behind, Some(status)) => number(behind(status)),
            (Column::LastWork, Some(status)) => {
                Cell(last_work(status, now).unwrap_or_default(), PLAIN)
            }
        }
    }

    /// All that decides what is to be done with the worktree, in the colour of the first of it.
    fn state(&self, config: &Config) -> Cell {
        let mut cells = vec![self.trouble("prunable")];
        if let Some(status) = self.worktree.status() {
            let mut painter = Painter::new(status, config);
            painter.look.only = Some(Only::Label);
            let label = Dialect::Plain.write(&painter.component(Component::State));
            let is_only_merged =
                status.work.is_merged == Some(true) && status.work.is_safe_to_remove != Some(true);
            cells.extend([
                Cell(label, RED.bold()),
                Cell::when(status.is_partial, "still counting", YELLOW),
                verdict(status),
                Cell::when(is_only_merged, "merged", BLUE),
            ]);
        }
        cells.push(Cell::when(self.worktree.is_locked, "locked", YELLOW));
        cells.retain(|cell| !cell.0.is_empty());
        let words: Vec<&str> = cells.iter().map(|cell| cell.0.as_str()).collect();
        Cell(words.join(", "), cells.first().map_or(PLAIN, |cell| cell.1))
    }

    /// The text that a filter looks in.
    pub fn searched_text(&self, config: &Config) -> String {
        let cells = [Column::Name, Column::Branch, Column::State]
            .map(|column| self.cell(column, config, 0).0);
        cells.join("\n")
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Column {
    Name,
    Branch,
    /// Takes the place of `Files` where the whole table has room for it.
    FilesInWords,
    Files,
    Lines,
    Push,
    Behind,
    State,
    LastWork,
    Window,
}

const HEADS: [(Column, &str); 10] = [
    (Column::Name, "  WORKTREE"),
    (Column::Branch, "BRANCH"),
    (Column::FilesInWords, "FILES"),
    (Column::Files, "FILES"),
    (Column::Lines, "LINES"),
    (Column::Push, "PUSH"),
    (Column::Behind, "BEHIND"),
    (Column::State, "STATE"),
    (Column::LastWork, "LAST"),
    (Column::Window, "WIN"),
];

/// The columns that a narrow terminal does without, the first to go first.
const LEAST_USEFUL: [Column; 6] = [
    Column::Lines,
    Column::LastWork,
    Column::Branch,
    Column::Window,
    Column::Behind,
    Column::Push,
];

/// Long names and messages are trimmed to this many cells before a column goes.
const USEFUL_WIDTH: usize = 16;

/// The heads and then a row for each entry, with the columns that have something to say and fit into
/// `width`.
pub fn in_columns(entries: &[&Entry], config: &Config, now: u64, width: usize) -> Rows {
    let mut cells: HashMap<Column, Vec<Cell>> = HashMap::new();
    for (column, head) in HEADS {
        let own: Vec<Cell> = entries
            .iter()
            .map(|entry| entry.cell(column, config, now))
            .collect();
        if column == Column::Name || own.iter().any(|cell| !cell.0.is_empty()) {
            cells.insert(
                column,
                [vec![Cell::new(head, Style::new().dimmed())], own].concat(),
            );
        }
    }
    let widest = |cells: &Vec<Cell>| {
        let widths = cells.iter().map(|cell| text::width(&cell.0));
        widths.max().unwrap_or(0)
    };
    let in_words = cells.iter().filter(|(column, _)| **column != Column::Files);
    if Canvas::total_width(in_words.map(|(_, cells)| widest(cells))) <= width {
        cells.remove(&Column::Files);
    } else {
        cells.remove(&Column::FilesInWords);
    }
    let only_repeats_names = entries.iter().all(|entry| {
        let branch = entry.cell(Column::Branch, config, now).0;
        entry.worktree.is_main
            || branch
                .rsplit('/')
                .next()
                .is_some_and(|end| entry.name.ends_with(end))
    });
    let first_to_go = only_repeats_names.then_some(Column::Branch);
    for column in first_to_go.into_iter().chain(LEAST_USEFUL) {
        if Canvas::total_width(cells.values().map(|cells| widest(cells).min(USEFUL_WIDTH))) > width
        {
            cells.remove(&column);
        }
    }
    let row = |number: usize| {
        HEADS
            .iter()
            .filter_map(|(column, _)| Some(cells.get(column)?[number].clone()))
            .collect()
    };
    (0..=entries.len()).map(row).collect()
}

/// The operation in progress, as the component `state` shows it.
pub fn operation(status: &Status, config: &Config) -> Option<String> {
    let text = Dialect::Plain.write(&Painter::new(status, config).component(Component::State));
    (!text.is_empty()).then_some(text)
}

fn head(status: &Status) -> Cell {
    let rebased = || Some(status.operation.as_ref()?.branch.as_ref()?.as_bstr());
    match status.head.branch().or_else(rebased) {
        Some(branch) => Cell(printable(branch), CYAN),
        None => Cell(format!("(detached at {})", status.head.short_hash), PLAIN),
    }
}

/// The numbers of conflicted, staged, modified and untracked files that are not zero, with their labels.
fn file_counts<T>(status: &Status, labels: [T; 4]) -> impl Iterator<Item = (usize, T)> {
    let changes = &status.changes;
    let groups = [
        &changes.conflicted,
        &changes.staged,
        &changes.modified,
        &changes.untracked,
    ];
    groups
        .map(count)
        .into_iter()
        .zip(labels)
        .filter(|(count, _)| *count > 0)
}

fn files_in_words(status: &Status) -> Cell {
    let words = ["in conflict", "staged", "modified", "untracked"];
    let files: Vec<String> = file_counts(status, words)
        .map(|(count, word)| format!("{count} {word}"))
        .collect();
    Cell(files.join(", "), RED)
}

fn size(status: &Status) -> Cell {
    let Some(Tally {
        lines,
        is_cut_short,
    }) = status
        .work
        .whole_lines
        .filter(|tally| *tally != Tally::default())
    else {
        return Cell::default();
    };
    let more = if is_cut_short { "+" } else { "" };
    Cell(
        format!("+{}{more} -{}", lines.insertions, lines.deletions),
        BLUE,
    )
}

fn unpushed(status: &Status) -> usize {
    status.work.own_unpushed.unwrap_or(0)
}

fn behind(status: &Status) -> usize {
    Distance::to(status.target.as_ref()).behind
}

fn verdict(status: &Status) -> Cell {
    match status.work.would_conflict {
        Some(true) => Cell::new("would conflict", RED),
        _ => Cell::when(
            status.work.is_safe_to_remove == Some(true),
            "safe to remove",
            GREEN,
        ),
    }
}

/// Seconds are not shown, or a live table would change with each.
fn last_work(status: &Status, now: u64) -> Option<String> {
    let time = status.work.active_time.filter(|&time| time > 0)?;
    Some(match now.saturating_sub(time) {
        0..60 => "now".into(),
        seconds => age(seconds),
    })
}
