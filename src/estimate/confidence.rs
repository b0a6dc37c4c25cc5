//! Bounds that hold at all times at once.
//!
//! To test a value z, bet against it: start with a wealth of 1, and make only bets that are at best fair if z is the
//! truth. By Ville's inequality, the chance that the wealth *ever* reaches 1/risk is then at most `risk`. A bound is
//! the last value that has not been rejected so. It may thus be read at any time, and each bet may depend on all
//! before it (Ramdas, Grünwald, Vovk and Shafer 2023).

/// The shares of its wealth that a bettor stakes on one run. Small stakes suit runs that scatter.
const STAKES: [f64; 3] = [0.2, 0.6, 0.95];
/// The share of the wealth that is staked on one cell of a hash.
const CELL_STAKE: f64 = 0.9;

/// Narrows down the border between a value that is rejected and one that is not, and gives a rejected one.
fn border(mut rejected: f64, mut kept: f64, rejects: impl Fn(f64) -> bool) -> f64 {
    while (rejected - kept).abs() > 1e-7 * (1.0 + kept.abs() * 1e-6) {
        let middle = (rejected + kept) / 2.0;
        *(if rejects(middle) { &mut rejected } else { &mut kept }) = middle;
    }
    rejected
}

/// A lower bound on Z from `runs`, each of which has an expectation of at most Z given those before it.
///
/// A bet on a run x multiplies the wealth by 1 - stake + stake * x/z. Bettors join at each run, with a part of the
/// first wealth that falls with its index, so that early and poor runs cost little. For a single run this comes to
/// Markov's inequality.
pub fn lower_from_runs(runs: &[f64], risk: f64) -> f64 {
    let largest = runs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let rejects = |value: f64| {
        let mut wealths = [0.0; STAKES.len()];
        runs.iter().zip(1u32..).any(|(run, index)| {
            let (ratio, index) = ((run - value).exp(), f64::from(index));
            for (wealth, stake) in wealths.iter_mut().zip(STAKES) {
                let joining = 1.0 / (index * (index + 1.0) * STAKES.len() as f64);
                *wealth = (*wealth + joining) * (1.0 - stake + stake * ratio);
            }
            wealths.iter().sum::<f64>() * risk >= 1.0
        })
    };
    let surely = largest + risk.ln() - 2.0 * (runs.len() as f64 + 1.0).ln() - 2.0;
    if largest.is_finite() && rejects(surely) { border(surely, largest, rejects) } else { f64::NEG_INFINITY }
}

/// Both bounds on a probability, from so many `hits` in independent `trials`. The bet is the likelihood of a
/// uniformly drawn probability against that of the tested one (Robbins 1970).
pub fn from_trials(hits: u64, trials: u64, risk: f64) -> [f64; 2] {
    let (misses, hits) = ((trials - hits) as f64, hits as f64);
    let mixture = libm::lgamma(hits + 1.0) + libm::lgamma(misses + 1.0) - libm::lgamma(hits + misses + 2.0);
    let rejects = |chance: f64| {
        let of_misses = if misses > 0.0 { misses * (-chance.exp_m1()).ln() } else { 0.0 };
        mixture - hits * chance - of_misses >= -risk.ln()
    };
    let (least, likeliest) = (-700.0, (hits / (hits + misses).max(1.0)).ln());
    [
        if hits > 0.0 && rejects(least) { border(least, likeliest, rejects) } else { f64::NEG_INFINITY },
        if misses > 0.0 { border(0.0, likeliest.max(least), rejects) } else { 0.0 },
    ]
}

/// The solutions that meet some random parity constraints.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub parities: usize,
    pub found: usize,
    /// Whether there are no others.
    pub is_whole: bool,
}

