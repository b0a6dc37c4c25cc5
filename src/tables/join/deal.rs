//! Deals the rows of a table into buckets, as *pieces* of bytes that [`super::gather`] reads.
//!
//! A piece is its length, its checksum and its body. The checksum is seeded by the plan and the node, so that a
//! piece of another table fails it.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use super::context::Context;
use super::key::{Key, Place};
use super::layout::FAMILY_BITS;
use super::meter::Abort;
use super::partition;
use super::table::Table;
use crate::lists::Lists;
use crate::tables::network::{Kind, Vertex};
use crate::tables::wire::{put, put_words};

/// The length and the checksum.
pub const FRAME_BYTES: usize = 16;
/// The partitions of so many rows are unpacked at a time.
const BLOCK: usize = 1024;

/// How a table is dealt: by a hash of the states of some vertices.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Deal {
    pub vertices: Vec<Vertex>,
    /// Those of the vertices whose bit is inverted first, to meet the rows of another table that have the opposite.
    pub inverted: Vec<Vertex>,
    pub buckets: usize,
}

/// At most one piece for each bucket, end to end.
#[derive(Default)]
pub struct Dealt {
    pub bytes: Vec<u8>,
    /// Bucket `i` has the bytes from `bounds[i]` to `bounds[i + 1]`.
    pub bounds: Vec<usize>,
}

impl Dealt {
    pub fn buckets(&self) -> impl Iterator<Item = &[u8]> {
        self.bounds.windows(2).map(|bounds| &self.bytes[bounds[0]..bounds[1]])
    }
}

pub fn checksum(seed: u64, node: usize, body: &[u8]) -> u64 {
    XxHash64::oneshot(seed.wrapping_add(node as u64), body)
}

/// The same on every machine, since the rows of two tables must meet wherever they were dealt.
#[inline(always)]
pub fn mix(state: u64, word: u64) -> u64 {
    let product = u128::from(state ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    ((product >> 64) as u64 ^ product as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

impl<'a> Context<'a> {
    /// The table `is_apart` if no other task of its stage has any of its keys.
    pub(super) fn deal<const W: usize>(
        &self,
        node: usize,
        table: &Table<'a, W>,
        deal: &Deal,
        is_apart: bool,
        seed: u64,
    ) -> Result<Dealt, Abort> {
        let (rows, mut lease) = (table.keys.len(), self.meter.lease());
        lease.resize(table.bytes() + 13 * rows)?;
        let hashes = self.hashes(table, deal)?;
        // The top of a hash gives the bucket, and the byte after that the row's lot within the bucket.
        let spot = |row: u32| ((u128::from(hashes[row as usize]) * deal.buckets as u128) >> 56) as usize;
        let buckets = Lists::group(deal.buckets, (0..rows as u32).map(|row| (spot(row) >> 8, row)));
        let mut bytes = Vec::with_capacity(table.bytes() + rows + 64 * deal.buckets.min(rows));
        let mut bounds = vec![0];
        for rows in buckets.iter() {
            if !rows.is_empty() {
                let start = bytes.len();
                self.watch.tick(if rows.len() > 64 { 0 } else { 64 * bounds.len() })?;
                bytes.extend([0; FRAME_BYTES]);
                put(&mut bytes, &(rows.len(), table.is_checked, is_apart, &table.charged));
                bytes.extend(rows.iter().map(|&row| spot(row) as u8));
                self.write_keys(table, rows, &mut bytes);
                table.column.write(rows, &mut bytes);
                let (frame, body) = bytes[start..].split_at_mut(FRAME_BYTES);
                frame[..8].copy_from_slice(&(body.len() as u64).to_le_bytes());
                frame[8..].copy_from_slice(&checksum(seed, node, body).to_le_bytes());
                // Pieces repeat the families that they share.
                lease.resize(bytes.capacity() + 12 * hashes.len())?;
            }
            bounds.push(bytes.len());
        }
        Ok(Dealt { bytes, bounds })
    }

    fn hashes<const W: usize>(&self, table: &Table<'a, W>, deal: &Deal) -> Result<Vec<u64>, Abort> {
        let cycle_of = |vertex: Vertex| self.network.kind(vertex).cycle();
        let fields = |vertices: &[Vertex]| {
            let plain = vertices.iter().filter(|&&vertex| cycle_of(vertex).is_none());
            plain.fold(Key::<W>::ZERO, |mask, &vertex| mask | self.field(vertex))
        };
        let (mask, inverted) = (fields(&deal.vertices), fields(&deal.inverted));
        let hash = |&key: &Key<W>| ((key ^ inverted) & mask).0.into_iter().fold(0, mix);
        let mut hashes: Vec<u64> = table.keys.iter().map(hash).collect();
        let mut cycles: Vec<u32> = deal.vertices.iter().filter_map(|&vertex| cycle_of(vertex)).collect();
        cycles.sort_unstable();
        cycles.dedup();
        for cycle in cycles {
            self.watch.check()?;
            let members = deal.vertices.iter().filter(|&&v| self.network.kind(v) == Kind::Member { cycle });
            let slots: Vec<Place> = members.map(|&member| self.layout.places[member as usize]).collect();
            let layout = &self.layout.cycles[cycle as usize];
            if let Some(pool) = table.pool(cycle) {
                let digests: Vec<u64> =
                    (0..pool.len() as u32).map(|family| pool.digest(family, &slots)).collect();
                for (hash, key) in hashes.iter_mut().zip(&table.keys) {
                    *hash = mix(*hash, digests[key.from(layout.place()) as u32 as usize]);
                }
            } else {
                for (hashes, keys) in hashes.chunks_mut(BLOCK).zip(table.keys.chunks(BLOCK)) {
                    let digests = partition::digests(layout, keys, &slots);
                    hashes.iter_mut().zip(digests).for_each(|(hash, digest)| *hash = mix(*hash, digest));
                }
            }
        }
        Ok(hashes)
    }

    /// The keys of `rows`, and then the families that they name, which are numbered anew.
    fn write_keys<const W: usize>(&self, table: &Table<'a, W>, rows: &[u32], out: &mut Vec<u8>) {
        let mut keys: Vec<Key<W>> = rows.iter().map(|&row| table.keys[row as usize]).collect();
        let mut named = Vec::with_capacity(table.pools.len());
        for (cycle, _) in &table.pools {
            let place = self.layout.cycles[*cycle as usize].place();
            let (mut numbers, mut families) = (FxHashMap::default(), Vec::new());
            for key in &mut keys {
                let number = *numbers.entry(key.from(place) as u32).or_insert_with_key(|&family| {
                    families.push(family);
                    families.len() as u64 - 1
                });
                *key = *key & !Key::mask(place, FAMILY_BITS) | Key::with(place, number);
            }
            named.push(families);
        }
        keys.iter().for_each(|key| put_words(out, &key.0[..self.layout.words.clamp(1, W)]));
        for ((cycle, pool), families) in table.pools.iter().zip(named) {
            put(out, &(cycle, families.len()));
            pool.write(&families, out);
        }
    }
}
