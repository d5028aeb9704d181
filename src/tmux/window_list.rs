//! `@gitmux-windows`: a status in place of each window's name, inside the user's own formats.
//!
//! The part of a format that shows the name is wrapped, and nothing is taken out. So a format can be
//! given back without a saved copy, whatever a theme has appended to it meanwhile.

use super::formats::{self, IS_LATE, Variant, variable};
use crate::config::WINDOW_LIST;
use crate::model::markup;

pub const FORMATS: [&str; 2] = ["window-status-format", "window-status-current-format"];

/// What stands before and after a wrapped name.
const OPENING: &str = "#{?#{E:@_gitmux_hides_name},,";
const CLOSING: &str = "}#{E:@_gitmux_entry}";
/// What ends a format that shows no name.
const APPENDIX: &str = "#{?#{E:@_gitmux_entry}, #{E:@_gitmux_entry},}";
/// What ends the command of a job that prints the format, as tmux-powerline's does.
const FILTER: &str = " | #{@_gitmux_filter}";

/// The ways to show a window's name, and those of what some formats show in its place.
const NAMES: [&str; 2] = ["#W", "window_name"];
const STAND_INS: [&str; 4] = [
    "#T",
    "pane_title",
    "pane_current_path",
    "pane_current_command",
];

/// The width of an entry at each level, and the level's suffix in the names of variables. A list
/// that does not fit takes the next level.
const LEVELS: [(usize, &str); 3] = [(0, ""), (24, "1"), (15, "2")];

/// This variable is a format that gives the level of the session's list for the client. [`measure`]
/// makes it from the option.
const LEVEL: &str = "_gitmux_level";
const LEVEL_TEMPLATE: &str = "@_gitmux_level";

/// Stands for the index, the flags and the separator of an entry. The user's formats are not
/// measured, since that would run their jobs.
const DECORATION: &str = "_____";

/// Whether the user has named the window. With `automatic-rename` off everywhere, or after
/// tmux-resurrect, a window that nobody has named is called after its shell.
const IS_NAMED: &str =
    "#{?automatic-rename,,#{?#{m:*|#W|*,|sh|bash|zsh|fish|#{b:default-shell}|},,1}}";

pub fn variables() -> Vec<(String, Variant)> {
    let of_level = |(width, level)| {
        [
            (
                format!("_gitmux_entry{level}_pane"),
                Variant::Line { width },
            ),
            (
                format!("_gitmux_marks{level}_pane"),
                Variant::Marks { width },
            ),
        ]
    };
    LEVELS.into_iter().flat_map(of_level).collect()
}

/// The format for what follows the window's name, or stands in its place.
fn entry(level: &str) -> String {
    variable(&format!(
        "_gitmux_#{{?#{{E:@_gitmux_hides_name}},entry,marks}}{level}_pane"
    ))
}

/// The options that wrapped formats refer to. Without `has_variables` an entry comes from a job.
pub fn options(has_variables: bool, shares_its_row: bool) -> [(String, String); 4] {
    let (line, entry) = if has_variables {
        let entry = entry(&format!("#{{E:{LEVEL}}}"));
        (
            format!("#{{?{IS_LATE},,{}}}", variable("_gitmux_entry_pane")),
            format!(
                "{}#{{?{IS_LATE}, gitmux?,{entry}}}",
                formats::wake_if_unseen()
            ),
        )
    } else {
        let job = formats::job(Some(WINDOW_LIST));
        (job.clone(), format!("#{{?{IS_NAMED}, ,}}{job}"))
    };
    // Beside status-left and status-right, the list counts on two thirds of the row. In a row of its own
    // it leaves a sixth for a theme's decorations.
    let room = match shares_its_row {
        true => {
            "#{?#{e|>:#{client_width},120},#{e|/:#{e|*:#{client_width},2},3},#{e|-:#{client_width},40}}"
        }
        false => "#{e|/:#{e|*:#{client_width},5},6}",
    };
    let level = format!("#{{?#{{e|>=:{room},WHOLE}},,#{{?#{{e|>=:{room},NARROW}},1,2}}}}");
    [
        (
            "@_gitmux_hides_name",
            format!("#{{?{IS_NAMED},,#{{!=:{line},}}}}"),
        ),
        ("@_gitmux_entry", entry),
        (
            "@_gitmux_filter",
            format!("sed -e 's/#W/{OPENING}&{CLOSING}/g' -e t -e 's/$/{APPENDIX}/'"),
        ),
        (
            LEVEL_TEMPLATE,
            format!("#{{?#{{==:#{{session_id}},SESSION}},{level},}}"),
        ),
    ]
    .map(|(name, value)| (name.to_owned(), value))
}

