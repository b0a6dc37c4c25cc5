//! Fingerprints of 128 bits. That of a formula is the sum of those of its parts, so it follows each change.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use rustc_hash::FxHashMap;

use super::graph::Graph;
use crate::branch::constraints::Constraints;
use crate::program::Literal;

pub type Fingerprint = u128;

/// A permutation that hides all sums: four rounds of a Feistel network.
#[inline]
pub fn mix(value: Fingerprint) -> Fingerprint {
    let fold = |word: u64, factor: u64| {
        let product = u128::from(word ^ factor.rotate_left(32)) * u128::from(factor);
        (product >> 64) as u64 ^ product as u64
    };
    let (mut low, mut high) = (value as u64, (value >> 64) as u64);
    high ^= fold(low, 0x9e37_79b9_7f4a_7c15);
    low ^= fold(high, 0xbf58_476d_1ce4_e5b9);
    high ^= fold(low, 0x94d0_49bb_1331_11eb);
    low ^= fold(high, 0xd6e8_feb8_6659_fd93);
    u128::from(high) << 64 | u128::from(low)
}

pub struct Fingerprints {
    literals: Vec<Fingerprint>,
    pub nodes: Vec<Fingerprint>,
    /// For each long clause, whether shortening may make it equal to another one.
    pub may_repeat: Vec<bool>,
}

impl Fingerprints {
    /// Another `seed` gives other keys, so a second count does not repeat a collision of the first.
    pub fn new(constraints: &Constraints, graph: &Graph, seed: u64) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut draw = |count: usize| {
            (0..count).map(|_| u128::from(random.next_u64()) << 64 | u128::from(random.next_u64())).collect()
        };
        Self {
            literals: draw(2 * constraints.variables),
            nodes: draw(graph.len()),
            may_repeat: may_repeat(constraints),
        }
    }

    #[inline]
    pub fn of(&self, literal: Literal) -> Fingerprint {
        self.literals[literal.index()]
    }
}

/// Two clauses can only come to say the same if they share two literals. A wrong guess costs a cache hit.
fn may_repeat(constraints: &Constraints) -> Vec<bool> {
    const LONG: usize = 6;
    let mut repeats = vec![false; constraints.clauses.len()];
    let mut firsts = FxHashMap::default();
    for (index, clause) in constraints.clauses.iter().enumerate() {
        if clause.len() > LONG || firsts.len() > 1 << 20 {
            repeats[index] = true;
            continue;
        }
        for (position, &a) in clause.iter().enumerate() {
            for &b in &clause[..position] {
                let first = *firsts.entry((a, b)).or_insert(index as u32) as usize;
                if first != index {
                    (repeats[first], repeats[index]) = (true, true);
                }
            }
        }
    }
    repeats
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::Atom;

    fn with_clauses(clauses: &[&[u32]]) -> Constraints {
        let mut constraints = Constraints::with_variables(10);
        for clause in clauses {
            constraints.add_clause(&Vec::from_iter(clause.iter().map(|&variable| Atom(variable).positive())));
        }
        constraints
    }

    #[test]
    fn the_seed_decides_every_key() {
        let constraints = with_clauses(&[&[0, 1, 2]]);
        let keys = |seed| {
            let Fingerprints { literals, nodes, .. } =
                Fingerprints::new(&constraints, &Graph::new(&constraints), seed);
            [literals, nodes].concat()
        };
        assert_eq!(keys(1), keys(1));
        assert!(keys(1).iter().all(|key| !keys(2).contains(key)));
    }

    /// Keys add up, so without mixing `{a, b}, {c, d}` would be `{a, c}, {b, d}`.
    #[test]
    fn mixing_tells_the_same_literals_in_other_clauses_apart() {
        let [a, b, c, d] = [3, 5, 11, 17];
        assert_ne!(mix(a + b).wrapping_add(mix(c + d)), mix(a + c).wrapping_add(mix(b + d)));
    }

    #[test]
    fn clauses_that_share_two_literals_may_repeat() {
        let constraints = with_clauses(&[&[0, 1, 2], &[2, 3, 4], &[0, 1, 5], &[4, 6, 7]]);
        assert_eq!(may_repeat(&constraints), [true, false, true, false]);
    }
}
