//! Moves the root of a circuit down, as one picks up a tree by another of its nodes.

use super::gates::{Circuit, Gate};
use crate::error::Result;
use crate::program::Literal;
use crate::watch::Watch;

impl Circuit {
    /// For each gate, the most literals that are `counted` in any of its solutions.
    pub(super) fn sizes(&self, counted: impl Fn(Literal) -> bool, watch: &Watch) -> Result<Vec<u32>> {
        let mut sizes = vec![0; 2];
        sizes.extend(self.literals().map(|literal| u32::from(counted(literal))));
        for sum in self.sums() {
            watch.tick(sum)?;
            let size = self.products(sum).iter().map(|[a, b]| sizes[a.index()] + sizes[b.index()]).max();
            sizes.push(size.unwrap_or(0));
        }
        Ok(sizes)
    }

    /// The same solutions, with the root just below the `upper` gates. Those hold every sum that reads one of them,
    /// and never both factors of a product.
    ///
    /// A solution passes a chain of upper gates. Each gets a new gate for the ways to reach it from the root, which is
    /// the distributive law read backwards: `a(bx + cy)` becomes `(ab)x + (ac)y`.
    pub(super) fn rerooted(&self, is_upper: impl Fn(Gate) -> bool, watch: &Watch) -> Result<Self> {
        self.afford(4 * self.bytes() + self.len() * size_of::<Vec<Gate>>(), watch)?;
        let mut new = self.clone();
        if self.root().index() < self.sums().start || !is_upper(self.root()) {
            return Ok(new);
        }
        let (mut ways, mut ends, mut lower) = (vec![Vec::new(); self.len()], Vec::new(), Vec::new());
        ways[self.root().index()].push([Gate::ONE; 2]);
        for gate in (2..self.len()).rev() {
            watch.tick(gate)?;
            let above = new.sum(std::mem::take(&mut ways[gate]));
            if above == Gate::ZERO {
                continue;
            }
            if gate < self.sums().start {
                ends.push([above, Gate(gate as u32)]);
                continue;
            }
            for &[a, b] in self.products(gate) {
                match [a, b].map(|factor| factor != Gate::ONE && is_upper(factor)) {
                    [true, _] => ways[a.index()].push([above, b]),
                    [_, true] => ways[b.index()].push([above, a]),
                    _ => lower.push([a, b]),
                }
            }
            ends.push([above, new.sum(lower.drain(..))]);
        }
        let root = new.sum(ends);
        new.set_root(root);
        new.filtered(|_, _| true, watch)
    }
}
