//! Walks the layout: draws each part, and puts separators, powerline arrows and caps between them.

use super::omission::Omission;
use super::painter::Painter;
use super::parts::{Content, Part};
use super::pen;
use crate::config::{BeforeFirstCommit, Mapping, Side};
use crate::render::styled::markup;
use crate::render::styled::span::{Span, as_item};

/// A part that has something to show.
struct Block<'a> {
    spans: Vec<Span>,
    kind: Kind<'a>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind<'a> {
    /// Plain text, beside which no separator is put. The start and the end of a list count as
    /// literals too.
    Literal,
    Component,
    Segment(Segment<'a>),
}

#[derive(Clone, Copy, PartialEq)]
struct Segment<'a> {
    background: &'a str,
    /// The item's own caps. Each also parts it from the segment on that side.
    cap_open: Option<&'a str>,
    cap_close: Option<&'a str>,
}

/// The whole line, with `parts` as its layout.
pub fn line(painter: &Painter, parts: &[Part]) -> Vec<Span> {
    let Painter { status, config, .. } = painter;
    let is_fixed =
        status.head.is_unborn() && config.options.before_first_commit == BeforeFirstCommit::Fixed;
    let mut blocks: Vec<Block> = if is_fixed {
        vec![Block {
            spans: painter.unborn(),
            kind: Kind::Literal,
        }]
    } else {
        parts
            .iter()
            .filter_map(|part| block(painter, part, false))
            .collect()
    };
    if status.is_partial {
        blocks.push(Block {
            spans: as_item(painter.timeout_mark()),
            kind: Kind::Component,
        });
    }
    if !painter.omitted.is_empty() {
        let mark = painter.text(Span::Text(config.symbols.more.clone()));
        blocks.push(Block {
            spans: as_item(mark),
            kind: Kind::Literal,
        });
    }
    let mut line = pen::confine(&[vec![painter.clear()], join(painter, blocks, None)].concat());
    // gitmux leaves the reset out before the first commit.
    if !is_fixed {
        line.push(Span::Style(config.styles.reset.clone()));
    }
    line.push(painter.clear());
    line
}

fn block<'a>(
    outer: &Painter<'a>,
    Part { content, keys, .. }: &'a Part,
    is_in_group: bool,
) -> Option<Block<'a>> {
    let painter = outer.for_item(keys, matches!(content, Content::Group(_)));
    let is_only_style = |text: &str| !text.is_empty() && markup::styles_of(text) == text;
    let (body, kind) = match content {
        Content::Literal(text) if painter.omits(&Omission::Literals) && !is_only_style(text) => {
            let styles = Some(markup::styles_of(text)).filter(|styles| !styles.is_empty())?;
            return Some(Block {
                spans: vec![Span::Literal(styles)],
                kind: Kind::Literal,
            });
        }
        Content::Literal(text) => {
            return Some(Block {
                spans: painter.text(Span::Literal(text.clone())),
                kind: Kind::Literal,
            });
        }
        // A text that is only a style can only be meant for what follows it.
        Content::Text(text) if is_only_style(text) && *keys == Mapping::default() => {
            return Some(Block {
                spans: painter.text(Span::Literal(text.clone())),
                kind: Kind::Literal,
            });
        }
        Content::Text(text) if text.is_empty() || painter.omits(&Omission::Text(text.clone())) => {
            return None;
        }
        Content::Text(text) => (painter.text(Span::Text(text.clone())), Kind::Literal),
        Content::Component(component) => (painter.component(*component), Kind::Component),
        Content::Group(members) => {
            let blocks = members
                .iter()
                .filter_map(|member| block(&painter, member, true))
                .collect();
            (
                join(&painter, blocks, keys.separator.as_deref()),
                Kind::Component,
            )
        }
    };
    if body.is_empty() {
        return None;
    }
    if keys.is_bare && !is_in_group {
        return Some(Block { spans: body, kind });
    }
    let cap_open = keys.cap_open.as_deref();
    let cap_close = keys.cap_close.as_deref();
    let segment = keys.bg.as_deref().map(|background| {
        Kind::Segment(Segment {
            background,
            cap_open,
            cap_close,
        })
    });
    Some(Block {
        spans: as_item(surround(&painter, body, content, keys)),
        kind: segment.unwrap_or(kind),
    })
}

