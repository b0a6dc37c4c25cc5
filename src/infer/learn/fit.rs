//! Expectation maximisation, sped up by squared extrapolation (SQUAREM: Varadhan and Roland, Scandinavian Journal
//! of Statistics 2008). The likelihood never falls, so the end is a local maximum or a saddle.

use super::likelihood::Likelihood;
use super::parameters::normalize;
use crate::error::Result;

/// The fit ends when a step moves no share by this much, or when rounds gain next to nothing of the log-likelihood.
const STILL: f64 = 1e-11;
const LEAST_GAIN: f64 = 1e-13;
const IDLE_ROUNDS: usize = 3;
/// Each takes about three passes over the examples.
pub const MOST_ROUNDS: usize = 5000;
/// An outcome is impossible in the result if its share and its expected count in all examples are both below this.
const NEGLIGIBLE: f64 = 1e-6;
/// Until then no share falls below this, which keeps the circuits within plain floats.
const LEAST_SHARE: f64 = 1e-20;

pub struct Fit {
    /// Of each parameter, rounded.
    pub probabilities: Vec<f64>,
    /// Under those probabilities.
    pub log_likelihood: f64,
    /// For each distribution, whether the examples have a coin of it with a body that can hold.
    pub is_informed: Vec<bool>,
    /// Whether the fit ended before [`MOST_ROUNDS`].
    pub has_converged: bool,
    /// Whether disjunctions may leave a rest, which they do only if an example is impossible without.
    pub leaves_rest: bool,
}

/// The distinct example that is impossible.
pub struct Impossible(pub usize);

struct Point {
    shares: Vec<f64>,
    log_likelihood: f64,
    counts: Vec<f64>,
    impossible: Option<usize>,
    /// Where one step leads.
    next: Vec<f64>,
}

pub fn fit(
    likelihood: &Likelihood<'_>,
    seed: u64,
    progress: &mut dyn FnMut(Round),
) -> Result<Result<Fit, Impossible>> {
    let parameters = likelihood.parameters;
    let mut start = point(likelihood, parameters.start(false, seed))?;
    let leaves_rest = start.impossible.is_some() && parameters.has_disjunction();
    if leaves_rest {
        start = point(likelihood, parameters.start(true, seed))?;
    }
    if let Some(example) = start.impossible {
        return Ok(Err(Impossible(example)));
    }
    let (Point { mut shares, counts, .. }, has_converged) = climb(likelihood, start, progress)?;
    let (mut probabilities, mut is_informed) = (Vec::new(), Vec::new());
    for distribution in &parameters.distributions {
        let (shares, counts) =
            (&mut shares[distribution.outcomes.clone()], &counts[distribution.outcomes.clone()]);
        is_informed.push(counts.iter().any(|&count| count > 0.0));
        if is_informed.last() == Some(&true) {
            let negligible =
                shares.iter_mut().zip(counts).filter(|(share, count)| share.max(**count) < NEGLIGIBLE);
            negligible.for_each(|(share, _)| *share = 0.0);
            normalize(shares);
        } else {
            shares.copy_from_slice(&distribution.start(leaves_rest, f64::MIN_POSITIVE, &mut || 1.0));
            shares.iter_mut().filter(|share| **share < f64::EPSILON).for_each(|share| *share = 0.0);
        }
        probabilities.extend(distribution.round(shares));
    }
    let log_likelihood = point(likelihood, shares)?.log_likelihood;
    Ok(Ok(Fit { probabilities, log_likelihood, is_informed, has_converged, leaves_rest }))
}

pub struct Round {
    pub number: usize,
    pub log_likelihood: f64,
    /// An estimate of the share of the work that is done.
    pub done: f64,
}

