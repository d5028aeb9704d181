//! The manual, exactly as it stands: its samples are run, its links lead somewhere, and each
//! component, condition and option has an entry.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use regex_lite::Regex;
use serde_json::Value;

use crate::support::{Sandbox, Tmux};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(Path::new(ROOT).join(path)).unwrap()
}

fn pages() -> Vec<PathBuf> {
    let docs = Path::new(ROOT).join("docs").read_dir().unwrap();
    let tops = ["README.md", "CONTRIBUTING.md"].map(|name| Path::new(ROOT).join(name));
    let paths = docs.map(|entry| entry.unwrap().path()).chain(tops);
    paths
        .filter(|path| path.extension() == Some("md".as_ref()))
        .collect()
}

/// The first group of each match.
fn found(pattern: &str, text: &str) -> Vec<String> {
    let pattern = Regex::new(pattern).unwrap();
    pattern
        .captures_iter(text)
        .map(|groups| groups[1].to_owned())
        .collect()
}

fn blocks(language: &str, text: &str) -> Vec<String> {
    found(&format!("(?s)```{language}\n(.*?)```"), text)
}

/// The sample repositories, each made when it is first needed.
#[derive(Default)]
struct Samples(HashMap<String, Sandbox>);

impl Samples {
    fn recipes() -> impl Iterator<Item = (&'static str, &'static str)> {
        let lines = include_str!("../data/samples.txt").lines().skip(1);
        lines.map(|line| line.split_once(": ").unwrap())
    }

    fn get(&mut self, name: &str) -> &Sandbox {
        self.0.entry(name.to_owned()).or_insert_with(|| {
            let recipe = Self::recipes().find(|(known, _)| *known == name);
            Sandbox::new(
                recipe
                    .unwrap_or_else(|| panic!("there is no sample {name}"))
                    .1,
            )
        })
    }
}

/// A row of a table, by the heads of its columns, and the last block of YAML above it.
struct Row {
    cells: Vec<(String, String)>,
    config_above: String,
}

impl Row {
    fn cell(&self, head: &str) -> Option<&str> {
        let (_, cell) = self.cells.iter().find(|(own, _)| own == head)?;
        Some(cell)
    }
}

fn rows(page: &str) -> Vec<Row> {
    let cells = |line: &str| -> Vec<String> {
        let inside = &line[2..line.len() - 2];
        inside
            .split(" | ")
            .map(|cell| cell.replace("\\|", "|"))
            .collect()
    };
    let mut rows = Vec::new();
    let mut config_above = String::new();
    for paragraph in page.split("\n\n") {
        if let Some(config) = blocks("yaml", paragraph).pop() {
            config_above = config;
        }
        let mut lines = paragraph.lines().filter(|line| line.starts_with("| "));
        let Some(heads) = lines.next().map(cells) else {
            continue;
        };
        rows.extend(lines.skip(1).map(|line| Row {
            cells: heads.iter().cloned().zip(cells(line)).collect(),
            config_above: config_above.clone(),
        }));
    }
    rows
}

/// The text in the first pair of backticks, if any.
fn code(cell: &str) -> &str {
    cell.split('`').nth(1).unwrap_or_default()
}

