//! Keeps the line within `max_width`: shortens names, then drops items, and only then cuts text.

use super::markup::{self, Token};
use super::painter::Painter;
use super::parts::{self, Content, Part};
use super::span::{self, Span};
use super::{layout, text};
use crate::config::{Component, Config};
use crate::status::Status;

pub fn line(status: &Status, config: &Config, now: u64) -> Vec<Span> {
    let limit = config.options.max_width;
    let mut parts = parts::resolve(&config.layout, status);
    let painter =
        Painter { has_own_state: parts::show(&parts, Component::State), now, ..Painter::new(status, config) };
    let draw = |parts: &[Part], name_limit| layout::line(&Painter { name_limit, ..painter.clone() }, parts);
    let fits = |parts: &[Part], name_limit| span::width(&draw(parts, name_limit)) <= limit;
    if limit == 0 || fits(&parts, usize::MAX) {
        return draw(&parts, usize::MAX);
    }
    let shortest_name = markup::width(&config.options.ellipsis) + 1;
    while !fits(&parts, shortest_name) {
        drop_unshown(&mut parts, &painter);
        let leaves = usefulness(&parts);
        let Some(&least) = leaves.iter().min().filter(|_| leaves.len() > 1) else {
            return cut(draw(&parts, shortest_name), limit);
        };
        drop_last(&mut parts, least);
    }
    // The longest names that fit. One limit for all of them shortens the longest first.
    let (mut fitting, mut too_long) = (shortest_name, limit + 1);
    while fitting + 1 < too_long {
        let middle = fitting.midpoint(too_long);
        if fits(&parts, middle) { fitting = middle } else { too_long = middle }
    }
    draw(&parts, fitting)
}

/// In the order in which parts are dropped.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Usefulness {
    SecondaryName,
    Other,
    Branch,
}

/// For each part that is no group, at any depth.
fn usefulness(parts: &[Part]) -> Vec<Usefulness> {
    use Component::{Branch, Head, Push, RemoteBranch, Repo, Subject, Tag, Target, Worktree};
    let of_part = |part: &Part| match &part.content {
        Content::Group(members) => usefulness(members),
        Content::Component(RemoteBranch | Target | Push | Repo | Worktree | Tag | Subject) => {
            vec![Usefulness::SecondaryName]
        }
        Content::Component(Branch | Head) => vec![Usefulness::Branch],
        _ => vec![Usefulness::Other],
    };
    parts.iter().flat_map(of_part).collect()
}

fn drop_unshown(parts: &mut Vec<Part>, painter: &Painter) {
    for part in parts.iter_mut() {
        if let Content::Group(members) = &mut part.content {
            drop_unshown(members, &painter.for_item(&part.keys, true));
        }
    }
    parts.retain(|part| layout::is_shown(painter, part));
}

/// Drops the last part that is this useful.
fn drop_last(parts: &mut Vec<Part>, least: Usefulness) {
    let has_one = |part: &Part| usefulness(std::slice::from_ref(part)).contains(&least);
    let Some(position) = parts.iter().rposition(has_one) else { return };
    if let Content::Group(members) = &mut parts[position].content {
        drop_last(members, least);
        if !members.is_empty() {
            return;
        }
    }
    parts.remove(position);
    // Text such as " - " that led up to the dropped item would dangle.
    if position == parts.len()
        && parts.len() > 1
        && matches!(parts[position - 1].content, Content::Literal(_))
    {
        parts.pop();
    }
}

/// Cuts the text after `cells`, and keeps every style whole.
fn cut(spans: Vec<Span>, mut cells: usize) -> Vec<Span> {
    let mut keep = |text: &str| {
        let kept = text::head(text, cells);
        cells = if kept.len() < text.len() { 0 } else { cells - text::width(kept) };
        Span::Name(kept.to_owned())
    };
    let mut out = Vec::new();
    for span in &spans {
        match span {
            Span::Name(name) => out.push(keep(name)),
            Span::Style(markup) | Span::Text(markup) => {
                out.extend(markup::tokens(markup).map(|token| match token {
                    Token::Text(text) => keep(text),
                    Token::Style(whole) | Token::Format(whole) => Span::Style(whole.to_owned()),
                }))
            }
        }
    }
    out
}
