//! `-summary`: a report of stashes, files and branches for a terminal.

mod board;
mod json;
mod table;
mod worktrees;

use std::collections::BTreeSet;

use anstyle::Style;
use bstr::ByteSlice;

pub use self::board::{PageLine, Shelf};
use self::table::{
    BLUE, CURRENT_MARK, CYAN, Canvas, Cell, GREEN, MAGENTA, PLAIN, RED, Rows, YELLOW, name_cell,
};
use super::styled::dialect::Dialect;
use super::styled::span::Span;
use crate::config::Config;
use crate::model::needs::Fact;
use crate::model::pattern::Pattern;
use crate::model::status::{Branch, Distance, Files, Status, Tracking};
use crate::os::printable;

/// The cells by which a section's rows are indented.
const INDENT: usize = 2;

/// Who reads a report.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Audience {
    #[default]
    Pipe,
    Terminal,
    /// A terminal on which each report takes the place of the last.
    LiveScreen,
    Json,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Section {
    State,
    Stashes,
    Staged,
    Modified,
    Unmerged,
    Untracked,
    Branches,
    Branch,
    Worktrees,
}

impl Section {
    pub const DEFAULT: [Self; 7] = [
        Self::State,
        Self::Stashes,
        Self::Staged,
        Self::Modified,
        Self::Unmerged,
        Self::Untracked,
        Self::Branches,
    ];

    /// The worktrees come first, so that no number of files or branches pushes them out of view.
    pub const IN_POPUP: [Self; 8] = [
        Self::State,
        Self::Worktrees,
        Self::Unmerged,
        Self::Staged,
        Self::Modified,
        Self::Untracked,
        Self::Stashes,
        Self::Branches,
    ];
}

#[derive(Clone, Debug, Default)]
pub struct Report {
    pub sections: Vec<Section>,
    pub max_width: Option<usize>,
    pub audience: Audience,
    /// The lines that the report has room for, where it cannot be scrolled.
    pub max_lines: Option<usize>,
    pub is_coloured: bool,
    /// Branches that match an earlier pattern come first.
    pub branch_order: Vec<Pattern>,
}

impl Report {
    pub fn facts(&self) -> BTreeSet<Fact> {
        let facts = |section: &Section| -> &[Fact] {
            match section {
                Section::State => &[Fact::Operation],
                Section::Stashes => &[Fact::Stashes],
                Section::Staged => &[Fact::Staged, Fact::FileNames],
                Section::Modified => &[Fact::Modified, Fact::FileNames],
                Section::Unmerged => &[Fact::Conflicted, Fact::FileNames],
                Section::Untracked => &[Fact::Untracked, Fact::FileNames],
                Section::Branches => &[Fact::Branches],
                Section::Branch => &[Fact::Divergence, Fact::TargetDivergence],
                Section::Worktrees => &[Fact::Worktrees],
            }
        };
        self.sections.iter().flat_map(facts).copied().collect()
    }

    fn canvas(&self, config: &Config) -> Canvas {
        Canvas {
            max_width: self.max_width.unwrap_or(usize::MAX),
            is_coloured: self.is_coloured,
            ellipsis: Dialect::Plain.write(&[Span::Text(config.options.ellipsis.clone())]),
        }
    }

    /// The worktrees of several repositories in one table: its heads, and its other lines.
    pub fn board(
        &self,
        shelves: &[Shelf],
        filter: &str,
        config: &Config,
        now: u64,
    ) -> (PageLine, Vec<PageLine>) {
        board::lines(shelves, filter, config, &self.canvas(config), now)
    }

    /// `now` is in seconds since 1970.
    pub fn render(&self, status: &Status, config: &Config, now: u64) -> String {
        if self.audience == Audience::Json {
            return json::object(&self.sections, status);
        }
        let canvas = self.canvas(config);
        let changes = &status.changes;
        let mut sections: Vec<(&str, Rows)> = (self.sections.iter())
            .map(|section| match section {
                Section::State => ("In progress", state(status, config)),
                Section::Stashes => ("Stashes", stashes(status)),
                Section::Staged => ("Staged", files(&changes.staged, GREEN)),
                Section::Modified => ("Modified", files(&changes.modified, RED)),
                Section::Unmerged => ("Unmerged", files(&changes.conflicted, RED.bold())),
                Section::Untracked => ("Untracked", files(&changes.untracked, MAGENTA)),
                Section::Branches => ("Branches", self.branches(status, &status.branches)),
                Section::Branch => ("Branch", self.branches(status, &[])),
                Section::Worktrees => ("Worktrees", self.worktrees(status, config, now)),
            })
            .collect();
        if status.is_partial {
            sections.push((
                if self.audience == Audience::LiveScreen {
                    "Still counting"
                } else {
                    "Timed out"
                },
                vec![vec![Cell("this report is not complete".into(), YELLOW)]],
            ));
        }
        sections.retain(|(_, rows)| !rows.is_empty());
        let lengths: Vec<usize> = sections.iter().map(|(_, rows)| rows.len()).collect();
        let most = self
            .max_lines
            .map_or(usize::MAX, |max_lines| most_rows(&lengths, max_lines));
        let draw = |(title, mut rows): (&str, Rows)| {
            let left_out = shorten(&mut rows, most);
            let mut text = canvas.table(&[vec![Cell(title.to_owned(), PLAIN.bold())]], 0)
                + &canvas.table(&rows, INDENT);
            if left_out > 0 {
                text += &canvas.table(
                    &[vec![Cell(format!("… {left_out} more lines"), PLAIN)]],
                    INDENT,
                );
            }
            text
        };
        sections
            .into_iter()
            .map(draw)
            .collect::<Vec<_>>()
            .join("\n")
    }

