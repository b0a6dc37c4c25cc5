//! The numbers that are learnt. Each lies in a distribution, over the learnt heads of a clause and then no head.

use std::ops::Range;

use dashu_ratio::RBig;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// The least share to start from. One of 0 would never grow.
const LEAST_START: f64 = 1e-3;
/// The significant digits of the least probability of a distribution.
const DIGITS: f64 = 6.0;
const MOST_DECIMALS: f64 = 15.0;

pub struct Distribution {
    /// Its outcomes among all parameters.
    pub outcomes: Range<usize>,
    /// What the heads with fixed probabilities leave. The outcomes have shares of it that add up to 1.
    pub available: RBig,
    /// For each learnt head, the probability that its author gave to start from.
    pub starts: Vec<Option<f64>>,
}

#[derive(Default)]
pub struct Parameters {
    pub distributions: Vec<Distribution>,
    /// For each parameter, the index of its distribution.
    pub homes: Vec<usize>,
}

impl Parameters {
    /// Gives the index of the new distribution.
    pub fn add(&mut self, starts: Vec<Option<f64>>, available: RBig) -> usize {
        let outcomes = self.homes.len()..self.homes.len() + starts.len() + 1;
        self.homes.resize(outcomes.end, self.distributions.len());
        self.distributions.push(Distribution { outcomes, available, starts });
        self.distributions.len() - 1
    }

    pub fn has_disjunction(&self) -> bool {
        self.distributions.iter().any(|distribution| distribution.starts.len() > 1)
    }

    /// The shares to start from. Open ones are drawn, which breaks the symmetry between hidden values. Unless
    /// `leaves_rest`, several learnt heads take all that is available, as in ProbLog.
    pub fn start(&self, leaves_rest: bool, seed: u64) -> Vec<f64> {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut draw = || 0.5 + f64::from(random.next_u32()) / f64::from(u32::MAX);
        self.distributions.iter().flat_map(|next| next.start(leaves_rest, LEAST_START, &mut draw)).collect()
    }
}

pub fn normalize(shares: &mut [f64]) {
    let sum: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= sum);
}

impl Distribution {
    /// Heads without a start, and no head, split what the others leave in proportion to their `weight`.
    pub fn start(&self, leaves_rest: bool, least: f64, weight: &mut dyn FnMut() -> f64) -> Vec<f64> {
        let available = self.available.to_f64().value();
        let has_rest = leaves_rest || self.starts.len() == 1;
        let starts = self.starts.iter().map(|start| start.map(|start| start / available));
        let starts = Vec::from_iter(starts.chain(has_rest.then_some(None)));
        let weights = Vec::from_iter(starts.iter().map(|start| start.map_or_else(&mut *weight, |_| 0.0)));
        let scale = (1.0 - starts.iter().flatten().sum::<f64>()) / weights.iter().sum::<f64>();
        let share = |(start, weight): (&Option<f64>, f64)| start.unwrap_or(weight * scale).max(least);
        let mut shares = Vec::from_iter(starts.iter().zip(weights).map(share));
        normalize(&mut shares);
        shares.resize(self.outcomes.len(), 0.0);
        shares
    }

    /// Cuts `shares` to decimal probabilities that add up to no more than is available, and gives those. None turns
    /// from positive to 0.
    pub fn round(&self, shares: &mut [f64]) -> Vec<f64> {
        let available = self.available.to_f64().value();
        let least = shares.iter().filter(|&&share| share > 0.0).fold(1.0, |least, &share| share.min(least));
        let decimals = (DIGITS - 1.0 - (least * available).log10().floor()).clamp(DIGITS, MOST_DECIMALS);
        let scale = 10u64.pow(decimals as u32);
        let total = (&self.available * RBig::from(scale)).floor().to_f64().value();
        let units = |&share: &f64| if share > 0.0 { (share * total).round().max(1.0) } else { 0.0 };
        let mut units = Vec::from_iter(shares.iter().map(units));
        let excess = units.iter().sum::<f64>() - total;
        *units.iter_mut().max_by(|a, b| a.total_cmp(b)).expect("there are two outcomes") -= excess;
        shares.iter_mut().zip(&units).for_each(|(share, units)| *share = units / scale as f64 / available);
        units.iter().map(|units| units / scale as f64).collect()
    }
}
