//! A circuit with a sum over its literals. The value of a gate is a polynomial: its weight at each value of the sum.
//!
//! The sum takes no part in the tables' keys, so the circuit is no larger than without it.

use dashu_base::Gcd;

use super::gates::{Circuit, Gate};
use crate::error::Result;
use crate::program::Literal;
use crate::values::{Convolver, Objective, Polynomial, Scalar, Window};
use crate::watch::Watch;

/// Rounded coefficients keep this many bits, and one more for each doubling of the circuit, over whose gates the errors
/// add up. That leaves 22 digits.
const SURE_BITS: usize = 76;

pub(super) struct Polynomials {
    /// Has its root in the middle of the sum's terms. The halves on both sides have far fewer values than the whole,
    /// and meet in a few long products, which are fast.
    pub circuit: Circuit,
    /// An exponent is a packed cost over this divisor.
    pub step: u64,
    /// For each gate, without the terms that no solution within the bound passes.
    pub values: Vec<Polynomial>,
    pub convolver: Convolver,
    /// The memory that is held beside the circuit.
    pub bytes: usize,
    pub watch: Watch,
}

/// The values that a pass leaves.
#[derive(Clone, Copy, PartialEq)]
pub enum Keep {
    Root,
    All,
}

impl Polynomials {
    /// For the solutions whose packed cost, of at most one word, is at most `most`. No weight is negative.
    pub fn new<T: Scalar>(
        circuit: &Circuit,
        objective: &Objective,
        most: u64,
        weight: impl Fn(Literal) -> T,
        keep: Keep,
        watch: &Watch,
    ) -> Result<Self> {
        assert!(objective.words() <= 1, "an exponent is one word");
        let charge = |literal| objective.charges(literal).iter().map(|charge| charge.1).sum::<u64>();
        let charges = circuit.literals().map(charge).filter(|&charge| charge > 0);
        let step = charges.reduce(|a, b| a.gcd(b)).unwrap_or(1);
        let sizes = circuit.sizes(|literal| charge(literal) + charge(!literal) > 0, watch)?;
        let half = sizes[circuit.root().index()] / 2;
        let circuit = circuit.rerooted(|gate| sizes[gate.index()] > half, watch)?;

        let bytes = circuit.len() * (size_of::<Polynomial>() + 28);
        circuit.afford(bytes, watch)?;
        let mut values = Vec::with_capacity(circuit.len());
        values.extend([Polynomial::default(), Polynomial::of_powers([0])]);
        values.extend(
            circuit.literals().map(|literal| Polynomial::monomial(charge(literal) / step, weight(literal))),
        );
        let kept_bits = (!T::GROWS).then(|| SURE_BITS + circuit.len().ilog2() as usize);
        let convolver = Convolver::new(kept_bits, watch);
        let mut polynomials = Self { circuit, step, values, convolver, bytes, watch: watch.clone() };
        polynomials.ascend(most / step, keep)?;
        Ok(polynomials)
    }

    pub fn root(&self) -> &Polynomial {
        &self.values[self.circuit.root().index()]
    }

    fn ascend(&mut self, most: u64, keep: Keep) -> Result<()> {
        let (ceilings, last_readers) = (self.ceilings(most)?, self.circuit.last_readers());
        for sum in self.circuit.sums() {
            self.watch.tick(sum)?;
            self.convolver.room = self.room();
            let factors =
                self.circuit.products(sum).iter().map(|pair| pair.map(|gate| &self.values[gate.index()]));
            let window: Window = ceilings[sum].map_or((1, 0), |ceiling| (0, ceiling));
            let value = self.convolver.sum(factors, window)?;
            self.bytes += value.heap_bytes();
            self.values.push(value);
            for gate in self.circuit.products(sum).iter().flatten().filter(|_| keep == Keep::Root) {
                if last_readers[gate.index()] as usize == sum {
                    let freed = std::mem::take(&mut self.values[gate.index()]);
                    self.bytes = self.bytes.saturating_sub(freed.heap_bytes());
                }
            }
        }
        // A root that is a literal has met no window.
        if self.root().span().is_some_and(|(least, _)| least > most) {
            self.circuit.set_root(Gate::ZERO);
        }
        Ok(())
    }

    /// For each gate the greatest exponent that its cheapest completion keeps within `most`, if there is one.
    fn ceilings(&self, most: u64) -> Result<Vec<Option<u64>>> {
        let circuit = &self.circuit;
        let mut least =
            Vec::from_iter(self.values.iter().map(|value| value.span().map_or(u64::MAX, |span| span.0)));
        for sum in circuit.sums() {
            self.watch.tick(sum)?;
            let costs =
                circuit.products(sum).iter().map(|[a, b]| least[a.index()].saturating_add(least[b.index()]));
            least.push(costs.min().unwrap_or(u64::MAX));
        }
        let mut ceilings = vec![None; circuit.len()];
        ceilings[circuit.root().index()] = Some(most);
        for sum in circuit.sums().rev() {
            self.watch.tick(sum)?;
            let Some(ceiling) = ceilings[sum] else { continue };
            for (own, other) in circuit.products(sum).iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
                ceilings[own.index()] = ceilings[own.index()].max(ceiling.checked_sub(least[other.index()]));
            }
        }
        Ok(ceilings)
    }

    /// The memory that is left. The circuit that this one was made from is held too.
    pub fn room(&self) -> usize {
        let held = 2 * self.circuit.bytes() + self.bytes;
        self.watch.memory.map_or(usize::MAX, |limit| ((limit / 4 * 3) as usize).saturating_sub(held))
    }
}
