//! The weight of the solutions at each cost, in one pass.

use std::collections::BTreeMap;

use dashu_base::UnsignedAbs;
use dashu_int::UBig;

use super::gates::{Circuit, Gate};
use super::polynomials::{Keep, Polynomials};
use crate::error::{Error, Result};
use crate::program::Literal;
use crate::values::{Cost, Objective, Scalar};
use crate::watch::Watch;

/// About the memory of a row beside its digits, here and in the copies that a query makes.
const ROW_BYTES: usize = 200;

#[derive(Default)]
pub struct Histogram {
    /// Each cost of a weight above 0, in ascending order.
    pub rows: Vec<(Vec<i64>, UBig)>,
    /// A row weighs its number times 2 to this power, which is 0 for exact weights.
    pub exponent: i64,
}

impl Circuit {
    /// For the costs whose first levels are at most `bound`. No weight is negative.
    pub fn histogram<T: Scalar>(
        &self,
        objective: &Objective,
        bound: &[i64],
        weight: impl Fn(Literal) -> T,
        watch: &Watch,
    ) -> Result<Histogram> {
        if objective.words() > 1 {
            return self.histogram_of_long_costs(objective, bound, weight, watch);
        }
        let Some(most) = objective.greatest_within(bound) else { return Ok(Histogram::default()) };
        let polynomials = Polynomials::new(self, objective, most, weight, Keep::Root, watch)?;
        let root = polynomials.root();
        if root.exponents().len() * ROW_BYTES + 2 * root.heap_bytes() > polynomials.room() {
            return Err(too_many_costs());
        }
        let row =
            |(term, exponent)| (objective.levels(&[exponent * polynomials.step]), root.coefficient(term));
        let rows = root.exponents().iter().copied().enumerate().map(row).collect();
        Ok(Histogram { rows, exponent: root.binary_exponent() })
    }

    /// The solutions whose first levels cost at most `bound`. Each gate becomes one for each of its costs.
    pub fn within(&self, objective: &Objective, bound: &[i64], watch: &Watch) -> Result<Self> {
        let mut new = Self::new(self.variables());
        let add_up = |pairs: &[[&Gate; 2]]| new.sum(pairs.iter().map(|pair| pair.map(|&gate| gate)));
        let roots = self.by_cost(objective, bound, Gate::ONE, Gate::of, add_up, watch)?;
        let root = new.sum(roots.into_iter().map(|(_, gate)| [gate, Gate::ONE]));
        new.set_root(root);
        new.filtered(|_, _| true, watch)
    }

    /// Costs of several words are too far apart for polynomials to gain anything.
    fn histogram_of_long_costs<T: Scalar>(
        &self,
        objective: &Objective,
        bound: &[i64],
        weight: impl Fn(Literal) -> T,
        watch: &Watch,
    ) -> Result<Histogram> {
        let add_up = |pairs: &[[&T; 2]]| {
            let mut sum = T::default();
            pairs.iter().for_each(|[a, b]| sum.add_product(a, b));
            sum
        };
        let root = self.by_cost(objective, bound, T::one(), weight, add_up, watch)?;
        let reals = root.into_iter().filter_map(|(cost, weight)| Some((cost, weight.over(UBig::ONE)?)));
        let reals = Vec::from_iter(reals.filter(|row| !row.1.numerator.is_zero()));
        let exponent = reals.iter().map(|row| row.1.exponent).min().unwrap_or(0);
        let rows = reals.into_iter().map(|(cost, real)| {
            (objective.levels(&cost), real.numerator.unsigned_abs() << (real.exponent - exponent) as usize)
        });
        Ok(Histogram { rows: rows.collect(), exponent })
    }

    /// Evaluates each gate apart for each packed cost within `bound`, and gives the values of the root. `add_up` makes
    /// a value of the pairs of factors that have its cost.
    fn by_cost<T>(
        &self,
        objective: &Objective,
        bound: &[i64],
        one: T,
        of_literal: impl Fn(Literal) -> T,
        mut add_up: impl FnMut(&[[&T; 2]]) -> T,
        watch: &Watch,
    ) -> Result<Vec<(Cost, T)>> {
        // Packed costs only grow on the way up, so a part that is past the bound is in no solution within it.
        let is_within = |cost: &Cost| {
            objective.levels(cost).iter().take(bound.len()).le(bound.iter().take(objective.len()))
        };
        let mut values = vec![Vec::new(), vec![(objective.zero(), one)]];
        values.extend(self.literals().map(|literal| {
            let mut cost = objective.zero();
            objective.charge(&mut cost, literal);
            vec![(cost, of_literal(literal))]
        }));
        let (last_readers, mut terms, mut steps) = (self.last_readers(), values.len(), 0);
        for sum in self.sums() {
            let (mut by_cost, before) = (BTreeMap::<Cost, Vec<_>>::new(), steps);
            for [a, b] in self.products(sum) {
                for (cost, value) in &values[a.index()] {
                    for (other, factor) in &values[b.index()] {
                        steps += 1;
                        if steps % 4096 == 0 {
                            watch.check()?;
                            let bytes =
                                ROW_BYTES * (terms + by_cost.len()) + 32 * (steps - before) + 8 * steps;
                            self.afford(bytes, watch).map_err(|_| too_many_costs())?;
                        }
                        let cost = cost.iter().zip(other).map(|(a, b)| a + b).collect();
                        if !is_within(&cost) {
                            break;
                        }
                        by_cost.entry(cost).or_default().push([value, factor]);
                    }
                }
            }
            let value = Vec::from_iter(by_cost.into_iter().map(|(cost, pairs)| (cost, add_up(&pairs))));
            terms += value.len();
            values.push(value);
            for gate in
                self.products(sum).iter().flatten().filter(|gate| last_readers[gate.index()] as usize == sum)
            {
                terms -= std::mem::take(&mut values[gate.index()]).len();
            }
        }
        Ok(values.swap_remove(self.root().index()).into_iter().filter(|term| is_within(&term.0)).collect())
    }
}

fn too_many_costs() -> Error {
    Error::MemoryLimit("the different costs do not fit the memory limit".to_owned())
}
