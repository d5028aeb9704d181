//! The calls to gitmux that the bar really makes, as tmux itself expands them for this pane. No job
//! is run for that.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::format::{self, Job, JobMasker, Spot};
use super::shell::{self, Command, Stdout};
use crate::os::{env, files};
use crate::tmux::link::{self, Description};
use crate::tmux::{self, formats};

/// The options in which a call may stand without being drawn.
const PLACES: [&str; 5] = [
    "status-right",
    "status-left",
    "pane-border-format",
    "window-status-format",
    "window-status-current-format",
];

const LARGEST_SCRIPT: u64 = 64 << 10;

pub struct Call {
    pub job: Job,
    /// The job as the shell gets it.
    pub line: String,
    /// Where in the bar the call's output goes, or `None` if tmux does not draw it.
    pub spot: Option<Spot>,
    pub program: String,
    /// The words after the program. An argument that takes another command's output has
    /// [`shell::UNKNOWN`] in its place.
    pub arguments: Vec<String>,
    pub stdout: Stdout,
    /// Whether tmux looks the line up in a variable. The call is then what the publisher does in its
    /// place.
    pub is_published: bool,
    /// The directory that tmux would run it in.
    pub dir: PathBuf,
    pub environment: HashMap<String, String>,
}

impl Call {
    /// The arguments, as the program would get them.
    pub fn words(&self) -> Vec<OsString> {
        self.arguments.iter().map(OsString::from).collect()
    }
}

pub struct Bar {
    /// The id of the pane that the bar is read for, such as `%3`.
    pub pane: String,
    /// Every call to gitmux. Those that are drawn come first.
    pub calls: Vec<Call>,
    /// The jobs that are drawn and have to do with gitmux, but in a way that cannot be followed.
    pub obscure: Vec<Job>,
    pub is_off: bool,
    /// The bar's own colours, as the words of a style.
    pub style: String,
    /// An option that still holds `#{gitmux}`.
    pub unreplaced: Option<String>,
    /// The cause, if `-tmux` or the plugin shows a message in place of the status.
    pub trouble: Option<String>,
    /// What the publisher says, if it makes any of the lines.
    pub publisher: Option<io::Result<Description>>,
    /// tmux's global environment, which is what a job gets.
    pub environment: HashMap<String, String>,
}

/// Has tmux expand a format, which must hold no job. The spaces around it keep tmux from taking its
/// start for a flag, or its end for a separator.
fn expand(pane: &str, format: &str) -> Result<String, tmux::Error> {
    let reply = tmux::ask(&["display-message", "-p", "-t", pane, &format!(" {format} ")])?;
    let reply = reply.to_str_lossy();
    Ok(reply
        .strip_prefix(' ')
        .and_then(|rest| rest.strip_suffix(' '))
        .unwrap_or(&reply)
        .to_owned())
}

/// An option's unexpanded value for the pane, at whichever level it is set.
fn option(pane: &str, name: &str) -> String {
    let is_name = name
        .chars()
        .all(|c| c.is_alphanumeric() || "@_-.[]".contains(c));
    if is_name {
        expand(pane, &format!("#{{{name}}}")).unwrap_or_default()
    } else {
        String::new()
    }
}

/// Replaces each of the newest tmux's colours, such as `themegreen`, by the one that it stands for.
fn with_theme_colours(pane: &str, markup: &str) -> String {
    let mut pieces = markup.split("=theme");
    let mut out = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_at(piece.find([',', ' ', ']']).unwrap_or(piece.len()));
        let is_light = "#{||:#{==:#{theme},light},#{==:#{theme}#{client_theme},detectlight}}";
        let option = format!("theme-{}", name.replace("grey", "-grey"));
        let format = format!(
            "#{{?#{{==:#{{theme}},terminal}},{name},#{{?{is_light},#{{E:light-{option}}},#{{E:dark-{option}}}}}}}"
        );
        out += &format!("={}{rest}", expand(pane, &format).unwrap_or_default());
    }
    out
}

