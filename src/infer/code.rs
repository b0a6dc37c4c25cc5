//! One of k values as a binary number.
//!
//! With an atom for each value, a table that lacks the constraint "exactly one" has 2^k rows. With bits it has
//! fewer than 2k, whatever it lacks.

use smallvec::SmallVec;

use crate::program::{Atom, Literal};

pub type Conjunction = SmallVec<[Literal; 8]>;

#[derive(Clone, Debug)]
pub struct Code {
    /// The highest first.
    pub bits: Vec<Atom>,
    pub values: usize,
}

impl Code {
    pub fn new(values: usize, new_bit: impl FnMut() -> Atom) -> Self {
        let bits = std::iter::repeat_with(new_bit).take(values.next_power_of_two().ilog2() as usize);
        Self { bits: bits.collect(), values }
    }

    /// Each bit with its place value.
    pub fn places(&self) -> impl Iterator<Item = (Atom, usize)> {
        self.bits.iter().enumerate().map(|(index, &bit)| (bit, 1 << (self.bits.len() - 1 - index)))
    }

    /// Whether some value agrees with `value` above `place`, and has that bit set.
    pub fn can_set(&self, value: usize, place: usize) -> bool {
        value & !(place - 1) | place < self.values
    }

    /// What says `value`. Bits that [`Self::excess`] clears are left out, so the conjunctions of all values
    /// are the paths of a full decision tree.
    pub fn literals(&self, value: usize) -> impl Iterator<Item = Literal> {
        let open = self.places().filter(move |&(_, place)| self.can_set(value, place));
        open.map(move |(bit, place)| bit.positive().signed(value & place != 0))
    }

    /// The conjunctions that cover the numbers which are no value.
    pub fn excess(&self) -> impl Iterator<Item = Conjunction> {
        let last = self.values - 1;
        self.places().filter(move |&(_, place)| last & place == 0).map(move |(bit, place)| {
            let above = self.places().filter(|&(_, higher)| higher > place && last & higher != 0);
            above.map(|pair| pair.0).chain([bit]).map(Atom::positive).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::definition::holds;

    #[test]
    fn each_value_has_exactly_one_number() {
        for values in 1..40 {
            let mut atoms = (0..).map(Atom);
            let code = Code::new(values, || atoms.next().unwrap());
            let mut found = Vec::new();
            for set in 0..1u32 << code.bits.len() {
                let said =
                    Vec::from_iter((0..values).filter(|&value| code.literals(value).all(|l| holds(l, set))));
                assert_eq!(said.len(), 1);
                if !code.excess().any(|all| all.iter().all(|&literal| holds(literal, set))) {
                    found.push(said[0]);
                }
            }
            found.sort_unstable();
            assert!(found.into_iter().eq(0..values));
        }
    }
}
