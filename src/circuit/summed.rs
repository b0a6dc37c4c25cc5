//! Weights, marginals and samples of the solutions in which a sum has certain values.

use dashu_int::UBig;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::gates::{Batch, Circuit, Gate};
use super::polynomials::{Keep, Polynomials};
use crate::error::Result;
use crate::program::Literal;
use crate::values::{Objective, Polynomial, Scalar};
use crate::watch::Watch;

/// A circuit with the weight of each gate at each value of a sum.
pub struct Summed {
    polynomials: Polynomials,
    /// The value of the sum at each term of the root, ascending.
    values: Vec<i64>,
}

impl Summed {
    /// The sum is the one level of `objective`, up to `most`. Marginals and samples need [`Keep::All`].
    pub fn new<T: Scalar>(
        circuit: &Circuit,
        objective: &Objective,
        most: i64,
        weight: impl Fn(Literal) -> T,
        keep: Keep,
        watch: &Watch,
    ) -> Result<Self> {
        let (empty, most) = (Circuit::new(circuit.variables()), objective.greatest_within(&[most]));
        let circuit = if most.is_some() { circuit } else { &empty };
        let polynomials = Polynomials::new(circuit, objective, most.unwrap_or(0), weight, keep, watch)?;
        let value = |exponent: &u64| objective.levels(&[exponent * polynomials.step])[0];
        Ok(Self { values: polynomials.root().exponents().iter().map(value).collect(), polynomials })
    }

    pub fn values(&self) -> &[i64] {
        &self.values
    }

    /// For each of [`Self::values`] and for the end, the weight of the values before it; and the power of 2 by which to
    /// multiply those. They are whole numbers, so their differences lose no digit.
    pub fn running_totals(&self) -> (Vec<UBig>, i64) {
        let (root, mut totals) = (self.polynomials.root(), vec![UBig::ZERO]);
        (0..self.values.len()).for_each(|term| totals.push(&totals[term] + root.coefficient(term)));
        (totals, root.binary_exponent())
    }

    /// For each literal, by its index, the weight of the solutions that hold it and have an allowed value, as a number
    /// and a power of 2.
    ///
    /// Going down, a gate gets for each of its exponents `e` the weight of all allowed ways to complete it. That is kept
    /// at the exponent `top - e`, so that passing it on to a factor is a product with the other factor.
    pub fn marginals(mut self, is_allowed: impl Fn(i64) -> bool) -> Result<Vec<(UBig, i64)>> {
        let this = &mut self.polynomials;
        let top = this.root().span().map_or(0, |span| span.1);
        let allowed =
            this.root().exponents().iter().zip(&self.values).rev().filter(|term| is_allowed(*term.1));
        let (one, mut outside) =
            (Polynomial::of_powers([0]), vec![Polynomial::default(); this.circuit.len()]);
        outside[this.circuit.root().index()] = Polynomial::of_powers(allowed.map(|term| top - term.0));
        this.bytes += size_of_val(&outside[..]);
        for sum in this.circuit.sums().rev() {
            this.watch.tick(sum)?;
            let (value, around) = (std::mem::take(&mut this.values[sum]), std::mem::take(&mut outside[sum]));
            for (own, other) in this.circuit.products(sum).iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
                let (own, other) = (own.index(), &this.values[other.index()]);
                let Some((least, most)) = this.values[own].span().filter(|span| own > 1 && span.0 <= top)
                else {
                    continue;
                };
                this.convolver.room = this.room();
                let window = (top.saturating_sub(most), top - least);
                let more = this.convolver.sum([[&one, &outside[own]], [&around, other]], window)?;
                this.bytes = (this.bytes + more.heap_bytes()).saturating_sub(outside[own].heap_bytes());
                outside[own] = more;
            }
            this.bytes = this.bytes.saturating_sub(value.heap_bytes() + around.heap_bytes());
        }
        let part = |literal| {
            let gate = Gate::of(literal).index();
            let part = this.convolver.sum([[&outside[gate], &this.values[gate]]], (top, top))?;
            Ok((part.span().map_or(UBig::ZERO, |_| part.coefficient(0)), part.binary_exponent()))
        };
        this.circuit.literals().map(part).collect()
    }

    /// Independent samples without end of the solutions with an allowed value; none if those have no weight. Each choice
    /// on the way down is made by shares that are right to 12 digits.
    pub fn samples(
        self,
        is_allowed: impl Fn(i64) -> bool,
        seed: u64,
    ) -> impl Iterator<Item = Batch> + Send + 'static {
        let root = self.polynomials.root();
        let allowed = Vec::from_iter((0..self.values.len()).filter(|&term| is_allowed(self.values[term])));
        let unit = allowed.iter().map(|&term| root.rounded(term).1).max().unwrap_or(0);
        let mut total = 0.0;
        let borders = Vec::from_iter(allowed.iter().map(|&term| {
            let (mantissa, exponent) = root.rounded(term);
            total += scaled(mantissa, exponent - unit);
            total
        }));
        let mut random = Pcg64::seed_from_u64(seed);
        let mut draw = move || (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        std::iter::from_fn(move || {
            let drawn = draw() * total;
            let position =
                borders.partition_point(|&border| border <= drawn).min(allowed.len().checked_sub(1)?);
            let circuit = &self.polynomials.circuit;
            let (mut words, mut pending) =
                (vec![0; circuit.variables()], vec![(circuit.root(), allowed[position])]);
            while let Some((gate, term)) = pending.pop() {
                if gate.index() >= circuit.sums().start {
                    pending.extend(self.split(gate, term, draw()));
                } else if let Some(literal) = gate.index().checked_sub(2).map(Literal::from_index) {
                    words[literal.atom().index()] = u64::from(literal.is_positive());
                }
            }
            Some(Batch { words, len: 1 })
        })
    }

    /// The two factors, each with a term, at which the shares of a term of `sum` pass `drawn`.
    fn split(&self, sum: Gate, term: usize, mut drawn: f64) -> [(Gate, usize); 2] {
        let Polynomials { circuit, values, .. } = &self.polynomials;
        let (target, whole) = (values[sum.index()].exponents()[term], values[sum.index()].rounded(term));
        let mut last = None;
        for &[a, b] in circuit.products(sum.index()) {
            let (left, right) = (&values[a.index()], &values[b.index()]);
            let Some((least, most)) = right.span().filter(|span| span.0 <= target) else { continue };
            let terms = left.terms_within(target.saturating_sub(most), target - least);
            let Some(first) = terms.clone().next() else { continue };
            let (rising, falling) = (left.exponents(), right.exponents());
            let mut other = right.terms_within(0, target - rising[first]).end - 1;
            for own in terms {
                while falling[other] + rising[own] > target {
                    other -= 1;
                }
                if falling[other] + rising[own] == target {
                    let (x, y) = (left.rounded(own), right.rounded(other));
                    drawn -= scaled(x.0 * y.0 / whole.0, x.1 + y.1 - whole.1);
                    let found = *last.insert([(a, own), (b, other)]);
                    if drawn < 0.0 {
                        return found;
                    }
                }
            }
        }
        last.expect("a term comes from some pair of terms")
    }
}

/// `mantissa * 2^exponent`, where less than 2^-1000 is as good as that.
fn scaled(mantissa: f64, exponent: i64) -> f64 {
    mantissa * f64::from_bits(((1023 + exponent.clamp(-1000, 1000)) as u64) << 52)
}
