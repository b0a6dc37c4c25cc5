//! A partition of the root and the members in a bag, packed into `N` words of lanes with `B` bits.
//!
//! Lane 0 is the root's, and each lane holds the lowest lane of its block, which is the block's label. Nothing
//! here branches on a row, so loops over rows become vector instructions.

use crate::tables::join::key::Key;

#[derive(Clone, Copy, PartialEq)]
pub struct Blocks<const N: usize, const B: u64> {
    pub labels: [u64; N],
    /// A bit at the label of each block that must reach the root.
    pub needs: u64,
}

impl<const N: usize, const B: u64> Blocks<N, B> {
    pub const LANES: u64 = 64 / B;
    const LANE: u64 = (1 << B) - 1;
    const ONES: u64 = (u64::MAX >> (64 % B)) / Self::LANE;
    const TOPS: u64 = Self::ONES << (B - 1);
    /// Each lane alone in its block.
    pub const SINGLETONS: [u64; N] = {
        let (mut words, mut lane) = ([0; N], 0);
        while lane < N as u64 * Self::LANES {
            words[(lane / Self::LANES) as usize] |= lane << (lane % Self::LANES * B);
            lane += 1;
        }
        words
    };

    /// Keys hold the difference to the singletons, so that the lanes of absent members are 0.
    #[inline(always)]
    pub fn toggled(labels: [u64; N]) -> [u64; N] {
        (Key(labels) ^ Key(Self::SINGLETONS)).0
    }

    /// Where a lane lies in a word, and its mask there, which is 0 if it lies in another.
    #[inline(always)]
    fn position(lane: u64, word: usize) -> (u64, u64) {
        // A lane is below 64. An overflow check here would keep loops over rows from becoming vector instructions.
        let shift = lane.wrapping_mul(B).wrapping_sub(word as u64 * Self::LANES * B);
        (shift % 64, if N == 1 || shift < Self::LANES * B { Self::LANE } else { 0 })
    }

    #[inline(always)]
    pub fn label(&self, lane: u64) -> u64 {
        let mut label = 0;
        for word in 0..N {
            let (shift, mask) = Self::position(lane, word);
            label |= self.labels[word] >> shift & mask;
        }
        label
    }

    #[inline(always)]
    fn set(&mut self, lane: u64, label: u64) {
        for word in 0..N {
            let (shift, mask) = Self::position(lane, word);
            self.labels[word] = self.labels[word] & !(mask << shift) | (label & mask) << shift;
        }
    }

    /// A 1 in each lane of the word that holds `label`.
    #[inline(always)]
    fn lanes_with(word: u64, label: u64) -> u64 {
        let (difference, low) = (word ^ label.wrapping_mul(Self::ONES), Self::TOPS - Self::ONES);
        (!((difference & low).wrapping_add(low) | difference) & Self::TOPS) >> (B - 1)
    }

    #[inline(always)]
    fn relabel(&mut self, from: u64, to: u64) {
        for word in 0..N {
            self.labels[word] ^= Self::lanes_with(self.labels[word], from).wrapping_mul(from ^ to);
        }
        let need = self.needs >> (from % 64) & 1;
        self.needs = self.needs ^ need << (from % 64) | need << (to % 64);
    }

    #[inline(always)]
    pub fn take_if(&mut self, condition: bool, other: Self) {
        let mask = u64::from(condition).wrapping_neg();
        self.labels = (Key(self.labels) ^ (Key(self.labels) ^ Key(other.labels)) & Key([mask; N])).0;
        self.needs ^= (self.needs ^ other.needs) & mask;
    }

    /// Makes the block of `lane` need the root, if `need` is 1.
    #[inline(always)]
    pub fn require(&mut self, lane: u64, need: u64) {
        self.needs |= need << (self.label(lane) % 64);
    }

    /// Tells whether that closes a cycle: the lanes differ, and were in one block already.
    #[inline(always)]
    pub fn link(&mut self, first: u64, second: u64) -> bool {
        let (a, b) = (self.label(first), self.label(second));
        self.relabel(a.max(b), a.min(b));
        (a == b) & (first != second)
    }

    /// The lowest lane with `label` other than the root's own, or 0 if there is none.
    #[inline(always)]
    pub fn lowest_member(&self, label: u64) -> u64 {
        let mut member = 0;
        for word in 0..N {
            let lanes = Self::lanes_with(self.labels[word], label) & !u64::from(word == 0);
            let lowest = Self::SINGLETONS[word] & (lanes & lanes.wrapping_neg()).wrapping_mul(Self::LANE);
            let number = lowest.wrapping_mul(Self::ONES) >> ((Self::LANES - 1) * B) & Self::LANE;
            member = if member == 0 { number } else { member };
        }
        member
    }

