//! The storage of a circuit. Gates are numbered so that each comes after its factors.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::lists::index32;
use crate::program::Literal;
use crate::watch::Watch;

/// One of the two constants, then the literals, then the sums.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Gate(pub u32);

impl Gate {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn of(literal: Literal) -> Self {
        Self(literal.index() as u32 + 2)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Up to 64 solutions side by side: bit `i` of a variable's word is its value in the `i`th.
pub struct Batch {
    pub words: Vec<u64>,
    pub len: usize,
}

#[derive(Clone)]
pub struct Circuit {
    variables: usize,
    products: Vec<[Gate; 2]>,
    /// Where the products of each sum start, and where the last ones end.
    starts: Vec<u32>,
    root: Gate,
}

impl Circuit {
    /// A circuit without solutions.
    pub fn new(variables: usize) -> Self {
        Self { variables, products: Vec::new(), starts: vec![0], root: Gate::ZERO }
    }

    pub fn variables(&self) -> usize {
        self.variables
    }

    pub fn root(&self) -> Gate {
        self.root
    }

    pub fn set_root(&mut self, root: Gate) {
        self.root = root;
    }

    /// A gate for the sum, which is [`Gate::ZERO`] exactly if it has no solution.
    pub fn sum(&mut self, products: impl IntoIterator<Item = [Gate; 2]>) -> Gate {
        let start = self.products.len();
        self.products.extend(products.into_iter().filter(|product| !product.contains(&Gate::ZERO)));
        match self.products[start..] {
            [] => Gate::ZERO,
            [[Gate::ONE, only] | [only, Gate::ONE]] => {
                self.products.pop();
                only
            }
            _ => {
                self.starts.push(index32(self.products.len()));
                Gate(index32(self.len()) - 1)
            }
        }
    }

    /// Two gates whose product is that of `factors`.
    pub fn product(&mut self, factors: impl IntoIterator<Item = Gate>) -> [Gate; 2] {
        factors.into_iter().fold([Gate::ONE; 2], |pair, factor| [self.sum([pair]), factor])
    }

    /// The number of gates.
    pub fn len(&self) -> usize {
        self.sums().end
    }

    /// The indices of the gates that are sums.
    #[inline]
    pub fn sums(&self) -> Range<usize> {
        let first = 2 + 2 * self.variables;
        first..first + self.starts.len() - 1
    }

    /// The literals, in the order of their gates.
    pub fn literals(&self) -> impl Iterator<Item = Literal> + use<> {
        (0..2 * self.variables).map(Literal::from_index)
    }

    /// Where the products of a sum lie among all.
    #[inline]
    pub(super) fn span(&self, sum: usize) -> Range<usize> {
        let index = sum - self.sums().start;
        self.starts[index] as usize..self.starts[index + 1] as usize
    }

    pub(super) fn all_products(&self) -> &[[Gate; 2]] {
        &self.products
    }

    #[inline]
    pub fn products(&self, sum: usize) -> &[[Gate; 2]] {
        &self.products[self.span(sum)]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.products[..]) + size_of_val(&self.starts[..])
    }

    /// Fails if `bytes` beside this circuit are past the memory limit.
    pub fn afford(&self, bytes: usize, watch: &Watch) -> Result<()> {
        let is_over = watch.memory.is_some_and(|limit| (self.bytes() + bytes) as u64 > limit / 8 * 7);
        if is_over || self.products.len() > 1 << 30 {
            return Err(Error::MemoryLimit(format!(
                "this query keeps all tables or branches as a circuit, and with {} products that does not fit the \
                 memory limit. Try a higher limit, or a plain count, which needs less",
                self.products.len()
            )));
        }
        Ok(())
    }

    /// The same solutions, without the gates that the root does not reach and the products that `keeps`
    /// refuses. It is asked with the index of the product's sum.
    pub fn filtered(&self, keeps: impl Fn(usize, [Gate; 2]) -> bool, watch: &Watch) -> Result<Self> {
        let kept = |sum: usize| {
            self.products(sum).iter().filter({
                let keeps = &keeps;
                move |&&product| keeps(sum, product)
            })
        };
        let mut names = vec![Gate::ZERO; self.len()];
        names[self.root.index()] = Gate::ONE;
        for sum in self.sums().rev() {
            watch.tick(sum)?;
            if names[sum] == Gate::ONE {
                kept(sum).flatten().for_each(|factor| names[factor.index()] = Gate::ONE);
            }
        }
        names.iter_mut().zip(0..self.sums().start as u32).for_each(|(name, index)| *name = Gate(index));
        let mut new = Self::new(self.variables);
        for sum in self.sums() {
            if sum.is_multiple_of(4096) {
                watch.check()?;
                self.afford(new.bytes() + size_of_val(&names[..]), watch)?;
            }
            if names[sum] == Gate::ONE {
                names[sum] = new.sum(kept(sum).map(|product| product.map(|factor| names[factor.index()])));
            }
        }
        new.root = names[self.root.index()];
        Ok(new)
    }

    /// Walks 64 solutions down from the root at once. `choose` gets a sum and the solutions that pass it, as
    /// bits, and deals them out to its products.
    pub(super) fn descend(
        &self,
        lanes: u64,
        mut choose: impl FnMut(usize, u64, &mut Vec<([Gate; 2], u64)>),
    ) -> Vec<u64> {
        let (mut passing, mut active) = (vec![0u64; self.len()], vec![0u64; self.len().div_ceil(64)]);
        let (first, mut dealt) = (self.sums().start, vec![([self.root, Gate::ONE], lanes)]);
        let mut word = active.len() - 1;
        loop {
            for (product, lanes) in dealt.drain(..) {
                for factor in product.map(Gate::index) {
                    passing[factor] |= lanes;
                    active[factor / 64] |= u64::from(factor >= first) << (factor % 64);
                }
            }
            while word > 0 && active[word] == 0 {
                word -= 1;
            }
            let Some(bit) = active[word].checked_ilog2() else { break };
            active[word] ^= 1 << bit;
            let sum = 64 * word + bit as usize;
            match self.products(sum) {
                &[only] => dealt.push((only, passing[sum])),
                _ => choose(sum, passing[sum], &mut dealt),
            }
        }
        passing[2..first].iter().step_by(2).copied().collect()
    }
}
