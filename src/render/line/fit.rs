//! Keeps the line within `max_width`: shortens names, then leaves things out by degrees, and only
//! then cuts text.
//!
//! It never leaves out the last sign of a change, a conflict or an operation. No list says what
//! such a sign is, since a layout can make one of anything. A line has one if it would read
//! otherwise without that fact.

use bstr::{BStr, ByteSlice};

use super::layout;
use super::omission::Omission;
use super::painter::Painter;
use super::parts::{self, Content, Part};
use crate::config::{Component, Config, Only};
use crate::model::status::{BranchWork, Changes, Files, Lines, Status, Tally, Tracking};
use crate::render::styled::markup::{self, Token};
use crate::render::styled::span::{self, Span};
use crate::render::styled::text;

/// Names are trimmed to this many cells before details are left out. They do not grow again with the
/// cells that this frees, or a narrower line would show more of them.
pub const USEFUL_NAME: usize = 9;

/// A long name keeps this many cells for as long as it is shown at all.
const START_OF_NAME: usize = 4;

/// A status, and the layout as it stands for that.
struct Scene<'a> {
    status: &'a Status,
    config: &'a Config,
    now: u64,
    parts: Vec<Part>,
}

impl<'a> Scene<'a> {
    fn new(status: &'a Status, config: &'a Config, now: u64) -> Self {
        Self {
            status,
            config,
            now,
            parts: parts::resolve(&config.layout, status),
        }
    }

    fn draw(&self, omitted: &[Omission], name_limit: usize) -> Vec<Span> {
        let state = parts::find(&self.parts, Component::State);
        let painter = Painter::new(self.status, self.config);
        layout::line(
            &Painter {
                has_own_state: state.is_some(),
                state_names_branch: state.is_some_and(|state| state.keys.only != Some(Only::Label)),
                now: self.now,
                name_limit,
                omitted,
                ..painter
            },
            &self.parts,
        )
    }

    /// The line's text, for comparing one status with another. It has no clean symbol, since the
    /// mere lack of one is no sign of a change.
    fn reading(&self, omitted: &[Omission]) -> String {
        let omitted = [omitted, &[Omission::Component(Component::Clean)]].concat();
        span::visible(&self.draw(&omitted, usize::MAX)).collect()
    }

    /// A name that is short anyway has little to lose or gain. It gives way before any detail does,
    /// and may take the cells that are left over.
    fn has_short_name(&self) -> bool {
        let is_short = |name: &BStr| text::width(&name.to_str_lossy()) <= USEFUL_NAME;
        self.config.options.branch_min_len == 0 && self.status.head.branch().is_none_or(is_short)
    }

    /// The fewest cells that a name may be given.
    fn shortest_name(&self, omitted: &[Omission]) -> usize {
        let least = markup::width(&self.config.options.ellipsis) + 1;
        let has_only_start = omitted.contains(&Omission::EndsOfNames);
        if has_only_start && !self.has_short_name() && !omitted.contains(&Omission::BranchName) {
            least.max(START_OF_NAME)
        } else if (omitted.is_empty() && self.has_short_name()) || has_only_start {
            least
        } else {
            least.max(match self.config.options.branch_min_len {
                0 => USEFUL_NAME,
                chosen => chosen,
            })
        }
    }

    fn fits(&self, omitted: &[Omission], name_limit: usize) -> bool {
        span::width(&self.draw(omitted, name_limit)) <= self.config.options.max_width
    }

    fn can_fit(&self, omitted: &[Omission]) -> bool {
        self.fits(omitted, self.shortest_name(omitted))
    }
}

