//! The colours that tmux gives the text of a line, for finding what cannot be read.

use anstyle::{Ansi256Color, Color, Effects, RgbColor, Style};

use super::markup::{self, Token};
use super::style;

/// The first sixteen colours are the terminal's choice. These are xterm's and Tango's, which are far
/// apart. Text has the contrast of the one that serves it better.
const PALETTES: [[u32; 16]; 2] = [
    [
        0x000000, 0xcd0000, 0x00cd00, 0xcdcd00, 0x0000ee, 0xcd00cd, 0x00cdcd, 0xe5e5e5, 0x7f7f7f,
        0xff0000, 0x00ff00, 0xffff00, 0x5c5cff, 0xff00ff, 0x00ffff, 0xffffff,
    ],
    [
        0x2e3436, 0xcc0000, 0x4e9a06, 0xc4a000, 0x3465a4, 0x75507b, 0x06989a, 0xd3d7cf, 0x555753,
        0xef2929, 0x8ae234, 0xfce94f, 0x729fcf, 0xad7fa8, 0x34e2e2, 0xeeeeec,
    ],
];

/// What a line is drawn on.
#[derive(Clone, Default)]
pub struct Backdrop {
    /// The bar's own style, as words such as `bg=green`.
    pub style: String,
    /// All that stands before the line in its format.
    pub before: String,
    /// Whether the terminal's own background is light, if tmux knows.
    pub is_terminal_light: Option<bool>,
}

/// Each piece of `line`, which is written for tmux, with its contrast to its background. A piece is
/// left out if one of its colours is not known.
pub fn contrasts<'a>(line: &'a str, backdrop: &Backdrop) -> Vec<(&'a str, f32)> {
    let bars = style::apply(Style::new(), &format!("#[{}]", backdrop.style)).unwrap_or_default();
    let mut current = bars;
    let mut default = bars;
    let mut style_after = |token: Token| {
        match token {
            Token::Style("#[push-default]") => default = current,
            Token::Style("#[pop-default]") => default = bars,
            Token::Style(directive) => {
                current = style::apply_over(current, default, directive).unwrap_or(current)
            }
            Token::Text(_) | Token::Format(_) => {}
        }
        current
    };
    for token in markup::tokens(&backdrop.before) {
        style_after(token);
    }
    let mut found = Vec::new();
    for token in markup::tokens(line) {
        let style = style_after(token);
        if let Token::Text(text) = token
            && !text.trim().is_empty()
            && let Some(contrast) = contrast(style, backdrop.is_terminal_light)
        {
            found.push((text.trim(), contrast));
        }
    }
    found
}

/// The WCAG's ratio, from 1 for text that cannot be seen to 21.
fn contrast(style: Style, is_terminal_light: Option<bool>) -> Option<f32> {
    if style.get_effects().contains(Effects::HIDDEN) {
        return Some(1.0);
    }
    let terminals =
        is_terminal_light.map(|is_light| Ansi256Color(if is_light { 231 } else { 16 }).into());
    let colours = [style.get_fg_color()?, style.get_bg_color().or(terminals)?];
    let ratios = PALETTES.iter().map(|palette| {
        let [text, background] = colours.map(|colour| luminance(rgb(colour, palette)) + 0.05);
        text.max(background) / text.min(background)
    });
    ratios.reduce(f32::max)
}

fn rgb(colour: Color, palette: &[u32; 16]) -> [u8; 3] {
    let index = match colour {
        Color::Rgb(RgbColor(red, green, blue)) => return [red, green, blue],
        Color::Ansi(basic) => Ansi256Color::from(basic).0,
        Color::Ansi256(Ansi256Color(index)) => index,
    };
    match index {
        0..16 => {
            let [_, rgb @ ..] = palette[usize::from(index)].to_be_bytes();
            rgb
        }
        // A cube with six levels of each primary, and then a ramp of greys.
        16..232 => {
            [36, 6, 1].map(|step| [0, 95, 135, 175, 215, 255][usize::from((index - 16) / step % 6)])
        }
        232.. => [8 + 10 * (index - 232); 3],
    }
}

/// The cubic is within 0.002 of sRGB's curve. The curve itself needs `powf`, for which every run of
/// the program would load the maths library.
fn luminance(rgb: [u8; 3]) -> f32 {
    let [red, green, blue] = rgb.map(|level| {
        let x = f32::from(level) / 255.0;
        ((0.3053 * x + 0.6822) * x + 0.0125) * x
    });
    0.2126 * red + 0.7152 * green + 0.0722 * blue
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contrast_is_the_wcags_and_needs_both_colours() {
        let line = "#[fg=colour16]a#[bg=colour231]b#[fg=#777777]c#[fg=green,bg=colour2]d";
        let found = contrasts(line, &Backdrop::default());
        let rounded: Vec<String> = found
            .iter()
            .map(|(text, ratio)| format!("{text} {ratio:.1}"))
            .collect();
        assert_eq!(rounded, ["b 21.0", "c 4.5", "d 1.0"]);
        let light = Backdrop {
            is_terminal_light: Some(true),
            ..Backdrop::default()
        };
        assert_eq!(contrasts("#[fg=#ffffff]a", &light), [("a", 1.0)]);
    }
}
