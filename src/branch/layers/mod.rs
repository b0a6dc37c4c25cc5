//! Counts a program that goes step by step, such as a plan, from its first step to its last.
//!
//! The formula is [`cut`] into *layers*, one for each step. A *state* is all that later layers read of earlier ones:
//! some variables, and the running sums of counters. A sweep holds each state that is reached with the value of all ways
//! to it, and propagation on one layer alone lists the [`moves`] to the next states. A search from the top meets the
//! same states, but knows one again only after it has propagated through all steps that follow.
//!
//! Keeps the count: each variable and each constraint lies in one layer, so a solution is one move in each, and which
//! moves there are depends on the state alone.

mod cut;
mod moves;
mod placing;
mod states;

use std::mem::take;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

pub use self::cut::{Layer, MOST_TOTAL};
use self::moves::{Moves, Next};
use self::states::{States, put};
use super::algebra::{Algebra, Counted};
use super::problem::Problem;
use super::search::{Handover, HandsOver, Worker};
use crate::error::Result;
use crate::program::Literal;
use crate::question::{BranchStats, Question};
use crate::watch::Watch;

/// The work between two looks at the limits.
const WORK_PER_CHECK: u64 = 50_000;
/// The states are expected to grow as they last did for so many more layers.
const GROWING_LAYERS: usize = 2;

pub struct Sweep<'a, A: Algebra> {
    problem: &'a Problem,
    question: &'a Question,
    cube: &'a [Literal],
    algebra: Arc<A>,
    /// The layers that are done, and the states after them. `None` once the sweep has given up.
    depth: usize,
    states: Option<States<A::Value>>,
    /// By what factor the last layer has made the states more.
    growth: f64,
    pass: Option<Pass<'a, A::Value>>,
    given_bytes: usize,
    most_bytes: usize,
    /// That of all but the pass at hand.
    work: u64,
    stats: BranchStats,
}

/// A layer that is under way.
struct Pass<'a, V> {
    layer: &'a Layer,
    moves: Moves<'a>,
    /// For each state, the bits that the layer reads.
    inputs: Vec<u64>,
    /// The states by their inputs, and those among them that have the input at hand. They have the same moves.
    order: Vec<u32>,
    run: Range<usize>,
    next: States<V>,
    /// The bits of a state that the layer leaves as they are, and those that the move at hand sets.
    kept: Vec<u64>,
    outputs: Vec<u64>,
    literals: Vec<Literal>,
    work: u64,
}

impl<'a, A: Algebra> Sweep<'a, A> {
    /// Takes a problem that has layers. Its states keep within `bytes`.
    pub fn new(
        problem: &'a Problem,
        question: &'a Question,
        cube: &'a [Literal],
        algebra: Arc<A>,
        bytes: usize,
    ) -> Self {
        let mut states = States::new(0);
        states.add(&[0], algebra.one(), &*algebra);
        Self {
            problem,
            question,
            cube,
            algebra,
            depth: 0,
            states: Some(states),
            growth: 1.0,
            pass: None,
            given_bytes: bytes,
            most_bytes: bytes,
            work: 0,
            stats: BranchStats::default(),
        }
    }

    fn layers(&mut self, watch: &Watch) -> Result<&'a [Layer]> {
        let (problem, layers) = (self.problem, self.problem.layers.as_ref().expect("a sweep has layers"));
        if let Some(layers) = layers.get() {
            return Ok(layers);
        }
        self.work += 4 * problem.structure.graph.neighbours.total() as u64;
        let cut = cut::layers(problem, &self.question.observed, watch)?;
        Ok(layers.get_or_init(|| cut))
    }

    fn layers_left(&self) -> usize {
        self.problem
            .layers
            .as_ref()
            .and_then(|layers| layers.get())
            .map_or(0, |layers| layers.len() - self.depth)
    }

    /// Goes on for about so much `work`, or to the end of a layer.
    fn advance(&mut self, layer: &'a Layer, work: u64) {
        let Some(states) = &self.states else { return };
        let pass = self.pass.get_or_insert_with(|| Pass::new(layer, states, self.cube, self.problem));
        let end = pass.work() + work;
        while pass.work() < end {
            match pass.moves.next(end - pass.work) {
                Next::Found => pass.take_move(states, &*self.algebra, &mut self.stats),
                Next::Paused => break,
                Next::Exhausted if pass.run.end < pass.order.len() => pass.begin_run(),
                Next::Exhausted => {
                    let pass = self.pass.take().expect("a pass is under way");
                    (self.depth, self.work) = (self.depth + 1, self.work + pass.work());
                    self.growth = pass.next.len() as f64 / states.len() as f64;
                    tracing::debug!(self.depth, states = pass.next.len(), work = pass.work(), "layer");
                    self.states = Some(pass.next.without_index());
                    return;
                }
            }
        }
    }

    fn keep_to_limits(&mut self) {
        let next = self.pass.as_ref().map(|pass| &pass.next);
        // The lists of the next states double as they grow, and the order of these takes about as much as they do.
        let bytes: usize = self.states.iter().chain(next).map(|states| 3 * states.bytes()).sum();
        if bytes > self.most_bytes
            || self
                .states
                .iter()
                .chain(next)
                .any(|states| states.len() > self.problem.tuning.layers.most_states)
        {
            (self.work, self.states, self.pass) = (self.work(), None, None);
        }
    }
}

