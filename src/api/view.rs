//! Looking at a program's structure: its graphs, their decompositions, and where the work comes from.

use std::time::Duration;

use super::flags::Query;
use super::options::Options;
use super::program::Program;
use crate::decomposition::{self, GraphKind};
use crate::error::{Error, Result};
use crate::portfolio::{Profile, Settings};
use crate::query::estimating;
use crate::query::task::{Extended, Task};
use crate::watch::{Phase, Watch};
use crate::{explain, portfolio, program};

/// How long `explain` measures tables before it reports estimates for the rest.
const PATIENCE: Duration = Duration::from_secs(10);

/// It gives so many times the work to bounds that a count does.
const BOUNDS_GAIN: f64 = 8.0;

/// A graph of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Graph {
    /// Atoms, joined if they share a rule.
    Primal,
    /// Atoms and rules, each rule joined to its atoms.
    Incidence,
}

/// What [`Program::decompose`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The decomposition in PACE format.
    Td,
    /// The graph in PACE format.
    Gr,
    /// The decomposition for Graphviz.
    Dot,
    /// A picture of the decomposition.
    Svg,
}

impl std::str::FromStr for Graph {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "primal" => Ok(Self::Primal),
            "incidence" => Ok(Self::Incidence),
            _ => Err(Error::Usage(format!("`{text}` is no graph: expected primal or incidence"))),
        }
    }
}

impl std::str::FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "td" => Ok(Self::Td),
            "gr" => Ok(Self::Gr),
            "dot" => Ok(Self::Dot),
            "svg" => Ok(Self::Svg),
            _ => Err(Error::Usage(format!("`{text}` is no format: expected td, gr, dot or svg"))),
        }
    }
}

impl Program {
    /// A graph of the unsimplified program, or its tree decomposition. The default graph is that of the
    /// decomposition in `options`, or else the primal one.
    pub fn decompose(&self, graph: Option<Graph>, format: Format, options: &Options) -> Result<String> {
        options.check(Query::Decompose)?;
        let watch = options.watch();
        let given = Extended::new(self.original()).decomposition(options, &watch)?;
        let kind = match graph {
            Some(Graph::Primal) => GraphKind::Primal,
            Some(Graph::Incidence) => GraphKind::Incidence,
            None => given.as_ref().map_or(GraphKind::Primal, |given| given.0),
        };
        let format = match format {
            Format::Td => decomposition::Format::Td,
            Format::Gr => decomposition::Format::Gr,
            Format::Dot => decomposition::Format::Dot,
            Format::Svg => decomposition::Format::Svg,
        };
        let given = given.as_ref().map(|given| &given.1);
        watch.gauge.status().phase = Phase::Decompose;
        decomposition::write(self.ground(), kind, format, given, options.seed.unwrap_or(0), &watch)
    }

    /// A self-contained HTML page on where the width and the work come from. It builds tables for at
    /// most 10 seconds, less under a time limit, and shows estimates for those that it did not reach.
    pub fn explain(&self, options: &Options) -> Result<String> {
        let options =
            &self.compiled().map_or_else(|| options.clone(), |compiled| compiled.with_mode(options));
        let (options, share) = &keeping_bounds(options);
        let watch = &options.watch();
        let task = Task::once(self.original(), Query::Explain, options, watch)?;
        let settings = task.program.settings(options, &options.thread_pool(), watch)?;
        let profile = |settings: &Settings| profile(task.ground(), settings, watch);
        let profile = estimating::keeping_bounds(&task, (options, *share), settings, watch, profile)?;
        Ok(page(task.ground(), &profile, (self.name(), "estimate"), watch))
    }
}

/// Options under which `explain` keeps bounds, and the share of a core for that.
pub(super) fn keeping_bounds(options: &Options) -> (Options, f64) {
    let monitor = options.monitor.clone().unwrap_or_default();
    (options.clone().monitor(&monitor), (BOUNDS_GAIN * options.tuning.estimate.side_share).min(1.0))
}

pub(super) fn profile(program: &program::Program, settings: &Settings, watch: &Watch) -> Result<Profile> {
    portfolio::profile(program, settings, PATIENCE, watch)
}

/// `estimator` is the subcommand that bounds what the program is asked for.
pub(super) fn page(
    program: &program::Program,
    profile: &Profile,
    (title, estimator): (&str, &str),
    watch: &Watch,
) -> String {
    let (forecast, known) = (watch.gauge.status().forecast_text(), watch.gauge.known().text());
    let outlook = explain::Outlook { forecast, known, estimator: format!("treeasp {estimator}") };
    explain::page(program, &profile.tables, profile.branch.as_ref(), title, outlook)
}
