//! The styles, symbols and limits in force for one layout item, and the spans that are made with
//! them.

use super::omission::Omission;
use crate::config::{Config, Mapping, Only, Start};
use crate::model::status::{ChangeKind, Status};
use crate::render::styled::markup;
use crate::render::styled::span::Span;
use crate::render::styled::text;

/// Draws the components of one layout item.
#[derive(Clone)]
pub struct Painter<'a> {
    pub status: &'a Status,
    pub config: &'a Config,
    /// The current time, in seconds since 1970.
    pub now: u64,
    /// Whether the layout shows the operation by itself, and so not in the branch.
    pub has_own_state: bool,
    /// Whether it shows the branch that is being rebased along with that.
    pub state_names_branch: bool,
    /// The most cells that any name may take, on top of `branch_max_len`.
    pub name_limit: usize,
    /// What is left out to make the line fit.
    pub omitted: &'a [Omission],
    pub look: Look<'a>,
}

/// What an item and the groups around it have changed.
#[derive(Clone, Default)]
pub struct Look<'a> {
    /// Stands in for each of the component's own styles.
    style: Option<String>,
    /// The background of the nearest segment that holds the item.
    background: Option<&'a str>,
    pub count: Option<bool>,
    symbol: Option<&'a str>,
    pub kinds: Option<&'a [ChangeKind]>,
    pub only: Option<Only>,
    pub from: Option<Start>,
    pub shows_zero: bool,
}

pub type Spans = Vec<Span>;

impl<'a> Painter<'a> {
    pub fn new(status: &'a Status, config: &'a Config) -> Self {
        Self {
            status,
            config,
            now: 0,
            has_own_state: false,
            state_names_branch: false,
            name_limit: usize::MAX,
            omitted: &[],
            look: Look::default(),
        }
    }

    /// The painter for an item within this one. An item's keys go on top of its group's. A group
    /// with only a `bg` leaves its members their own colours.
    pub fn for_item<'i>(&self, keys: &'i Mapping, is_group: bool) -> Painter<'i>
    where
        'a: 'i,
    {
        let outer = &self.look;
        let replaces_styles =
            keys.style.is_some() || keys.fg.is_some() || (keys.bg.is_some() && !is_group);
        let style = if replaces_styles || (outer.style.is_some() && keys.bg.is_some()) {
            let layers = [self.imposed_style(), keys.colours(), keys.style.clone()];
            Some(layers.into_iter().flatten().collect())
        } else {
            outer.style.clone()
        };
        let look = Look {
            style,
            background: keys.bg.as_deref().or(outer.background),
            count: keys.count.or(outer.count),
            symbol: keys.symbol.as_deref().or(outer.symbol),
            kinds: keys.kind.as_deref().or(outer.kinds),
            only: keys.only.or(outer.only),
            from: keys.from.or(outer.from),
            shows_zero: keys.zero.unwrap_or(outer.shows_zero),
        };
        let own_limit = keys
            .max_len
            .filter(|&limit| limit > 0)
            .unwrap_or(usize::MAX);
        Painter {
            look,
            name_limit: self.name_limit.min(own_limit),
            ..*self
        }
    }

    pub fn omits(&self, omission: &Omission) -> bool {
        self.omitted.contains(omission)
    }

    pub fn background(&self) -> &'a str {
        self.look.background.unwrap_or("default")
    }

    pub fn on_background(&self, style: &str) -> String {
        self.look.background.map_or_else(
            || style.to_owned(),
            |colour| format!("#[bg={colour}]{style}"),
        )
    }

    /// What the item or its groups make of anything that has no style of its own.
    pub fn imposed_style(&self) -> Option<String> {
        self.look
            .style
            .clone()
            .or_else(|| Some(format!("#[fg=default,bg={}]", self.look.background?)))
    }

    /// A style that ends the item's colours, which `clear` leaves as they are.
    pub fn end_of_colours(&self) -> Span {
        Span::Style(format!("#[fg=default,bg={}]", self.background()))
    }

    pub fn text(&self, text: Span) -> Spans {
        let style = self.imposed_style().map(Span::Style);
        [self.clear()]
            .into_iter()
            .chain(style)
            .chain([text])
            .collect()
    }

    pub fn clear(&self) -> Span {
        Span::Style(self.config.styles.clear.clone())
    }

    pub fn cleared(&self, mut body: Spans) -> Spans {
        if !body.is_empty() {
            body.insert(0, self.clear());
        }
        body
    }

    pub fn style(&self, own: &str) -> Span {
        Span::Style(
            self.look
                .style
                .clone()
                .unwrap_or_else(|| self.on_background(own)),
        )
    }

    pub fn symbol<'s>(&'s self, own: &'s str) -> &'s str {
        self.look.symbol.unwrap_or(own)
    }

    /// A style, a symbol and the rest; or nothing, if there would be only the style.
    pub fn styled(&self, style: &str, symbol: &str, rest: Spans) -> Spans {
        if symbol.is_empty() && rest.is_empty() {
            return rest;
        }
        [self.style(style), Span::Text(symbol.to_owned())]
            .into_iter()
            .chain(rest)
            .collect()
    }

    pub fn name(&self, name: &str, limit: usize) -> Spans {
        let options = &self.config.options;
        match text::trim(
            name,
            limit.min(self.name_limit),
            options.branch_trim,
            markup::width(&options.ellipsis),
        ) {
            None => vec![Span::Name(name.to_owned())],
            Some(kept) => {
                let ellipsis = if kept.has_ellipsis {
                    options.ellipsis.clone()
                } else {
                    String::new()
                };
                vec![
                    Span::Name(kept.head.to_owned()),
                    Span::Text(ellipsis),
                    Span::Name(kept.tail.to_owned()),
                ]
            }
        }
    }
}

/// Joins the parts that are not empty.
pub fn join(parts: impl IntoIterator<Item = Spans>, separator: &str) -> Spans {
    let parts: Vec<Spans> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    parts.join(&Span::Text(separator.to_owned()))
}
