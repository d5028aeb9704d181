//! Each component: the facts that it needs, and the spans that it draws.

use bstr::ByteSlice;

use super::span::Span;
use super::{markup, text};
use crate::config::{Component, Config, Item, Shown};
use crate::needs::Fact;
use crate::status::{Distance, Lines, OperationKind, Status, Tracking, count};

pub fn facts(component: Component) -> &'static [Fact] {
    match component {
        Component::Branch | Component::State => &[Fact::Operation],
        Component::Remote | Component::Divergence | Component::Ahead | Component::Behind => {
            &[Fact::Divergence]
        }
        Component::RemoteBranch => &[Fact::Upstream],
        Component::Flags => &[Fact::Staged, Fact::Conflicted, Fact::Modified, Fact::Untracked, Fact::Stashes],
        Component::Stats => &[Fact::Lines],
        Component::Staged => &[Fact::Staged],
        Component::Conflict => &[Fact::Conflicted],
        Component::Modified => &[Fact::Modified],
        Component::Untracked => &[Fact::Untracked],
        Component::Stashed => &[Fact::Stashes],
        Component::Clean => &Fact::COUNTS,
        Component::Repo | Component::Worktree => &[],
        Component::Tag => &[Fact::Tag],
        Component::Hash => &[Fact::ShortHash],
        Component::StagedStats => &[Fact::StagedLines],
        Component::Target => &[Fact::Target],
        Component::TargetDivergence => &[Fact::TargetDivergence],
    }
}

/// Draws the components of one layout item.
#[derive(Clone)]
pub struct Painter<'a> {
    pub status: &'a Status,
    pub config: &'a Config,
    /// The most cells that any name may take, on top of `branch_max_len`.
    name_limit: usize,
    /// Stands in for each of the component's own styles.
    style: Option<String>,
    count: Option<bool>,
}

type Spans = Vec<Span>;

/// Joins the parts that are not empty.
fn join(parts: impl IntoIterator<Item = Spans>, separator: &str) -> Spans {
    let parts: Vec<Spans> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    parts.join(&Span::Text(separator.to_owned()))
}

fn label(kind: OperationKind) -> &'static str {
    match kind {
        OperationKind::Rebase(_) => "rebase",
        OperationKind::Am => "am",
        OperationKind::AmOrRebase => "am-rebase",
        OperationKind::Merge => "merge",
        OperationKind::CherryPick { .. } => "cherry-pick",
        OperationKind::Revert { .. } => "revert",
        OperationKind::Bisect => "bisect",
    }
}

impl<'a> Painter<'a> {
    pub fn new(status: &'a Status, config: &'a Config, name_limit: usize) -> Self {
        Self { status, config, name_limit, style: None, count: None }
    }

    pub fn for_item(&self, item: &Shown) -> Self {
        let colours = item.colours();
        let style = (colours.is_some() || item.style.is_some())
            .then(|| colours.unwrap_or_default() + item.style.as_deref().unwrap_or_default());
        Self { style, count: item.count, ..self.clone() }
    }

