//! The number of solutions at each cost, in one pass: a gate's value is a polynomial with a term for each cost.

use dashu_int::UBig;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::gates::{Circuit, Gate};
use crate::error::{Error, Result};
use crate::values::{Big, Cost, Objective, Scalar};
use crate::watch::Watch;

/// Packed costs in ascending order, each with a count that is not 0.
type Histogram = Vec<(Cost, Big)>;

fn bytes(histogram: &Histogram) -> usize {
    histogram.iter().map(|term| size_of::<Cost>() + term.1.bytes()).sum()
}

struct Pass<'a> {
    circuit: &'a Circuit,
    objective: &'a Objective,
    bound: &'a [i64],
    values: Vec<Histogram>,
    /// The memory that `values` take.
    bytes: usize,
    steps: usize,
    watch: &'a Watch,
}

impl Circuit {
    /// Each cost whose first levels are at most `bound`, in ascending order, with its number of solutions.
    pub fn histogram(
        &self,
        objective: &Objective,
        bound: &[i64],
        watch: &Watch,
    ) -> Result<Vec<(Vec<i64>, UBig)>> {
        let bytes = self.len() * (size_of::<Histogram>() + 4) + self.sums().start * size_of::<(Cost, Big)>();
        self.afford(bytes, watch)?;
        let mut values = Vec::with_capacity(self.len());
        values.extend([Vec::new(), vec![(objective.zero(), Big::one())]]);
        values.extend(self.literals().map(|literal| {
            let mut cost = objective.zero();
            objective.charge(&mut cost, literal);
            vec![(cost, Big::one())]
        }));
        let mut pass = Pass { circuit: self, objective, bound, values, bytes, steps: 0, watch };
        let last_readers = self.last_readers();
        for sum in self.sums() {
            pass.push(sum)?;
            let factors = self.products(sum).iter().flatten();
            factors
                .filter(|gate| last_readers[gate.index()] as usize == sum)
                .for_each(|&gate| pass.free(gate));
        }
        let mut root = pass.values.swap_remove(self.root().index());
        pass.cut(&mut root);
        Ok(root.into_iter().map(|(cost, count)| (objective.levels(&cost), count.to_natural())).collect())
    }
}

impl Pass<'_> {
    fn push(&mut self, sum: usize) -> Result<()> {
        let mut steps = self.steps;
        let mut value = match self.dense_range(sum) {
            Some((low, len)) => self.dense_sum(sum, low, len, &mut steps),
            None => self.sparse_sum(sum, &mut steps),
        }?;
        self.cut(&mut value);
        value.shrink_to_fit();
        (self.steps, self.bytes) = (steps, self.bytes + bytes(&value));
        self.values.push(value);
        Ok(())
    }

    fn free(&mut self, gate: Gate) {
        self.bytes = self.bytes.saturating_sub(bytes(&std::mem::take(&mut self.values[gate.index()])));
    }

    /// Packed costs only grow on the way up, so a part that is past the bound is in no solution within it.
    fn cut(&self, value: &mut Histogram) {
        if !self.bound.is_empty() {
            let is_within =
                |cost: &[u64]| self.objective.levels(cost).iter().take(self.bound.len()).le(self.bound);
            let within = value.partition_point(|term| is_within(&term.0[..]));
            value.truncate(within);
        }
    }

    /// The factors of the products of `sum`, the shorter first.
    fn factors(&self, sum: usize) -> impl Iterator<Item = (&Histogram, &Histogram)> {
        let pairs = self.circuit.products(sum).iter().map(|pair| pair.map(|gate| &self.values[gate.index()]));
        pairs.map(|[a, b]| if a.len() < b.len() { (a, b) } else { (b, a) }).filter(|pair| !pair.0.is_empty())
    }

    /// The least cost of `sum` and the size of its range, if an array over that is no larger than the work.
    fn dense_range(&self, sum: usize) -> Option<(u64, usize)> {
        if self.objective.words() != 1 {
            return None;
        }
        let (mut low, mut high, mut pairs) = (u64::MAX, 0, 0);
        for (a, b) in self.factors(sum) {
            low = low.min(a[0].0[0] + b[0].0[0]);
            high = high.max(a[a.len() - 1].0[0] + b[b.len() - 1].0[0]);
            pairs += a.len() * b.len();
        }
        let len = high.checked_sub(low)? as usize + 1;
        (len <= 2 * pairs).then_some((low, len))
    }

    fn dense_sum(&self, sum: usize, low: u64, len: usize, steps: &mut usize) -> Result<Histogram> {
        self.check(len, steps, len)?;
        let mut counts = vec![Big::default(); len];
        for (short, long) in self.factors(sum) {
            for (cost, count) in short {
                self.check(len, steps, long.len())?;
                for other in long {
                    counts[(cost[0] + other.0[0] - low) as usize].add_product(count, &other.1);
                }
            }
        }
        let terms = counts.into_iter().zip(low..).filter(|term| !term.0.is_zero());
        Ok(terms.map(|(count, cost)| (smallvec![cost], count)).collect())
    }

    fn sparse_sum(&self, sum: usize, steps: &mut usize) -> Result<Histogram> {
        let mut counts: FxHashMap<Cost, Big> = FxHashMap::default();
        for (short, long) in self.factors(sum) {
            for (cost, count) in short {
                self.check(2 * (counts.len() + long.len()), steps, long.len())?;
                for other in long {
                    let cost = cost.iter().zip(&other.0).map(|(a, b)| a + b).collect();
                    counts.entry(cost).or_default().add_product(count, &other.1);
                }
            }
        }
        let mut value = Vec::from_iter(counts);
        value.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Ok(value)
    }

    /// Looks at the limits every few thousand steps. The next value is to have `terms` terms.
    fn check(&self, terms: usize, steps: &mut usize, more: usize) -> Result<()> {
        *steps += more;
        if *steps < 4096 {
            return Ok(());
        }
        *steps = 0;
        self.watch.check()?;
        self.circuit.afford(self.bytes + 2 * terms * size_of::<(Cost, Big)>(), self.watch).map_err(|_| {
            Error::MemoryLimit(
                "the counts of all different costs do not fit the memory limit. Try a higher limit, or only \
                 the costs up to a bound, with --opt-mode=enum,BOUND"
                    .to_owned(),
            )
        })
    }
}