pub fn line(status: &Status, config: &Config, now: u64) -> Vec<Span> {
    let scene = Scene::new(status, config, now);
    let limit = config.options.max_width;
    let whole = scene.draw(&[], usize::MAX);
    if limit == 0 || span::width(&whole) <= limit {
        return whole;
    }
    let omitted = choose_omissions(&scene);
    let mut fitting = scene.shortest_name(&omitted);
    let is_held = if omitted.contains(&Omission::EndsOfNames) {
        omitted.last() != Some(&Omission::EndsOfNames) && !scene.has_short_name()
    } else {
        omitted.len() > copies_of_the_name(&scene).len()
    };
    let mut too_long = if is_held { fitting + 1 } else { limit + 1 };
    if !scene.can_fit(&omitted) {
        return cut(scene.draw(&omitted, fitting), config);
    }
    // The longest names that fit. One limit for all of them shortens the longest first.
    while fitting + 1 < too_long {
        let middle = fitting.midpoint(too_long);
        if scene.fits(&omitted, middle) {
            fitting = middle
        } else {
            too_long = middle
        }
    }
    scene.draw(&omitted, fitting)
}

/// The same status without any change, without a conflict, and without an operation.
fn calmer(status: &Status) -> [Status; 3] {
    let none = |files: &Option<Files>| files.as_ref().map(|_| Files::default());
    let Changes {
        staged,
        conflicted,
        modified,
        untracked,
        lines,
        staged_lines,
    } = &status.changes;
    let clean = Changes {
        staged: none(staged),
        conflicted: none(conflicted),
        modified: none(modified),
        untracked: none(untracked),
        lines: lines.map(|_| Lines::default()),
        staged_lines: staged_lines.map(|_| Lines::default()),
    };
    let resolved = Changes {
        conflicted: none(conflicted),
        ..status.changes.clone()
    };
    [
        Status {
            changes: clean,
            work: BranchWork {
                changed_lines: status.work.changed_lines.map(|_| Tally::default()),
                ..status.work.clone()
            },
            ..status.clone()
        },
        Status {
            changes: resolved,
            ..status.clone()
        },
        Status {
            operation: None,
            ..status.clone()
        },
    ]
}

/// The omissions of an upstream and a push destination that only repeat the name of the branch, if
/// that is shown. They go before any name is trimmed.
fn copies_of_the_name(scene: &Scene) -> Vec<Omission> {
    let status = scene.status;
    let shows_branch = [Component::Branch, Component::Head, Component::NearestBranch]
        .iter()
        .any(|&component| parts::show(&scene.parts, component));
    let shows_upstream = parts::show(&scene.parts, Component::RemoteBranch)
        || parts::show(&scene.parts, Component::Remote);
    let shown = [
        (
            Component::RemoteBranch,
            status.upstream.as_ref().filter(|_| shows_upstream),
        ),
        (
            Component::Push,
            status
                .push
                .as_ref()
                .filter(|_| parts::show(&scene.parts, Component::Push)),
        ),
    ];
    let is_copy = |tracking: &Tracking| {
        shows_branch && status.head.branch() == Some(tracking.branch.as_bstr())
    };
    shown
        .into_iter()
        .filter(|(_, tracking)| tracking.is_some_and(is_copy))
        .map(|(component, _)| Omission::Component(component))
        .collect()
}

/// The fewest omissions that make the line fit. If it cannot be made to fit, all that can be
/// spared.
fn choose_omissions(scene: &Scene) -> Vec<Omission> {
    let mut omitted = copies_of_the_name(scene);
    let copies = omitted.len();
    if scene.can_fit(&omitted) {
        return omitted;
    }
    let statuses = calmer(scene.status);
    let others: Vec<Scene> = statuses
        .iter()
        .map(|status| Scene::new(status, scene.config, scene.now))
        .collect();
    let signs = |omitted: &[Omission]| {
        let reading = scene.reading(omitted);
        others
            .iter()
            .filter(|other| other.reading(omitted) != reading)
            .count()
    };
    let mark = markup::width(&scene.config.symbols.more);
    let all_signs = signs(&[]);
    let is_acceptable = |omitted: &[Omission]| {
        signs(omitted) >= all_signs && span::width(&scene.draw(omitted, usize::MAX)) > mark
    };
    let spares_names = scene.config.options.branch_min_len > 0;
    for omission in omissions_in_order(&scene.parts, spares_names) {
        if omitted.contains(&omission) {
            continue;
        }
        omitted.push(omission);
        if !is_acceptable(&omitted) {
            omitted.pop();
        } else if scene.can_fit(&omitted) {
            take_back(scene, &mut omitted, copies);
            break;
        }
    }
    omitted
}