    /// Empty when there is nothing to show. Otherwise it starts with `clear` and a style.
    pub fn component(&self, component: Component) -> Spans {
        let Self { status, config: Config { symbols, styles, options, .. }, .. } = self;
        let upstream = Distance::to(status.upstream.as_ref());
        let named = |style: &str, symbol: &str, name: Option<&bstr::BString>| match name {
            Some(name) => self.styled(style, symbol, self.name(&text::printable(name), usize::MAX)),
            None => Vec::new(),
        };
        let body = match component {
            Component::Remote => {
                return join(
                    [Component::RemoteBranch, Component::Divergence].map(|part| self.component(part)),
                    &options.separator,
                );
            }
            Component::Branch => self.branch(),
            Component::RemoteBranch => self.tracking_name(&styles.remote, "", status.upstream.as_ref()),
            Component::Divergence => self.divergence(&styles.divergence, upstream),
            Component::Ahead => self.divergence(&styles.divergence, Distance { behind: 0, ..upstream }),
            Component::Behind => self.divergence(&styles.divergence, Distance { ahead: 0, ..upstream }),
            Component::Flags => self.flags(status.stashes.len()),
            Component::Staged => self.flag(&styles.staged, &symbols.staged, count(&status.changes.staged)),
            Component::Conflict => {
                self.flag(&styles.conflict, &symbols.conflict, count(&status.changes.conflicted))
            }
            Component::Modified => {
                self.flag(&styles.modified, &symbols.modified, count(&status.changes.modified))
            }
            Component::Untracked => {
                self.flag(&styles.untracked, &symbols.untracked, count(&status.changes.untracked))
            }
            Component::Stashed => self.flag(&styles.stashed, &symbols.stashed, status.stashes.len()),
            Component::Clean => self.clean(),
            Component::Stats => self.lines(status.changes.lines),
            Component::StagedStats => self.lines(status.changes.staged_lines),
            Component::State => self.state(),
            Component::Repo => named(&styles.repo, &symbols.repo, Some(&status.place.repo_name)),
            Component::Worktree => {
                named(&styles.worktree, &symbols.worktree, status.place.linked_worktree.as_ref())
            }
            Component::Tag => named(&styles.tag, &symbols.tag, status.tag.as_ref()),
            Component::Hash => self.styled(&styles.hash, &status.head.short_hash, Vec::new()),
            Component::Target => self.tracking_name(&styles.target, &symbols.target, status.target.as_ref()),
            Component::TargetDivergence => {
                self.divergence(&styles.target, Distance::to(status.target.as_ref()))
            }
        };
        self.cleared(body)
    }

    /// gitmux's fixed line for a branch with no commits.
    pub fn unborn(&self) -> Spans {
        let name = self.status.head.branch().map(|name| self.branch_name(name)).unwrap_or_default();
        let branch = self.styled(&self.config.styles.branch, "", name);
        [branch, vec![Span::Text(" [no commits yet] ".into())], self.cleared(self.flags(0))].concat()
    }

    pub fn timeout_mark(&self) -> Spans {
        self.cleared(self.styled(&self.config.styles.timeout, &self.config.symbols.timeout, Vec::new()))
    }

    pub fn clear(&self) -> Span {
        Span::Style(self.config.styles.clear.clone())
    }

    fn cleared(&self, mut body: Spans) -> Spans {
        if !body.is_empty() {
            body.insert(0, self.clear());
        }
        body
    }

    fn style(&self, own: &str) -> Span {
        Span::Style(self.style.as_deref().unwrap_or(own).to_owned())
    }

    /// A style, a symbol and the rest; or nothing, if there would be only the style.
    fn styled(&self, style: &str, symbol: &str, rest: Spans) -> Spans {
        if symbol.is_empty() && rest.is_empty() {
            return rest;
        }
        [self.style(style), Span::Text(symbol.to_owned())].into_iter().chain(rest).collect()
    }

    fn name(&self, name: &str, limit: usize) -> Spans {
        let options = &self.config.options;
        match text::trim(
            name,
            limit.min(self.name_limit),
            options.branch_trim,
            markup::width(&options.ellipsis),
        ) {
            None => vec![Span::Name(name.to_owned())],
            Some(kept) => {
                let ellipsis = if kept.has_ellipsis { options.ellipsis.clone() } else { String::new() };
                vec![Span::Name(kept.head.to_owned()), Span::Text(ellipsis), Span::Name(kept.tail.to_owned())]
            }
        }
    }

    fn branch_name(&self, name: &[u8]) -> Spans {
        let options = &self.config.options;
        let rewritten = options.branch_rewrite.iter().fold(name.to_str_lossy().into_owned(), |name, rule| {
            rule.pattern.0.replace_all(&name, &rule.replace).into_owned()
        });
        let limit = usize::try_from(options.branch_max_len).ok().filter(|&limit| limit > 0);
        self.name(&text::printable(rewritten.as_bytes()), limit.unwrap_or(usize::MAX))
    }