/// Both bounds on a count from `cells` of independent hashes, each bound with the `risk`.
///
/// The size X of a cell has the mean m = Z/2^parities and, since solutions fall into it pairwise independently, a
/// variance of at most m. So (X - m)²/m is a fair bet, and so is its part on either side of m. Where the cell is not
/// whole, the bet is paid as for the worst X that it may have.
pub fn from_cells(cells: &[Cell], risk: f64) -> [f64; 2] {
    let rejects = |count: f64, is_too_low: bool| {
        let mut wealth = 1.0;
        cells.iter().any(|cell| {
            let mean = (count - cell.parities as f64 * std::f64::consts::LN_2).exp();
            let excess = cell.found as f64 - mean;
            let wins = if is_too_low { excess > 0.0 } else { excess < 0.0 && cell.is_whole };
            wealth *= 1.0 - CELL_STAKE + if wins { CELL_STAKE * excess * excess / mean } else { 0.0 };
            wealth * risk >= 1.0
        })
    };
    let (least, most) = (-100.0, 300.0);
    [
        if rejects(least, true) {
            border(least, most, |count| rejects(count, true))
        } else {
            f64::NEG_INFINITY
        },
        if rejects(most, false) { border(most, least, |count| rejects(count, false)) } else { f64::INFINITY },
    ]
}

#[cfg(test)]
mod tests {
    use super::super::random::Random;
    use super::*;

    const RISK: f64 = 0.2;
    const SEEDS: u64 = 400;

    /// Some seeds must fail, or the bounds are needlessly wide; and at most the risk, with three deviations to spare.
    fn assert_rate(is_wrong: impl Fn(&mut Random) -> bool) {
        let wrong = (0..SEEDS).filter(|&seed| is_wrong(&mut Random::new(seed, 0))).count() as f64;
        let most = SEEDS as f64 * RISK;
        assert!(wrong > 0.0 && wrong <= most + 3.0 * most.sqrt(), "{wrong} wrong");
    }

    #[test]
    fn a_lower_bound_holds_for_runs_with_a_heavy_tail() {
        assert_rate(|random| {
            let run = |_| if random.uniform() < 1.0 / 40.0 { 40f64.ln() } else { f64::NEG_INFINITY };
            lower_from_runs(&Vec::from_iter((0..30).map(run)), RISK) > 0.0
        });
        assert!((-0.7..0.0).contains(&lower_from_runs(&[0.0; 16], 1e-3)));
        assert_eq!(lower_from_runs(&[f64::NEG_INFINITY], 0.5), f64::NEG_INFINITY);
    }

    #[test]
    fn bounds_on_a_probability_hold_after_every_trial() {
        assert_rate(|random| {
            let mut hits = 0;
            (1..=60).any(|trials| {
                hits += u64::from(random.uniform() < 0.3);
                let [lower, upper] = from_trials(hits, trials, RISK);
                !(lower..=upper).contains(&0.3f64.ln())
            })
        });
        let [lower, upper] = from_trials(300_000, 1_000_000, 0.01).map(f64::exp);
        assert!(0.297 < lower && upper < 0.303);
        assert_eq!(from_trials(0, 0, 0.01), [f64::NEG_INFINITY, 0.0]);
    }

    #[test]
    fn bounds_from_cells_hold_for_sizes_of_the_greatest_variance() {
        // Of the mean 16 and the variance 16: mostly near the mean, and now and then far off on one side.
        for (rare, usual, side) in [(32, 15, 0), (0, 17, 1)] {
            assert_rate(|random| {
                let found = |_| if random.below(17) == 0 { rare } else { usual };
                let cells = (0..6).map(found).map(|found| Cell { parities: 4, found, is_whole: true });
                let bound = from_cells(&Vec::from_iter(cells), RISK)[side];
                if side == 0 { bound > 256f64.ln() } else { bound < 256f64.ln() }
            });
        }
        let cell = Cell { parities: 10, found: 64, is_whole: true };
        let [lower, upper] = from_cells(&[cell; 4], 1e-3).map(|bound| bound.exp() / 65_536.0);
        assert!((0.6..1.0).contains(&lower) && (1.0..1.5).contains(&upper));
        assert_eq!(from_cells(&[Cell { is_whole: false, ..cell }; 4], 1e-3)[1], f64::INFINITY);
    }
}
