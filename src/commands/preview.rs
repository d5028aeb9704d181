//! `-preview`: the config in each of the sample states.

use crate::config::Problem;
use crate::model::samples;
use crate::os::clock;
use crate::os::files::inputs::Inputs;
use crate::pipeline::Request;
use crate::pipeline::plan::Plan;
use crate::pipeline::report::{Exit, print};
use crate::render::Dialect;

/// With `terminal`, each line is drawn as its reader would show it, in that dialect.
pub fn run(request: &Request, terminal: Option<Dialect>) -> Result<Exit, Problem> {
    let plan = Plan::of(request, request.layers(&Inputs::default())?.config(&[])?);
    let now = clock::seconds_since_1970();
    let mut text = String::new();
    for (label, status) in samples::labelled(now) {
        let shown = plan
            .output
            .preview(status.as_ref(), &plan.config, now, terminal);
        let shown = String::from_utf8_lossy(&shown);
        text += &format!(
            "{label:<16}{}\n",
            shown
                .trim_end_matches('\n')
                .replace('\n', &format!("\n{:16}", ""))
        );
    }
    Ok(print(text.as_bytes()))
}
