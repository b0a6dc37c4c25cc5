//! Numbers distinct items in the order in which they first appear.
//!
//! Unlike a general hash set it can forget its index while keeping its items, so that a large table is built
//! shard by shard with an index that stays in the cache.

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
        Self { items: Vec::with_capacity(capacity), slots: Vec::new(), start: 0 }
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
        self.slots.clear();
        self.slots.resize(slots_for(expected), EMPTY);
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

    /// Whether [`Self::peek`] pays after so many look-ups: most find their item, or each waits for memory.
    pub fn is_peekable(&mut self, lookups: usize) -> bool {
        let repeats = lookups >= 3 * self.items.len().max(64);
        // Collisions are made rare, while the index still fits the cache.
        if repeats && 8 * self.indexed() > self.slots.len() && self.slots.len() < CACHED_SLOTS {
            self.rebuild(4 * self.slots.len());
        }
        repeats || self.indexed() > CACHED_SLOTS / 4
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
        self.slots.clear();
        self.slots.resize(slots, EMPTY);
        for (number, item) in self.items.iter().enumerate().skip(self.start) {
            let mut slot = hash(item) & (slots - 1);
            while self.slots[slot] != EMPTY {
                slot = (slot + 1) & (slots - 1);
            }
            self.slots[slot] = number as u32;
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

        interner.restart(0);
        assert_eq!((interner.find(&key(5)), interner.intern(key(70_000))), (None, 70_000));
    }
}
