//! What a tmux style means: for terminals other than tmux, and for finding mistakes.

use anstyle::{Ansi256Color, Color, Effects, RgbColor, Style};

use super::markup::{self, Token};

const COLOURS: [&str; 8] = [
    "black", "red", "green", "yellow", "blue", "magenta", "cyan", "white",
];

const ATTRIBUTES: [(&str, Effects); 15] = [
    ("bold", Effects::BOLD),
    ("bright", Effects::BOLD),
    ("dim", Effects::DIMMED),
    ("italics", Effects::ITALIC),
    ("underscore", Effects::UNDERLINE),
    ("double-underscore", Effects::DOUBLE_UNDERLINE),
    ("curly-underscore", Effects::CURLY_UNDERLINE),
    ("dotted-underscore", Effects::DOTTED_UNDERLINE),
    ("dashed-underscore", Effects::DASHED_UNDERLINE),
    ("blink", Effects::BLINK),
    ("reverse", Effects::INVERT),
    ("hidden", Effects::HIDDEN),
    ("strikethrough", Effects::STRIKETHROUGH),
    ("overline", Effects::new()),
    ("acs", Effects::new()),
];

/// Valid words that only place things in tmux's status line.
const PLACEMENT: [&str; 14] = [
    "align",
    "noalign",
    "list",
    "nolist",
    "range",
    "norange",
    "ignore",
    "noignore",
    "push-default",
    "pop-default",
    "set-default",
    "width",
    "pad",
    "noattr",
];

/// The words of a whole `#[...]`, or `None` if it has no closing `]`. A word with a format in it
/// cannot be judged here, and is left out.
fn words(directive: &str) -> Option<Vec<String>> {
    let is_plain = |word: &String| markup::formats_in(word).is_empty();
    directive.ends_with(']').then(|| {
        markup::words(directive)
            .into_iter()
            .filter(is_plain)
            .collect()
    })
}

/// Whether a word in lower case switches attributes on or off.
pub fn is_attribute(word: &str) -> bool {
    attributes(word)
        .or_else(|| attributes(word.strip_prefix("no")?))
        .is_some()
}

/// Why tmux would ignore a style.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Mistake {
    #[error("it has no closing `]`")]
    Unclosed,
    #[error("`{0}` is not a colour")]
    Colour(String),
    #[error("`{0}` is not a tmux style")]
    Word(String),
}

/// Applies a whole `#[...]`. Like tmux, the caller should ignore all of one that has a mistake.
pub fn apply(style: Style, directive: &str) -> Result<Style, Mistake> {
    apply_over(style, Style::new(), directive)
}

/// Like [`apply`], where the word `default` means `base`.
pub fn apply_over(mut style: Style, base: Style, directive: &str) -> Result<Style, Mistake> {
    for word in words(directive).ok_or(Mistake::Unclosed)? {
        let word = word.to_ascii_lowercase();
        let word = word.as_str();
        let (key, value) = word.split_once('=').unwrap_or((word, ""));
        let colour = || colour(value).ok_or_else(|| Mistake::Colour(value.to_owned()));
        style = match key {
            "default" => base,
            "fg" if value == "default" => style.fg_color(base.get_fg_color()),
            "bg" if value == "default" => style.bg_color(base.get_bg_color()),
            "none" => style.effects(Effects::new()),
            "fg" => style.fg_color(colour()?),
            "bg" => style.bg_color(colour()?),
            "us" => style.underline_color(colour()?),
            "fill" => colour().map(|_| style)?,
            _ if PLACEMENT.contains(&key) => style,
            _ => match (
                attributes(word),
                word.strip_prefix("no").and_then(attributes),
            ) {
                (Some(on), _) => style.effects(style.get_effects() | on),
                (None, Some(off)) => style.effects(style.get_effects() - off),
                (None, None) => return Err(Mistake::Word(word.to_owned())),
            },
        };
    }
    Ok(style)
}

fn attributes(word: &str) -> Option<Effects> {
    word.split('|').try_fold(Effects::new(), |all, name| {
        Some(all | ATTRIBUTES.iter().find(|(known, _)| *known == name)?.1)
    })
}

