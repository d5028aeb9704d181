//! The output that the flags, and the terminal, ask for.

use std::io::IsTerminal;

use crate::cli::{Args, OutputKind, When};
use crate::os::env;
use crate::render::{Dialect, Output, Report, Section};

/// Columns and rows, if stdout is a terminal that knows them.
pub fn terminal_size() -> Option<(usize, usize)> {
    let size = rustix::termios::tcgetwinsize(std::io::stdout()).ok()?;
    (size.ws_col > 0 && size.ws_row > 0).then(|| (size.ws_col.into(), size.ws_row.into()))
}

pub fn wants_colour(args: &Args, by_default: impl FnOnce() -> bool) -> bool {
    match args.color.unwrap_or(When::Auto) {
        When::Always => true,
        When::Never => false,
        When::Auto => env::env_path("NO_COLOR").is_none() && by_default(),
    }
}

pub fn of(args: &Args) -> Output {
    if args.dbg {
        return Output::Debug;
    }
    if args.summary {
        return Output::Summary(Report {
            sections: if args.sections.is_empty() { Section::DEFAULT.into() } else { args.sections.clone() },
            max_width: args
                .max_width
                .or_else(|| terminal_size().map(|(columns, _)| columns))
                .filter(|&width| width > 0),
            is_coloured: wants_colour(args, || {
                std::io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
            }),
            branch_order: Vec::new(),
        });
    }
    let dialect = match args.output {
        Some(OutputKind::Json) => return Output::Json,
        Some(OutputKind::Vars) => return Output::Vars { prefix: args.prefix.clone().unwrap_or_default() },
        None if args.format.is_some() => Dialect::Plain,
        None | Some(OutputKind::Tmux) => Dialect::Tmux,
        Some(OutputKind::Plain) => Dialect::Plain,
        Some(OutputKind::Ansi) => Dialect::Ansi,
        Some(OutputKind::Bash) => Dialect::Bash,
        Some(OutputKind::Zsh) => Dialect::Zsh,
    };
    args.format.clone().map_or(Output::Line(dialect), |template| Output::Template(template, dialect))
}
