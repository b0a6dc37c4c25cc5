//! What all nodes of one run share.

use std::ops::Range;

use rayon::prelude::*;

use super::indexes::Indexes;
use super::key::{Key, Pattern};
use super::layout::{self, Layout};
use super::log::Log;
use super::meter::{Abort, Meter};
use super::scratch::Scratch;
use super::shelf::{Shelf, lock};
use super::thinning::Thinning;
use crate::kernel::Kernel;
use crate::program::Literal;
use crate::tables::column::Goal;
use crate::tables::network::{Network, Vertex};
use crate::tables::plan::Schedule;
use crate::tables::tuning::Tuning;
use crate::threads::Threads;
use crate::watch::Watch;

pub struct Context<'a> {
    pub network: &'a Network,
    pub schedule: &'a Schedule,
    pub layout: &'a Layout,
    pub goal: Goal<'a>,
    /// The slice: only solutions with these literals count.
    pub fixed: &'a [Literal],
    /// A join of more pairs is skipped, and the run ends in [`Abort::Work`] once all other nodes are done.
    pub node_limit: u64,
    /// The part of the progress bar that this run fills.
    pub progress: Range<f64>,
    pub tuning: &'a Tuning,
    pub threads: Option<&'a Threads>,
    /// Whether subtrees take turns, for want of memory: two at once hold twice the tables.
    pub is_sequential: bool,
    /// Set if the tables are sampled, which makes the result an estimate.
    pub thinning: Option<&'a Thinning>,
    pub indexes: &'a Indexes,
    pub kernel: Kernel,
    /// Keys of up to this many bits index an array.
    pub array_bits: u32,
    pub shelf: &'a Shelf,
    pub meter: &'a Meter,
    pub log: &'a Log,
    pub watch: &'a Watch,
}

impl Context<'_> {
    pub(super) fn threads(&self) -> usize {
        self.threads.map_or(1, |threads| threads.available())
    }

    /// The threads that a pass over so many rows is worth.
    pub(super) fn threads_for(&self, rows: usize) -> usize {
        self.threads().min(1 + rows / (self.tuning.shard_pairs as usize / 4).max(1))
    }

    /// The results of `work` on a range of the `rows` for each thread that they are worth.
    pub(super) fn by_ranges<T: Send>(
        &self,
        rows: usize,
        work: impl Fn(Range<usize>) -> T + Sync + Send,
    ) -> Vec<T> {
        let threads = self.threads_for(rows);
        let ranges = (0..threads).map(|thread| thread * rows / threads..(thread + 1) * rows / threads);
        self.in_parallel(threads > 1, ranges.collect(), work)
    }

    /// The number that `of_key` gives each of the `keys`, on as many threads as they are worth.
    #[inline]
    pub(super) fn number_keys<const W: usize>(
        &self,
        keys: &[Key<W>],
        number: impl Fn(&[Key<W>], &mut [u32]) + Sync,
    ) -> Vec<u32> {
        let (threads, mut numbers) = (self.threads_for(keys.len()), vec![0; keys.len()]);
        if threads == 1 {
            number(keys, &mut numbers);
            return numbers;
        }
        let part = keys.len().div_ceil(threads);
        let parts = keys.chunks(part).zip(numbers.chunks_mut(part)).collect();
        self.in_parallel(true, parts, |(keys, numbers)| number(keys, numbers));
        numbers
    }

    pub(super) fn in_parallel<I: Send, T: Send>(
        &self,
        is_worth_it: bool,
        items: Vec<I>,
        work: impl Fn(I) -> T + Sync + Send,
    ) -> Vec<T> {
        match self.threads.filter(|_| is_worth_it) {
            Some(threads) => threads.install(|| items.into_par_iter().map(work).collect()),
            None => items.into_iter().map(work).collect(),
        }
    }

    pub(super) fn with_scratch<const W: usize, T>(
        &self,
        work: impl FnOnce(&mut Scratch<W>) -> Result<T, Abort>,
    ) -> Result<T, Abort> {
        let mut scratch = Scratch::new(lock(&self.shelf.arrays).pop().unwrap_or_default());
        let result = work(&mut scratch);
        // Any other abort may have left the array in use.
        if let Ok(_) | Err(Abort::Paused) = result {
            lock(&self.shelf.arrays).push(scratch.array);
            self.meter.spend(scratch.unreported)?;
        }
        result
    }

    /// The bits that hold a vertex's state, or that of its cycle.
    #[inline]
    pub(super) fn field<const W: usize>(&self, vertex: Vertex) -> Key<W> {
        match self.network.kind(vertex).cycle() {
            Some(cycle) => self.cycle_mask(cycle),
            None => Key::mask(self.layout.places[vertex as usize], layout::bits(self.network, vertex)),
        }
    }

    pub(super) fn cycle_mask<const W: usize>(&self, cycle: u32) -> Key<W> {
        let fields = self.layout.cycles[cycle as usize].fields.iter();
        fields.fold(Key::ZERO, |mask, field| mask | Key::mask(field.place, field.bits))
    }

    /// The bits that the keys of a node's table may use.
    #[inline]
    pub(super) fn scope_mask<const W: usize>(&self, node: usize) -> Key<W> {
        self.schedule.scopes[node].iter().fold(Key::ZERO, |mask, &vertex| mask | self.field(vertex))
    }

    /// The keys in which a conjunction of variables holds.
    pub(super) fn pattern<const W: usize>(&self, literals: &[Literal]) -> Pattern<W> {
        let mut pattern = Pattern { mask: Key::ZERO, value: Key::ZERO };
        for literal in literals {
            let place = self.layout.places[literal.atom().index()];
            pattern.mask.put(place, 1);
            pattern.value.put(place, literal.is_positive().into());
        }
        pattern
    }
}
