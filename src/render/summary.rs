//! `-summary`: a report of stashes, files and branches for a terminal.

use std::collections::BTreeSet;

use anstyle::{AnsiColor, Style};
use bstr::ByteSlice;

use super::dialect::Dialect;
use super::painter::Painter;
use super::span::Span;
use super::table::{Canvas, Cell};
use crate::config::{Component, Config};
use crate::model::needs::Fact;
use crate::model::pattern::Pattern;
use crate::model::status::{
    Branch, Changes, Distance, Files, Status, Tally, Tracking, Worktree, WorktreeState, count,
};
use crate::os::printable;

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
}

#[derive(Clone, Debug)]
pub struct Report {
    pub sections: Vec<Section>,
    pub max_width: Option<usize>,
    /// Whether the report replaces itself on a terminal, where it cannot be scrolled.
    pub fills_screen: bool,
    /// The lines that such a report has room for.
    pub max_lines: Option<usize>,
    pub is_coloured: bool,
    /// Branches that match an earlier pattern come first.
    pub branch_order: Vec<Pattern>,
}

const CURRENT_MARK: &str = "* ";

type Rows = Vec<Vec<Cell>>;

const PLAIN: Style = Style::new();
const RED: Style = AnsiColor::Red.on_default();
const GREEN: Style = AnsiColor::Green.on_default();
const YELLOW: Style = AnsiColor::Yellow.on_default();
const BLUE: Style = AnsiColor::Blue.on_default();
const MAGENTA: Style = AnsiColor::Magenta.on_default();
const CYAN: Style = AnsiColor::Cyan.on_default();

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

    pub fn render(&self, status: &Status, config: &Config) -> String {
        let ellipsis = Dialect::Plain.write(&[Span::Text(config.options.ellipsis.clone())]);
        let canvas = Canvas {
            max_width: self.max_width.unwrap_or(usize::MAX),
            is_coloured: self.is_coloured,
            ellipsis: &ellipsis,
        };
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
                Section::Worktrees => (
                    "Worktrees",
                    status
                        .worktrees
                        .iter()
                        .map(|row| worktree(row, status.is_partial, config))
                        .collect(),
                ),
            })
            .collect();
        if status.is_partial {
            sections.push((
                if self.fills_screen {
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
                + &canvas.table(&rows, 2);
            if left_out > 0 {
                text += &canvas.table(&[vec![Cell(format!("… {left_out} more lines"), PLAIN)]], 2);
            }
            text
        };
        sections
            .into_iter()
            .map(draw)
            .collect::<Vec<_>>()
            .join("\n")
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

/// The cell that starts the row of a branch or a worktree.
fn name_cell(name: &[u8], is_current: bool) -> Cell {
    if is_current {
        Cell(format!("{CURRENT_MARK}{}", printable(name)), GREEN.bold())
    } else {
        Cell(format!("  {}", printable(name)), PLAIN)
    }
}

/// A worktree's folder, its branch or operation, its changed files, the size of its work, and what of
/// that is unpushed or merged, and whether it is safe to remove.
fn worktree(worktree: &Worktree, is_list_partial: bool, config: &Config) -> Vec<Cell> {
    let folder = worktree.path.rsplit_str("/").next().unwrap_or_default();
    let name = name_cell(folder, worktree.is_current);
    let status = match &worktree.state {
        WorktreeState::Known(status) => status,
        WorktreeState::Unknown if is_list_partial => return vec![name],
        WorktreeState::Unknown => return vec![name, Cell("does not answer".into(), YELLOW)],
        WorktreeState::Gone => return vec![name, Cell("gone".into(), RED)],
        WorktreeState::Failed(cause) => return vec![name, Cell(printable(cause.as_bytes()), RED)],
    };
    let head = match (state(status, config).concat().pop(), status.head.branch()) {
        (Some(Cell(operation, style)), Some(branch)) => {
            Cell(format!("{operation} {}", printable(branch)), style)
        }
        (Some(operation), None) => operation,
        (None, Some(branch)) => Cell(printable(branch), CYAN),
        (None, None) => Cell(format!("(detached at {})", status.head.short_hash), PLAIN),
    };
    let Changes {
        staged,
        conflicted,
        modified,
        untracked,
        ..
    } = &status.changes;
    let groups = [
        (conflicted, "in conflict"),
        (staged, "staged"),
        (modified, "modified"),
        (untracked, "untracked"),
    ];
    let files: Vec<String> = groups
        .iter()
        .filter(|(group, _)| count(group) > 0)
        .map(|(group, word)| format!("{} {word}", count(group)))
        .collect();
    let size = match status
        .work
        .whole_lines
        .filter(|tally| *tally != Tally::default())
    {
        Some(Tally {
            lines,
            is_cut_short,
        }) => format!(
            "+{}{} -{}",
            lines.insertions,
            if is_cut_short { "+" } else { "" },
            lines.deletions
        ),
        None => String::new(),
    };
    let is_merged = status.work.is_merged == Some(true);
    let is_safe = status.work.is_safe_to_remove == Some(true);
    let unpushed = status
        .work
        .unpushed
        .filter(|&commits| commits > 0 && !is_merged && !is_safe);
    let verdict = match status.work.is_merged {
        _ if status.is_partial => Cell("still counting".into(), YELLOW),
        Some(true) => Cell("merged".into(), GREEN),
        _ => Cell(String::new(), PLAIN),
    };
    vec![
        name,
        head,
        Cell(files.join(", "), RED),
        Cell(size, BLUE),
        Cell(
            unpushed
                .map(|commits| format!("{commits} unpushed"))
                .unwrap_or_default(),
            YELLOW,
        ),
        verdict,
        Cell(if is_safe { "safe to remove" } else { "" }.into(), GREEN),
    ]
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
    let text = Dialect::Plain.write(&Painter::new(status, config).component(Component::State));
    if text.is_empty() {
        Vec::new()
    } else {
        vec![vec![Cell(text, RED.bold())]]
    }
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
