//! How a result came about.

use std::time::Duration;

use super::options::Algorithm;
use crate::query::task::Task;
use crate::question;

/// How a result came about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stats {
    algorithm: Algorithm,
    width: Option<usize>,
    warnings: Vec<String>,
    /// Figures and times by name, for `--stats`.
    pub(crate) figures: Vec<(&'static str, u64)>,
    pub(crate) phases: Vec<(&'static str, Duration)>,
}

impl Stats {
    /// The algorithm that answered; never [`Algorithm::Auto`].
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The width of the decomposition; `None` for search.
    pub fn width(&self) -> Option<usize> {
        self.width
    }

    /// Where the options may not mean what they seem to, such as weights that are no probabilities.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(super) fn with_warnings(self, task: &Task) -> Self {
        self.warning_of(task.warnings.clone())
    }

    pub(super) fn warning_of(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    pub(super) fn new(algorithm: Algorithm, width: Option<usize>) -> Self {
        Self { algorithm, width, warnings: Vec::new(), figures: Vec::new(), phases: Vec::new() }
    }

    pub(super) fn with_figures(self, figures: Vec<(&'static str, u64)>) -> Self {
        Self { figures, ..self }
    }

    pub(super) fn of_search() -> Self {
        Self::new(Algorithm::Search, None)
    }

    pub(super) fn of_engine(stats: &question::Stats) -> Self {
        if stats.is_listed {
            return Self::of_search();
        }
        if let Some(branch) = &stats.branch {
            return Self {
                figures: vec![
                    ("variables", stats.variables as u64),
                    ("decisions", branch.decisions),
                    ("conflicts", branch.conflicts),
                    ("components", branch.components),
                    ("cache hits", branch.cache_hits),
                    ("evictions", branch.evictions),
                ],
                phases: vec![
                    ("simplify", stats.simplify),
                    ("decompose", stats.decompose),
                    ("branch", branch.time),
                ],
                ..Self::new(Algorithm::Branch, Some(stats.width))
            };
        }
        Self {
            figures: vec![
                ("variables", stats.variables as u64),
                ("nodes", stats.nodes as u64),
                ("peak rows", stats.peak_rows),
                ("pairs", stats.pairs),
                ("slices", stats.slices),
            ],
            phases: vec![
                ("simplify", stats.simplify),
                ("decompose", stats.decompose),
                ("tables", stats.tables),
            ],
            ..Self::new(Algorithm::Dp, Some(stats.width))
        }
    }
}
