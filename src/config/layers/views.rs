//! `views`: named variations of the config, such as a short one for tmux's window list.

use crate::config::problem::{Origin, Problem, nearest};
use crate::config::syntax::node::{Node, Value};
use crate::config::syntax::yaml;

const BRIEF: &str = "brief";

/// The key that changes the view of tmux's window list. `-view` takes it as that view's name too,
/// unless the user has a view of this name.
pub const WINDOW_LIST_KEY: &str = "window_list";

/// The name that means the view of the window list in any config.
pub const WINDOW_LIST: &str = "@window_list";

/// The name and the keys of each view in `document`, which has the shape of a whole config file.
pub fn all_in(document: &Node) -> Vec<(&str, &Node)> {
    let mut all = Vec::new();
    if let Some(Value::Map(entries)) = document.get(&["tmux", "views"]).map(|views| &views.value) {
        all.extend(entries.iter().map(|(name, keys)| (name.as_str(), keys)));
    }
    all.extend(
        document
            .get(&["tmux", WINDOW_LIST_KEY])
            .map(|keys| (WINDOW_LIST, keys)),
    );
    all
}

/// Where under `tmux:` the view `name` is set, and its keys. The user's keys for a built-in view are
/// laid over its own.
pub fn keys<'a>(name: &'a str, document: Option<&Node>) -> Result<(Vec<&'a str>, Node), Problem> {
    let own = |path: &[&str]| document?.get(&["tmux"])?.get(path).cloned();
    let is_window_list =
        name == WINDOW_LIST || (name == WINDOW_LIST_KEY && own(&["views", name]).is_none());
    let (path, built_in) = match name {
        _ if is_window_list => (vec![WINDOW_LIST_KEY], Some(include_str!("window_list.yml"))),
        BRIEF => (vec!["views", name], Some(include_str!("brief.yml"))),
        _ => (vec!["views", name], None),
    };
    let built_in = built_in.map(|text| yaml::parse(text, &Origin::new("the built-in view")));
    let layers = built_in.transpose()?.into_iter().chain(own(&path));
    let keys = layers.reduce(|below, above| above.over(below));
    let keys = keys.ok_or_else(|| unknown(name, document))?;
    if !matches!(keys.value, Value::Map(_) | Value::Null) {
        let cause = format!(
            "{}: expected a mapping, such as {{layout: [branch]}}",
            path.join(".")
        );
        return Err(keys.origin.problem(cause));
    }
    for key in ["views", "overrides"] {
        if let Some(nested) = keys.get(&[key]) {
            let cause = format!("a view cannot have {key} of its own");
            return Err(nested.origin.problem(cause));
        }
    }
    Ok((path, keys))
}

fn unknown(name: &str, document: Option<&Node>) -> Problem {
    let own = document.map(all_in).unwrap_or_default();
    let mut known: Vec<&str> = own
        .iter()
        .map(|&(name, _)| name)
        .filter(|&name| name != WINDOW_LIST)
        .collect();
    for built_in in [BRIEF, WINDOW_LIST_KEY] {
        if !known.contains(&built_in) {
            known.push(built_in);
        }
    }
    let advice = match nearest(name, &known) {
        Some(guess) => format!("did you mean `{guess}`?"),
        None => format!("use one of: {}", known.join(", ")),
    };
    Origin::new("views")
        .problem(format!("there is no `{name}`"))
        .with_advice(advice)
}
