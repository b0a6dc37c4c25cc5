//! Numbers distinct items in the order in which they first appear.
//!
//! Unlike a general hash set it can forget its index while keeping its items, so that a large table is built
//! shard by shard with an index that stays in the cache.

use crate::allocator::in_large_pages;
use crate::kernel::advanced;

pub trait Item: PartialEq {
    /// Equal items give equal words.
    fn words(&self) -> impl Iterator<Item = u64>;
}

#[inline(always)]
fn hash(item: &impl Item) -> usize {
    let mixed = item.words().fold(0x243f_6a88_85a3_08d3, |state: u64, word| {
        let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    });
    (mixed.wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as usize
}

const EMPTY: u32 = u32::MAX;
/// The number of an item that is not there.
pub const ABSENT: u32 = EMPTY;
/// So many look-ups wait for memory together.
const BLOCK: usize = 256;
const CACHED_SLOTS: usize = 1 << 17;

pub struct Interner<T> {
    pub items: Vec<T>,
    /// Open addressing, at most half full.
    slots: Vec<u32>,
    /// The first item that the index knows.
    start: usize,
}

impl<T: Item> Interner<T> {
    pub fn with_capacity(items: usize) -> Self {
        Self { items: Vec::with_capacity(items), slots: vec![EMPTY; slots_for(items)], start: 0 }
    }

    /// Needs a [`Self::restart`] before it can intern.
    pub fn unindexed(capacity: usize) -> Self {
        Self { items: in_large_pages(Vec::with_capacity(capacity)), slots: Vec::new(), start: 0 }
    }

    /// Adds an item that the caller knows to be new, and will not look for.
    #[inline(always)]
    pub fn push(&mut self, item: T) -> u32 {
        let number = self.items.len();
        assert!(number < EMPTY as usize, "items are numbered in 32 bits");
        self.items.push(item);
        number as u32
    }

    /// Forgets the items so far, which the caller knows cannot come again.
    pub fn restart(&mut self, expected: usize) {
        self.start = self.items.len();
        self.empty_slots(slots_for(expected));
    }

    fn empty_slots(&mut self, slots: usize) {
        if slots > self.slots.capacity() {
            self.slots = in_large_pages(Vec::with_capacity(slots));
        }
        self.slots.clear();
        self.slots.resize(slots, EMPTY);
    }

    /// The number of items since the last restart.
    fn indexed(&self) -> usize {
        self.items.len() - self.start
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.items[..]) + size_of_val(&self.slots[..])
    }

    #[inline(always)]
    fn search(&self, item: &T) -> Result<u32, usize> {
        let mask = self.slots.len() - 1;
        let mut slot = hash(item);
        loop {
            slot &= mask;
            match self.slots[slot] {
                EMPTY => return Err(slot),
                number if self.items[number as usize] == *item => return Ok(number),
                _ => slot = slot.wrapping_add(1),
            }
        }
    }

    #[inline(always)]
    pub fn find(&self, item: &T) -> Option<u32> {
        self.search(item).ok()
    }

    #[inline(always)]
    pub fn intern(&mut self, item: T) -> u32 {
        let slot = match self.search(&item) {
            Ok(number) => return number,
            Err(slot) => slot,
        };
        let number = self.push(item);
        self.slots[slot] = number;
        if 2 * self.indexed() > self.slots.len() {
            self.rebuild(self.slots.len() * if self.slots.len() < 1 << 16 { 4 } else { 2 });
        }
        number
    }

    /// The item's number if it lies in its first slot. Has no branch, so that many look-ups can overlap.
    #[inline(always)]
    pub fn peek(&self, item: &T) -> (u32, bool) {
        // An empty list wraps to a position that the index refuses.
        let number = self.slots[hash(item) & self.slots.len().wrapping_sub(1)];
        let known = &self.items[(number as usize).min(self.items.len().wrapping_sub(1))];
        (number, (number != EMPTY) & (known == item))
    }

    /// Whether [`Self::peek`] pays after so many look-ups, because most find their item.
    pub fn is_peekable(&mut self, lookups: usize) -> bool {
        let repeats = lookups >= 3 * self.items.len().max(64);
        // Collisions are made rare, while the index still fits the cache.
        if repeats && 8 * self.indexed() > self.slots.len() && self.slots.len() < CACHED_SLOTS {
            self.rebuild(4 * self.slots.len());
        }
        repeats
    }

    /// Whether most look-ups find all that they read in the cache.
    pub fn is_cached(&self) -> bool {
        self.indexed() <= CACHED_SLOTS / 4
    }

    /// The number of each item, or [`ABSENT`]. All take each step in a short loop of its own, so that they wait for
    /// memory together and not one after the other.
    pub fn find_all(&self, items: &[T], numbers: &mut [u32]) {
        let (Some(last), mask) = (self.items.len().checked_sub(1), self.slots.len() - 1) else {
            return numbers.fill(ABSENT);
        };
        // For each item that is still looked for: its place in the block, its next slot, and whether that has another.
        let (mut places, mut slots, mut collides) = ([0u8; BLOCK], [0u32; BLOCK], [false; BLOCK]);
        for (items, numbers) in items.chunks(BLOCK).zip(numbers.chunks_mut(BLOCK)) {
            let mut open = items.len();
            for (place, item) in items.iter().enumerate() {
                (places[place], slots[place]) = (place as u8, hash(item) as u32);
            }
            while open > 0 {
                for (&place, &slot) in places.iter().zip(&slots).take(open) {
                    numbers[usize::from(place)] = self.slots[slot as usize & mask];
                }
                for (&place, collides) in places.iter().zip(&mut collides).take(open) {
                    let (item, number) = (&items[usize::from(place)], numbers[usize::from(place)]);
                    *collides = (number != EMPTY) & (self.items[(number as usize).min(last)] != *item);
                }
                for index in 0..std::mem::take(&mut open) {
                    (places[open], slots[open]) = (places[index], slots[index].wrapping_add(1));
                    open = advanced(open, collides[index]);
                }
            }
        }
    }

    /// As [`Self::intern`] on each item in turn.
    pub fn intern_all(&mut self, items: &[T], numbers: &mut [u32])
    where
        T: Copy,
    {
        for (items, numbers) in items.chunks(BLOCK).zip(numbers.chunks_mut(BLOCK)) {
            self.find_all(items, numbers);
            for (number, &item) in numbers.iter_mut().zip(items).filter(|(number, _)| **number == ABSENT) {
                *number = self.intern(item);
            }
        }
    }

    /// Indexes items that were pushed, which must be distinct.
    pub fn index_all(&mut self) {
        self.rebuild(2 * slots_for(self.indexed()));
    }

    pub fn drop_index(&mut self) {
        self.slots = Vec::new();
    }

    #[cold]
    fn rebuild(&mut self, slots: usize) {
        self.empty_slots(slots);
        let mut firsts = [0; BLOCK];
        for (items, start) in self.items[self.start..].chunks(BLOCK).zip((self.start..).step_by(BLOCK)) {
            firsts.iter_mut().zip(items).for_each(|(first, item)| *first = hash(item) & (slots - 1));
            let firsts = &firsts[..items.len()];
            // As in `find_all`, the slots are fetched together.
            std::hint::black_box(firsts.iter().fold(0, |all, &slot| all ^ self.slots[slot]));
            for (mut slot, number) in firsts.iter().copied().zip(start..) {
                while self.slots[slot] != EMPTY {
                    slot = (slot + 1) & (slots - 1);
                }
                self.slots[slot] = number as u32;
            }
        }
    }
}