impl<'a, V: super::algebra::Value> Pass<'a, V> {
    fn new(layer: &'a Layer, states: &States<V>, cube: &[Literal], problem: &Problem) -> Self {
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
        let next = States::new(layer.slots);
        let mut kept = vec![u64::MAX; next.words()];
        layer.freed.iter().for_each(|&slot| kept[slot as usize / 64] &= !(1 << (slot % 64)));
        let work =
            states.len() as u64 * (layer.inputs.len() as u64 / 16 + 4 + u64::from(states.len().ilog2()));
        let (moves, outputs) = (Moves::new(layer, cube, &problem.tuning), kept.clone());
        Self { layer, moves, inputs, order, run: 0..0, next, kept, outputs, literals: Vec::new(), work }
    }

    fn work(&self) -> u64 {
        self.work + self.moves.work()
    }

    /// Turns to the states with the next input.
    fn begin_run(&mut self) {
        let (start, words) = (self.run.end, self.inputs.len() / self.order.len());
        let input = |position: usize| &self.inputs[self.order[position] as usize * words..][..words];
        let differences = input(start).iter().zip(input(self.run.start)).map(|(new, old)| new ^ old);
        let first = differences.enumerate().find(|&(_, difference)| difference != 0);
        let common = first.map_or(0, |(word, difference)| 64 * word + difference.leading_zeros() as usize);
        let bits = input(start);
        self.moves.begin(common, |index| bits[index / 64] >> (63 - index % 64) & 1 == 1);
        self.run =
            start..(start..self.order.len()).find(|&other| input(other) != bits).unwrap_or(self.order.len());
    }

    /// Takes each state of the run along the move that was found.
    fn take_move<A: Algebra<Value = V>>(&mut self, states: &States<V>, algebra: &A, stats: &mut BranchStats) {
        self.outputs.fill(0);
        self.moves.outputs(|slot, value| put(&mut self.outputs, slot, value));
        self.literals.clear();
        self.literals.extend(self.moves.observed());
        let factor =
            (!self.literals.is_empty()).then(|| algebra.extend(algebra.one(), [&self.literals, &[]], &[]));
        let mut key = smallvec::SmallVec::<[u64; 8]>::from_slice(&self.outputs);
        for state in self.order[self.run.clone()].iter().map(|&state| state as usize) {
            for ((word, old), (kept, new)) in
                key.iter_mut().zip(states.key(state)).zip(self.kept.iter().zip(&self.outputs))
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
        stats.decisions += self.run.len() as u64;
        let per_state = 3 + key.len() as u64 / 2;
        self.work +=
            (self.layer.outputs.len() / 16 + self.literals.len()) as u64 + per_state * self.run.len() as u64;
    }
}

impl<A: Algebra> Worker for Sweep<'_, A> {
    fn run(&mut self, work: u64, watch: &Watch) -> Result<Option<Counted>> {
        let (start, end) = (Instant::now(), self.work().saturating_add(work));
        let layers = self.layers(watch)?;
        let result = loop {
            watch.check()?;
            self.algebra.afford(watch)?;
            match (&self.states, layers.get(self.depth)) {
                (Some(states), _) if states.len() == 0 => break Some(Counted::default()),
                (Some(states), None) => {
                    assert_eq!(states.len(), 1, "nothing is read after the last layer");
                    break Some(self.algebra.finish(states.value(0).clone(), watch)?);
                }
                (Some(_), Some(layer)) if self.work() < end => {
                    self.advance(layer, WORK_PER_CHECK.min(end - self.work()))
                }
                _ => break None,
            }
            self.keep_to_limits();
        };
        self.stats.time += start.elapsed();
        Ok(result)
    }

    fn work(&self) -> u64 {
        self.work + self.pass.as_ref().map_or(0, Pass::work)
    }

    fn report(&mut self) -> (BranchStats, Vec<u32>) {
        (take(&mut self.stats), Vec::new())
    }

    fn progress(&self) -> f64 {
        self.outlook().map_or(0.0, |left| self.work() as f64 / (1.0 + self.work() as f64 + left))
    }

    fn count_bits(&self) -> usize {
        0
    }

    fn is_listing(&self) -> bool {
        false
    }

    fn shrink_cache(&mut self, share: f64) {
        self.most_bytes = (self.given_bytes as f64 * share) as usize;
        self.keep_to_limits();
    }

    fn outlook(&self) -> Option<f64> {
        if self.states.is_none() {
            return Some(f64::INFINITY);
        }
        let (layer_work, done) = match &self.pass {
            Some(pass) => {
                (pass.work() as f64 * pass.order.len() as f64 / pass.run.end.max(1) as f64, pass.work())
            }
            None => (self.work as f64 / self.depth.max(1) as f64, 0),
        };
        let later = self.layers_left().saturating_sub(1);
        let growth = libm::pow(self.growth.max(1.0), later.min(GROWING_LAYERS) as f64);
        Some(layer_work * (1.0 + later as f64 * growth) - done as f64)
    }
}

/// The states of a layer cannot be written as cubes.
impl<A: Algebra> HandsOver for Sweep<'_, A> {
    fn path(&self) -> Vec<Literal> {
        Vec::new()
    }

    fn hand_over(&mut self, _: &[Literal], _: &Watch) -> Result<Option<Handover>> {
        Ok(None)
    }
}
