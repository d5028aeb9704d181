//! Keeps the line within `max_width`: shortens names, then drops items, and only then cuts text.

use super::components::Painter;
use super::markup::{self, Token};
use super::span::{self, Span};
use super::{layout, text};
use crate::config::{Component, Config, Item};
use crate::status::Status;

pub fn line(status: &Status, config: &Config) -> Vec<Span> {
    let limit = config.options.max_width;
    let draw = |items: &[&Item], name_limit| layout::line(&Painter::new(status, config, name_limit), items);
    let fits = |items: &[&Item], name_limit| span::width(&draw(items, name_limit)) <= limit;
    let mut items: Vec<&Item> = config.layout.iter().collect();
    if limit == 0 || fits(&items, usize::MAX) {
        return draw(&items, usize::MAX);
    }
    let shortest_name = markup::width(&config.options.ellipsis) + 1;
    while !fits(&items, shortest_name) {
        if !drop_least_useful(&mut items, &Painter::new(status, config, shortest_name)) {
            return cut(draw(&items, shortest_name), limit);
        }
    }
    // The longest names that fit. One limit for all of them shortens the longest first.
    let (mut fitting, mut too_long) = (shortest_name, limit + 1);
    while fitting + 1 < too_long {
        let middle = fitting.midpoint(too_long);
        if fits(&items, middle) { fitting = middle } else { too_long = middle }
    }
    draw(&items, fitting)
}

/// Drops secondary names first, then items from the end, and the branch last. False if only one is left.
fn drop_least_useful(items: &mut Vec<&Item>, painter: &Painter) -> bool {
    items.retain(|item| item.component().is_none_or(|component| !painter.component(component).is_empty()));
    let usefulness = |item: &Item| match item.component() {
        Some(
            Component::RemoteBranch
            | Component::Target
            | Component::Repo
            | Component::Worktree
            | Component::Tag,
        ) => 0,
        Some(Component::Branch) => 2,
        _ => 1,
    };
    let least = (0..items.len()).rev().min_by_key(|&position| usefulness(items[position]));
    let Some(position) = least.filter(|_| items.len() > 1) else { return false };
    items.remove(position);
    // Text such as " - " that led up to the dropped item would dangle.
    if position == items.len() && items.len() > 1 && items[position - 1].component().is_none() {
        items.pop();
    }
    true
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
