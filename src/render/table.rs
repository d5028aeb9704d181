//! Aligned columns that fit a width.

use anstyle::Style;

use super::text;
use crate::config::Trim;

const GAP: usize = 2;

/// A column is not squeezed below this. If that is not enough, lines are cut at the edge.
const NARROWEST: usize = 8;

/// Printable text in one style.
#[derive(Clone)]
pub struct Cell(pub String, pub Style);

pub struct Canvas<'a> {
    pub max_width: usize,
    pub is_coloured: bool,
    pub ellipsis: &'a str,
}

impl Canvas<'_> {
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
        let total = indent
            + widths
                .iter()
                .filter(|&&width| width > 0)
                .map(|width| width + GAP)
                .sum::<usize>();
        for _ in self.max_width.saturating_add(GAP)..total {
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
        match text::trim(text, cells, Trim::Center, text::width(self.ellipsis)) {
            Some(kept) => [
                kept.head,
                if kept.has_ellipsis { self.ellipsis } else { "" },
                kept.tail,
            ]
            .concat(),
            None => text.to_owned(),
        }
    }
}