fn slots_for(items: usize) -> usize {
    (2 * items).next_power_of_two().max(4)
}

#[cfg(test)]
mod tests {
    use super::super::key::Key;
    use super::*;

    #[test]
    fn numbers_follow_first_appearance_through_growth_and_restarts() {
        let (key, mut interner) =
            (|number: u32| Key([u64::from(number) << 40, 7]), Interner::with_capacity(0));
        for number in 0..70_000 {
            assert_eq!(
                (interner.intern(key(number)), interner.intern(key(number / 2))),
                (number, number / 2)
            );
        }
        let peeks = (0..140_000).map(|number| (number, interner.peek(&key(number))));
        let hits: Vec<_> = peeks.filter(|(_, (_, is_found))| *is_found).collect();
        assert!(hits.len() > 35_000 && hits.iter().all(|(number, (found, _))| number == found));

        // Known items, new ones, and new ones that come again.
        let wanted = Vec::from_iter((0..3000).map(|step| key(69_000 + step * 7 % 2000)));
        let (mut one_by_one, mut numbers) = (Interner::with_capacity(0), vec![0; wanted.len()]);
        interner.items.iter().for_each(|&item| _ = one_by_one.intern(item));
        interner.find_all(&wanted, &mut numbers);
        assert!(wanted.iter().map(|item| one_by_one.find(item).unwrap_or(ABSENT)).eq(numbers.clone()));
        interner.intern_all(&wanted, &mut numbers);
        assert!(wanted.iter().map(|&item| one_by_one.intern(item)).eq(numbers));

        interner.restart(0);
        assert_eq!((interner.find(&key(5)), interner.intern(key(70_000))), (None, 71_000));
    }
}
