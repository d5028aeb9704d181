//! Draws each component as spans, from the `names` and `counts` that it is made of.

mod counts;
mod facts;
mod names;

use bstr::BString;

pub use self::facts::facts;
use super::omission::Omission;
use super::painter::{Painter, Spans, join};
use crate::config::{Component, Config, Only, Start};
use crate::model::duration::age;
use crate::model::status::known_count;
use crate::os::printable;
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

impl Painter<'_> {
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

    /// Draws several flags as one component, with a space between them.
    fn flags(&self, flags: impl IntoIterator<Item = Component>) -> Spans {
        // `kind` narrows only a count that is shown by itself.
        let mut painter = self.clone();
        painter.look.kinds = None;
        join(flags.into_iter().map(|flag| painter.body(flag)), " ")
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
}
