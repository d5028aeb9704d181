//! Each component: the facts that it needs, and the spans that it draws.

use bstr::{BString, ByteSlice};

use super::omission::Omission;
use super::painter::{Painter, Spans};
use crate::config::{Component, Config, Only, Start};
use crate::model::needs::Fact;
use crate::model::status::{Files, Lines, Operation, OperationKind, Tally, Tracking, known_count};
use crate::os::printable;
use crate::render::styled::markup::{self, Token};
use crate::render::styled::span::Span;

/// The parts of `flags`, in gitmux's order.
const FLAGS: [Component; 6] = [
    Component::Staged,
    Component::Conflict,
    Component::Modified,
    Component::Stashed,
    Component::Untracked,
    Component::Clean,
];

pub fn facts(component: Component) -> &'static [Fact] {
    match component {
        Component::Branch | Component::State => &[Fact::Operation],
        Component::Remote | Component::Divergence | Component::Ahead | Component::Behind => {
            &[Fact::Divergence]
        }
        Component::RemoteBranch => &[Fact::Upstream],
        Component::Flags => &[
            Fact::Staged,
            Fact::Conflicted,
            Fact::Modified,
            Fact::Untracked,
            Fact::Stashes,
        ],
        Component::Stats => &[Fact::Lines],
        Component::Staged => &[Fact::Staged],
        Component::Conflict => &[Fact::Conflicted],
        Component::Modified => &[Fact::Modified],
        Component::Untracked => &[Fact::Untracked],
        Component::Stashed => &[Fact::Stashes],
        Component::Clean | Component::Dirty => &Fact::COUNTS,
        Component::Repo | Component::Worktree => &[],
        Component::WouldConflict => &[Fact::WouldConflict],
        Component::SafeToRemove => &[Fact::SafeToRemove],
        Component::Tag => &[Fact::Tag],
        Component::Hash => &[Fact::ShortHash],
        Component::StagedStats => &[Fact::StagedLines],
        Component::Target => &[Fact::Target],
        Component::TargetDivergence => &[Fact::TargetDivergence],
        Component::Push => &[Fact::Push],
        Component::PushDivergence => &[Fact::PushDivergence],
        Component::Age | Component::Subject => &[Fact::Commit],
        Component::Active => &[Fact::Activity],
        Component::TargetStats => &[Fact::TargetLines],
        // The item's `only` and `from` decide, which `parts` knows.
        Component::Unpushed | Component::ChangedStats => &[],
        Component::Changed => &[Fact::Staged, Fact::Modified],
        Component::NearestBranch => &[Fact::Operation, Fact::NearestBranch],
        Component::Head => &[Fact::Operation, Fact::NameOfDetached],
    }
}

/// Joins the parts that are not empty.
fn join(parts: impl IntoIterator<Item = Spans>, separator: &str) -> Spans {
    let parts: Vec<Spans> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    parts.join(&Span::Text(separator.to_owned()))
}

/// A length of time in the largest unit that it fills, such as `3h`.
pub fn age(seconds: u64) -> String {
    const DAY: u64 = 24 * 3600;
    let units = [
        (365 * DAY, "y"),
        (30 * DAY, "mo"),
        (7 * DAY, "w"),
        (DAY, "d"),
        (3600, "h"),
        (60, "m"),
    ];
    let (length, unit) = units
        .into_iter()
        .find(|&(length, _)| seconds >= length)
        .unwrap_or((1, "s"));
    format!("{}{unit}", seconds / length)
}

impl<'a> Painter<'a> {
    /// Draws a component. The result is empty when there is nothing to show, and otherwise starts
    /// with `clear` and a style.
    pub fn component(&self, component: Component) -> Spans {
        match component {
            // Each of its two parts starts with its own `clear`.
            Component::Remote => self.body(component),
            _ => self.cleared(self.body(component)),
        }
    }

