//! The state of a running sum, kept only as precisely as the rest of the program can tell.

use serde::{Deserialize, Serialize};

/// Leaves a word room for one threshold, and for the sum of two fields.
const MOST_TOTAL: u64 = (1 << 62) - 1;

/// The size of a field that holds the numbers up to `largest`.
fn bits(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

/// A sum that must end in `lower..=upper`, and agree with what is claimed of its thresholds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Counter {
    pub lower: u64,
    pub upper: u64,
    pub total: u64,
    /// Ascending, and within `lower + 1..=upper`.
    thresholds: Vec<u64>,
    /// The largest sum that a row stores.
    pub cap: u64,
    sum_bits: u32,
    claim_bits: u32,
}

/// A counter's state in one row.
#[derive(Clone, Copy, Default)]
pub struct Running {
    pub sum: u64,
    /// How many of the lowest thresholds are claimed to be reached, and of the highest to be missed.
    reached: usize,
    missed: usize,
}

impl Running {
    #[inline]
    pub fn join(self, other: Self) -> Self {
        Self {
            sum: self.sum + other.sum,
            reached: self.reached.max(other.reached),
            missed: self.missed.max(other.missed),
        }
    }
}

/// A counter without thresholds at one node: [`Counter::pack`] without a branch.
#[derive(Clone, Copy)]
pub struct Bounds {
    mask: u64,
    lower: u64,
    upper: u64,
    cap: u64,
    rest: u64,
}

impl Bounds {
    /// The field for the sum of two fields, and whether it can end well.
    #[inline(always)]
    pub fn add(self, left: u64, right: u64) -> (u64, bool) {
        let Self { mask, lower, upper, cap, rest } = self;
        // Each of the three is at most `MOST_TOTAL`, so nothing wraps.
        let sum = (left & mask).wrapping_add(right & mask);
        let most = sum.wrapping_add(rest);
        let is_safe = (sum >= lower) & (most <= upper);
        (std::hint::select_unpredictable(is_safe, lower, sum.min(cap)), (sum <= upper) & (most >= lower))
    }
}

impl Counter {
    /// For a node to which up to `rest` is still to come.
    pub fn bounds(&self, rest: u64) -> Option<Bounds> {
        let Self { lower, upper, cap, .. } = *self;
        self.thresholds.is_empty().then(|| Bounds { mask: (1 << self.sum_bits) - 1, lower, upper, cap, rest })
    }

    /// How many thresholds fit one word of a key beside a sum of up to `upper`.
    pub fn most_thresholds(upper: u64) -> usize {
        let claim_bits = (u64::BITS - bits(upper).max(1)) / 2;
        (1 << claim_bits) - 1
    }

    /// Takes no more than [`Self::most_thresholds`].
    pub fn new(lower: u64, upper: u64, total: u64, thresholds: Vec<u64>) -> Self {
        assert!(total <= MOST_TOTAL, "the limits on the input keep a sum below 2^62");
        assert!(thresholds.len() <= Self::most_thresholds(upper), "a counter's field fits one word");
        let cap = if upper < total { upper } else { thresholds.last().copied().unwrap_or(lower) };

        Self {
            lower,
            upper,
            total,
            cap,
            sum_bits: bits(cap).max(1),
            claim_bits: bits(thresholds.len() as u64),
            thresholds,
        }
    }

    pub fn bits(&self) -> u32 {
        self.sum_bits + 2 * self.claim_bits
    }

    /// The bits of a field any one of which shows that the sum has no room for `weight`.
    pub fn blocking_bits(&self, weight: u64) -> u64 {
        // A field holds no more than the true sum.
        let room = (self.upper + 1).saturating_sub(weight);
        (0..self.sum_bits).map(|bit| 1 << bit).filter(|&bit| bit >= room).sum()
    }

    pub fn claim(&self, threshold: u32, reached: bool) -> Running {
        let threshold = threshold as usize;
        let (reached, missed) =
            if reached { (threshold + 1, 0) } else { (0, self.thresholds.len() - threshold) };
        Running { sum: 0, reached, missed }
    }

