//! `views`: named variations of the config, such as a short one for tmux's window list.

use super::node::{Node, Value};
use super::problem::{Origin, Problem, nearest};
use super::yaml;

const BRIEF: &str = "brief";

/// The views in `document`, which has the shape of a whole config file.
pub fn all_in(document: &Node) -> &[(String, Node)] {
    match document.get(&["tmux", "views"]).map(|views| &views.value) {
        Some(Value::Map(entries)) => entries,
        _ => &[],
    }
}

/// The keys of the view `name`, in the shape of a whole config file. The user's keys for a built-in
/// view are laid over its own.
pub fn layer(name: &str, document: Option<&Node>) -> Result<Node, Problem> {
    let own = document.and_then(|document| document.get(&["tmux", "views", name]));
    let keys = match own.cloned() {
        Some(own) if name == BRIEF => own.over(brief()?),
        Some(own) => own,
        None if name == BRIEF => brief()?,
        None => return Err(unknown(name, document)),
    };
    if !matches!(keys.value, Value::Map(_) | Value::Null) {
        let cause = format!("views.{name}: expected a mapping, such as {{layout: [branch]}}");
        return Err(keys.origin.problem(cause));
    }
    for key in ["views", "overrides"] {
        if let Some(nested) = keys.get(&[key]) {
            let cause = format!("a view cannot have {key} of its own");
            return Err(nested.origin.problem(cause));
        }
    }
    Ok(keys.under(&["tmux"]))
}

fn brief() -> Result<Node, Problem> {
    yaml::parse(include_str!("brief.yml"), &Origin::new("the brief view"))
}

fn unknown(name: &str, document: Option<&Node>) -> Problem {
    let own = document.map(all_in).unwrap_or_default();
    let mut known: Vec<&str> = own.iter().map(|(name, _)| name.as_str()).collect();
    if !known.contains(&BRIEF) {
        known.push(BRIEF);
    }
    let advice = match nearest(name, &known) {
        Some(guess) => format!("did you mean `{guess}`?"),
        None => format!("use one of: {}", known.join(", ")),
    };
    Origin::new("views")
        .problem(format!("there is no `{name}`"))
        .with_advice(advice)
}
