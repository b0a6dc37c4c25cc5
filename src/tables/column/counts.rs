//! Exact counts in flat storage: every row of a table has the same number of 64-bit limbs.
//!
//! A join knows beforehand how large its sums can get, so nothing overflows or is allocated in its loop.

use dashu_int::UBig;

use super::edge::{Edge, retain_rows};
use crate::allocator::in_large_pages;
use crate::kernel::Kernel;
use crate::tables::wire::{Reader, put, put_rows};
use crate::values::limbs::{add, add_product};

/// About what the processor's cache holds beside the keys.
const CACHED_LIMBS: usize = 1 << 17;

#[derive(Clone)]
pub struct Counts {
    limbs: Vec<u64>,
    stride: usize,
    /// No count has more bits.
    bits: usize,
}

impl Counts {
    /// The number of edges into each row.
    pub fn of_edges(edges: &[Edge], rows: usize) -> Self {
        let mut counts = Self { limbs: vec![0; rows], stride: 1, bits: 0 };
        edges.iter().for_each(|edge| counts.limbs[edge.out as usize] += 1);
        counts.finish();
        counts
    }

    /// Rows of `stride` limbs, none of which has more than so many `bits`.
    pub fn of_limbs(limbs: Vec<u64>, stride: usize, bits: usize) -> Self {
        Self { limbs, stride, bits }
    }

