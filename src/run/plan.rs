//! The flags and the config, resolved into what to collect and how to show it.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use super::report::{Exit, Outcome};
use super::whereabouts::Whereabouts;
use crate::cli::{Args, OutputKind, When};
use crate::config::{Config, GitSummary, Layers, OnTimeout, Problem};
use crate::git::{self, Collector, Context, Location};
use crate::live::client::{self, Held};
use crate::needs::{Fact, Needs};
use crate::render::{Dialect, Failure, Output, Report, Section};
use crate::status::Status;
use crate::sys::inputs::Inputs;
use crate::sys::{
    clock, {self},
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Plan {
    pub config: Config,
    pub output: Output,
    pub needs: Needs,
}

pub fn layers(args: &Args, inputs: &Inputs) -> Result<Layers, Problem> {
    Layers::load(args.cfg.as_deref(), &args.set, inputs)
}

pub fn deadline(args: &Args) -> Option<Instant> {
    Some(args.timeout.unwrap_or(DEFAULT_TIMEOUT))
        .filter(|limit| !limit.is_zero())
        .and_then(|limit| Instant::now().checked_add(limit))
}

/// Columns and rows, if stdout is a terminal that knows them.
pub fn terminal_size() -> Option<(usize, usize)> {
    let size = rustix::termios::tcgetwinsize(std::io::stdout()).ok()?;
    (size.ws_col > 0 && size.ws_row > 0).then(|| (size.ws_col.into(), size.ws_row.into()))
}

pub fn wants_colour(args: &Args, by_default: impl FnOnce() -> bool) -> bool {
    match args.color.unwrap_or(When::Auto) {
        When::Always => true,
        When::Never => false,
        When::Auto => sys::env_path("NO_COLOR").is_none() && by_default(),
    }
}

/// The output that the flags ask for.
pub fn output(args: &Args) -> Output {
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

impl Outcome {
    pub fn failure(args: &Args, failure: Failure, complaint: Option<String>) -> Self {
        let stdout = output(args).render_failure(failure);
        let exit = if stdout.is_some() && matches!(failure, Failure::Outside(_)) {
            Exit::Success
        } else {
            Exit::Failure
        };
        Self { stdout: stdout.unwrap_or_default(), complaint, exit }
    }

    pub fn bad_config(args: &Args, problem: &Problem) -> Self {
        Self::failure(args, Failure::BadConfig(&problem.brief()), Some(problem.to_string()))
    }

    /// Silent in a bar or a prompt, as gitmux is.
    pub fn timed_out(args: &Args) -> Self {
        let message = git::Error::TimedOut.to_string();
        Self::failure(args, Failure::Other(&message), (args.dbg || args.summary).then(|| message.clone()))
    }
}

impl Plan {
    /// `inputs` learns of each file that would change the plan.
    pub fn new(
        args: &Args,
        layers: &Layers,
        whereabouts: &Whereabouts,
        inputs: &Inputs,
    ) -> Result<Self, Problem> {
        let mut plan = Self::of(args, layers.config(&whereabouts.overrides)?);
        if whereabouts.location.is_ok()
            && plan.needs.has_any(&[Fact::Target, Fact::TargetDivergence, Fact::Branches])
        {
            let found = GitSummary::find(args.dir(), inputs)?;
            plan.needs.targets = [plan.config.targets.clone(), found.target_rules()].concat();
            if let Output::Summary(report) = &mut plan.output {
                report.branch_order = found.branch_order;
            }
        }
        Ok(plan)
    }

    /// Without any rules for merge targets.
    pub fn of(args: &Args, mut config: Config) -> Self {
        config.options.max_width = args.max_width.unwrap_or(config.options.max_width);
        config.options.daemon |= args.daemon || args.watch;
        let output = output(args);
        let mut needs =
            Needs { facts: output.facts(&config), policy: config.options.policy(), targets: Vec::new() };
        if args.exec.is_some() {
            needs.facts.extend(Output::Json.facts(&config));
        }
        Self { config, output, needs }
    }

    fn render(&self, status: &Status) -> Vec<u8> {
        self.output.render(status, &self.config, clock::seconds_since_1970())
    }

    /// Asks the daemon if there is to be one, and otherwise, or failing that, `collector`.
    /// `on_progress` is given what to show should time run out.
    pub fn status(
        &self,
        args: &Args,
        location: &Location,
        collector: &mut Collector,
        context: Context,
        on_progress: &dyn Fn(Outcome),
    ) -> git::Result<(Status, Option<Held>)> {
        let progress = |known: &Status| {
            // `-dbg` has no way to say that a number is not known.
            if self.config.options.on_timeout == OnTimeout::Partial && !args.dbg {
                let stdout = self.render(&Status { is_partial: true, ..known.clone() });
                on_progress(Outcome { stdout, complaint: None, exit: Exit::Failure });
            }
        };
        let options = &self.config.options;
        // The daemon sends only whole answers, so while it is busy we find the quick facts ourselves.
        let on_delay = || {
            if options.on_timeout == OnTimeout::Partial {
                let _ =
                    Collector::default().collect(location, &self.needs.without_changes(), context, &progress);
            }
        };
        if options.daemon
            && location.work_tree.is_some()
            && let Some((status, held)) =
                client::ask(location, &self.needs, args.watch, context.deadline, on_delay)
        {
            return Ok((status, Some(held)));
        }
        Ok((collector.collect(location, &self.needs, context, &progress)?, None))
    }

    /// `None` if time ran out: what to say then is the fallback's to know.
    pub fn outcome(&self, args: &Args, result: Result<&Status, &git::Error>) -> Option<Outcome> {
        Some(match result {
            Ok(status) => Outcome { stdout: self.render(status), complaint: None, exit: Exit::Success },
            Err(git::Error::TimedOut) => return None,
            Err(error @ git::Error::Outside(_)) => Outcome::failure(
                args,
                Failure::Outside(&self.config),
                (args.dbg || args.summary).then(|| error.to_string()),
            ),
            Err(error @ git::Error::Unreachable { dir, .. }) => {
                let flag = dir.file_name().and_then(|name| Args::flag_named(name.to_str()?));
                let guess = flag.map(|flag| format!("; did you mean -{flag}?")).unwrap_or_default();
                Outcome::failure(args, Failure::Outside(&self.config), Some(format!("{error}{guess}")))
            }
            Err(error) => Outcome::failure(args, Failure::Other(&error.to_string()), Some(error.to_string())),
        })
    }
}