    /// Draws a component without the `clear` before it.
    fn body(&self, component: Component) -> Spans {
        if self.omits(&Omission::Component(component)) {
            return Vec::new();
        }
        let Self {
            status,
            config:
                Config {
                    symbols,
                    styles,
                    options,
                    ..
                },
            ..
        } = self;
        let changes = &status.changes;
        let upstream = &status.upstream;
        let named = |style: &str, symbol: &str, name: Option<&BString>| match name
            .filter(|name| !name.is_empty())
        {
            Some(name) => self.styled(
                style,
                self.symbol(symbol),
                self.name(&printable(name), usize::MAX),
            ),
            None => Vec::new(),
        };
        let worded = |style: &str, symbol: &str, word: String| match word.as_str() {
            "" => Vec::new(),
            _ => self.styled(style, &(self.symbol(symbol).to_owned() + &word), Vec::new()),
        };
        let sign = |style: &str, symbol: &str, holds: bool| match holds {
            true => self.styled(style, self.symbol(symbol), Vec::new()),
            false => Vec::new(),
        };
        let commit = status.commit.as_ref();
        match component {
            Component::Remote => {
                let parts = [Component::RemoteBranch, Component::Divergence]
                    .map(|part| self.component(part));
                join(parts, &options.separator)
            }
            Component::Branch => self.branch(self.branch_or_hash()),
            Component::Head => self.branch(self.head_name()),
            Component::RemoteBranch => {
                self.tracking_name(&styles.remote, "", status.upstream.as_ref())
            }
            Component::NearestBranch => self.branch(self.nearest_name()),
            Component::Divergence => self.divergence(&styles.divergence, upstream, self.look.only),
            Component::Ahead => self.divergence(&styles.divergence, upstream, Some(Only::Ahead)),
            Component::Behind => self.divergence(&styles.divergence, upstream, Some(Only::Behind)),
            Component::Flags => self.flags(FLAGS),
            Component::Staged => self.flag(
                &styles.staged,
                &symbols.staged,
                self.narrowed(&changes.staged),
            ),
            Component::Conflict => self.flag(
                &styles.conflict,
                &symbols.conflict,
                known_count(&changes.conflicted),
            ),
            Component::Modified => self.flag(
                &styles.modified,
                &symbols.modified,
                self.narrowed(&changes.modified),
            ),
            Component::Changed => self.flag(&styles.modified, &symbols.modified, self.changed()),
            Component::Untracked => self.flag(
                &styles.untracked,
                &symbols.untracked,
                known_count(&changes.untracked),
            ),
            Component::Stashed => self.flag(
                &styles.stashed,
                &symbols.stashed,
                Some(status.stashes.len()),
            ),
            Component::Clean => self.clean(),
            Component::Stats => self.lines(changes.lines),
            Component::StagedStats => self.lines(changes.staged_lines),
            Component::TargetStats => self.lines(status.work.target_lines),
            Component::ChangedStats => {
                let tally = if self.look.from == Some(Start::Target) {
                    status.work.whole_lines
                } else {
                    status.work.changed_lines
                };
                self.tally(tally)
            }
            Component::Unpushed => {
                let commits = match self.look.only {
                    Some(Only::Own) => status.work.own_unpushed,
                    _ => status.work.unpushed,
                };
                self.styled(
                    &styles.unpushed,
                    &self.counted(&symbols.unpushed, commits, true),
                    Vec::new(),
                )
            }
            Component::Dirty => sign(&styles.modified, &symbols.dirty, changes.is_dirty()),
            Component::WouldConflict => sign(
                &styles.conflict,
                &symbols.would_conflict,
                status.work.would_conflict == Some(true),
            ),
            Component::SafeToRemove => sign(
                &styles.clean,
                &symbols.safe_to_remove,
                status.work.is_safe_to_remove == Some(true),
            ),
            Component::State => self.state(),
            Component::Repo => named(&styles.repo, &symbols.repo, Some(&status.place.repo_name)),
            Component::Worktree => named(
                &styles.worktree,
                &symbols.worktree,
                status.place.linked_worktree.as_ref(),
            ),
            Component::Tag => named(&styles.tag, &symbols.tag, status.tag.as_ref()),
            Component::Hash => worded(&styles.hash, "", status.head.short_hash.clone()),
            Component::Target => {
                self.tracking_name(&styles.target, &symbols.target, status.target.as_ref())
            }
            Component::TargetDivergence => {
                self.divergence(&styles.target, &status.target, self.look.only)
            }
            Component::Push => {
                self.tracking_name(&styles.push, &symbols.push, status.push.as_ref())
            }
            Component::PushDivergence => {
                self.divergence(&styles.push, &status.push, self.look.only)
            }
            Component::Subject => named(
                &styles.subject,
                &symbols.subject,
                commit.map(|commit| &commit.subject),
            ),
            Component::Age => {
                let age = commit.map(|commit| age(self.now.saturating_sub(commit.time)));
                worded(&styles.age, &symbols.age, age.unwrap_or_default())
            }
            Component::Active => {
                let time = status.work.active_time.filter(|&time| time > 0);
                let age = time.map(|time| age(self.now.saturating_sub(time)));
                worded(&styles.active, &symbols.active, age.unwrap_or_default())
            }
        }
    }

