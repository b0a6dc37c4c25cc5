//! Boolean functions of a cycle's members, as the general families use them.

use super::pool::Slot;
use crate::tables::wire::Reader;

/// A function's number in its store. Stored functions are equal exactly if their numbers are.
pub type Function = u32;

pub const FALSE: Function = 0;
pub const TRUE: Function = 1;

/// The slots that index the bits of one word.
pub const WORD_SLOTS: Slot = 6;
/// For each of them, the bits where it is true.
pub const POINTS: [u64; WORD_SLOTS as usize] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    And,
    Or,
    AndNot,
}

impl Operation {
    #[inline(always)]
    pub fn on_words(self, left: u64, right: u64) -> u64 {
        match self {
            Self::And => left & right,
            Self::Or => left | right,
            Self::AndNot => left & !right,
        }
    }

    /// The result, if the numbers alone tell it.
    #[inline(always)]
    pub fn shortcut(self, left: Function, right: Function) -> Option<Function> {
        use Operation::{And, AndNot, Or};
        match (self, left, right) {
            (And | AndNot, FALSE, _) | (Or, TRUE, _) | (And, _, TRUE) | (Or | AndNot, _, FALSE) => Some(left),
            (And, TRUE, _) | (Or, FALSE, _) | (And, _, FALSE) | (Or, _, TRUE) => Some(right),
            (AndNot, _, TRUE) => Some(FALSE),
            _ if left == right => Some(if self == AndNot { FALSE } else { left }),
            _ => None,
        }
    }
}

/// Forgets one of the slots within a word.
#[inline(always)]
pub fn exists_in_word(word: u64, slot: Slot) -> u64 {
    let (points, distance) = (POINTS[usize::from(slot)], 1 << slot);
    let either = (word & points) >> distance | word & !points;
    either | either << distance
}

/// A store of functions. Operations take and give drafts, which last until [`Self::drop_drafts`]; families
/// hold stored functions. A draft that is always false is [`FALSE`].
pub trait Functions: Send + Sync + 'static {
    /// An empty store for the join of a table that has this one.
    fn for_parent(&self) -> Self;
    /// A draft of a function that `other` has stored. `copies` is for the store to remember what it took from `other`.
    fn import(&mut self, other: &Self, copies: &mut Vec<Function>, function: Function) -> Function;
    fn literal(&mut self, slot: Slot, inside: bool) -> Function;
    fn apply(&mut self, operation: Operation, left: Function, right: Function) -> Function;
    fn exists(&mut self, function: Function, slot: Slot) -> Function;
    /// The value at the point where `slot` alone is true.
    fn holds_alone(&self, function: Function, slot: Slot) -> bool;
    /// The same for a stored function.
    fn stored_holds_alone(&self, function: Function, slot: Slot) -> bool;
    /// Writes some stored functions.
    fn write(&self, functions: &[Function], out: &mut Vec<u8>);
    /// Stores the `count` functions that [`Self::write`] wrote. No draft outlasts that.
    fn read(&mut self, input: &mut Reader<'_>, count: usize) -> Vec<Function>;
    /// Whether a stored function implies the disjunction of some others. May miss that it does.
    fn implies(&self, function: Function, others: impl Iterator<Item = Function> + Clone) -> bool;
    fn store(&mut self, function: Function) -> Function;
    fn drop_drafts(&mut self);
    /// Frees all but the stored functions, which can then only be read.
    fn freeze(&mut self);
    /// A measure of the work so far, in pairs of rows.
    fn work(&self) -> u64;
    fn bytes(&self) -> usize;
}

#[cfg(test)]
mod tests {
    use super::super::diagram::Diagram;
    use super::super::truth_table::TruthTables;
    use super::*;
    use crate::testing::grounded::dice::Dice;

    /// Builds random functions of `slots`, beside lists of their values at each point.
    fn follow_plain_tables(mut store: impl Functions, slots: [Slot; 5]) {
        let (mut dice, points) = (Dice::new(slots[4].into()), 0..1usize << slots.len());
        let mut known: Vec<(Function, Vec<bool>)> = Vec::new();
        for (bit, &slot) in slots.iter().enumerate() {
            known.push((
                store.literal(slot, true),
                points.clone().map(|point| point >> bit & 1 == 1).collect(),
            ));
        }
        let mut numbers = std::collections::BTreeMap::new();
        for _ in 0..600 {
            let ((left, a), (right, b)) = (dice.pick(&known), dice.pick(&known));
            let bit = dice.below(slots.len());
            let (function, value): (_, &dyn Fn(usize) -> bool) = match dice.below(5) {
                0 => (store.apply(Operation::And, left, right), &|point| a[point] && b[point]),
                1 | 2 => (store.apply(Operation::Or, left, right), &|point| a[point] || b[point]),
                3 => (store.apply(Operation::AndNot, left, right), &|point| a[point] && !b[point]),
                _ => (store.exists(left, slots[bit]), &|point| a[point] || a[point ^ 1 << bit]),
            };
            let values: Vec<bool> = points.clone().map(value).collect();
            assert_eq!(store.holds_alone(function, slots[bit]), values[1 << bit]);
            assert_eq!(function == FALSE, !values.contains(&true));
            if function != FALSE {
                let number = store.store(function);
                assert_eq!(
                    *numbers.entry(values.clone()).or_insert(number),
                    number,
                    "equal functions have one number"
                );
                known.push((function, values));
            }
        }
        let distinct = std::collections::BTreeSet::from_iter(numbers.values());
        assert!(distinct.len() == numbers.len() && numbers.len() > 50, "other functions have other numbers");
    }

    #[test]
    fn truth_tables_follow_plain_tables() {
        follow_plain_tables(TruthTables::new(5, 0), [0, 1, 2, 3, 4]);
        follow_plain_tables(TruthTables::new(13, 0), [0, 5, 6, 7, 12]);
    }

    #[test]
    fn diagrams_follow_plain_tables() {
        follow_plain_tables(Diagram::new(0), [0, 5, 6, 7, 12]);
        follow_plain_tables(Diagram::new(0), [3, 32, 64, 1088, 4095]);
    }
}
