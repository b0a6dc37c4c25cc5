//! A row's key: the states of all vertices of a bag, packed into `W` words.
//!
//! A vertex keeps its place from the leaves up to the node that forgets it, so keys of different tables
//! combine with plain bit operations. Unused bits are 0.

use std::ops::{BitAnd, BitOr, BitOrAssign, BitXor, Not};

use super::interner::Item;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key<const W: usize>(pub [u64; W]);

/// The number of a key's bit. A field never crosses from one word into the next.
pub type Place = u16;

impl<const W: usize> Key<W> {
    pub const ZERO: Self = Self([0; W]);

    #[inline(always)]
    fn word(place: Place) -> usize {
        if W == 1 { 0 } else { usize::from(place / 64) }
    }

    /// A key that holds only `value`, at `place`.
    #[inline(always)]
    pub fn with(place: Place, value: u64) -> Self {
        let mut key = Self::ZERO;
        key.put(place, value);
        key
    }

    pub fn mask(place: Place, bits: u32) -> Self {
        Self::with(place, u64::MAX >> (64 - bits))
    }

    /// Writes into a field that is 0.
    #[inline(always)]
    pub fn put(&mut self, place: Place, value: u64) {
        self.0[Self::word(place)] |= value << (place % 64);
    }

    /// The field at `place`, with whatever follows it in the higher bits.
    #[inline(always)]
    pub fn from(&self, place: Place) -> u64 {
        self.0[Self::word(place)] >> (place % 64)
    }

    #[inline(always)]
    pub fn is_zero(self) -> bool {
        self.0.iter().fold(0, |all, word| all | word) == 0
    }
}

/// A test of some bits of a key.
#[derive(Clone, Copy, PartialEq)]
pub struct Pattern<const W: usize> {
    pub mask: Key<W>,
    pub value: Key<W>,
}

impl<const W: usize> Pattern<W> {
    #[inline(always)]
    pub fn matches(&self, key: Key<W>) -> bool {
        ((key & self.mask) ^ self.value).is_zero()
    }
}

impl<const W: usize> Item for Key<W> {
    #[inline(always)]
    fn words(&self) -> impl Iterator<Item = u64> {
        self.0.into_iter()
    }
}

macro_rules! word_by_word {
    ($($name:ident $method:ident),*) => {$(
        impl<const W: usize> $name for Key<W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let mut words = self.0;
                for word in 0..W {
                    words[word] = words[word].$method(other.0[word]);
                }
                Self(words)
            }
        }
    )*};
}

word_by_word!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl<const W: usize> BitOrAssign for Key<W> {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl<const W: usize> Not for Key<W> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self([u64::MAX; W])
    }
}
