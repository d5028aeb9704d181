//! `-preview`: the config, or a theme, in each of the sample states.

use std::path::Path;

use crate::config::{self, Origin, Problem, Setting};
use crate::model::samples;
use crate::os::clock;
use crate::os::files::inputs::Inputs;
use crate::pipeline::plan::Plan;
use crate::pipeline::report::{Exit, print};
use crate::pipeline::{DirSource, Request};
use crate::render::Dialect;

/// With `terminal`, each line is drawn as its reader would show it, in that dialect.
pub fn run(request: &Request, terminal: Option<Dialect>) -> Result<Exit, Problem> {
    let text = match theme_asked_for(request) {
        None => states(request, terminal)?,
        Some("all") => {
            let mut sections = Vec::new();
            for name in config::theme_names() {
                let states = states(&with_theme(request, &name), terminal)?;
                sections.push(format!("theme: {name}\n{states}"));
            }
            sections.join("\n")
        }
        Some(name) if is_theme(name) => states(&with_theme(request, name), terminal)?,
        Some(word) => return Err(no_such_theme(word)),
    };
    Ok(print(text.as_bytes()))
}

/// The operand, unless it is a directory. A preview needs none, but may be given a bar's arguments.
fn theme_asked_for(request: &Request) -> Option<&str> {
    let DirSource::Path(operand) = &request.dir else {
        return None;
    };
    let word = operand.to_str()?;
    let is_directory = word.is_empty() || word.contains('/') || Path::new(word).is_dir();
    (word == "all" || is_theme(word) || !is_directory).then_some(word)
}

fn is_theme(word: &str) -> bool {
    config::theme_names().iter().any(|name| name == word)
}

fn no_such_theme(word: &str) -> Problem {
    let names = config::theme_names();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let advice = match config::nearest(word, &names) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("use all, or one of: {}", names.join(", ")),
    };
    Origin::new("-preview")
        .problem(format!("`{word}` is no theme"))
        .with_advice(advice)
}

/// The user's own file could hide all of a theme, so it is read only if `-cfg` names it.
fn with_theme(request: &Request, name: &str) -> Request {
    let mut request = request.clone();
    request
        .config_file
        .get_or_insert_with(|| "/dev/null".into());
    request.settings.push(Setting {
        key: "theme".into(),
        value: name.into(),
    });
    request
}

fn states(request: &Request, terminal: Option<Dialect>) -> Result<String, Problem> {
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
    Ok(text)
}
