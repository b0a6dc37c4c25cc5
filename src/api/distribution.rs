//! The probability of each cost, and what sums it up.

use std::collections::BTreeMap;
use std::num::NonZero;

use dashu_base::{Abs, BitTest};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::number::{Natural, Real};
use super::stats::Stats;
use crate::query::distribution::Rows;

/// Rounded weights are right to this many bits, so sums that agree in these are taken to be equal.
const SURE_BITS: usize = 72;

/// How the cost is distributed over the answer sets: uniformly, or by their weight.
///
/// A cost has an entry for each level, the highest priority first, and so have the mean, the deviation and a quantile.
/// Those are `None` if no answer set has any weight.
#[derive(Clone, Debug)]
pub struct Distribution {
    pub(super) costs: Vec<Vec<i64>>,
    pub(super) counts: Option<Vec<Natural>>,
    /// In proportion to the probabilities; `None` if the counts are.
    weights: Option<Vec<UBig>>,
    total: UBig,
    exact: bool,
    stats: Stats,
}

/// One cost of a [`Distribution`], or one bin of costs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CostRow {
    /// The cost, or the least that the bin takes.
    pub cost: Vec<i64>,
    /// The number of answer sets; `None` for a [`Model`](crate::Model).
    pub count: Option<Natural>,
    /// The share of the total weight or, without weights, of the count. `None` if that is 0.
    pub probability: Option<Real>,
    /// The probability of this row and all later ones.
    pub at_least: Option<Real>,
}

impl Distribution {
    pub(super) fn new(Rows { costs, counts, weights }: Rows, exact: bool, stats: Stats) -> Self {
        let weights = weights.map(|weights| weights.0);
        let total = weights.as_ref().or(counts.as_ref()).into_iter().flatten().sum();
        let counts = counts.map(|counts| counts.into_iter().map(Natural).collect());
        Self { costs, counts, weights, total, exact, stats }
    }

    /// Each cost that occurs, from the optimum up.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = CostRow> {
        let row = |row: usize| {
            (
                self.costs[row].clone(),
                self.counts.as_ref().map(|counts| counts[row].clone()),
                self.weight(row).clone(),
            )
        };
        self.with_probabilities((0..self.costs.len()).map(row))
    }

    /// The rows, with each level of their costs rounded down to a multiple of `width`.
    pub fn bins(&self, width: NonZero<u64>) -> impl ExactSizeIterator<Item = CostRow> {
        let width = i64::try_from(width.get()).unwrap_or(i64::MAX);
        let mut bins = BTreeMap::<Vec<i64>, (UBig, UBig)>::new();
        for (row, cost) in self.costs.iter().enumerate() {
            let bin =
                bins.entry(cost.iter().map(|cost| cost.div_euclid(width).saturating_mul(width)).collect());
            let (count, weight) = bin.or_default();
            self.counts.iter().for_each(|counts| *count += &counts[row].0);
            *weight += self.weight(row);
        }
        let row = |(cost, (count, weight))| (cost, self.counts.is_some().then_some(Natural(count)), weight);
        self.with_probabilities(bins.into_iter().map(row))
    }

    /// The probability of `cost` or more. Costs compare by priority, as far as `cost` has levels.
    pub fn at_least(&self, cost: &[i64]) -> Option<Real> {
        let first =
            self.costs.partition_point(|own| own.iter().take(cost.len()).lt(cost.iter().take(own.len())));
        self.share((first..self.costs.len()).map(|row| self.weight(row)).sum())
    }

    /// The expected cost.
    pub fn mean(&self) -> Option<Vec<f64>> {
        self.for_levels(|level| {
            let (sum, magnitude) = (self.moment(level, |cost| cost), self.moment(level, i128::abs));
            // What is left when costs of both signs cancel may be rounding errors alone.
            let is_noise = self.is_rounded() && (&sum).abs().bit_len() + SURE_BITS <= magnitude.bit_len();
            if is_noise { 0.0 } else { Real::ratio(sum, self.total.clone(), false).to_f64() }
        })
    }

    /// The standard deviation of the cost.
    pub fn deviation(&self) -> Option<Vec<f64>> {
        self.for_levels(|level| {
            let (sum, squares) = (self.moment(level, |cost| cost), self.moment(level, |cost| cost * cost));
            Real::ratio(squares * &self.total - sum.sqr(), self.total.sqr(), false).to_f64().sqrt()
        })
    }

    /// For each level on its own, the least cost that is not exceeded with at least the probability `share`. `None`
    /// too if that is not from 0 to 1.
    pub fn quantile(&self, share: f64) -> Option<Vec<i64>> {
        // The float stands for the fraction that was written: 0.95 is 19/20.
        let share = RBig::simplest_from_f64(share).filter(|_| (0.0..=1.0).contains(&share))?;
        let (beyond, whole) = (RBig::ONE - share).into_parts();
        let mut most_beyond = beyond.into_parts().1 * &self.total;
        if self.is_rounded() {
            most_beyond += &most_beyond >> SURE_BITS;
        }
        let most_beyond = most_beyond / whole;
        self.for_levels(|level| {
            let mut rows = Vec::from_iter((0..self.costs.len()).filter(|&row| !self.weight(row).is_zero()));
            rows.sort_by_key(|&row| self.costs[row][level]);
            let mut beyond = UBig::ZERO;
            let last = rows.iter().rfind(|&&row| {
                beyond += self.weight(row);
                beyond > most_beyond
            });
            self.costs[*last.unwrap_or(&rows[0])][level]
        })
    }

    /// Whether the probabilities come from weights, rather than from the counts.
    pub fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    /// How the distribution came about.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    fn is_rounded(&self) -> bool {
        self.is_weighted() && !self.exact
    }

    fn weight(&self, row: usize) -> &UBig {
        match (&self.weights, &self.counts) {
            (Some(weights), _) => &weights[row],
            (None, counts) => &counts.as_ref().expect("rows have counts or weights")[row].0,
        }
    }

    fn share(&self, weight: UBig) -> Option<Real> {
        (!self.total.is_zero()).then(|| Real::ratio(weight.into(), self.total.clone(), self.exact))
    }

    /// The weights are whole numbers, so taking one after the other off the total loses no digit of a tail.
    fn with_probabilities(
        &self,
        rows: impl ExactSizeIterator<Item = (Vec<i64>, Option<Natural>, UBig)>,
    ) -> impl ExactSizeIterator<Item = CostRow> {
        let mut rest = self.total.clone();
        rows.map(move |(cost, count, weight)| {
            let at_least = self.share(rest.clone());
            rest -= &weight;
            CostRow { cost, count, probability: self.share(weight), at_least }
        })
    }

    fn for_levels<T>(&self, value: impl Fn(usize) -> T) -> Option<Vec<T>> {
        (!self.total.is_zero()).then(|| (0..self.costs[0].len()).map(value).collect())
    }

    /// The sum over the rows of their weight times a function of their cost at `level`.
    fn moment(&self, level: usize, function: impl Fn(i128) -> i128) -> IBig {
        let term =
            |(row, cost): (usize, &Vec<i64>)| IBig::from(function(cost[level].into())) * self.weight(row);
        self.costs.iter().enumerate().map(term).sum()
    }
}
