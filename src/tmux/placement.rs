//! Our place in the bar, just before `status-right`.
//!
//! We add ourselves to a row's `status-format` and not to `status-right`, which themes replace and
//! `status-right-length` cuts. The line is kept at several widths, and each client shows the widest
//! that leaves room for the rest of the row.

use super::formats::{self, IS_LATE, Variant, variable};
use crate::model::markup;

pub const ROWS: [&str; 5] = [
    "status-format[0]",
    "status-format[1]",
    "status-format[2]",
    "status-format[3]",
    "status-format[4]",
];

/// The widths at which the line is rendered besides its own, widest first. The last is shown even if
/// there is no room for it.
const WIDTHS: [usize; 5] = [46, 32, 22, 14, 8];

const BACKGROUND_PREFIX: &str = "_gitmux_has_background_pane";

/// The format that chooses among the widths, with [`ROOM`] for the cells that are free.
const CHOICE: &str = "@_gitmux_widths";
const ROOM: &str = "ROOM";

/// The ids of the sessions whose own formats show a status, each followed by a space.
const EXEMPT: &str = "@_gitmux_exempt";

fn narrow_prefix(width: usize) -> String {
    format!("_gitmux_in_{width}_pane")
}

/// The variables that a placed line has besides that of its whole text.
pub fn variables() -> impl Iterator<Item = (String, Variant)> {
    let narrow = WIDTHS.map(|width| (narrow_prefix(width), Variant::Line { width }));
    narrow
        .into_iter()
        .chain([(BACKGROUND_PREFIX.into(), Variant::HasBackground)])
}

/// The option that a row refers to. Row 0 has no number, as in earlier releases.
fn option_of(row: usize) -> String {
    match row {
        0 => "@_gitmux_placed".into(),
        _ => format!("@_gitmux_placed{row}"),
    }
}

fn reference(row: usize) -> String {
    format!("#{{E:{}}}", option_of(row))
}

/// A row's format as it is without us.
pub fn strip(format: &str) -> String {
    (0..ROWS.len()).fold(format.to_owned(), |format, row| {
        format.replace(&reference(row), "")
    })
}

/// Adds us to one of a bar's rows: before `status-right`, or else at the end of the first row.
/// Returns the row's number.
pub fn add(rows: &mut [String]) -> usize {
    let mut numbered = rows.iter().enumerate();
    let found = numbered.find_map(|(row, format)| Some((row, start_of_status_right(format)?)));
    let (row, at) = found.unwrap_or((0, rows[0].len()));
    rows[row].insert_str(at, &reference(row));
    row
}

/// Where the `#{...}` that shows `status-right` starts in a row's format.
pub fn start_of_status_right(row: &str) -> Option<usize> {
    let mut formats = markup::all_formats(row).into_iter();
    let shows_it =
        |format: &&str| format.ends_with(":status-right}") || *format == "#{status-right}";
    row.find(formats.rfind(shows_it)?)
}

/// The options that a line in this row needs. Without `has_variables` it comes from a job, at one
/// width.
pub fn options(row: usize, exempt_sessions: &[u32], has_variables: bool) -> [(String, String); 4] {
    let fitted_option = format!("@_gitmux_fitted{row}");
    let fitted = if has_variables {
        // The room is worked out only once, since each time can start the row's jobs again.
        format!(
            "#{{?{IS_LATE},gitmux?,#{{E:#{{s/{ROOM}/{}/:{CHOICE}}}}}}}",
            room(row)
        )
    } else {
        formats::REPLACEMENT.to_owned()
    };
    // Every theme for a dark bar can be read on this grey.
    let usual_style = format!(
        "#{{?{},default,fg=colour250 bg=colour235}}",
        variable(BACKGROUND_PREFIX)
    );
    let is_shown =
        format!("#{{?#{{m:*#{{session_id}} *,#{{{EXEMPT}}}}},,#{{!=:#{{E:@gitmux}},}}}}");
    // The style of `status-right` is restored afterwards, as the default too.
    let placed = format!(
        "#{{?{is_shown},#[#{{?@gitmux-style,#{{@gitmux-style}},{usual_style}}}]#[push-default] \
         #{{E:{fitted_option}}}#[default] \
         #[pop-default]#[default]#[#{{E:status-right-style}}]#[push-default],}}"
    );
    let exempt = exempt_sessions.iter().map(|session| format!("${session} "));
    [
        (CHOICE.into(), choice_of_widths()),
        (EXEMPT.into(), exempt.collect()),
        (fitted_option, fitted),
        (option_of(row), placed),
    ]
}

/// The format for the cells that the rest of a row leaves to our line.
fn room(row: usize) -> String {
    let row = ROWS[row];
    let has_list = format!("#{{m:*list=left-marker*,#{{{row}}}}}");
    // The list's two arrows are measured but not drawn, and so stand for our two cells of padding.
    let rest = format!("#{{?{has_list},,__}}#{{T:#{{s/_gitmux_placed/_gitmux_nothing/:{row}}}}}");
    let beside_the_rest = format!("#{{e|-:#{{client_width}},#{{w:{rest}}}}}");
    let list = "#{W:#{T:window-status-format}#{window-status-separator},\
        #{T:window-status-current-format}#{window-status-separator}}";
    let right_of_the_middle = format!(
        "#{{e|-:#{{e|/:#{{e|-:#{{client_width}},#{{w:{list}}}}},2}},\
         #{{w:__#{{T;=/#{{status-right-length}}:status-right}}}}}}"
    );
    let is_centred = format!("#{{&&:{has_list},#{{==:#{{status-justify}},absolute-centre}}}}");
    format!("#{{?{is_centred},{right_of_the_middle},{beside_the_rest}}}")
}

fn choice_of_widths() -> String {
    let [wider @ .., narrowest] = WIDTHS.map(narrow_prefix);
    let mut format = variable(&narrowest);
    for prefix in wider.into_iter().rev().chain([formats::view_prefix(None)]) {
        let line = variable(&prefix);
        format = format!("#{{?#{{e|>=:{ROOM},#{{w:{line}}}}},{line},{format}}}");
    }
    format
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn we_stand_before_status_right_in_whichever_row_has_it_and_can_be_taken_out() {
        let bar = "#{W:#I}#{?a,#{T;=/9:status-right},}";
        let mut rows = ["", bar].map(String::from);
        assert_eq!(add(&mut rows), 1);
        assert_eq!(
            rows,
            [
                "",
                "#{W:#I}#{?a,#{E:@_gitmux_placed1}#{T;=/9:status-right},}"
            ]
        );
        assert_eq!(strip(&rows[1]), bar);
        let mut rows = ["own", "more"].map(String::from);
        assert_eq!(add(&mut rows), 0);
        assert_eq!(rows, ["own#{E:@_gitmux_placed}", "more"]);
    }
}