    /// gitmux's fixed line for a branch with no commits.
    pub fn unborn(&self) -> Spans {
        let name = self
            .status
            .head
            .branch()
            .map(|name| self.own_name(name))
            .unwrap_or_default();
        let branch = self.styled(&self.config.styles.branch, "", name);
        let flags =
            self.cleared(self.flags(FLAGS.into_iter().filter(|&flag| flag != Component::Stashed)));
        // Only a line that is whole keeps gitmux's space at its end.
        let note = match (
            self.omits(&Omission::UnbornNote),
            flags.is_empty() && !self.omitted.is_empty(),
        ) {
            (false, false) => " [no commits yet] ",
            (false, true) => " [no commits yet]",
            (true, false) => " ",
            (true, true) => "",
        };
        [branch, vec![Span::Text(note.into())], flags].concat()
    }

    pub fn timeout_mark(&self) -> Spans {
        self.cleared(self.styled(
            &self.config.styles.timeout,
            &self.config.symbols.timeout,
            Vec::new(),
        ))
    }

    /// How many of the files are of the item's kinds.
    fn narrowed(&self, files: &Option<Files>) -> Option<usize> {
        files.as_ref().map(|files| {
            self.look
                .kinds
                .map_or(files.count, |kinds| files.count_of(kinds))
        })
    }

    /// How many files of the item's kinds are staged, modified or both.
    fn changed(&self) -> Option<usize> {
        let changes = &self.status.changes;
        let sum = self.narrowed(&changes.staged).unwrap_or(0) + self.narrowed(&changes.modified)?;
        Some(sum - changes.staged_and_modified(self.look.kinds))
    }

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
    fn own_name(&self, name: &[u8]) -> Spans {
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

    fn branch_or_hash(&self) -> Spans {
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

    fn head_name(&self) -> Spans {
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
    fn nearest_name(&self) -> Spans {
        let nearest = self.status.nearest_branch.as_ref();
        self.branch_or(nearest.map(|(name, steps)| {
            [
                self.branch_name(name),
                vec![Span::Text(format!("+{steps}"))],
            ]
            .concat()
        }))
    }

    fn branch(&self, name: Spans) -> Spans {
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
    fn state(&self) -> Spans {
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

    fn tracking_name(&self, style: &str, symbol: &str, tracking: Option<&Tracking>) -> Spans {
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

    /// A symbol and its number, or nothing if the number is not known. A zero is shown only on
    /// request, and never as a bare symbol.
    fn counted(&self, symbol: &str, number: Option<usize>, count_by_default: bool) -> String {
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

    fn divergence(&self, style: &str, to: &Option<Tracking>, only: Option<Only>) -> Spans {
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

    fn flag(&self, style: &str, symbol: &str, number: Option<usize>) -> Spans {
        self.styled(
            style,
            &self.counted(symbol, number, !self.config.options.flags_without_count),
            Vec::new(),
        )
    }

    /// Draws several flags as one component, with a space between them.
    fn flags(&self, flags: impl IntoIterator<Item = Component>) -> Spans {
        // `kind` narrows only a count that is shown by itself.
        let mut painter = self.clone();
        painter.look.kinds = None;
        join(flags.into_iter().map(|flag| painter.body(flag)), " ")
    }

    fn clean(&self) -> Spans {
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

    fn lines(&self, lines: Option<Lines>) -> Spans {
        self.tally(lines.map(|lines| Tally {
            lines,
            is_cut_short: false,
        }))
    }

    /// Draws added and deleted lines. A `+` after the first number says that counting has stopped.
    fn tally(&self, tally: Option<Tally>) -> Spans {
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
