//! The batch of pairs that a thread is working on.

use super::key::Key;
use super::partition::Batch;
use crate::kernel::advanced;
use crate::tables::column::Edge;

pub const BATCH: usize = 512;
/// Partners are tested this many at a time.
pub const CHUNK: usize = 32;

/// What a thread keeps from one node to the next.
pub struct Scratch<const W: usize> {
    pub keys: Vec<Key<W>>,
    pub edges: Vec<Edge>,
    pub partitions: Batch,
    /// An array table: for each key, one more than its row. All 0 between shards.
    pub array: Vec<u32>,
    /// Work that the meter does not know of yet.
    pub unreported: u64,
}

impl<const W: usize> Scratch<W> {
    pub fn new(array: Vec<u32>) -> Self {
        Self {
            keys: vec![Key::ZERO; BATCH + CHUNK],
            edges: vec![Edge::default(); BATCH + CHUNK],
            partitions: Batch::default(),
            array,
            unreported: 0,
        }
    }

    /// Keeps those of the first `len` pairs for which `pass` says so. It may change their keys.
    #[inline(always)]
    pub fn filter(&mut self, len: usize, mut pass: impl FnMut(&mut Key<W>, Edge) -> bool) -> usize {
        let (keys, edges) = (&mut self.keys[..len], &mut self.edges[..len]);
        let mut kept = 0;
        for index in 0..len {
            let (mut key, edge) = (keys[index], edges[index]);
            let passes = pass(&mut key, edge);
            (keys[kept], edges[kept]) = (key, edge);
            kept = advanced(kept, passes);
        }
        kept
    }
}
