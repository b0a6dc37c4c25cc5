//! What each method finds, and the best of all that.

use super::confidence::from_trials;
use super::random::log_sum;
use crate::error::Result;
use crate::watch::{Bounds, Method, Watch};

/// Bounds are close, and an estimate between them settled, if they are within this factor of each other.
const CLOSE: f64 = 4.0;
/// Estimates are averaged if their errors are within this factor of the least.
const AS_GOOD: f64 = 1.5;
/// Bounds are widened by this share of their logarithm, which is far more than all rounding.
const ROUNDING: f64 = 1e-9;

pub trait Estimator: Send {
    fn name(&self) -> &'static str;

    /// `None` if it has nothing more to give. `best` is what all methods know together.
    fn offer(&self, best: &Bounds) -> Option<Offer>;

    /// Takes one step. It keeps to `budget` if its offer has no step of a set size.
    fn advance(&mut self, budget: f64, best: &Bounds, watch: &Watch) -> Result<()>;

    /// The work of all its steps.
    fn spent(&self) -> f64;

    fn finding(&self) -> Finding;
}

pub struct Offer {
    /// The work that the next step takes whole; 0 if it can stop at any time.
    pub step: f64,
    pub weight: f64,
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub bounds: Bounds,
    /// About how far off the logarithm of the estimate is. It only ranks the methods.
    pub error: f64,
    /// The number of solutions, if the method has met them all.
    pub count: Option<u64>,
    /// For each observed literal, the solutions with it and those without.
    pub parts: Vec<[Part; 2]>,
    /// For each observed literal, its share of the total, if the method bounds that directly.
    pub shares: Vec<Finding>,
}

/// Some of the solutions.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub lower: f64,
    pub estimate: f64,
}

impl Finding {
    pub fn at_most(upper: f64) -> Self {
        Self {
            bounds: Bounds::at_most(upper),
            error: f64::INFINITY,
            count: None,
            parts: Vec::new(),
            shares: Vec::new(),
        }
    }

    /// A copy without the parts.
    pub fn of_total(&self) -> Self {
        Self { parts: Vec::new(), shares: Vec::new(), ..*self }
    }

    /// For the chance of a hit, from independent trials.
    pub fn of_trials(hits: u64, trials: u64, risk: f64) -> Self {
        let ([lower, upper], share) = (from_trials(hits, trials, risk), hits as f64 / trials as f64);
        let bounds = Bounds { lower, estimate: (hits > 0).then(|| share.ln()), ..Bounds::at_most(upper) };
        let error = ((1.0 - share).max(1.0 / trials as f64) / hits as f64).sqrt();
        Self { bounds, error, ..Self::at_most(upper) }
    }
}

/// The best bounds of all `findings`, and the best estimate between them.
pub fn combine(findings: &[Finding]) -> Bounds {
    let widened = |bound: f64, sign: f64| match bound.is_finite() {
        true => bound + sign * ROUNDING * (1.0 + bound.abs()),
        false => bound,
    };
    let all = || findings.iter().map(|finding| &finding.bounds);
    let lower = widened(all().map(|bounds| bounds.lower).fold(f64::NEG_INFINITY, f64::max), -1.0);
    let upper = widened(all().map(|bounds| bounds.upper).fold(f64::INFINITY, f64::min), 1.0);
    // Bounds that cross show that the risk has struck. One of the two is wrong, so neither gets narrower.
    let (lower, upper, have_crossed) = (lower.min(upper), upper.max(lower), lower > upper);
    let estimating = || findings.iter().filter(|finding| finding.bounds.estimate.is_some());
    let Some(best) = estimating().min_by(|a, b| a.error.total_cmp(&b.error)) else {
        return Bounds { lower, upper, estimate: None, method: Method::Sampling, is_settled: false };
    };
    let as_good = estimating().filter(|finding| finding.error <= AS_GOOD * best.error);
    let estimates = Vec::from_iter(as_good.filter_map(|finding| finding.bounds.estimate));
    let mean = log_sum(estimates.iter().copied()) - (estimates.len() as f64).ln();
    // A method that is sure of itself is doubted if another has seen much more.
    let is_undisputed = estimating().all(|finding| finding.bounds.estimate < Some(mean + CLOSE.ln()));
    let is_steady = best.bounds.is_settled && is_undisputed && (lower..=upper).contains(&mean);
    let is_settled = !have_crossed && (upper - lower <= CLOSE.ln() || is_steady);
    Bounds { lower, upper, estimate: Some(mean.clamp(lower, upper)), method: best.bounds.method, is_settled }
}

/// The same for the share of the total that the observed literal of an `index` has.
pub fn combine_share(findings: &[Finding], index: usize) -> Bounds {
    let most = findings.iter().map(|finding| finding.bounds.upper).fold(f64::INFINITY, f64::min);
    let of_parts = findings.iter().filter_map(|finding| {
        let [with, without] = finding.parts.get(index)?;
        // The share is at least its least part of the greatest total, and so is that of the opposite.
        let least =
            |part: &Part| if part.lower.is_finite() { (part.lower - most).min(0.0) } else { part.lower };
        let (lower, upper) = (least(with), (-least(without).exp_m1()).ln());
        let total = log_sum([with.estimate, without.estimate]);
        let estimate = total.is_finite().then_some(with.estimate - total);
        // A share that no path has met may just be rare.
        let is_settled = finding.bounds.is_settled && with.estimate.is_finite();
        let bounds = Bounds { lower, upper, estimate, is_settled, ..finding.bounds };
        let error = if with.estimate.is_finite() {
            finding.error / (with.estimate - total).exp().sqrt()
        } else {
            f64::MAX
        };
        Some(Finding { bounds, error, ..Finding::at_most(upper) })
    });
    let direct = findings.iter().filter_map(|finding| finding.shares.get(index).cloned());
    let bounds = combine(&Vec::from_iter(of_parts.chain(direct))).of_share();
    // Draws that all miss say that the share is small, which is all that anyone can say.
    let is_small = bounds.estimate.is_none() && bounds.upper < 0.0;
    Bounds { estimate: bounds.estimate.or(is_small.then_some(bounds.lower)), ..bounds }
}