/// Parses a colour. The result is `None` if `name` is no colour, and `Some(None)` for the
/// terminal's own.
fn colour(name: &str) -> Option<Option<Color>> {
    let basic = |index: usize| Ansi256Color(index as u8).into_ansi().map(Color::from);
    let position = |name: &str| COLOURS.iter().position(|known| *known == name);
    let number = |prefixes: [&str; 2]| {
        prefixes
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix)?.parse::<u8>().ok())
    };
    let rgb = |hex: &str| {
        let [_, red, green, blue] = u32::from_str_radix(hex, 16)
            .ok()
            .filter(|_| hex.len() == 6)?
            .to_be_bytes();
        Some(Color::from(RgbColor(red, green, blue)))
    };
    if matches!(name, "default" | "terminal") {
        return Some(None);
    }
    let colour = if let Some(hex) = name.strip_prefix('#') {
        rgb(hex)
    } else if let Some(index) =
        position(name).or_else(|| Some(8 + position(name.strip_prefix("bright")?)?))
    {
        basic(index)
    } else if let Some(index) = number(["colour", "color"]) {
        Some(Ansi256Color(index).into())
    } else if let Some(percent @ 0..=100) = number(["grey", "gray"]) {
        let level = (f32::from(percent) * 2.55).round() as u8;
        Some(RgbColor(level, level, level).into())
    } else {
        match name.parse::<usize>() {
            Ok(index @ 0..=7) => basic(index),
            Ok(code @ 90..=97) => basic(code - 82),
            _ => include_str!("x11-colours.txt")
                .lines()
                .find_map(|line| rgb(line.strip_prefix(name)?.strip_prefix(' ')?)),
        }
    };
    colour.map(Some)
}

pub struct InvalidStyle<'a> {
    /// The whole `#[...]`.
    pub directive: &'a str,
    pub cause: Mistake,
    /// The style's words that hold no format, for asking a tmux that may know more. `None` if it
    /// has no closing `]`.
    pub words: Option<String>,
}

/// Each style in `markup` that the tmux which we know would ignore.
pub fn invalid_styles(markup: &str) -> Vec<InvalidStyle<'_>> {
    let mut invalid = Vec::new();
    for token in markup::tokens(markup) {
        if let Token::Style(directive) = token
            && let Err(cause) = apply(Style::new(), directive)
        {
            invalid.push(InvalidStyle {
                directive,
                cause,
                words: words(directive).map(|words| words.join(",")),
            });
        }
    }
    invalid
}

/// The style that was probably meant by `text`, if that is a colour or a style's words without `#[`
/// and `]`.
pub fn as_style(text: &str) -> Option<String> {
    let text = text.trim().trim_start_matches('[').trim_end_matches(']');
    let word = |word: &str| {
        if colour(&word.to_ascii_lowercase()).is_some() && word != "default" {
            format!("fg={word}")
        } else {
            word.to_owned()
        }
    };
    let words: Vec<String> = text
        .split([' ', ','])
        .filter(|word| !word.is_empty())
        .map(word)
        .collect();
    let directive = format!("#[{}]", words.join(","));
    apply(Style::new(), &directive)
        .ok()
        .filter(|_| !words.is_empty())
        .map(|_| directive)
}

#[cfg(test)]
mod tests {
    use anstyle::AnsiColor;

    use super::*;

    #[test]
    fn none_clears_attributes_but_not_colours() {
        let red = apply(Style::new(), "#[fg=Red, bold|dim]").unwrap();
        assert_eq!(red, AnsiColor::Red.on_default().bold().dimmed());
        assert_eq!(
            apply(red, "#[nodim]"),
            Ok(AnsiColor::Red.on_default().bold())
        );
        assert_eq!(apply(red, "#[none]"), Ok(AnsiColor::Red.on_default()));
        assert_eq!(apply(red, "#[default]"), Ok(Style::new()));
    }

    #[test]
    fn finds_mistakes_and_only_them() {
        let valid = "#[fg=#{?a,red,blue},bg=orange]#[]#[align=right fg=colour255,bg=#00ff7f,us=grey50]##[x]";
        assert!(invalid_styles(valid).is_empty());
        for invalid in [
            "#[fg=gren]",
            "#[blod]",
            "#[fg=colour256]",
            "#[fg=#fff]",
            "#[fg=red",
            "#[fg=]",
            "#[fg=#[fg=red]]",
        ] {
            assert_eq!(invalid_styles(invalid).len(), 1, "{invalid}");
        }
    }
}