    fn worktrees(&self, status: &Status, config: &Config, now: u64) -> Rows {
        let entries = worktrees::entries(status);
        if self.audience == Audience::Pipe || entries.is_empty() {
            return entries
                .iter()
                .map(|entry| entry.in_words(config, now))
                .collect();
        }
        let width = self.max_width.unwrap_or(usize::MAX).saturating_sub(INDENT);
        worktrees::in_columns(&Vec::from_iter(&entries), config, now, width)
    }

    /// A row for each of `listed`, and one for HEAD if it is not among them.
    fn branches(&self, status: &Status, listed: &[Branch]) -> Rows {
        let name = status.head.branch().map_or_else(
            || format!("(detached at {})", status.head.short_hash).into(),
            ToOwned::to_owned,
        );
        let head = Branch {
            name,
            upstream: status.upstream.clone(),
            // A detached HEAD that is at its target has no work to tell of.
            target: status.target.clone().filter(|target| {
                status.head.branch().is_some() || target.distance != Some(Distance::default())
            }),
        };
        let mut branches: Vec<&Branch> = listed.iter().collect();
        branches.sort_by_cached_key(|branch| {
            let name = branch.name.to_str_lossy();
            self.branch_order
                .iter()
                .position(|pattern| pattern.0.is_match(&name))
                .unwrap_or(usize::MAX)
        });
        if !listed.iter().any(|branch| branch.name == head.name) {
            branches.insert(0, &head);
        }
        let is_pending = |branch: &Branch| {
            let mut related = branch.upstream.iter().chain(&branch.target);
            status.is_partial
                && related.any(|tracking| tracking.distance.is_none() && !tracking.is_gone)
        };
        let row = |branch: &Branch| {
            let is_current = branch.name == head.name;
            let is_measured = !(is_pending(branch) || is_current && status.head.is_unborn());
            let upstream = tracking(branch.upstream.as_ref(), "", CYAN, is_measured);
            let target = tracking(branch.target.as_ref(), "-> ", BLUE, is_measured);
            [name_cell(&branch.name, is_current)]
                .into_iter()
                .chain(upstream)
                .chain(target)
                .collect()
        };
        branches.into_iter().map(row).collect()
    }
}

fn tracking(
    tracking: Option<&Tracking>,
    arrow: &str,
    style: Style,
    is_measured: bool,
) -> [Cell; 2] {
    let name = tracking
        .map(|tracking| format!("{arrow}{}", printable(&tracking.name)))
        .unwrap_or_default();
    let distance = match tracking
        .filter(|_| is_measured)
        .map(|tracking| tracking.distance)
    {
        None => Cell(String::new(), PLAIN),
        Some(None) => Cell("gone".into(), RED),
        Some(Some(Distance {
            ahead: 0,
            behind: 0,
        })) => Cell("=".into(), PLAIN),
        Some(Some(Distance { ahead, behind: 0 })) => Cell(format!("+{ahead}"), YELLOW),
        Some(Some(Distance { ahead: 0, behind })) => Cell(format!("-{behind}"), YELLOW),
        Some(Some(Distance { ahead, behind })) => Cell(format!("+{ahead} -{behind}"), YELLOW),
    };
    [Cell(name, style), distance]
}

/// How many rows each section may keep, so that all sections fit into `max_lines`. The longest are
/// cut first, and a section that is cut gets a line that says so.
fn most_rows(lengths: &[usize], max_lines: usize) -> usize {
    // Each has a title, and an empty line between it and the next.
    let lines = |most: usize| {
        lengths
            .iter()
            .map(|&length| length.min(most + 1) + 2)
            .sum::<usize>()
            .saturating_sub(1)
    };
    (1..=max_lines)
        .rev()
        .find(|&most| lines(most) <= max_lines)
        .unwrap_or(1)
}

/// Cuts `rows` down to `most`, keeping the current branch or worktree. Returns how many have gone.
fn shorten(rows: &mut Rows, most: usize) -> usize {
    if rows.len() <= most.saturating_add(1) {
        return 0;
    }
    if let Some(current) = rows
        .iter()
        .position(|row| row[0].0.starts_with(CURRENT_MARK))
        .filter(|&current| current >= most)
    {
        rows.swap(most - 1, current);
    }
    rows.drain(most..).count()
}

fn state(status: &Status, config: &Config) -> Rows {
    let rows = worktrees::operation(status, config).map(|text| vec![Cell(text, RED.bold())]);
    rows.into_iter().collect()
}

fn stashes(status: &Status) -> Rows {
    let numbered = status.stashes.iter().enumerate();
    numbered
        .map(|(n, message)| {
            vec![
                Cell(format!("stash@{{{n}}}"), CYAN),
                Cell(printable(message), PLAIN),
            ]
        })
        .collect()
}

fn files(group: &Option<Files>, style: Style) -> Rows {
    let rows = group.iter().flat_map(|files| &files.list).map(|file| {
        let from = file
            .from
            .as_ref()
            .map(|from| format!("{} -> ", printable(from)))
            .unwrap_or_default();
        vec![
            Cell(file.letters.clone(), style),
            Cell(from + &printable(&file.path), PLAIN),
        ]
    });
    rows.collect()
}
