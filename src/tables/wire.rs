//! Tables as bytes: words in little-endian order, and small values in postcard's format.
//!
//! Bytes are read only after their checksum has passed, so too few of them are a fault of this program.

use serde::Serialize;
use serde::de::DeserializeOwned;

pub fn put_words(out: &mut Vec<u8>, words: &[u64]) {
    words.iter().for_each(|word| out.extend_from_slice(&word.to_le_bytes()));
}

/// The first `used` words of some `rows` of a flat table with `stride` words a row.
pub fn put_rows(out: &mut Vec<u8>, table: &[u64], stride: usize, used: usize, rows: &[u32]) {
    if used == 0 {
        return;
    }
    let start = out.len();
    out.resize(start + 8 * used * rows.len(), 0);
    for (target, &row) in out[start..].as_chunks_mut::<8>().0.chunks_exact_mut(used).zip(rows) {
        let words = &table[row as usize * stride..][..used];
        target.iter_mut().zip(words).for_each(|(bytes, word)| *bytes = word.to_le_bytes());
    }
}

pub fn put(out: &mut Vec<u8>, value: &impl Serialize) {
    *out = postcard::to_extend(value, std::mem::take(out)).expect("every list has a known length");
}

/// The bytes that are still to be read.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn bytes(&mut self, count: usize) -> &'a [u8] {
        self.0.split_off(..count).expect("a piece holds all that was written")
    }

    pub fn words(&mut self, count: usize) -> impl ExactSizeIterator<Item = u64> + use<'a> {
        self.bytes(8 * count).as_chunks::<8>().0.iter().map(|&bytes| u64::from_le_bytes(bytes))
    }

    /// `count` words, and zeros after them.
    pub fn array<const N: usize>(&mut self, count: usize) -> [u64; N] {
        let mut words = self.words(count);
        std::array::from_fn(|_| words.next().unwrap_or(0))
    }

    pub fn value<T: DeserializeOwned>(&mut self) -> T {
        let (value, rest) = postcard::take_from_bytes(self.0).expect("a piece is read as it was written");
        self.0 = rest;
        value
    }
}
