//! The weight of some solutions at each value of a sum: `2x^0 + 5x^30` has weight 2 at 0, and 5 at 30.
//!
//! Counts, fractions and rounded weights have one form: whole numbers with a common power of 2. Rounding drops low
//! limbs only as far as the *least* coefficient can spare them, so a tail keeps as many digits as the peak.

use std::ops::Range;

use dashu_base::UnsignedAbs;
use dashu_int::UBig;
use smallvec::{SmallVec, smallvec};

use super::scalar::Scalar;

/// The default is 0.
#[derive(Clone, Debug, Default)]
pub struct Polynomial {
    /// Ascending. Each has a coefficient above 0.
    pub(super) exponents: SmallVec<[u64; 2]>,
    /// `stride` limbs for each coefficient, the least significant first.
    pub(super) limbs: SmallVec<[u64; 4]>,
    pub(super) stride: usize,
    /// No coefficient is longer.
    pub(super) bits: usize,
    /// Every coefficient stands for itself times `2^(64 * scale)`.
    pub(super) scale: i64,
}

impl Polynomial {
    /// The sum of the powers with these ascending exponents.
    pub fn of_powers(exponents: impl IntoIterator<Item = u64>) -> Self {
        let exponents = SmallVec::from_iter(exponents);
        Self { limbs: smallvec![1; exponents.len()], exponents, stride: 1, bits: 1, scale: 0 }
    }

    /// The magnitude of `coefficient`, times a power.
    pub fn monomial(exponent: u64, coefficient: impl Scalar) -> Self {
        let Some(real) = coefficient.over(UBig::ONE).filter(|real| !real.numerator.is_zero()) else {
            return Self::default();
        };
        let whole = real.numerator.unsigned_abs() << real.exponent.rem_euclid(64) as usize;
        // Only a rounded number has a scale, so that exact results are whole numbers as they stand.
        let zeros = whole.as_words().iter().take_while(|&&limb| limb == 0 && real.exponent != 0).count();
        let limbs = SmallVec::from_slice(&whole.as_words()[zeros..]);
        let scale = real.exponent.div_euclid(64) + zeros as i64;
        Self { exponents: smallvec![exponent], stride: limbs.len(), bits: bit_length(&limbs), limbs, scale }
    }

    pub fn exponents(&self) -> &[u64] {
        &self.exponents
    }

    /// The least and the greatest exponent, unless this is 0.
    pub fn span(&self) -> Option<(u64, u64)> {
        Some((*self.exponents.first()?, *self.exponents.last()?))
    }

    /// The positions of the terms whose exponents are from `low` to `high`.
    pub fn terms_within(&self, low: u64, high: u64) -> Range<usize> {
        let start = self.exponents.partition_point(|&exponent| exponent < low);
        start..self.exponents.partition_point(|&exponent| exponent <= high).max(start)
    }

    /// The coefficient of a term, over 2 to the power of [`Self::binary_exponent`].
    pub fn coefficient(&self, term: usize) -> UBig {
        UBig::from_words(self.limbs_of(term))
    }

    /// The coefficient of a term to 53 bits, as a number of at most 2^128 and a power of 2.
    #[inline]
    pub fn rounded(&self, term: usize) -> (f64, i64) {
        let limbs = self.limbs_of(term);
        let top = (bit_length(limbs) - 1) / 64;
        let below = top.checked_sub(1).map_or(0, |below| limbs[below]);
        (limbs[top] as f64 * 2f64.powi(64) + below as f64, 64 * (self.scale + top as i64 - 1))
    }

    pub fn binary_exponent(&self) -> i64 {
        64 * self.scale
    }

    /// The memory that this takes beside itself.
    pub fn heap_bytes(&self) -> usize {
        let spilled = |is_spilled: bool, capacity: usize| if is_spilled { 16 + 8 * capacity } else { 0 };
        spilled(self.exponents.spilled(), self.exponents.capacity())
            + spilled(self.limbs.spilled(), self.limbs.capacity())
    }

    /// The limbs that the greatest coefficient needs.
    pub(super) fn width(&self) -> usize {
        self.bits.div_ceil(64)
    }

    pub(super) fn limbs_of(&self, term: usize) -> &[u64] {
        &self.limbs[term * self.stride..][..self.width()]
    }

    /// Sets `bits` once the limbs are written. With `kept_bits`, it drops the limbs past that many bits of every
    /// coefficient, which lowers none by as much as `2^(1 - kept_bits)` of itself.
    pub(super) fn finish(&mut self, kept_bits: Option<usize>) {
        let Some(kept_bits) = kept_bits else {
            // The highest limb that any coefficient uses is mostly the last.
            let column = |limb: usize| {
                self.limbs.iter().skip(limb).step_by(self.stride).fold(0, |any, limb| any | limb)
            };
            let top = (0..self.stride).rev().map(|limb| (limb, column(limb))).find(|column| column.1 != 0);
            self.bits = top.map_or(0, |(limb, any)| 64 * limb + bit_length(&[any]));
            return;
        };
        let lengths = self.limbs.chunks_exact(self.stride).map(bit_length);
        let (least, most) =
            lengths.fold((usize::MAX, 0), |(least, most), bits| (least.min(bits), most.max(bits)));
        debug_assert!(least > 0, "no coefficient is 0");
        self.bits = most;
        let dropped = least.min(most).saturating_sub(kept_bits) / 64;
        if dropped > 0 {
            let (terms, stride) = (self.exponents.len(), self.width() - dropped);
            for term in 0..terms {
                let start = term * self.stride + dropped;
                self.limbs.copy_within(start..start + stride, term * stride);
            }
            self.limbs.truncate(terms * stride);
            self.limbs.shrink_to_fit();
            (self.stride, self.bits, self.scale) = (stride, most - 64 * dropped, self.scale + dropped as i64);
        }
    }
}

#[inline]
fn bit_length(limbs: &[u64]) -> usize {
    let top = limbs.iter().rposition(|&limb| limb != 0);
    top.map_or(0, |top| 64 * (top + 1) - limbs[top].leading_zeros() as usize)
}