impl Bar {
    /// Asks tmux for all that its bar would show. `target` names the pane, or is empty for the
    /// current one.
    pub fn read(target: &str) -> Result<Self, tmux::Error> {
        let pane = expand(target, "#{pane_id}")?;
        // A lookup is read as the job that would print the same line.
        let read_option = |name: &str| match option(&pane, name) {
            value if formats::is_lookup(&value) => formats::job(formats::view_in(&value)),
            value => value,
        };
        let mut masker = JobMasker::new(&read_option);
        let status = read_option("status");
        let rows = if status == "off" {
            0
        } else {
            status.parse().unwrap_or(1)
        };
        let border =
            (read_option("pane-border-status") != "off").then(|| "pane-border-format".to_owned());
        let mut drawn = Vec::new();
        for place in (0..rows)
            .map(|row| format!("status-format[{row}]"))
            .chain(border)
        {
            let row = expand(&pane, &masker.mask(&place, &read_option(&place)))?;
            drawn.push(with_theme_colours(&pane, &row));
        }
        for place in PLACES
            .map(String::from)
            .into_iter()
            .chain((rows..5).map(|row| format!("status-format[{row}]")))
        {
            masker.mask(&place, &read_option(&place));
        }
        let colours = "#{E:status-style}#{?#{==:#{status-fg},default},,#,fg=#{status-fg}}\
            #{?#{==:#{status-bg},default},,#,bg=#{status-bg}}";
        let style = expand(&pane, &JobMasker::new(&read_option).mask("", colours))?;

        let listed = tmux::ask(&["show-environment", "-g"])?
            .to_str_lossy()
            .into_owned();
        let variables = listed.lines().filter_map(|line| line.split_once('='));
        let style = with_theme_colours(&pane, &style);
        let JobMasker {
            jobs, unreplaced, ..
        } = masker;
        let mut bar = Self {
            pane: pane.clone(),
            calls: Vec::new(),
            obscure: Vec::new(),
            is_off: rows == 0,
            style,
            unreplaced,
            publisher: None,
            trouble: Some(read_option(formats::TROUBLE)).filter(|cause| !cause.is_empty()),
            environment: variables
                .map(|(name, value)| (name.to_owned(), value.to_owned()))
                .collect(),
        };
        for (number, job) in jobs.into_iter().enumerate() {
            bar.add(
                job,
                drawn
                    .iter()
                    .find_map(|line| format::spot(line, number, &pane)),
            )?;
        }
        bar.calls.sort_by_key(|call| {
            let place = &call.job.place;
            (
                call.spot.is_none(),
                place != "status-right",
                place.starts_with("window-"),
            )
        });
        bar.publisher = bar
            .calls
            .iter()
            .any(|call| call.is_published)
            .then(link::describe);
        Ok(bar)
    }

    pub fn option(&self, name: &str) -> String {
        option(&self.pane, name)
    }

    /// What tmux makes of a format for this pane, with each job left out.
    pub fn expand_without_jobs(&self, text: &str) -> Result<String, tmux::Error> {
        let masked = JobMasker::new(&|name| self.option(name)).mask("", text);
        Ok(format::without_marks(&expand(&self.pane, &masked)?))
    }

    /// The command line that tmux would give the shell for `job`. tmux runs no job within a job,
    /// but `display-message` would.
    fn line_of(&self, job: &Job) -> Result<String, tmux::Error> {
        let read_option = |name: &str| self.option(name);
        let mut masker = JobMasker::new(&read_option);
        let masked = masker.mask(&job.place, &job.text);
        if masker.jobs.is_empty() {
            return expand(&self.pane, &job.text);
        }
        Ok(format::without_marks(&expand(&self.pane, &masked)?))
    }

    fn add(&mut self, job: Job, spot: Option<Spot>) -> Result<(), tmux::Error> {
        let line = self.line_of(&job)?;
        let is_plugins = job.text.contains(formats::COMMAND);
        let mut dir = PathBuf::from(self.option("session_path"));
        let mut environment = self.environment.clone();
        environment.insert("PWD".into(), dir.to_string_lossy().into_owned());
        let commands = shell::commands(&line, &|name| {
            environment.get(name).cloned().unwrap_or_default()
        });
        for Command { words, stdout } in &commands {
            if let [cd, target] = &words[..]
                && cd == "cd"
            {
                dir.push(target);
            }
            let Some(position) = program_position(words, is_plugins) else {
                continue;
            };
            let program = words[position].clone();
            let arguments = words[position + 1..].to_vec();
            let assignments = words[..position]
                .iter()
                .filter_map(|word| word.split_once('='));
            environment
                .extend(assignments.map(|(name, value)| (name.to_owned(), value.to_owned())));
            self.calls.push(Call {
                job,
                line,
                spot,
                program,
                arguments,
                stdout: *stdout,
                is_published: is_plugins && formats::is_lookup(&self.option(formats::LINE)),
                dir,
                environment,
            });
            return Ok(());
        }
        let mut words = commands.iter().flat_map(|command| &command.words);
        if spot.is_some()
            && (line.contains("gitmux") || words.any(|word| self.is_script_for_gitmux(word)))
        {
            self.obscure.push(job);
        }
        Ok(())
    }

    fn is_script_for_gitmux(&self, word: &str) -> bool {
        let on_path = || env::find_program(word, self.environment.get("PATH")?.as_ref());
        let path = if word.starts_with('/') {
            Some(PathBuf::from(word))
        } else {
            on_path()
        };
        let file = path
            .filter(|path| path.is_file())
            .and_then(|path| std::fs::File::open(path).ok());
        file.and_then(|file| files::read_at_most(file, LARGEST_SCRIPT).ok())
            .is_some_and(|text| text.contains_str("gitmux"))
    }
}

/// Where gitmux stands in a command. Before it may come assignments, and programs that only start
/// it.
fn program_position(words: &[String], is_plugins: bool) -> Option<usize> {
    let only_starts = |word: &String| {
        matches!(
            word.as_str(),
            "exec" | "env" | "command" | "nice" | "timeout"
        ) || word.contains('=') && !word.starts_with('/')
            || word.starts_with(|c: char| c == '-' || c.is_ascii_digit())
    };
    let position = words.iter().position(|word| !only_starts(word))?;
    (is_plugins || Path::new(&words[position]).ends_with("gitmux")).then_some(position)
}