/// Restores omissions for as long as the line still fits. The last omission may have freed more
/// cells than were needed, and they go to the most useful of the others. The first `kept` stay.
fn take_back(scene: &Scene, omitted: &mut Vec<Omission>, kept: usize) {
    for position in (kept..omitted.len()).rev() {
        // Without the branch or an operation's label, the line would begin with a separator.
        let has_no_start =
            omitted.contains(&Omission::BranchName) && scene.status.operation.is_none();
        if omitted[position] == Omission::Literals && has_no_start {
            continue;
        }
        let omission = omitted.remove(position);
        if !scene.can_fit(omitted) {
            omitted.insert(position, omission);
            if omitted[position].is_gradual() {
                return;
            }
        }
    }
}

/// Cuts the text to `max_width`, with `symbols.more` as its end if anything goes. Every style stays
/// whole.
pub fn cut(spans: Vec<Span>, config: &Config) -> Vec<Span> {
    let limit = config.options.max_width;
    let mark = &config.symbols.more;
    if limit == 0 || span::width(&spans) <= limit {
        return spans;
    }
    // A limit of one cell is better spent on the line.
    let mut mark = Some(mark).filter(|mark| markup::width(mark) < limit);
    let mut cells = limit - mark.map_or(0, |mark| markup::width(mark));
    let mut out = Vec::new();
    for token in spans.iter().flat_map(Span::tokens) {
        match token {
            Token::Text(text) => {
                let kept = text::head(text, cells);
                out.push(Span::Name(kept.to_owned()));
                cells -= text::width(kept);
                if kept.len() < text.len() {
                    cells = 0;
                    out.extend(mark.take().cloned().map(Span::Text));
                }
            }
            Token::Style(whole) | Token::Format(whole) => out.push(Span::Style(whole.to_owned())),
        }
    }
    out
}

/// Every omission that `parts` allow, the first to go first. A conflict and an operation are never
/// left out.
fn omissions_in_order(parts: &[Part], spares_names: bool) -> Vec<Omission> {
    use Component::*;
    let components = |list: &[Component]| {
        list.iter()
            .copied()
            .map(Omission::Component)
            .collect::<Vec<_>>()
    };
    [
        components(&[
            Subject,
            Push,
            Target,
            RemoteBranch,
            Tag,
            Worktree,
            Repo,
            Age,
            Active,
            Hash,
        ]),
        components(&[
            PushDivergence,
            TargetDivergence,
            TargetStats,
            ChangedStats,
            StagedStats,
            Stats,
        ]),
        texts(parts, false),
        vec![
            Omission::Literals,
            Omission::Counts,
            Omission::BranchSymbol,
            Omission::UnbornNote,
        ],
        components(&[Stashed]),
        Vec::from_iter((!spares_names).then_some(Omission::EndsOfNames)),
        texts(parts, true),
        components(&[
            Unpushed,
            Divergence,
            Behind,
            Ahead,
            SafeToRemove,
            WouldConflict,
            Clean,
            Untracked,
            Staged,
            Modified,
            Changed,
            Dirty,
        ]),
        vec![
            Omission::EndsOfNames,
            Omission::Affixes,
            Omission::BranchName,
            Omission::EndOfLabel,
        ],
    ]
    .concat()
}

/// The omissions of the `text` items with or without a condition, from the end of the line. Text
/// that has a condition says something of the state, and so stays longer.
fn texts(parts: &[Part], is_conditional: bool) -> Vec<Omission> {
    let of_part = |part: &Part| match &part.content {
        Content::Text(text) if part.is_conditional == is_conditional => {
            vec![Omission::Text(text.clone())]
        }
        Content::Group(members) => texts(members, is_conditional),
        _ => Vec::new(),
    };
    parts.iter().rev().flat_map(of_part).collect()
}
