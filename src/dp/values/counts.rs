//! Exact counts in flat storage: every row of a table has the same number of 64-bit limbs.
//!
//! A join knows beforehand how large its sums can get, so nothing overflows or is allocated in its loop.

use dashu_int::{UBig, Word};

use super::{Edge, retain_rows};

const _: () = assert!(Word::BITS == 64, "limbs are handed to UBig as they are");

/// From this many limbs on both sides, UBig's subquadratic multiplication is the faster.
const SCHOOLBOOK: usize = 48;

#[derive(Clone)]
pub struct Counts {
    limbs: Vec<u64>,
    stride: usize,
    /// No count has more bits.
    bits: usize,
}

impl Counts {
    pub fn ones(rows: usize) -> Self {
        Self { limbs: vec![1; rows], stride: 1, bits: 1 }
    }

    /// The number of edges into each row.
    pub fn of_edges(edges: &[Edge], rows: usize) -> Self {
        let mut counts = Self { limbs: vec![0; rows], stride: 1, bits: 0 };
        edges.iter().for_each(|edge| counts.limbs[edge.out as usize] += 1);
        counts.finish();
        counts
    }

    /// No rows yet, with room for sums of `terms` products.
    pub fn for_products(left: &Self, right: &Self, terms: u64) -> Self {
        let bits = left.bits + right.bits + (u64::BITS - terms.leading_zeros()) as usize;
        Self { limbs: Vec::new(), stride: bits.div_ceil(64).max(1), bits }
    }

    pub fn grow(&mut self, rows: usize) {
        self.limbs.resize(rows * self.stride, 0);
    }

    pub fn clear(&mut self, row: usize) {
        self.row_mut(row).fill(0);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.limbs[..])
    }

    /// The limbs that a count may use.
    pub fn used(&self) -> usize {
        self.bits.div_ceil(64).max(1)
    }

    pub fn get(&self, row: usize) -> UBig {
        UBig::from_words(self.row(row))
    }

    #[inline]
    fn row(&self, row: usize) -> &[u64] {
        &self.limbs[row * self.stride..][..self.used()]
    }

    #[inline]
    fn row_mut(&mut self, row: usize) -> &mut [u64] {
        &mut self.limbs[row * self.stride..][..self.stride]
    }

    pub fn add_row(&mut self, row: usize, other: &Self, other_row: usize) {
        add(self.row_mut(row), other.row(other_row));
    }

    pub fn add_products(&mut self, left: &Self, right: &Self, edges: &[Edge]) {
        let ends = |edge: &Edge| (edge.left as usize, edge.right as usize, edge.out as usize);
        if self.stride == 1 {
            for (a, b, out) in edges.iter().map(ends) {
                self.limbs[out] += left.limbs[a * left.stride] * right.limbs[b * right.stride];
            }
        } else if left.used() >= right.used() {
            edges
                .iter()
                .map(ends)
                .for_each(|(a, b, out)| add_product(self.row_mut(out), left.row(a), right.row(b)));
        } else {
            edges
                .iter()
                .map(ends)
                .for_each(|(a, b, out)| add_product(self.row_mut(out), right.row(b), left.row(a)));
        }
    }

    pub fn retain(&mut self, keep: &[bool]) {
        retain_rows(&mut self.limbs, self.stride, keep);
    }

    /// Replaces the bound on the counts by their true size.
    pub fn finish(&mut self) {
        let all =
            |limb: usize| self.limbs.iter().skip(limb).step_by(self.stride).fold(0, |all, word| all | word);
        let top = (0..self.stride).rev().map(|limb| (limb, all(limb))).find(|&(_, all)| all != 0);
        self.bits = top.map_or(0, |(limb, all)| 64 * limb + (u64::BITS - all.leading_zeros()) as usize);
    }
}

/// Adds `carry` into `sum`, which has room for it.
#[inline]
fn ripple(sum: &mut [u64], mut carry: u64) {
    for limb in sum {
        if carry == 0 {
            break;
        }
        let overflowed;
        (*limb, overflowed) = limb.overflowing_add(carry);
        carry = overflowed.into();
    }
    debug_assert_eq!(carry, 0);
}

#[inline]
fn add(sum: &mut [u64], term: &[u64]) {
    let (low, high) = sum.split_at_mut(term.len());
    let mut carry = false;
    for (limb, &term) in low.iter_mut().zip(term) {
        (*limb, carry) = limb.carrying_add(term, carry);
    }
    ripple(high, carry.into());
}

/// Adds `long * short` into `sum`, which has at least `long.len() + short.len() - 1` limbs.
#[inline]
fn add_product(sum: &mut [u64], long: &[u64], short: &[u64]) {
    if short == [1] {
        return add(sum, long);
    }
    if short.len() >= SCHOOLBOOK {
        return add(sum, (UBig::from_words(long) * UBig::from_words(short)).as_words());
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
