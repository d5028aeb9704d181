//! `-preview`: the config in each of the sample states.

use std::io::IsTerminal;

use crate::cli::Args;
use crate::config::Problem;
use crate::model::samples;
use crate::os::clock;
use crate::os::files::inputs::Inputs;
use crate::pipeline::output;
use crate::pipeline::plan::{self, Plan};
use crate::pipeline::report::{Exit, print};
use crate::render::Dialect;

pub fn run(args: &Args) -> Result<Exit, Problem> {
    let plan = Plan::of(args, plan::layers(args, &Inputs::default())?.config(&[])?);
    // Unless an output is named, this is for the user's eyes.
    let has_colours = output::wants_colour(args, || std::io::stdout().is_terminal());
    let terminal = args.output.is_none().then_some(if has_colours { Dialect::Ansi } else { Dialect::Plain });
    let (now, mut text) = (clock::seconds_since_1970(), String::new());
    for (label, status) in samples::labelled(now) {
        let shown = plan.output.preview(status.as_ref(), &plan.config, now, terminal);
        let shown = String::from_utf8_lossy(&shown);
        text +=
            &format!("{label:<16}{}\n", shown.trim_end_matches('\n').replace('\n', &format!("\n{:16}", "")));
    }
    Ok(print(text.as_bytes()))
}
