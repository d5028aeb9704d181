//! The components that are names: HEAD, the operation in progress, and the branches that HEAD tracks.

use bstr::ByteSlice;

use crate::config::{Config, Only};
use crate::model::status::{Operation, OperationKind, Tracking};
use crate::os::printable;
use crate::render::line::omission::Omission;
use crate::render::line::painter::{Painter, Spans, join};
use crate::render::styled::markup::{self, Token};
use crate::render::styled::span::Span;

impl<'a> Painter<'a> {
    fn branch_name(&self, name: &[u8]) -> Spans {
        let options = &self.config.options;
        let rewritten =
            options
                .branch_rewrite
                .iter()
                .fold(name.to_str_lossy().into_owned(), |name, rule| {
                    rule.pattern
                        .0
                        .replace_all(&name, &rule.replace)
                        .into_owned()
                });
        let limit = usize::try_from(options.branch_max_len)
            .ok()
            .filter(|&limit| limit > 0);
        self.name(
            &printable(rewritten.as_bytes()),
            limit.unwrap_or(usize::MAX),
        )
    }

    /// The name of the branch that HEAD is on, or is to return to.
    pub(super) fn own_name(&self, name: &[u8]) -> Spans {
        if self.omits(&Omission::BranchName) {
            Vec::new()
        } else {
            self.branch_name(name)
        }
    }

    /// Draws an operation's label, trimmed if the line is too narrow. A label is config text, and
    /// so is trimmed only if it has no markup.
    fn fitted_label(&self, label: String) -> Spans {
        if self.omits(&Omission::EndOfLabel) && !label.contains('#') {
            self.name(&label, usize::MAX)
        } else {
            vec![Span::Text(label)]
        }
    }

    fn label(&self, kind: OperationKind) -> &'a str {
        let labels = &self.config.labels;
        match kind {
            OperationKind::Rebase(_) => &labels.rebase,
            OperationKind::Am => &labels.am,
            OperationKind::AmOrRebase => &labels.am_rebase,
            OperationKind::Merge => &labels.merge,
            OperationKind::CherryPick { .. } => &labels.cherry_pick,
            OperationKind::Revert { .. } => &labels.revert,
            OperationKind::Bisect => &labels.bisect,
        }
    }

    pub(super) fn branch_or_hash(&self) -> Spans {
        let head = &self.status.head;
        match head.branch() {
            Some(name) => self.branch_name(name),
            None => vec![Span::Text(format!(
                "{}{}",
                self.config.symbols.hashprefix, head.short_hash
            ))],
        }
    }

    /// Draws the branch's name. For a detached HEAD it draws `detached` if that is given, and
    /// otherwise the hash.
    fn branch_or(&self, detached: Option<Spans>) -> Spans {
        let status = self.status;
        let rebase = status
            .operation
            .as_ref()
            .filter(|operation| matches!(operation.kind, OperationKind::Rebase(_)));
        // A rebase starts at the tip of another branch, which is not the one that the user is
        // working on.
        match (status.head.branch(), rebase, detached) {
            (
                None,
                Some(Operation {
                    branch: Some(rebased),
                    ..
                }),
                _,
            ) if !self.state_names_branch => self.branch_name(rebased),
            (None, None, Some(name)) => name,
            _ => self.branch_or_hash(),
        }
    }

    pub(super) fn head_name(&self) -> Spans {
        let status = self.status;
        let symbols = &self.config.symbols;
        let marked = |symbol: &String, name| {
            [vec![Span::Text(symbol.clone())], self.branch_name(name)].concat()
        };
        let tag = status.tag.as_ref().map(|tag| marked(&symbols.tag, tag));
        self.branch_or(
            tag.or_else(|| Some(marked(&symbols.detached, status.branch_here.as_ref()?))),
        )
    }

    /// Draws the branch's name, or for a detached HEAD the nearest branch and the distance to it.
    /// `+0` tells a HEAD that is detached at a branch's tip from one on that branch.
    pub(super) fn nearest_name(&self) -> Spans {
        let nearest = self.status.nearest_branch.as_ref();
        self.branch_or(nearest.map(|(name, steps)| {
            [
                self.branch_name(name),
                vec![Span::Text(format!("+{steps}"))],
            ]
            .concat()
        }))
    }

    pub(super) fn branch(&self, name: Spans) -> Spans {
        let Config {
            symbols, styles, ..
        } = self.config;
        let operation = self
            .status
            .operation
            .as_ref()
            .filter(|_| !self.has_own_state);
        let label = operation
            .map(|operation| self.label(operation.kind))
            .filter(|label| !label.is_empty());
        let label =
            label.map(|label| self.styled(&styles.state, "", self.fitted_label(label.to_owned())));
        if self.omits(&Omission::BranchName) {
            return label.unwrap_or_default();
        }
        let lead = match label {
            Some(label) => [label, vec![Span::Text(" ".into())]].concat(),
            None if self.omits(&Omission::BranchSymbol) => Vec::new(),
            None => vec![
                self.style(&styles.branch),
                Span::Text(self.symbol(&symbols.branch).to_owned()),
            ],
        };
        lead.into_iter()
            .chain([self.clear(), self.style(&styles.branch)])
            .chain(name)
            .collect()
    }

    /// Draws the operation in progress. The progress goes inside a label's closing bracket, if it
    /// has one.
    pub(super) fn state(&self) -> Spans {
        let Some(operation) = &self.status.operation else {
            return Vec::new();
        };
        let mut title = self.symbol(self.label(operation.kind)).to_owned();
        if title.is_empty() {
            return Vec::new();
        }
        let has_count = self.look.count != Some(false) && !self.omits(&Omission::Counts);
        if let Some((step, steps)) = operation.progress.filter(|_| has_count) {
            let ends_in_bracket = matches!(markup::tokens(&title).last(), Some(Token::Text(text)) if text.ends_with([']', ')']));
            title.insert_str(
                title.len() - usize::from(ends_in_bracket),
                &format!(" {step}/{steps}"),
            );
        }
        let branch = operation
            .branch
            .as_ref()
            .filter(|_| self.look.only != Some(Only::Label));
        let branch = branch.map(|name| self.own_name(name)).unwrap_or_default();
        join(
            [
                self.styled(&self.config.styles.state, "", self.fitted_label(title)),
                branch,
            ],
            " ",
        )
    }

    pub(super) fn tracking_name(
        &self,
        style: &str,
        symbol: &str,
        tracking: Option<&Tracking>,
    ) -> Spans {
        let Some(tracking) = tracking else {
            return Vec::new();
        };
        let name = if self.look.only == Some(Only::Branch) {
            &tracking.branch
        } else {
            &tracking.name
        };
        self.styled(style, self.symbol(symbol), self.branch_name(name))
    }
}
