//! Aligned columns that fit a width.

use anstyle::{AnsiColor, Style};

use crate::config::Trim;
use crate::os::printable;
use crate::render::styled::text;

const GAP: usize = 2;

/// A column is not squeezed below this. If that is not enough, lines are cut at the edge.
const NARROWEST: usize = 8;

/// Printable text in one style.
#[derive(Clone, Default)]
pub struct Cell(pub String, pub Style);

pub type Rows = Vec<Vec<Cell>>;

pub const PLAIN: Style = Style::new();
pub const RED: Style = AnsiColor::Red.on_default();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const YELLOW: Style = AnsiColor::Yellow.on_default();
pub const BLUE: Style = AnsiColor::Blue.on_default();
pub const MAGENTA: Style = AnsiColor::Magenta.on_default();
pub const CYAN: Style = AnsiColor::Cyan.on_default();

pub const CURRENT_MARK: &str = "* ";

impl Cell {
    pub fn new(text: &str, style: Style) -> Self {
        Self(text.to_owned(), style)
    }

    /// An empty cell unless `is_shown`.
    pub fn when(is_shown: bool, text: &str, style: Style) -> Self {
        Self::new(if is_shown { text } else { "" }, style)
    }
}

/// The cell that starts the row of a branch or a worktree.
pub fn name_cell(name: &[u8], is_current: bool) -> Cell {
    if is_current {
        Cell(format!("{CURRENT_MARK}{}", printable(name)), GREEN.bold())
    } else {
        Cell(format!("  {}", printable(name)), PLAIN)
    }
}

#[derive(Clone)]
pub struct Canvas {
    pub max_width: usize,
    pub is_coloured: bool,
    pub ellipsis: String,
}

impl Canvas {
    /// The width of a table whose columns have these widths.
    pub fn total_width(widths: impl Iterator<Item = usize>) -> usize {
        let with_gaps = widths.filter(|&width| width > 0).map(|width| width + GAP);
        with_gaps.sum::<usize>().saturating_sub(GAP)
    }

    pub fn table(&self, rows: &[Vec<Cell>], indent: usize) -> String {
        let widths = self.column_widths(rows, indent);
        let mut out = String::new();
        for row in rows {
            let mut written = 0;
            let mut start = indent.min(self.max_width / 4);
            for (Cell(text, style), &width) in
                row.iter().zip(&widths).filter(|(_, width)| **width > 0)
            {
                let text = self.fit(text, width.min(self.max_width.saturating_sub(start)));
                if !text.is_empty() {
                    let style = if self.is_coloured {
                        *style
                    } else {
                        Style::new()
                    };
                    out += &format!("{}{style}{text}{style:#}", " ".repeat(start - written));
                    written = start + text::width(&text);
                }
                start += width + GAP;
            }
            out.push('\n');
        }
        out
    }

    fn column_widths(&self, rows: &[Vec<Cell>], indent: usize) -> Vec<usize> {
        let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
        let widest = |column| {
            rows.iter()
                .filter_map(|row| row.get(column))
                .map(|cell: &Cell| text::width(&cell.0))
                .max()
        };
        let mut widths: Vec<usize> = (0..columns).filter_map(widest).collect();
        for _ in self.max_width..indent + Self::total_width(widths.iter().copied()) {
            match widths.iter_mut().max() {
                Some(widest) if *widest > NARROWEST => *widest -= 1,
                _ => break,
            }
        }
        widths
    }

    /// Trims `text` to `cells` by taking out its middle, since both ends of a path or a branch name
    /// say more.
    fn fit(&self, text: &str, cells: usize) -> String {
        match text::trim(text, cells, Trim::Center, text::width(&self.ellipsis)) {
            Some(kept) => [
                kept.head,
                if kept.has_ellipsis {
                    &self.ellipsis
                } else {
                    ""
                },
                kept.tail,
            ]
            .concat(),
            None => text.to_owned(),
        }
    }
}
