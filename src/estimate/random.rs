//! Random numbers, and sums of logarithms.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

pub struct Random(Pcg64Mcg);

impl Random {
    /// Each `stream` of each seed has numbers of its own.
    pub fn new(seed: u64, stream: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(Pcg64Mcg::seed_from_u64(seed).next_u64() ^ stream))
    }

    #[inline]
    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// In `0.0..1.0`.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Each bit of `set` with a `chance`. Each has a random number of its own, whose digits are drawn until they
    /// differ from those of the chance.
    pub fn some_of(&mut self, mut set: u64, mut chance: f64) -> u64 {
        let mut chosen = 0;
        while set != 0 && 0.0 < chance && chance < 1.0 {
            let (digits, is_one) = (self.word(), chance >= 0.5);
            chosen |= if is_one { set & !digits } else { 0 };
            set &= if is_one { digits } else { !digits };
            chance = 2.0 * chance - f64::from(is_one);
        }
        if chance >= 1.0 { chosen | set } else { chosen }
    }

    pub fn below(&mut self, end: usize) -> usize {
        ((u128::from(self.word()) * end as u128) >> 64) as usize
    }
}

/// The logarithm of a sum, from those of its terms.
pub fn log_sum(terms: impl IntoIterator<Item = f64, IntoIter: Clone>) -> f64 {
    let terms = terms.into_iter();
    let largest = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    if largest.is_infinite() {
        largest
    } else {
        largest + terms.map(|t| (t - largest).exp()).sum::<f64>().ln()
    }
}