    /// Reads the low [`Self::bits`] of `field`.
    #[inline]
    pub fn unpack(&self, field: u64) -> Running {
        let low = |field: u64, bits: u32| field & ((1 << bits) - 1);
        let claims = field >> self.sum_bits;
        Running {
            sum: low(field, self.sum_bits),
            reached: low(claims, self.claim_bits) as usize,
            missed: low(claims >> self.claim_bits, self.claim_bits) as usize,
        }
    }

    /// The field for a state to which up to `rest` is still to come, or `None` if it cannot end well.
    ///
    /// Keeps the count: a sum is only replaced by one that ends the same way whatever is added.
    #[inline]
    pub fn pack(&self, Running { sum, reached, missed }: Running, rest: u64) -> Option<u64> {
        let thresholds = &self.thresholds[..];
        let lower = if reached == 0 { self.lower } else { thresholds[reached - 1] };
        let upper = if missed == 0 { self.upper } else { thresholds[thresholds.len() - missed] - 1 };
        if sum > upper || sum + rest < lower || lower > upper {
            return None;
        }
        let is_safe = thresholds.is_empty() && sum >= lower && sum + rest <= upper;
        let sum = if is_safe { lower } else { sum.min(self.cap) };
        Some(sum | ((reached | missed << self.claim_bits) as u64) << self.sum_bits)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_most_thresholds_fill_a_word_at_every_size_of_sum() {
        for upper in (35..62).map(|bits| 1 << bits) {
            let thresholds = (1..=Counter::most_thresholds(upper) as u64).collect();
            assert!((63..=64).contains(&Counter::new(0, upper, upper + 1, thresholds).bits()));
        }
    }

    #[test]
    #[should_panic(expected = "fits one word")]
    fn one_more_threshold_is_refused() {
        Counter::new(0, 1 << 34, 1 << 35, (1..=16_384).collect());
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(3000))]

        /// Terms and claims come one by one, and the state passes through its field after each.
        #[test]
        fn a_field_survives_just_if_the_sum_meets_its_bounds_and_claims(
            terms in vec((1..6u64, any::<bool>()), 1..7),
            (lower, room) in (0..6u64, 0..20u64),
            claims in vec((1..20u64, any::<bool>()), 0..4),
            unit in prop_oneof![Just(1), Just(1u64 << 31), Just((1 << 55) + 1)],
        ) {
            let total: u64 = terms.iter().map(|term| term.0 * unit).sum();
            let sum: u64 = terms.iter().filter(|term| term.1).map(|term| term.0 * unit).sum();
            let (lower, upper) = ((lower * unit).min(total), ((lower + room) * unit).min(total));
            let mut claims: Vec<_> = claims.iter().map(|&(bound, reached)| (bound * unit, reached)).collect();
            claims.retain(|claim| lower < claim.0 && claim.0 <= upper);
            claims.sort_unstable();
            let counter = Counter::new(lower, upper, total, claims.iter().map(|claim| claim.0).collect());

            let (mut field, mut rest) = (counter.pack(Running::default(), total), total);
            let join = |field: Option<u64>, more: Running, rest| counter.pack(counter.unpack(field?).join(more), rest);
            for (step, &(weight, holds)) in terms.iter().enumerate() {
                rest -= weight * unit;
                let more = Running { sum: u64::from(holds) * weight * unit, ..Running::default() };
                let (before, leaf) = (field, counter.pack(more, total - weight * unit));
                field = join(field, more, rest);
                if let (Some(bounds), Some(before), Some(leaf)) = (counter.bounds(rest), before, leaf) {
                    let (quick, is_viable) = bounds.add(before, leaf);
                    prop_assert_eq!(is_viable.then_some(quick), join(Some(before), counter.unpack(leaf), rest));
                }
                for (threshold, claim) in (0..).zip(&claims).skip(step).step_by(terms.len()) {
                    field = join(field, counter.claim(threshold, claim.1), rest);
                }
                prop_assert!(field.is_none_or(|field| bits(field) <= counter.bits()));
            }
            let is_met = (lower..=upper).contains(&sum) && claims.iter().all(|claim| claim.1 == (sum >= claim.0));
            prop_assert_eq!(field.is_some(), is_met);
        }
    }
}