/// The command that has tmux add up the entries of each attached session. If each entry did that as
/// it is drawn, a redraw would cost the square of the windows.
pub fn measure() -> [String; 4] {
    let [whole, narrow, _] =
        LEVELS.map(|(_, level)| format!("#{{w:#{{W:{DECORATION}{OPENING}#W}}{}}}}}", entry(level)));
    let of_session = format!(
        "#{{s/SESSION/#{{session_id}}/;s/WHOLE/{whole}/;s/NARROW/{narrow}/:{LEVEL_TEMPLATE}}}"
    );
    let value = format!("#{{S:#{{?session_attached,{of_session},}}}}");
    ["set-environment".into(), "-ghF".into(), LEVEL.into(), value]
}

/// A format as it is without us.
pub fn strip(format: &str) -> String {
    let parts = [APPENDIX, OPENING, CLOSING, FILTER];
    parts
        .iter()
        .fold(format.to_owned(), |format, part| format.replace(part, ""))
}

/// Adds the entry to a window's format. `family` is that format, and then the value of each option
/// that it expands.
pub fn add(family: &mut [String]) {
    for words in [&NAMES[..], &STAND_INS] {
        let wrapped: Vec<String> = family.iter().map(|format| wrap(format, words)).collect();
        if wrapped != family {
            return family.clone_from_slice(&wrapped);
        }
    }
    // The user hides this window, or has put a status there.
    if family[0].is_empty() || family.iter().any(|format| format.contains("gitmux")) {
        return;
    }
    let format = &mut family[0];
    let jobs = markup::pieces(format).filter(|(piece, _)| piece.starts_with("#("));
    *format = match jobs.filter_map(|(job, _)| markup::inside(job)).last() {
        Some(command) => format.replace(&format!("#({command})"), &format!("#({command}{FILTER})")),
        None => format!("{format}{APPENDIX}"),
    };
}

/// Wraps each part of `format` that is drawn and shows one of `words`. A condition, a style and a
/// job's command are not drawn.
fn wrap(format: &str, words: &[&str]) -> String {
    let mut wrapped = String::new();
    for (piece, _) in markup::pieces(format) {
        let inside = piece
            .starts_with("#{")
            .then(|| markup::inside(piece))
            .flatten();
        let alias = words
            .iter()
            .find(|word| word.starts_with('#') && piece.starts_with(**word));
        wrapped += &match (inside, alias) {
            (Some(conditional), _) if conditional.starts_with('?') => {
                let arguments = markup::arguments(conditional);
                let last = arguments.len() - 1;
                let of_argument = |(position, argument): (usize, &str)| {
                    // Newer versions of tmux take several conditions, each before its result.
                    let is_result = position % 2 == 1 || (position == last && position > 0);
                    if is_result {
                        wrap(argument, words)
                    } else {
                        argument.to_owned()
                    }
                };
                let arguments: Vec<String> =
                    arguments.into_iter().enumerate().map(of_argument).collect();
                format!("#{{{}}}", arguments.join(","))
            }
            (Some(inside), _)
                if words.iter().any(|word| inside.contains(word)) && !inside.contains('@') =>
            {
                format!("{OPENING}{piece}{CLOSING}")
            }
            (None, Some(alias)) => format!("{OPENING}{alias}{CLOSING}{}", &piece[alias.len()..]),
            _ => piece.to_owned(),
        };
    }
    wrapped
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The formats with the entry added, and with our parts spelled briefly.
    fn added<const N: usize>(family: [&str; N]) -> [String; N] {
        let mut added = family.map(String::from);
        add(&mut added);
        assert_eq!(added.each_ref().map(|format| strip(format)), family);
        added.map(|format| {
            let brief = [
                (APPENDIX, "+"),
                (OPENING, "<"),
                (CLOSING, ">"),
                (FILTER, "|filter"),
            ];
            brief
                .iter()
                .fold(format, |format, (part, sign)| format.replace(part, sign))
        })
    }

    #[test]
    fn the_name_is_wrapped_wherever_it_is_drawn_and_nowhere_else() {
        for (format, expected) in [
            ("#I:#W#F", "#I:<#W>#F"),
            ("##W #{=9:window_name} #T", "##W <#{=9:window_name}> #T"),
            (
                "#{?#{==:#W,vim},#[fg=red]V,#W!}",
                "#{?#{==:#W,vim},#[fg=red]V,<#W>!}",
            ),
            (
                "#(icon #W) #{b:pane_current_path}",
                "#(icon #W) <#{b:pane_current_path}>",
            ),
            ("#I #T", "#I <#T>"),
            ("#(theme window)", "#(theme window|filter)"),
            ("#I", "#I+"),
            ("#I:#{E:@gitmux_brief}", "#I:#{E:@gitmux_brief}"),
            ("", ""),
        ] {
            assert_eq!(added([format]), [expected]);
        }
        let format = "#T #{E:@my_window_name}";
        assert_eq!(added([format, " #W"]), [format, " <#W>"]);
    }
}