    /// Takes a member out of its block and gives it `label`. Tells whether that ends a block in need.
    #[inline(always)]
    pub fn remove(&mut self, lane: u64, label: u64) -> bool {
        let is_label = self.label(lane) == lane;
        self.set(lane, 0);
        let heir = self.lowest_member(lane);
        let is_lost = is_label & (heir == 0) & (self.needs >> (lane % 64) & 1 == 1);
        self.relabel(lane, heir);
        self.set(lane, label);
        is_lost
    }

    /// Makes the root's members a block of their own, which gets the root's bit in `needs`.
    #[inline(always)]
    pub fn drop_root(&mut self) {
        self.relabel(0, self.lowest_member(0));
        self.set(0, 0);
    }

    /// For when no link to the root is still to come. Tells whether a block in need is then cut off.
    ///
    /// Keeps the count: the root's block and those in need must become one, whichever of them is called the root's.
    /// So the lowest is. If the root's block has no member, any later need fails, whatever the blocks are.
    #[inline(always)]
    pub fn settle_root(&mut self) -> bool {
        let (rooted, needs) = (self.lowest_member(0), self.needs & !1);
        let (needy, mut swapped) = (u64::from(needs.trailing_zeros()), *self);
        swapped.drop_root();
        swapped.relabel(needy % 64, 0);
        swapped.needs |= 1 << (rooted % 64);
        self.take_if(needy < rooted, swapped);
        self.take_if(rooted == 0, Self { labels: Self::SINGLETONS, needs: 0 });
        (rooted == 0) & (needs != 0)
    }

    /// For when no terminal is still to come. Keeps the count: without a block in need, every completion will do.
    #[inline(always)]
    pub fn settle_terminals(&mut self) {
        self.take_if(self.needs & !1 == 0, Self { labels: Self::SINGLETONS, needs: 0 });
    }
}

/// Calls a function with the `N` and `B` of a cycle's [`Blocks`].
macro_rules! with_blocks {
    ($cycle:expr, $function:ident($($argument:expr),*)) => {
        match $cycle.words {
            1 => $function::<1, 4>($($argument),*),
            2 => $function::<2, 5>($($argument),*),
            _ => $function::<6, 6>($($argument),*),
        }
    };
}

pub(super) use with_blocks;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::grounded::dice::Dice;

    /// Links, requires and removes random lanes, beside a list with the lowest lane of each lane's block.
    fn follows_a_plain_partition<const N: usize, const B: u64>() {
        let (lanes, mut dice) = (N * Blocks::<N, B>::LANES as usize, Dice::new(B));
        for _ in 0..200 {
            let mut blocks = Blocks::<N, B> { labels: Blocks::<N, B>::SINGLETONS, needs: 0 };
            let (mut labels, mut needs) = (Vec::from_iter(0..lanes), vec![false; lanes]);
            for _ in 0..2 * lanes {
                let (lane, other) = (1 + dice.below(lanes - 1), dice.below(lanes));
                let (label, other_label) = (labels[lane], labels[other]);
                let mut relabel = |labels: &mut [usize], from: usize, to: usize| {
                    labels.iter_mut().filter(|label| **label == from).for_each(|label| *label = to);
                    needs[to] |= std::mem::take(&mut needs[from]);
                };
                match dice.below(4) {
                    0 => {
                        blocks.require(lane as u64, 1);
                        needs[label] = true;
                    }
                    1 => {
                        labels[lane] = usize::MAX;
                        let heir = labels.iter().position(|&other| other == label);
                        heir.inspect(|&heir| relabel(&mut labels, label, heir));
                        labels[lane] = lane;
                        let is_lost = heir.is_none() && needs[lane];
                        assert_eq!(blocks.remove(lane as u64, lane as u64), is_lost);
                        if is_lost {
                            break;
                        }
                    }
                    _ => {
                        assert_eq!(
                            blocks.link(lane as u64, other as u64),
                            label == other_label && lane != other
                        );
                        relabel(&mut labels, label.max(other_label), label.min(other_label));
                    }
                }
                assert!((0..lanes).all(|lane| blocks.label(lane as u64) == labels[lane] as u64));
                assert!((1..lanes).all(|lane| (blocks.needs >> lane & 1 == 1) == needs[lane]));
            }
        }
    }

    #[test]
    fn blocks_of_every_size_follow_a_plain_partition() {
        follows_a_plain_partition::<1, 4>();
        follows_a_plain_partition::<2, 5>();
        follows_a_plain_partition::<6, 6>();
    }
}
