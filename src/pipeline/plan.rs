//! The pipeline that every mode shares: from a request and the config to what to collect, where,
//! and how to show it.

use std::ffi::OsStr;
use std::path::Path;

use super::locate::Located;
use super::report::{self, Exit, Outcome};
use super::request::Request;
use crate::cli;
use crate::config::{Config, GitSummary, Item, Layers, OnTimeout, Problem, Rewrite};
use crate::git::{self, Context, Location};
use crate::model::needs::{Fact, Needs, TargetUse};
use crate::model::status::Status;
use crate::os::files::inputs::Inputs;
use crate::os::{clock, terminal_size};
use crate::render::{self, Audience, Failure, Output};
use crate::tmux::{self, Windows};

#[derive(Clone)]
pub struct Plan {
    pub config: Config,
    pub output: Output,
    pub needs: Needs,
    /// The positions in [`Layers::overrides`] of those that hold here.
    pub overrides: Vec<usize>,
    pub is_disabled: bool,
}

impl Plan {
    /// The plan for `dir`. Also returns where to collect, or why there is nothing to.
    /// `config_inputs` learns of each file that would change the plan, and `context` of those that
    /// decide the location.
    pub fn resolve(
        request: &Request,
        dir: &Path,
        layers: &Layers,
        config_inputs: &Inputs,
        context: Context,
    ) -> Result<(Self, git::Result<Location>), Problem> {
        let located = context.timed("discovery", || {
            Located::find(&request.search(dir), layers, context)
        });
        let mut plan = Self::of(
            request,
            context.timed("config", || layers.config(&located.overrides))?,
        );
        plan.overrides = located
            .overrides
            .iter()
            .filter_map(|entry| layers.overrides.element_offset(entry))
            .collect();
        plan.is_disabled = located.is_disabled();
        if let Ok(location) = &located.location
            && (plan.needs.target_use() != TargetUse::None
                || plan
                    .needs
                    .has_any(&[Fact::NearestBranch, Fact::Branches, Fact::Worktrees]))
        {
            let (found, problems) =
                GitSummary::find(dir, config_inputs, |file| location.trusts(file, context));
            problems
                .iter()
                .for_each(|problem| log::warn!("passed over {problem}"));
            plan.needs.targets = [plan.config.targets.clone(), found.target_rules()].concat();
            if let Output::Summary(report) = &mut plan.output {
                report.branch_order = found.branch_order;
            }
        }
        let location = located
            .location
            .and_then(|location| git::subject(location, &plan.needs));
        match &location {
            Ok(location) => log::debug!(
                "collecting {:?} in {}",
                plan.needs.facts,
                location.base().display()
            ),
            Err(error) => log::debug!("{error}"),
        }
        Ok((plan, location))
    }

    /// The plan for a config, in no directory in particular.
    pub fn of(request: &Request, mut config: Config) -> Self {
        config.options.max_width = request.max_width.unwrap_or(config.options.max_width);
        config.options.daemon |= request.uses_daemon;
        let mut output = request.output.clone();
        if let Output::Summary(report) = &mut output {
            let width = request.max_width.or_else(|| Some(terminal_size()?.columns));
            report.max_width = width.filter(|&width| width > 0);
            // The cursor takes the last row.
            report.max_lines = terminal_size()
                .filter(|_| report.audience == Audience::LiveScreen && !request.is_scrolled)
                .map(|size| size.rows - 1);
        }
        let mut needs = Needs {
            facts: output.facts(&config),
            policy: config.options.policy(),
            targets: Vec::new(),
        };
        if request.needs_every_field {
            needs.facts.extend(Output::Json.facts(&config));
        }
        Self {
            config,
            output,
            needs,
            overrides: Vec::new(),
            is_disabled: false,
        }
    }

    /// The same plan, for a line of at most `width` cells. A width of 0 changes nothing.
    pub fn narrowed(&self, width: usize) -> Self {
        let mut plan = self.clone();
        let options = &mut plan.config.options;
        let max_width = &mut options.max_width;
        if width > 0 && (*max_width == 0 || *max_width > width) {
            *max_width = width;
            // Otherwise a short name such as `main` would be trimmed before any detail goes.
            if options.branch_min_len == 0 {
                options.branch_min_len = render::USEFUL_NAME;
            }
        }
        plan
    }

    pub fn without_branch_names(mut self) -> Self {
        self.config.options.branch_rewrite = Rewrite::to_nothing().into_iter().collect();
        self
    }

    /// Whether each item of the line is a segment, and so can be read on any bar.
    pub fn has_own_backgrounds(&self) -> bool {
        let has_own = |item: &Item| item.mapping().is_some_and(|keys| keys.bg.is_some());
        matches!(self.output, Output::Line(_)) && self.config.layout.iter().all(has_own)
    }

    /// The panes of our tmux server, if the output says which window is in each worktree.
    pub fn windows(&self) -> Windows {
        let is_wanted = self.needs.has(Fact::Worktrees) && tmux::is_inside();
        let listed = is_wanted.then(|| Windows::list(None, &self.config.options.remote_commands));
        // A `$TMUX` that names no server any more only costs that column.
        listed.and_then(Result::ok).unwrap_or_default()
    }

    pub fn success(&self, status: &Status) -> Outcome {
        let stdout = self
            .output
            .render(status, &self.config, clock::seconds_since_1970());
        Outcome {
            stdout,
            complaint: None,
            exit: Exit::Success,
        }
    }

    /// `-dbg` has no way to say that a number is not known.
    pub fn shows_partial_on_timeout(&self) -> bool {
        self.config.options.on_timeout == OnTimeout::Partial
            && !matches!(self.output, Output::Debug)
    }

    pub fn partial(&self, known: &Status) -> Outcome {
        Outcome {
            exit: Exit::Failure,
            ..self.success(&Status {
                is_partial: true,
                ..known.clone()
            })
        }
    }

    pub fn failure(&self, error: &git::Error) -> Outcome {
        let outside =
            |complaint| Outcome::failure(&self.output, Failure::Outside(&self.config), complaint);
        match error {
            git::Error::Outside(_) => {
                outside(report::is_verbose(&self.output).then(|| error.to_string()))
            }
            git::Error::Unreachable { dir, .. } => {
                let flag = dir
                    .file_name()
                    .and_then(OsStr::to_str)
                    .filter(|name| cli::is_flag_name(name));
                let guess = flag
                    .map(|flag| format!("; did you mean -{flag}?"))
                    .unwrap_or_default();
                outside(Some(format!("{error}{guess}")))
            }
            _ => Outcome::error(&self.output, &error.to_string()),
        }
    }
}