/// Adds the prefix and suffix, in the item's colours unless they have their own. In a segment, both
/// default to a space.
fn surround(painter: &Painter, body: Vec<Span>, content: &Content, keys: &Mapping) -> Vec<Span> {
    if painter.omits(&Omission::Affixes) {
        return body;
    }
    let affix = |text: &Option<String>| {
        text.clone()
            .or_else(|| keys.bg.as_ref().map(|_| " ".to_owned()))
            .map(Span::Text)
    };
    let is_group = matches!(content, Content::Group(_));
    let own_style = match painter.imposed_style() {
        Some(imposed) if is_group => imposed,
        _ => first_style(&body),
    };
    let styled = |style: &Option<String>| match style {
        Some(style) => vec![painter.clear(), Span::Style(painter.on_background(style))],
        None => vec![painter.clear(), Span::Style(own_style.clone())],
    };
    let mut spans = Vec::new();
    if let Some(prefix) = affix(&keys.prefix) {
        spans.extend(styled(&keys.prefix_style));
        spans.push(prefix);
        if keys.prefix_style.is_some() {
            spans.push(painter.end_of_colours());
        }
    }
    spans.extend(if keys.suffix_style.is_some() {
        as_item(body)
    } else {
        body
    });
    if let Some(suffix) = affix(&keys.suffix) {
        // A single component's last style runs on into its suffix.
        if is_group || keys.suffix_style.is_some() {
            spans.extend(styled(&keys.suffix_style));
        }
        spans.push(suffix);
    }
    spans
}

/// The style that follows the first `clear`, unless that is a cap's or an arrow's.
fn first_style(body: &[Span]) -> String {
    let mut spans = body
        .iter()
        .filter(|span| !matches!(span, Span::Begin | Span::End));
    match (spans.nth(1), spans.next()) {
        (_, Some(Span::Edge(_))) => String::new(),
        (Some(Span::Style(style)), _) => markup::styles_of(style),
        _ => String::new(),
    }
}

/// Joins blocks with the separators, arrows and caps that belong between them. A group's own
/// `separator` goes between all of its members, text included.
fn join(painter: &Painter, blocks: Vec<Block>, separator: Option<&str>) -> Vec<Span> {
    let mut spans = Vec::new();
    let mut previous = None;
    for block in blocks {
        let between = match (previous, separator) {
            (None, _) => None,
            (Some(_), Some(own)) => Some(own),
            (Some(left), None) if left == Kind::Literal || block.kind == Kind::Literal => None,
            (Some(_), None) => Some(painter.config.options.separator.as_str()),
        };
        spans.extend(joint(
            painter,
            previous.unwrap_or(Kind::Literal),
            block.kind,
            between,
        ));
        spans.extend(block.spans);
        previous = Some(block.kind);
    }
    spans.extend(joint(
        painter,
        previous.unwrap_or(Kind::Literal),
        Kind::Literal,
        None,
    ));
    spans
}

fn joint(painter: &Painter, left: Kind, right: Kind, separator: Option<&str>) -> Vec<Span> {
    let symbols = &painter.config.symbols;
    let backdrop = painter.background();
    let points_right = painter.config.options.arrow_side == Side::Right;
    // An arrow or a cap is drawn in the colour of its own segment, on the colour of the neighbour
    // that it points at.
    let edge = |shape: &str, own: &str, neighbour: &str| {
        vec![
            painter.clear(),
            Span::Style(format!("#[fg={own},bg={neighbour}]")),
            Span::Edge(shape.to_owned()),
        ]
    };
    if let (Kind::Segment(left), Kind::Segment(right)) = (left, right)
        && left.cap_close.is_none()
        && right.cap_open.is_none()
    {
        let (own, neighbour) = if points_right {
            (left, right)
        } else {
            (right, left)
        };
        return edge(&symbols.arrow, own.background, neighbour.background);
    }
    // The item's own cap, else the usual one, else the arrow if this is its side.
    let end = |segment: Segment, own: Option<&str>, usual: &str, has_arrow: bool| match own {
        Some(cap) => edge(cap, segment.background, backdrop),
        None if !usual.is_empty() => edge(usual, segment.background, backdrop),
        None if has_arrow => edge(&symbols.arrow, segment.background, backdrop),
        None => Vec::new(),
    };
    let mut spans = Vec::new();
    if let Kind::Segment(segment) = left {
        spans.extend(end(
            segment,
            segment.cap_close,
            &symbols.cap_close,
            points_right,
        ));
        spans.push(painter.end_of_colours());
    }
    if let Some(separator) = separator {
        if let Some(style) = painter.imposed_style() {
            spans.extend([painter.clear(), Span::Style(style)]);
        }
        spans.push(Span::Text(separator.to_owned()));
    }
    if let Kind::Segment(segment) = right {
        spans.extend(end(
            segment,
            segment.cap_open,
            &symbols.cap_open,
            !points_right,
        ));
    }
    spans
}