/// Runs each row that names a repository. Its last column is the result, under a head that may be
/// more flags.
fn check_results(page: &str) {
    let mut samples = Samples::default();
    let mut faults = Vec::new();
    let rows = rows(&read(page));
    let mut runs = 0;
    for row in &rows {
        let Some(name) = row.cell("repository") else {
            continue;
        };
        let config = match (row.cell("layout item"), row.cell("option")) {
            (Some(item), _) => format!("tmux: {{layout: [{}]}}", code(item)),
            (_, Some(option)) => format!("tmux: {{options: {{{}}}}}", code(option)),
            _ => row.config_above.clone(),
        };
        let sandbox = samples.get(name);
        let path = sandbox.config(&config);
        let (head, result) = row.cells.last().unwrap();
        let line = |output| {
            let flags = ["-cfg", &path, "-output", output].into_iter();
            let flags: Vec<&str> = flags.chain(code(head).split_whitespace()).collect();
            sandbox.run(&flags).1
        };
        let shown = line("plain");
        if shown != code(result) {
            faults.push(format!("in {name}, {config} shows `{shown}`, not {result}"));
        }
        if let Some((_, colour)) = result.split_once("` in ") {
            let mut colours = found(r"#\[fg=(\w+)", &line("tmux"));
            colours.retain(|colour| colour != "default");
            colours.dedup();
            assert_eq!(colours, [colour], "in {name}, {config}");
        }
        runs += 1;
    }
    assert!(runs > 0 && faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn each_sample_of_the_gallery_gives_its_result() {
    check_results("docs/gallery.md");
}

#[test]
fn each_sample_of_the_guides_gives_its_result() {
    check_results("docs/configuration.md");
    check_results("docs/worktrees.md");
}

#[test]
fn each_sample_of_a_component_gives_its_result() {
    check_results("docs/components.md");
}

#[test]
fn each_sample_of_an_option_gives_its_result() {
    check_results("docs/options.md");
}

#[test]
fn each_condition_holds_in_one_sample_and_not_in_the_other() {
    let mut samples = Samples::default();
    for row in rows(&read("docs/conditions.md")) {
        let condition = code(row.cell("condition").unwrap());
        let layout = format!("layout=[{{text: yes, when: {condition}}}]");
        let always = "options.before_first_commit=layout";
        for (head, wanted) in [("holds in", "yes"), ("not in", "")] {
            let name = row.cell(head).unwrap();
            let shown = samples
                .get(name)
                .show(&["-output", "plain", "-set", &layout, "-set", always]);
            assert_eq!(shown, wanted, "{condition} in {name}");
        }
    }
}

#[test]
fn each_command_of_the_page_on_outputs_prints_what_stands_under_it() {
    let mut samples = Samples::default();
    let sessions = blocks("console", &read("docs/outputs.md"));
    assert!(sessions.len() > 5);
    for session in sessions {
        let (command, output) = session.split_once('\n').unwrap();
        let printed = samples.get("busy").sh(command.strip_prefix("$ ").unwrap());
        assert_eq!(printed, output.trim_end(), "{command}");
    }
}

#[test]
fn each_config_passes_the_check() {
    let sandbox = Sandbox::new("new");
    for config in pages().iter().flat_map(|page| blocks("yaml", &read(page))) {
        let (code, report, _) = sandbox.run(&["-check", "-cfg", &sandbox.config(&config)]);
        let has_warning = report.contains("warning  config");
        assert!(code == 0 && !has_warning, "{config}\n{report}");
    }
}

/// The values of one of the schema's enums, or the keys of one of its objects.
fn names_in_schema(schema: &Value, definition: &str) -> Vec<String> {
    let definition = &schema["$defs"][definition];
    if let Some(keys) = definition["properties"].as_object() {
        return keys.keys().cloned().collect();
    }
    let variants = definition["oneOf"].as_array().into_iter().flatten();
    let values = variants.chain([definition]).flat_map(|variant| {
        let listed = variant["enum"].as_array().into_iter().flatten();
        listed.chain([&variant["const"]])
    });
    values.filter_map(Value::as_str).map(String::from).collect()
}

#[test]
fn each_component_condition_option_and_key_has_an_entry_with_a_sample() {
    let schema: Value = serde_json::from_str(&Sandbox::new(":").show(&["-schema"])).unwrap();
    // NAME stands for each name. A heading must be followed by a result, and then by defaults.
    let section = r"(?s)\n### `NAME`\n\n[^#]*\| repository \|[^#]*\nDefault";
    for (definition, page, pattern) in [
        ("Component", "docs/components.md", section),
        ("Options", "docs/options.md", section),
        ("Condition", "docs/conditions.md", r"\n\| `NAME` \|"),
        ("Mapping", "docs/components.md", r"\n\| [^|]*`NAME`[^|]* \|"),
    ] {
        let names = names_in_schema(&schema, definition);
        assert!(names.len() > 15, "{definition}: {names:?}");
        let page = read(page)
            .replace("#[", "[")
            .replace("#{", "{")
            .replace(".md#", ".md")
            .replace("(#", "(");
        for name in names {
            let entry = Regex::new(&pattern.replace("NAME", &name)).unwrap();
            assert!(entry.is_match(&page), "{definition} {name} has no entry");
        }
    }
}

#[test]
fn each_default_is_the_real_one() {
    let yaml = |text: &str| serde_yaml::from_str::<serde_yaml::Value>(text).unwrap();
    let defaults = yaml(&read("default.gitmux.yml"));
    let pages = read("docs/components.md") + &read("docs/options.md");
    let stated = found(
        r"`((?:symbols|styles|labels|options)\.[\w-]+: [^`]*)`",
        &pages,
    );
    assert!(stated.len() > 70);
    for statement in stated {
        let (path, value) = statement.split_once(": ").unwrap();
        let (section, key) = path.split_once('.').unwrap();
        assert_eq!(
            defaults["tmux"][section].get(key),
            Some(&yaml(value)),
            "{path}"
        );
    }
}

#[test]
fn each_key_of_the_json_outputs_and_each_sample_is_described() {
    let sandbox = Sandbox::new("new");
    let keys = sandbox.sh("gitmux -output json | jq -r 'keys[] | \"`{\\(.)}`\"'
        gitmux -summary -sections worktrees -output json | jq -r '.worktrees[0] | keys[] | \"`\\(.)`\"'");
    let page = read("docs/outputs.md");
    assert!(keys.lines().count() > 50);
    for key in keys.lines() {
        assert!(page.contains(key), "{key}");
    }
    let rows = rows(&read("docs/gallery.md"));
    let described = rows.iter().filter_map(|row| row.cell("name"));
    let described: Vec<&str> = described.flat_map(|names| names.split(", ")).collect();
    for (name, _) in Samples::recipes() {
        assert!(described.contains(&name), "{name}");
    }
}

#[test]
fn each_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &String| -> String {
        let is_kept = |c: &char| c.is_alphanumeric() || " -_".contains(*c);
        heading
            .to_lowercase()
            .chars()
            .filter(is_kept)
            .collect::<String>()
            .replace(' ', "-")
    };
    let mut broken = Vec::new();
    for page in pages() {
        for link in found(r"\]\(([\w./#-]+)\)", &read(&page)) {
            let (file, wanted) = link.split_once('#').unwrap_or((&link, ""));
            let path = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let has_heading = || {
                found(r"(?m)^#+ (.*)$", &read(&path))
                    .iter()
                    .any(|heading| anchor(heading) == wanted)
            };
            if !path.exists() || !(wanted.is_empty() || has_heading()) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}

#[test]
fn the_readmes_examples_can_be_pasted_one_after_another() {
    let readme = read("README.md");
    let sandbox = Sandbox::new("new; clone; git switch -qc feature/login; touch u");
    std::fs::write(
        sandbox.top.join("home/.gitmux.conf"),
        blocks("yaml", &readme).concat(),
    )
    .unwrap();
    let names = "set -g window-status-current-format '#I:#W'\n";
    let tmux = Tmux::start(
        &sandbox,
        &(names.to_owned() + &blocks("tmux", &readme).concat()),
    );
    tmux.expect_words("0:login● feature/login ?1");
    tmux.expect_popup_keys(1);
    tmux.press(&["C-b", "g"]);
    tmux.expect_on_screen("WORKTREE");
}
