//! All solutions in order of cost, by Lawler's partition (1972).
//!
//! The best solution takes the first cheapest product of each sum. Any other is spelled out the same way, but
//! for some detours: places where it takes another product. Without its last detour it is its parent, which
//! costs no more. So solutions form a heap-ordered tree, and each one given need only queue its cheapest child
//! and its next sibling.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::gates::{Batch, Circuit};
use super::least::Least;
use crate::error::{Error, Result};
use crate::values::{Cost, Objective};
use crate::watch::Watch;

/// A solution, by its last detour. Siblings are ordered by cost, place and product.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Solution {
    cost: Cost,
    /// The detour is at the `place`th sum on the way, from 1. The best solution has 0 here.
    place: u32,
    product: u32,
    /// An index into the solutions given.
    parent: usize,
}

pub struct Ranking {
    circuit: Arc<Circuit>,
    least: Least,
    given: Vec<Solution>,
    queue: BinaryHeap<Reverse<Solution>>,
    watch: Watch,
}

impl Ranking {
    pub fn new(circuit: Arc<Circuit>, objective: &Objective, watch: &Watch) -> Result<Self> {
        let (least, root) = (Least::new(&circuit, |_| false, objective, watch)?, circuit.root());
        let best = Solution { cost: least.of(root.index()).into(), place: 0, product: 0, parent: 0 };
        let queue = least.is_alive(root).then_some(Reverse(best)).into_iter().collect();
        Ok(Self { circuit, least, given: Vec::new(), queue, watch: watch.clone() })
    }

    /// The places and products of a solution's detours, the last first.
    fn detours(&self, solution: usize) -> Vec<(u32, u32)> {
        let line = std::iter::successors(Some(&self.given[solution]), |step| Some(&self.given[step.parent]));
        line.take_while(|step| step.place > 0).map(|step| (step.place, step.product)).collect()
    }

    /// Spells out a solution that was given. Returns its words, and its first child that comes `after` one.
    fn spell(&self, solution: usize, after: Option<&Solution>) -> (Vec<u64>, Option<Solution>) {
        let (spelled, first_sum) = (&self.given[solution], self.circuit.sums().start);
        let (mut detours, mut pending) = (self.detours(solution), vec![self.circuit.root()]);
        let (mut words, mut place, mut child) = (vec![0; self.circuit.variables()], 0, None);
        while let Some(gate) = pending.pop().map(|gate| gate.index()) {
            if gate < first_sum {
                if gate >= 2 && gate.is_multiple_of(2) {
                    words[gate / 2 - 1] = u64::MAX;
                }
                continue;
            }
            place += 1;
            let products = self.circuit.products(gate);
            let usual = products.iter().position(|&product| self.least.is_cheapest(gate, product));
            let usual = usual.expect("a sum on the way has a solution");
            for other in (0..products.len()).filter(|&other| other != usual && place > spelled.place) {
                let Some(dearer) = self.least.of_product(products[other]) else { continue };
                let parts = spelled.cost.iter().zip(self.least.of(gate)).zip(dearer);
                let cost = parts.map(|((whole, least), dearer)| whole - least + dearer).collect();
                let found = Solution { cost, place, product: other as u32, parent: solution };
                if after < Some(&found) && child.as_ref().is_none_or(|child| found < *child) {
                    child = Some(found);
                }
            }
            let detour = detours.pop_if(|detour| detour.0 == place);
            pending.extend(products[detour.map_or(usual, |detour| detour.1 as usize)]);
        }
        (words, child)
    }

    fn afford(&self) -> Result<()> {
        // Either list may double next.
        let bytes = 2 * (self.given.len() + self.queue.len()) * size_of::<Solution>();
        self.circuit.afford(bytes + self.least.bytes(), &self.watch).map_err(|_| {
            let given = self.given.len();
            Error::MemoryLimit(format!(
                "no more than {given} answer sets in order of cost fit the memory limit"
            ))
        })
    }
}

impl Iterator for Ranking {
    type Item = Result<Batch>;

    fn next(&mut self) -> Option<Result<Batch>> {
        let Reverse(solution) = self.queue.pop()?;
        let sibling = (solution.place > 0).then(|| self.spell(solution.parent, Some(&solution)).1).flatten();
        self.given.push(solution);
        let (words, child) = self.spell(self.given.len() - 1, None);
        self.queue.extend([sibling, child].into_iter().flatten().map(Reverse));
        Some(self.afford().map(|()| Batch { words, len: 1 }))
    }
}