    fn branch(&self) -> Spans {
        let Config { symbols, styles, layout, .. } = self.config;
        let state_stands_alone =
            layout.iter().filter_map(Item::component).any(|shown| shown == Component::State);
        let lead = match self.status.operation.as_ref().filter(|_| !state_stands_alone) {
            Some(operation) => {
                [self.style(&styles.state), Span::Text(format!("[{}] ", label(operation.kind)))]
            }
            None => [self.style(&styles.branch), Span::Text(symbols.branch.clone())],
        };
        let name = match self.status.head.branch() {
            Some(name) => self.branch_name(name),
            None => vec![Span::Text(format!("{}{}", symbols.hashprefix, self.status.head.short_hash))],
        };
        lead.into_iter().chain([self.clear(), self.style(&styles.branch)]).chain(name).collect()
    }

    fn state(&self) -> Spans {
        let Some(operation) = &self.status.operation else { return Vec::new() };
        let progress = operation.progress.filter(|_| self.count != Some(false));
        let progress = progress.map(|(step, steps)| format!(" {step}/{steps}")).unwrap_or_default();
        let title = format!("[{}{progress}]", label(operation.kind));
        let branch = operation.branch.as_ref().map(|name| self.branch_name(name)).unwrap_or_default();
        join([self.styled(&self.config.styles.state, &title, Vec::new()), branch], " ")
    }

    fn tracking_name(&self, style: &str, symbol: &str, tracking: Option<&Tracking>) -> Spans {
        tracking
            .map(|tracking| self.styled(style, symbol, self.branch_name(&tracking.name)))
            .unwrap_or_default()
    }

    /// Empty for zero.
    fn counted(&self, symbol: &str, number: usize, count_by_default: bool) -> String {
        match number {
            0 => String::new(),
            _ if self.count.unwrap_or(count_by_default) => format!("{symbol}{number}"),
            _ => symbol.to_owned(),
        }
    }

    fn divergence(&self, style: &str, distance: Distance) -> Spans {
        let Config { symbols, options, .. } = self.config;
        let mut sides = vec![
            self.counted(&symbols.behind, distance.behind, true),
            self.counted(&symbols.ahead, distance.ahead, true),
        ];
        if options.swap_divergence {
            sides.reverse();
        }
        sides.retain(|side| !side.is_empty());
        self.styled(style, &sides.join(if options.divergence_space { " " } else { "" }), Vec::new())
    }

    fn flag(&self, style: &str, symbol: &str, number: usize) -> Spans {
        self.styled(
            style,
            &self.counted(symbol, number, !self.config.options.flags_without_count),
            Vec::new(),
        )
    }

    fn flags(&self, stashes: usize) -> Spans {
        let (Config { symbols, styles, .. }, changes) = (self.config, &self.status.changes);
        let flags = [
            self.flag(&styles.staged, &symbols.staged, count(&changes.staged)),
            self.flag(&styles.conflict, &symbols.conflict, count(&changes.conflicted)),
            self.flag(&styles.modified, &symbols.modified, count(&changes.modified)),
            self.flag(&styles.stashed, &symbols.stashed, stashes),
            self.flag(&styles.untracked, &symbols.untracked, count(&changes.untracked)),
            self.clean(),
        ];
        join(flags, " ")
    }

    fn clean(&self) -> Spans {
        let Config { symbols, styles, options, .. } = self.config;
        let is_shown = self.status.changes.is_clean() && !self.status.head.is_unborn() && !options.hide_clean;
        self.styled(&styles.clean, if is_shown { &symbols.clean } else { "" }, Vec::new())
    }

    fn lines(&self, lines: Option<Lines>) -> Spans {
        let (Config { symbols, styles, .. }, lines) = (self.config, lines.unwrap_or_default());
        let side =
            |style, symbol, number| self.styled(style, &self.counted(symbol, number, true), Vec::new());
        let insertions = side(&styles.insertions, &symbols.insertions, lines.insertions);
        join([insertions, side(&styles.deletions, &symbols.deletions, lines.deletions)], " ")
    }
}
