//! The states after a layer, each with the value of all ways to it.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::branch::algebra::{Algebra, Value};
use crate::branch::problem::Quantifier;

/// A bit of a state. It belongs to one variable, or one digit of a sum, for as long as that is read.
pub type Slot = u32;

/// Takes a slot that is 0.
#[inline]
pub fn put(key: &mut [u64], slot: Slot, value: bool) {
    key[slot as usize / 64] |= u64::from(value) << (slot % 64);
}

pub struct States<V> {
    words: usize,
    keys: Vec<u64>,
    /// `None` only while a value is added to.
    values: Vec<Option<V>>,
    index: HashTable<u32>,
    /// The most that any value holds outside itself.
    heap_bytes: usize,
}

impl<V: Value> States<V> {
    pub fn new(slots: usize) -> Self {
        let words = slots.div_ceil(64).max(1);
        Self { words, keys: Vec::new(), values: Vec::new(), index: HashTable::new(), heap_bytes: 0 }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn words(&self) -> usize {
        self.words
    }

    pub fn bytes(&self) -> usize {
        self.len() * (8 * self.words + size_of::<Option<V>>() + self.heap_bytes)
            + self.index.allocation_size()
    }

    #[inline]
    pub fn key(&self, state: usize) -> &[u64] {
        &self.keys[state * self.words..][..self.words]
    }

    #[inline]
    pub fn bit(&self, state: usize, slot: Slot) -> bool {
        self.keys[state * self.words + slot as usize / 64] >> (slot % 64) & 1 == 1
    }

    pub fn value(&self, state: usize) -> &V {
        self.values[state].as_ref().expect("a state has a value")
    }

    /// Adds further ways to a state, and tells whether that is new.
    #[inline]
    pub fn add<A: Algebra<Value = V>>(&mut self, key: &[u64], value: V, algebra: &A) -> bool {
        let Self { words, keys, values, index, heap_bytes } = self;
        let (hash, words) = (FxBuildHasher.hash_one(key), *words);
        *heap_bytes = value.heap_bytes().max(*heap_bytes);
        let key_of = |state: &u32| &keys[*state as usize * words..][..words];
        if let Some(&state) = index.find(hash, |state| key_of(state) == key) {
            let sum = &mut values[state as usize];
            *sum = sum.take().map(|sum| algebra.join(sum, value, Quantifier::Count));
            return false;
        }
        index.insert_unique(hash, values.len() as u32, |state| FxBuildHasher.hash_one(key_of(state)));
        keys.extend_from_slice(key);
        values.push(Some(value));
        true
    }

    /// Adds all ways to the states of `other`.
    pub fn absorb<A: Algebra<Value = V>>(&mut self, other: Self, algebra: &A) {
        for (key, value) in other.keys.chunks(self.words).zip(other.values) {
            self.add(key, value.expect("a state has a value"), algebra);
        }
    }

    /// For when no state is added any more.
    pub fn without_index(self) -> Self {
        Self { index: HashTable::new(), ..self }
    }
}
