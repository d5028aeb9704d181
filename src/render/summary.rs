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
use crate::model::status::{Branch, Distance, Files, Status, Tracking};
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
    pub is_coloured: bool,
    /// Branches that match an earlier pattern come first.
    pub branch_order: Vec<Pattern>,
}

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
            })
            .collect();
        if status.is_partial {
            sections.push((
                "Timed out",
                vec![vec![Cell("this report is not complete".into(), YELLOW)]],
            ));
        }
        let draw = |(title, rows): &(&str, Rows)| {
            canvas.table(&[vec![Cell((*title).to_owned(), PLAIN.bold())]], 0)
                + &canvas.table(rows, 2)
        };
        sections
            .iter()
            .filter(|(_, rows)| !rows.is_empty())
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
            target: status.target.clone(),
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
        let row = |branch: &Branch| {
            let is_current = branch.name == head.name;
            let (mark, style) = if is_current {
                ("*", GREEN.bold())
            } else {
                (" ", PLAIN)
            };
            let is_measured = !(is_current && (status.head.is_unborn() || status.is_partial));
            let upstream = tracking(branch.upstream.as_ref(), "", CYAN, is_measured);
            let target = tracking(branch.target.as_ref(), "-> ", BLUE, is_measured);
            [Cell(format!("{mark} {}", printable(&branch.name)), style)]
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
