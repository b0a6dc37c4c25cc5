//! Arithmetic on 64-bit limbs, least significant first, that adds into its result and allocates nothing.

use dashu_int::{UBig, Word};
use smallvec::SmallVec;

use super::scalar::{Real, Scalar};

const _: () = assert!(Word::BITS == 64, "limbs are handed to UBig as they are");

/// From this many limbs on both sides, UBig's subquadratic multiplication is the faster.
const SCHOOLBOOK: usize = 48;

/// A count. Its last limb is not 0.
#[derive(Clone, Debug, Default)]
pub struct Big(SmallVec<[u64; 2]>);

impl Big {
    pub fn to_natural(&self) -> UBig {
        UBig::from_words(&self.0)
    }

    pub fn bits(&self) -> usize {
        self.0.last().map_or(0, |top| 64 * self.0.len() - top.leading_zeros() as usize)
    }

    /// Makes room for adding a number of `bits` bits.
    #[inline]
    fn grow(&mut self, bits: usize) {
        self.0.resize(self.bits().max(bits) / 64 + 1, 0);
    }

    #[inline]
    fn trim(&mut self) {
        while self.0.last() == Some(&0) {
            self.0.pop();
        }
    }
}

impl Scalar for Big {
    const GROWS: bool = true;

    fn one() -> Self {
        Self(SmallVec::from_slice(&[1]))
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        product.add_product(self, other);
        product
    }

    fn add(&mut self, other: Self) {
        self.grow(other.bits());
        add(&mut self.0, &other.0);
        self.trim();
    }

    #[inline]
    fn add_product(&mut self, left: &Self, right: &Self) {
        let (long, short) = if left.0.len() < right.0.len() { (right, left) } else { (left, right) };
        if short.is_zero() {
            return;
        }
        // Most gates of a circuit have a literal as a factor, and many have one product.
        if self.is_zero() && short.0[..] == [1] {
            self.0 = SmallVec::from_slice(&long.0);
            return;
        }
        self.grow(long.bits() + short.bits());
        if short.0[..] == [1] {
            add(&mut self.0, &long.0)
        } else {
            add_product(&mut self.0, &long.0, &short.0)
        }
        self.trim();
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + if self.0.spilled() { 16 + 8 * self.0.capacity() } else { 0 }
    }

    fn over(self, denominator: UBig) -> Option<Real> {
        Some(Real { numerator: self.to_natural().into(), denominator, exponent: 0 })
    }
}

/// Adds `carry` into `sum`, which has room for it.
#[inline(always)]
pub fn ripple(sum: &mut [u64], mut carry: u64) {
    for limb in sum {
        let overflowed;
        (*limb, overflowed) = limb.overflowing_add(carry);
        if !overflowed {
            return;
        }
        carry = 1;
    }
    assert!(carry == 0, "a count fits its limbs");
}

#[inline(always)]
pub fn add(sum: &mut [u64], term: &[u64]) {
    let (low, high) = sum.split_at_mut(term.len());
    // Blocks of a fixed size compile to a chain of additions with carry.
    let ((blocks, rest), (term_blocks, term_rest)) = (low.as_chunks_mut::<8>(), term.as_chunks::<8>());
    let mut carry = false;
    for (block, term) in blocks.iter_mut().zip(term_blocks) {
        for index in 0..8 {
            (block[index], carry) = block[index].carrying_add(term[index], carry);
        }
    }
    for (limb, &term) in rest.iter_mut().zip(term_rest) {
        (*limb, carry) = limb.carrying_add(term, carry);
    }
    ripple(high, carry.into());
}

/// Adds `long * short` into `sum`, which has at least `long.len() + short.len() - 1` limbs.
#[inline(always)]
pub fn add_product(sum: &mut [u64], long: &[u64], short: &[u64]) {
    if short.len() >= SCHOOLBOOK {
        return add_large_product(sum, long, short);
    }
    for (shift, &factor) in short.iter().enumerate() {
        let (low, high) = sum[shift..].split_at_mut(long.len());
        let mut carry = 0;
        for (limb, &term) in low.iter_mut().zip(long) {
            (*limb, carry) = term.carrying_mul_add(factor, *limb, carry);
        }
        ripple(high, carry);
    }
}

#[inline(never)]
fn add_large_product(sum: &mut [u64], long: &[u64], short: &[u64]) {
    add(sum, (UBig::from_words(long) * UBig::from_words(short)).as_words());
}