    /// No rows yet, though `rows` are expected, each with room for a sum of `terms` products.
    #[inline]
    pub fn for_products(left: &Self, right: &Self, terms: u64, rows: usize) -> Self {
        let bits = left.bits + right.bits + (u64::BITS - terms.leading_zeros()) as usize;
        let stride = bits.div_ceil(64).max(1);
        Self { limbs: in_large_pages(Vec::with_capacity(rows * stride)), stride, bits }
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

    /// No count has more.
    pub fn bits(&self) -> usize {
        self.bits
    }

    /// The limbs that a count may use.
    #[inline(always)]
    fn used(&self) -> usize {
        self.bits.div_ceil(64).max(1)
    }

    pub fn get(&self, row: usize) -> UBig {
        UBig::from_words(self.row(row))
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u64] {
        &self.limbs[row * self.stride..][..self.used()]
    }

    #[inline]
    fn row_mut(&mut self, row: usize) -> &mut [u64] {
        &mut self.limbs[row * self.stride..][..self.stride]
    }

    pub fn add_row(&mut self, row: usize, other: &Self, other_row: usize) {
        add(self.row_mut(row), other.row(other_row));
    }

    pub fn append(&mut self, part: &Self) {
        self.limbs.extend_from_slice(&part.limbs);
    }

    #[inline]
    pub fn add_products(&mut self, left: &Self, right: &Self, edges: &[Edge], kernel: Kernel) {
        if self.stride == 1 {
            for edge in edges {
                // Only the counts need an overflow check: a position has one of its own.
                let a = left.stride.wrapping_mul(edge.left as usize);
                let b = right.stride.wrapping_mul(edge.right as usize);
                self.limbs[edge.out as usize] += left.limbs[a] * right.limbs[b];
            }
            return;
        }
        let swaps = left.bits < right.bits;
        let (long, short) = if swaps { (right, left) } else { (left, right) };
        let ends = |edge: &Edge| {
            if swaps { (edge.right, edge.left, edge.out) } else { (edge.left, edge.right, edge.out) }
        };
        let (stride, long_used, short_used) = (self.stride, long.used(), short.used());
        let limbs = &mut self.limbs[..];
        if limbs.len() > CACHED_LIMBS {
            // Loads with nothing between them wait for memory together, where each product would wait alone.
            let lines =
                |edge: &Edge| limbs[edge.out as usize * stride..][..stride].rchunks(8).map(|line| line[0]);
            let last = |edge: &Edge| limbs[edge.out as usize * stride + stride - 1];
            std::hint::black_box(
                edges.iter().fold(0, |all, edge| lines(edge).fold(all ^ last(edge), |all, limb| all ^ limb)),
            );
        }
        kernel.run(
            #[inline(always)]
            || {
                for (a, b, out) in edges.iter().map(ends) {
                    let (sum, term) = (
                        &mut limbs[out as usize * stride..][..stride],
                        &long.limbs[a as usize * long.stride..][..long_used],
                    );
                    let factor = &short.limbs[b as usize * short.stride..][..short_used];
                    if short.bits <= 1 && factor[0] == 1 {
                        add(sum, term)
                    } else {
                        add_product(sum, term, factor)
                    }
                }
            },
        );
    }

    pub fn retain(&mut self, keep: &[bool]) {
        retain_rows(&mut self.limbs, self.stride, keep);
    }

    pub fn write(&self, rows: &[u32], out: &mut Vec<u8>) {
        put(out, &self.bits);
        put_rows(out, &self.limbs, self.stride, self.used(), rows);
    }

    pub fn read(input: &mut Reader<'_>, rows: usize) -> Self {
        let bits: usize = input.value();
        let stride = bits.div_ceil(64).max(1);
        Self { limbs: input.words(stride * rows).collect(), stride, bits }
    }

    /// Makes room for sums of so many `terms`, the last from `part`. Until [`Self::finish`], `bits` bounds a term.
    pub fn make_room(&mut self, part: &Self, terms: u64) {
        self.bits = self.bits.max(part.bits);
        self.widen((self.bits + (u64::BITS - terms.leading_zeros()) as usize).div_ceil(64));
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    /// Gives each row at least `stride` limbs.
    pub fn widen(&mut self, stride: usize) {
        if stride > self.stride {
            let mut limbs = in_large_pages(vec![0; self.limbs.len() / self.stride * stride]);
            for (wide, narrow) in limbs.chunks_mut(stride).zip(self.limbs.chunks(self.stride)) {
                wide[..narrow.len()].copy_from_slice(narrow);
            }
            (self.limbs, self.stride) = (limbs, stride);
        }
    }

    /// Replaces the bound on the counts by their true size.
    pub fn finish(&mut self) {
        let all =
            |limb: usize| self.limbs.iter().skip(limb).step_by(self.stride).fold(0, |all, word| all | word);
        let top = (0..self.stride).rev().map(|limb| (limb, all(limb))).find(|&(_, all)| all != 0);
        self.bits = top.map_or(0, |(limb, all)| 64 * limb + (u64::BITS - all.leading_zeros()) as usize);
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::kernel::Vectors;

    fn column(numbers: &[UBig]) -> Counts {
        let stride = numbers.iter().map(|number| number.as_words().len()).max().unwrap_or(0).max(1);
        let padded = |number: &UBig| {
            Vec::from_iter(number.as_words().iter().copied().chain(std::iter::repeat(0)).take(stride))
        };
        let mut counts = Counts { limbs: numbers.iter().flat_map(padded).collect(), stride, bits: 0 };
        counts.finish();
        counts
    }

    /// Numbers just below a power of two carry through every limb. The largest leave the schoolbook method.
    fn numbers() -> impl Strategy<Value = Vec<UBig>> {
        let bits =
            proptest::sample::select(&[1, 2, 31, 32, 63, 64, 65, 127, 128, 129, 512, 576, 3072, 3136][..]);
        vec((bits, 0..2u8).prop_map(|(bits, less)| (UBig::ONE << bits) - less), 1..4)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]

        #[test]
        fn sums_of_products_are_exact(
            (left, right) in (numbers(), numbers()),
            edges in vec((0..12u32, 0..12u32, 0..2u32), 1..9),
            vectors in prop_oneof![Just(Vectors::Portable), Just(Vectors::Avx512)],
        ) {
            let edge = |&(a, b, out): &(u32, u32, u32)| Edge { left: a % left.len() as u32, right: b % right.len() as u32, out };
            let edges: Vec<Edge> = edges.iter().map(edge).collect();
            let [left_counts, right_counts] = [&left, &right].map(|numbers| column(numbers));
            let mut sums = Counts::for_products(&left_counts, &right_counts, edges.len() as u64, 2);
            sums.grow(2);
            sums.add_products(&left_counts, &right_counts, &edges, Kernel::detect(vectors));
            sums.finish();
            for row in 0..2 {
                let into_row = edges.iter().filter(|edge| edge.out == row);
                let sum: UBig = into_row.map(|edge| &left[edge.left as usize] * &right[edge.right as usize]).sum();
                prop_assert_eq!(sums.get(row as usize), sum);
            }
        }
    }
}
