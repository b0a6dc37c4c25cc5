//! A way to draw runs, and how well its runs have done.
//!
//! Every run is unbiased, but a poor one is mostly too low. So the best guess at the truth is the highest that any
//! strategy's runs are on average, and a strategy is as good as its runs are near that.

use super::population::{Outcome, Style};
use super::random::log_sum;
use super::route::Route;
use super::tables::Tables;

/// A strategy is judged by so many of its last runs, and trusted to tell the truth after so many.
const RECENT: usize = 6;
const TRUSTED: usize = 3;
/// A run without a solution is judged as this far off.
const EMPTY_RUN: f64 = 4.0;
/// Few runs may agree by chance, so one more is supposed, with this squared error.
const DOUBT: f64 = 0.5;
/// The squared error falls with about this power of the work of a run.
const WORK_POWER: f64 = 0.7;
/// The runs that make an estimate have at least this share of the paths of the largest.
const POOLED_SHARE: f64 = 0.1;

#[derive(Clone, Copy)]
pub enum Way<'a> {
    Paths(&'a Route, Style),
    /// By the plan of this index. A *path* is then a pair of rows in each join.
    Tables(&'a Tables<'a>, usize),
}

pub struct Strategy<'a> {
    pub way: Way<'a>,
    /// The runs that were not cut short, each with its number of paths.
    pub runs: Vec<(usize, Outcome)>,
    pub attempts: i32,
    /// The work of one path, and the share of the way that the paths came, in the last run.
    pub path_work: f64,
    pub depth: f64,
    pub spent: f64,
    /// The work of the last run for each second.
    pub speed: Option<f64>,
}

/// The mean of some `value` of runs, each by its number of paths.
pub fn pooled(runs: &[&(usize, Outcome)], value: impl Fn(&Outcome) -> f64) -> f64 {
    let paths = runs.iter().map(|run| run.0).sum::<usize>() as f64;
    log_sum(Vec::from_iter(runs.iter().map(|(size, outcome)| value(outcome) + (*size as f64 / paths).ln())))
}

impl<'a> Strategy<'a> {
    pub fn new(way: Way<'a>, path_work: f64) -> Self {
        let spent = if let Way::Tables(tables, _) = way { tables.setup } else { 0.0 };
        Self { way, runs: Vec::new(), attempts: 0, path_work, depth: 0.0, spent, speed: None }
    }

    fn recent(&self) -> impl ExactSizeIterator<Item = &Outcome> + Clone {
        self.runs.iter().rev().take(RECENT).map(|run| &run.1)
    }

    /// What its recent runs suggest that the truth is at least; minus infinity if they had no solution.
    pub fn guess(&self) -> f64 {
        let mut totals =
            Vec::from_iter(self.recent().map(|outcome| outcome.total).filter(|total| total.is_finite()));
        totals.sort_by(f64::total_cmp);
        let median = totals.get(totals.len().saturating_sub(1) / 2).copied().unwrap_or(f64::NEG_INFINITY);
        median - if totals.len() < TRUSTED { EMPTY_RUN } else { 0.0 }
    }

    /// How far the best of its recent runs is below a `guess`; `None` if they had no solution.
    pub fn gap(&self, guess: f64) -> Option<f64> {
        let best = self.recent().map(|outcome| outcome.total).fold(f64::NEG_INFINITY, f64::max);
        best.is_finite().then(|| (guess - best).max(0.0))
    }

    /// The mean squared distance of the logarithms of its recent runs from a `guess`.
    pub fn squared_error(&self, guess: f64) -> f64 {
        if self.gap(guess).is_none() {
            return f64::INFINITY;
        }
        let of =
            |outcome: &Outcome| if outcome.total.is_finite() { outcome.total - guess } else { EMPTY_RUN };
        let (squares, runs) =
            (self.recent().map(|outcome| of(outcome).powi(2)).sum::<f64>(), self.recent().len());
        (squares + DOUBT / self.runs.len() as f64) / (runs as f64 - 0.5)
    }

    /// Its squared error for equal work. The less, the better.
    pub fn cost(&self, guess: f64) -> f64 {
        let work =
            self.recent().map(|outcome| outcome.work as f64).sum::<f64>() / self.recent().len().max(1) as f64;
        self.squared_error(guess) * work.max(1.0).powf(WORK_POWER)
    }

    pub fn largest_runs(&self) -> Vec<&(usize, Outcome)> {
        let largest = self.runs.iter().map(|run| run.0).max().unwrap_or(0);
        self.runs.iter().filter(|run| run.0 as f64 >= POOLED_SHARE * largest as f64).collect()
    }

    /// About how far off the logarithm of the mean of its largest runs is.
    pub fn error(&self, guess: f64) -> f64 {
        let paths = self.largest_runs().iter().map(|run| run.0).sum::<usize>() as f64;
        let sizes = self.runs.iter().rev().take(RECENT).map(|run| 1.0 / run.0 as f64);
        let runs = paths * sizes.sum::<f64>() / self.recent().len().max(1) as f64;
        // The mean of runs that scatter rests on rare ones, which more runs hardly make up for.
        let squared = self.squared_error(guess);
        (squared * (1.0 + squared) / runs.max(1.0)).sqrt()
    }
}
