//! Walks the layout: draws each item, and puts separators and powerline arrows between them.

use super::components::Painter;
use super::markup;
use super::span::Span;
use crate::config::{Item, Shown, Side};

/// A layout item that has something to show.
struct Block<'a> {
    spans: Vec<Span>,
    kind: Kind<'a>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind<'a> {
    Literal,
    Component,
    Segment { background: &'a str },
}

/// The whole line, with `items` as its layout.
pub fn line(painter: &Painter, items: &[&Item]) -> Vec<Span> {
    let Painter { status, config, .. } = painter;
    let mut line = vec![painter.clear()];
    let mut blocks: Vec<Block> = if status.head.is_unborn() {
        vec![Block { spans: painter.unborn(), kind: Kind::Literal }]
    } else {
        items.iter().filter_map(|item| block(painter, item)).collect()
    };
    if status.is_partial {
        blocks.push(Block { spans: painter.timeout_mark(), kind: Kind::Component });
    }
    let mut previous = Kind::Literal;
    for block in blocks {
        line.extend(joint(painter, previous, block.kind));
        line.extend(block.spans);
        previous = block.kind;
    }
    line.extend(joint(painter, previous, Kind::Literal));
    // gitmux leaves the reset out before the first commit.
    if !status.head.is_unborn() {
        line.push(Span::Style(config.styles.reset.clone()));
    }
    line.push(painter.clear());
    line
}

fn block<'a>(painter: &Painter, item: &'a Item) -> Option<Block<'a>> {
    let shown = match item {
        Item::Literal(text) => {
            return Some(Block {
                spans: vec![painter.clear(), Span::Text(text.clone())],
                kind: Kind::Literal,
            });
        }
        Item::Shown(shown) => shown,
    };
    let spans = surround(painter.for_item(shown).component(shown.show), shown)?;
    Some(Block {
        spans,
        kind: shown.bg.as_deref().map_or(Kind::Component, |background| Kind::Segment { background }),
    })
}

/// Adds the prefix and suffix, in the component's colours. A segment's default to a space.
fn surround(mut body: Vec<Span>, shown: &Shown) -> Option<Vec<Span>> {
    let [clear, Span::Style(style), ..] = body.as_slice() else { return None };
    let affix = |text: &Option<String>| {
        text.clone().or_else(|| shown.bg.as_ref().map(|_| " ".to_owned())).map(Span::Text)
    };
    if let Some(prefix) = affix(&shown.prefix) {
        body.splice(..0, [clear.clone(), Span::Style(markup::styles_of(style)), prefix]);
    }
    body.extend(affix(&shown.suffix));
    Some(body)
}

fn joint(painter: &Painter, left: Kind, right: Kind) -> Vec<Span> {
    let config = painter.config;
    // An arrow is drawn in the colour of its own segment, on the colour of the neighbour that it points at.
    let arrow = |own: &str, neighbour: &str| {
        let colours = Span::Style(format!("#[fg={own},bg={neighbour}]"));
        vec![painter.clear(), colours, Span::Text(config.symbols.arrow.clone())]
    };
    let points_right = config.options.arrow_side == Side::Right;
    if let (Kind::Segment { background: left }, Kind::Segment { background: right }) = (left, right) {
        return if points_right { arrow(left, right) } else { arrow(right, left) };
    }
    let mut spans = Vec::new();
    if let Kind::Segment { background } = left {
        spans.extend(if points_right { arrow(background, "default") } else { Vec::new() });
        spans.push(Span::Style("#[fg=default,bg=default]".into()));
    }
    if left != Kind::Literal && right != Kind::Literal {
        spans.push(Span::Text(config.options.separator.clone()));
    }
    if let (Kind::Segment { background }, false) = (right, points_right) {
        spans.extend(arrow(background, "default"));
    }
    spans
}
