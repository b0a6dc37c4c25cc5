//! Takes the states through one layer. Threads do so in *hands*, each of which has some runs of states and collects the
//! next states on its own.

use std::ops::Range;
use std::sync::Arc;

use super::cut::Layer;
use super::moves::{Moves, Next};
use super::states::{States, put};
use crate::branch::algebra::{Algebra, Value};
use crate::branch::tuning::Tuning;
use crate::program::Literal;
use crate::question::BranchStats;

/// The states before a layer, sorted by the bits that it reads. A *run* of equal inputs has the same moves.
pub struct Sorted<'a, V> {
    layer: &'a Layer,
    states: Arc<States<V>>,
    inputs: Vec<u64>,
    words: usize,
    order: Vec<u32>,
    /// The bits of a state that the layer leaves as they are.
    kept: Vec<u64>,
}

impl<'a, V: Value> Sorted<'a, V> {
    pub fn new(layer: &'a Layer, states: Arc<States<V>>) -> Self {
        let words = layer.inputs.len().div_ceil(64).max(1);
        let mut inputs = vec![0; words * states.len()];
        for (state, input) in inputs.chunks_mut(words).enumerate() {
            // The first input is the highest bit, so that sorting brings equal beginnings together.
            for (index, &slot) in layer.inputs.iter().enumerate() {
                input[index / 64] |= u64::from(states.bit(state, slot)) << (63 - index % 64);
            }
        }
        let mut order = Vec::from_iter(0..states.len() as u32);
        order.sort_by_key(|&state| &inputs[state as usize * words..][..words]);
        let mut kept = vec![u64::MAX; States::<V>::new(layer.slots).words()];
        layer.freed.iter().for_each(|&slot| kept[slot as usize / 64] &= !(1 << (slot % 64)));
        Self { layer, states, inputs, words, order, kept }
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    /// What sorting has taken.
    pub fn work(&self) -> u64 {
        self.len() as u64 * (self.layer.inputs.len() as u64 / 16 + 4 + u64::from(self.len().ilog2()))
    }

    fn input(&self, position: usize) -> &[u64] {
        &self.inputs[self.order[position] as usize * self.words..][..self.words]
    }

    /// The end of the run that has a `position`.
    pub fn end_of_run(&self, position: usize) -> usize {
        (position..self.len()).find(|&other| self.input(other) != self.input(position)).unwrap_or(self.len())
    }
}

pub struct Hand<'a, V> {
    sorted: Arc<Sorted<'a, V>>,
    moves: Moves<'a>,
    /// The run at hand, or the last one. `None` before the first.
    run: Option<Range<usize>>,
    /// The runs that it has still to begin.
    pub waiting: Range<usize>,
    /// Whether it has taken all moves of its runs.
    pub is_done: bool,
    pub next: States<V>,
    /// The bits that the move at hand sets, and its literals that matter.
    outputs: Vec<u64>,
    literals: Vec<Literal>,
    work: u64,
}

impl<'a, V: Value> Hand<'a, V> {
    pub fn new(sorted: Arc<Sorted<'a, V>>, cube: &[Literal], tuning: &Tuning) -> Self {
        Self {
            moves: Moves::new(sorted.layer, cube, tuning),
            run: None,
            waiting: 0..0,
            is_done: true,
            next: States::new(sorted.layer.slots),
            outputs: sorted.kept.clone(),
            literals: Vec::new(),
            work: 0,
            sorted,
        }
    }

    pub fn is_new(&self) -> bool {
        self.run.is_none()
    }

    pub fn work(&self) -> u64 {
        self.work + self.moves.work()
    }

    /// Goes on for about so much `work`, or until it is done.
    pub fn advance<A: Algebra<Value = V>>(&mut self, work: u64, algebra: &A, stats: &mut BranchStats) {
        let end = self.work() + work;
        self.is_done = false;
        while !self.is_done && self.work() < end {
            match self.moves.next(end - self.work) {
                Next::Found => self.take_move(algebra, stats),
                Next::Paused => break,
                Next::Exhausted if self.waiting.is_empty() => self.is_done = true,
                Next::Exhausted => self.begin_run(),
            }
        }
    }

    fn begin_run(&mut self) {
        let (sorted, start) = (&*self.sorted, self.waiting.start);
        let (bits, last) =
            (sorted.input(start), sorted.input(self.run.as_ref().map_or(start, |run| run.start)));
        let differences = bits.iter().zip(last).map(|(new, old)| new ^ old);
        let first = differences.enumerate().find(|&(_, difference)| difference != 0);
        let common = first.map_or(0, |(word, difference)| 64 * word + difference.leading_zeros() as usize);
        self.moves.begin(common, |index| bits[index / 64] >> (63 - index % 64) & 1 == 1);
        self.waiting.start = sorted.end_of_run(start);
        self.run = Some(start..self.waiting.start);
    }

    /// Takes each state of the run along the move that was found.
    fn take_move<A: Algebra<Value = V>>(&mut self, algebra: &A, stats: &mut BranchStats) {
        let Sorted { layer, states, order, kept, .. } = &*self.sorted;
        let run = &order[self.run.clone().expect("a move is of a run")];
        self.outputs.fill(0);
        self.moves.outputs(|slot, value| put(&mut self.outputs, slot, value));
        self.literals.clear();
        self.literals.extend(self.moves.observed());
        let factor =
            (!self.literals.is_empty()).then(|| algebra.extend(algebra.one(), [&self.literals, &[]], &[]));
        let mut key = smallvec::SmallVec::<[u64; 8]>::from_slice(&self.outputs);
        for state in run.iter().map(|&state| state as usize) {
            for ((word, old), (kept, new)) in
                key.iter_mut().zip(states.key(state)).zip(kept.iter().zip(&self.outputs))
            {
                *word = old & kept | new;
            }
            let value = states.value(state).clone();
            let value = match &factor {
                Some(factor) => algebra.multiply(factor.clone(), value),
                None => value,
            };
            stats.cache_hits += u64::from(!self.next.add(&key, value, algebra));
        }
        stats.decisions += run.len() as u64;
        let per_state = 3 + key.len() as u64 / 2;
        self.work += (layer.outputs.len() / 16 + self.literals.len()) as u64 + per_state * run.len() as u64;
    }
}
