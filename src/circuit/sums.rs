//! Sums of products: up for totals, then down for all marginals at once.

use super::gates::Circuit;
use crate::error::Result;
use crate::program::Literal;
use crate::values::Scalar;
use crate::watch::Watch;

impl Circuit {
    /// The value of each gate, given that of each literal.
    pub fn values<T: Scalar>(&self, literal: impl Fn(Literal) -> T, watch: &Watch) -> Result<Vec<T>> {
        self.ascend(literal, &[], watch)
    }

    /// The sum over all solutions of the product of their literals.
    pub fn total<T: Scalar>(&self, literal: impl Fn(Literal) -> T, watch: &Watch) -> Result<T> {
        let last_readers = if T::GROWS && self.variables() > 128 { self.last_readers() } else { Vec::new() };
        Ok(self.ascend(literal, &last_readers, watch)?.swap_remove(self.root().index()))
    }

    /// For each gate the last sum that reads it, or 0 if its value must stay.
    pub(super) fn last_readers(&self) -> Vec<u32> {
        let mut last_readers = vec![0; self.len()];
        for sum in self.sums() {
            self.products(sum).iter().flatten().for_each(|gate| last_readers[gate.index()] = sum as u32);
        }
        last_readers[self.root().index()] = 0;
        last_readers
    }

    /// A value is freed once its last reader has it, if those are given.
    fn ascend<T: Scalar>(
        &self,
        literal: impl Fn(Literal) -> T,
        last_readers: &[u32],
        watch: &Watch,
    ) -> Result<Vec<T>> {
        let mut bytes = self.len() * size_of::<T>();
        self.afford(bytes, watch)?;
        let mut values = Vec::with_capacity(self.len());
        values.extend([T::default(), T::one()].into_iter().chain(self.literals().map(literal)));
        for sum in self.sums() {
            let (products, mut value) = (self.products(sum), T::default());
            products.iter().for_each(|[a, b]| value.add_product(&values[a.index()], &values[b.index()]));
            bytes += value.bytes() - size_of::<T>();
            values.push(value);
            for factor in products.iter().take_while(|_| !last_readers.is_empty()).flatten() {
                if last_readers[factor.index()] as usize == sum {
                    let freed = std::mem::take(&mut values[factor.index()]);
                    bytes = bytes.saturating_sub(freed.bytes() - size_of::<T>());
                }
            }
            if sum.is_multiple_of(1024) {
                watch.check()?;
                self.afford(bytes, watch)?;
            }
        }
        Ok(values)
    }

    /// The total, and the part of it that holds each literal, by the literal's index.
    ///
    /// Going down, a gate gets the total of all ways to complete its solutions. That times a literal's own
    /// value is the literal's part, as a solution passes a literal at most once.
    pub fn marginals<T: Scalar>(&self, literal: impl Fn(Literal) -> T, watch: &Watch) -> Result<(T, Vec<T>)> {
        let mut inside = self.values(literal, watch)?;
        let mut bytes = inside.iter().map(T::bytes).sum::<usize>() + self.len() * size_of::<T>();
        self.afford(bytes, watch)?;
        let (total, mut outside) = (inside[self.root().index()].clone(), vec![T::default(); self.len()]);
        outside[self.root().index()] = T::one();
        for sum in self.sums().rev() {
            if sum.is_multiple_of(1024) {
                watch.check()?;
                self.afford(bytes, watch)?;
            }
            let (value, around) = (inside.pop().unwrap_or_default(), outside.pop().unwrap_or_default());
            bytes = bytes.saturating_sub(value.bytes() + around.bytes() - 2 * size_of::<T>());
            if around.is_zero() {
                continue;
            }
            for &[a, b] in self.products(sum) {
                for (factor, other) in [(a.index(), b.index()), (b.index(), a.index())] {
                    if factor > 1 {
                        let before = outside[factor].bytes();
                        outside[factor].add_product(&around, &inside[other]);
                        bytes = (bytes + outside[factor].bytes()).saturating_sub(before);
                    }
                }
            }
        }
        // Each part takes the place of its literal's outside value, which is as long.
        let parts = outside.into_iter().zip(&inside).skip(2).map(|(around, literal)| around.times(literal));
        Ok((total, parts.collect()))
    }
}
