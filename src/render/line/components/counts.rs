//! The components that are numbers: of commits, files and lines.

use crate::config::{Config, Only};
use crate::model::status::{Files, Lines, Tally, Tracking};
use crate::render::line::omission::Omission;
use crate::render::line::painter::{Painter, Spans, join};
use crate::render::styled::markup;

impl Painter<'_> {
    /// How many of the files are of the item's kinds.
    pub(super) fn narrowed(&self, files: &Option<Files>) -> Option<usize> {
        files.as_ref().map(|files| {
            self.look
                .kinds
                .map_or(files.count, |kinds| files.count_of(kinds))
        })
    }

    /// How many files of the item's kinds are staged, modified or both.
    pub(super) fn changed(&self) -> Option<usize> {
        let changes = &self.status.changes;
        let sum = self.narrowed(&changes.staged).unwrap_or(0) + self.narrowed(&changes.modified)?;
        Some(sum - changes.staged_and_modified(self.look.kinds))
    }

    /// A symbol and its number, or nothing if the number is not known. A zero is shown only on
    /// request, and never as a bare symbol.
    pub(super) fn counted(
        &self,
        symbol: &str,
        number: Option<usize>,
        count_by_default: bool,
    ) -> String {
        let symbol = self.symbol(symbol);
        let has_count = self.look.count.unwrap_or(count_by_default);
        let shows_zero = self.look.shows_zero && has_count && !self.omits(&Omission::Counts);
        match number.filter(|&number| number > 0 || shows_zero) {
            None => String::new(),
            Some(_) if self.omits(&Omission::Counts) && markup::width(symbol.trim()) > 0 => {
                symbol.trim_end().to_owned()
            }
            Some(number) if has_count => format!("{symbol}{number}"),
            Some(_) => symbol.to_owned(),
        }
    }

    pub(super) fn divergence(
        &self,
        style: &str,
        to: &Option<Tracking>,
        only: Option<Only>,
    ) -> Spans {
        let Config {
            symbols, options, ..
        } = self.config;
        let distance = to.as_ref().and_then(|tracking| tracking.distance);
        let behind = distance
            .filter(|_| only != Some(Only::Ahead))
            .map(|distance| distance.behind);
        let ahead = distance
            .filter(|_| only != Some(Only::Behind))
            .map(|distance| distance.ahead);
        let mut sides = vec![
            self.counted(&symbols.behind, behind, true),
            self.counted(&symbols.ahead, ahead, true),
        ];
        if options.swap_divergence {
            sides.reverse();
        }
        sides.retain(|side| !side.is_empty());
        self.styled(
            style,
            &sides.join(if options.divergence_space { " " } else { "" }),
            Vec::new(),
        )
    }

    pub(super) fn flag(&self, style: &str, symbol: &str, number: Option<usize>) -> Spans {
        self.styled(
            style,
            &self.counted(symbol, number, !self.config.options.flags_without_count),
            Vec::new(),
        )
    }

    pub(super) fn clean(&self) -> Spans {
        let Config {
            symbols,
            styles,
            options,
            ..
        } = self.config;
        let is_shown =
            self.status.changes.is_clean() && !self.status.head.is_unborn() && !options.hide_clean;
        self.styled(
            &styles.clean,
            if is_shown {
                self.symbol(&symbols.clean)
            } else {
                ""
            },
            Vec::new(),
        )
    }

    pub(super) fn lines(&self, lines: Option<Lines>) -> Spans {
        self.tally(lines.map(|lines| Tally {
            lines,
            is_cut_short: false,
        }))
    }

    /// Draws added and deleted lines. A `+` after the first number says that counting has stopped.
    pub(super) fn tally(&self, tally: Option<Tally>) -> Spans {
        let Config {
            symbols, styles, ..
        } = self.config;
        let without = |other: Only| tally.filter(|_| self.look.only != Some(other));
        let insertions = match without(Only::Deletions) {
            Some(Tally {
                lines,
                is_cut_short: true,
            }) => format!("{}{}+", self.symbol(&symbols.insertions), lines.insertions),
            tally => self.counted(
                &symbols.insertions,
                tally.map(|tally| tally.lines.insertions),
                true,
            ),
        };
        let deletions = self.counted(
            &symbols.deletions,
            without(Only::Insertions).map(|tally| tally.lines.deletions),
            true,
        );
        let sides = [
            (&styles.insertions, insertions),
            (&styles.deletions, deletions),
        ];
        join(
            sides.map(|(style, text)| self.styled(style, &text, Vec::new())),
            " ",
        )
    }
}