fn climb(
    likelihood: &Likelihood<'_>,
    mut at: Point,
    progress: &mut dyn FnMut(Round),
) -> Result<(Point, bool)> {
    let (mut longest, mut idle_rounds, mut done) = (4.0, 0, 0f64);
    for number in 1..=MOST_ROUNDS {
        let before = at.log_likelihood;
        let first = step(likelihood, &at)?;
        // With r the first step and v its change in the second, a linear iteration ends at 2ar + a²v, a = |r| / |v|.
        let r = Vec::from_iter(first.shares.iter().zip(&at.shares).map(|(new, old)| new - old));
        let v =
            Vec::from_iter(first.next.iter().zip(&first.shares).zip(&r).map(|((new, old), r)| new - old - r));
        let norm = |vector: &[f64]| vector.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        let length = (norm(&r) / norm(&v).max(f64::MIN_POSITIVE)).clamp(1.0, longest);
        let leap = |index: usize| {
            // A share that fell to 0 could never rise again.
            (at.shares[index] + length * (2.0 * r[index] + length * v[index])).max(first.next[index] / 16.0)
        };
        let landing = point(likelihood, (0..r.len()).map(leap).collect())?;
        let second = point(likelihood, landing.next)?;
        let noise = LEAST_GAIN * (1.0 + before.abs());
        if second.log_likelihood >= first.log_likelihood - noise / 16.0 {
            (at, longest) = (second, longest.max(4.0 * length));
        } else {
            (at, longest) = (first, (length / 4.0).max(1.0));
        }
        let movement =
            at.next.iter().zip(&at.shares).fold(0.0, |most, (new, old)| (new - old).abs().max(most));
        done = done.max(movement.ln() / STILL.ln()).min(1.0);
        progress(Round { number, log_likelihood: at.log_likelihood, done });
        idle_rounds = if at.log_likelihood - before <= noise { idle_rounds + 1 } else { 0 };
        if movement < STILL || idle_rounds == IDLE_ROUNDS {
            return Ok((at, true));
        }
    }
    Ok((at, false))
}

/// A step that does not lower the likelihood. Only under a normaliser can the whole step be too long.
fn step(likelihood: &Likelihood<'_>, from: &Point) -> Result<Point> {
    let mut to = point(likelihood, from.next.clone())?;
    let least = from.log_likelihood - LEAST_GAIN * (1.0 + from.log_likelihood.abs());
    for _ in 0..f64::MANTISSA_DIGITS {
        if to.log_likelihood >= least {
            break;
        }
        to = point(
            likelihood,
            to.shares.iter().zip(&from.shares).map(|(new, old)| new.midpoint(*old)).collect(),
        )?;
    }
    Ok(to)
}

/// A step scales each share by its count in the examples over the count that the model expects. Without a
/// normaliser the latter is the share of all counts, and this is the step of expectation maximisation.
fn point(likelihood: &Likelihood<'_>, mut shares: Vec<f64>) -> Result<Point> {
    let distributions = &likelihood.parameters.distributions;
    distributions.iter().for_each(|distribution| normalize(&mut shares[distribution.outcomes.clone()]));
    let (seen, all) = likelihood.expect(&shares)?;
    let (log_of_all, expected) =
        all.map_or((0.0, vec![0.0; shares.len()]), |all| (all.log_likelihood, all.counts));
    let mut next = shares.clone();
    for outcomes in distributions.iter().map(|distribution| distribution.outcomes.clone()) {
        let [seen_sum, expected_sum] =
            [&seen.counts, &expected].map(|counts| counts[outcomes.clone()].iter().sum::<f64>());
        for index in outcomes.clone().filter(|&index| seen_sum + expected_sum > 0.0 && shares[index] > 0.0) {
            // Each side gets the other's number of coins, which fall by their shares. Then the sides are equal just
            // where the gradient is 0.
            let least = (seen_sum + expected_sum) * f64::EPSILON;
            let padded = |count: f64, coins: f64| (count / shares[index] + coins).max(least);
            next[index] *= padded(seen.counts[index], expected_sum) / padded(expected[index], seen_sum);
            next[index] = next[index].max(LEAST_SHARE);
        }
        normalize(&mut next[outcomes]);
    }
    let log_likelihood =
        if seen.impossible.is_some() { f64::NEG_INFINITY } else { seen.log_likelihood - log_of_all };
    let counts = seen.counts.iter().zip(expected).map(|(seen, expected)| seen.max(expected)).collect();
    Ok(Point { shares, log_likelihood, counts, impossible: seen.impossible, next })
}
