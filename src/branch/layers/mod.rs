//! Counts a program that goes step by step, such as a plan, from its first step to its last.
//!
//! The formula is [`cut`] into *layers*, one for each step. A *state* is all that later layers read of earlier ones:
//! some variables, and the running sums of counters. A sweep holds each state that is reached with the value of all ways
//! to it, and propagation on one layer alone lists the [`moves`] to the next states, in one [`pass`].
//! A search from the top meets the same states, but knows one again only after it has propagated through all steps that
//! follow.
//!
//! Keeps the count: each variable and each constraint lies in one layer, so a solution is one move in each, and which
//! moves there are depends on the state alone.

mod cut;
mod moves;
mod pass;
mod placing;
mod states;

use std::mem::take;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

pub use self::cut::{Layer, MOST_TOTAL};
use self::pass::{Hand, Sorted};
use self::states::States;
use super::WORK_PER_CHECK;
use super::algebra::{Algebra, Counted, Value};
use super::problem::Problem;
use super::search::{Handover, HandsOver, Worker};
use super::team::wait;
use crate::error::Result;
use crate::program::Literal;
use crate::question::{BranchStats, Question};
use crate::watch::Watch;

/// The states are expected to grow as they last did for so many more layers.
const GROWING_LAYERS: usize = 2;
/// The runs of a layer are dealt out in about so many portions.
const PORTIONS: usize = 64;

/// What the threads of a sweep share.
pub struct Sweep<'a, A: Algebra> {
    problem: &'a Problem,
    question: &'a Question,
    cube: &'a [Literal],
    algebra: Arc<A>,
    given_bytes: usize,
    front: Mutex<Front<'a, A::Value>>,
}

struct Front<'a, V> {
    /// The layers that are done, and the states after them. `None` once the sweep has given up.
    depth: usize,
    states: Option<Arc<States<V>>>,
    /// By what factor the last layer has made the states more.
    growth: f64,
    pass: Option<Pass<'a, V>>,
    most_bytes: usize,
    /// That of all but the pass at hand.
    work: u64,
}

/// A layer that is under way.
struct Pass<'a, V> {
    sorted: Arc<Sorted<'a, V>>,
    /// The states that hands have been given, and those of them whose run has begun.
    dealt: usize,
    begun: usize,
    /// Those that no thread holds, and the number of the others.
    hands: Vec<Hand<'a, V>>,
    taken: usize,
    /// Of all hands, as they were last put back.
    work: u64,
    next_states: usize,
    next_bytes: usize,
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
        let states = Some(Arc::new(states));
        let front =
            Mutex::new(Front { depth: 0, states, growth: 1.0, pass: None, most_bytes: bytes, work: 0 });
        Self { problem, question, cube, algebra, given_bytes: bytes, front }
    }

    fn front(&self) -> MutexGuard<'_, Front<'a, A::Value>> {
        self.front.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Also gives the work of cutting them, if that was still to do.
    fn layers(&self, watch: &Watch) -> Result<(&'a [Layer], u64)> {
        let (problem, layers) = (self.problem, self.problem.layers.as_ref().expect("a sweep has layers"));
        let mut front = self.front();
        if let Some(layers) = layers.get() {
            return Ok((layers, 0));
        }
        let (cut, work) = (
            cut::layers(problem, &self.question.observed, watch)?,
            4 * problem.structure.graph.neighbours.total() as u64,
        );
        front.work += work;
        Ok((layers.get_or_init(|| cut), work))
    }

    /// Takes the `front` on through a `layer` for about so much `work`, and tells the work that it did.
    fn advance(
        &self,
        mut front: MutexGuard<'_, Front<'a, A::Value>>,
        layer: &'a Layer,
        work: u64,
        stats: &mut BranchStats,
    ) -> u64 {
        let Some(pass) = &mut front.pass else {
            let sorted = Arc::new(Sorted::new(layer, front.states.clone().expect("the sweep goes on")));
            let work = sorted.work();
            front.pass = Some(Pass {
                sorted,
                dealt: 0,
                begun: 0,
                hands: Vec::new(),
                taken: 0,
                work,
                next_states: 0,
                next_bytes: 0,
            });
            return work;
        };
        let Some(mut hand) = pass.take_hand(|sorted| Hand::new(sorted, self.cube, &self.problem.tuning))
        else {
            if pass.taken == 0 {
                return front.end_layer(&*self.algebra, stats);
            }
            drop(front);
            return wait();
        };
        drop(front);
        // A new hand has not told the work of setting it up.
        let told = if hand.is_new() { 0 } else { hand.work() };
        let (waiting, states, bytes) = (hand.waiting.len(), hand.next.len(), hand.next.bytes());
        hand.advance(work, &*self.algebra, stats);
        let (mut front, work) = (self.front(), hand.work() - told);
        if let Some(pass) = &mut front.pass {
            (pass.taken, pass.work, pass.begun) =
                (pass.taken - 1, pass.work + work, pass.begun + waiting - hand.waiting.len());
            pass.next_states += hand.next.len() - states;
            pass.next_bytes += hand.next.bytes() - bytes;
            pass.hands.push(hand);
        }
        front.keep_to_limits(self.problem);
        work
    }
}

impl<'a, V: Value> Pass<'a, V> {
    /// One that has something to do.
    fn take_hand(&mut self, new: impl FnOnce(Arc<Sorted<'a, V>>) -> Hand<'a, V>) -> Option<Hand<'a, V>> {
        let all = self.sorted.len();
        let hand = match self.hands.iter().rposition(|hand| !hand.is_done) {
            Some(index) => self.hands.remove(index),
            None if self.dealt == all => return None,
            None => {
                let mut hand = self.hands.pop().unwrap_or_else(|| new(self.sorted.clone()));
                hand.waiting = self.dealt..self.sorted.end_of_run((self.dealt + all / PORTIONS).min(all - 1));
                self.dealt = hand.waiting.end;
                hand
            }
        };
        self.taken += 1;
        Some(hand)
    }
}

impl<V: Value> Front<'_, V> {
    /// Adds up what the hands have collected, and tells the work of that.
    fn end_layer<A: Algebra<Value = V>>(&mut self, algebra: &A, stats: &mut BranchStats) -> u64 {
        let pass = self.pass.take().expect("a pass is under way");
        let mut parts = Vec::from_iter(pass.hands.into_iter().map(|hand| hand.next));
        parts.sort_by_key(States::len);
        let mut next = parts.pop().expect("a layer has had a hand");
        let work = (pass.next_states - next.len()) as u64 * (3 + next.words() as u64 / 2);
        parts.into_iter().for_each(|part| next.absorb(part, algebra));
        stats.cache_hits += (pass.next_states - next.len()) as u64;
        (self.depth, self.work) = (self.depth + 1, self.work + pass.work + work);
        self.growth = next.len() as f64 / pass.sorted.len() as f64;
        tracing::debug!(self.depth, states = next.len(), pass.work, "layer");
        self.states = Some(Arc::new(next.without_index()));
        work
    }

    fn keep_to_limits(&mut self, problem: &Problem) {
        let (next, next_bytes) =
            self.pass.as_ref().map_or((0, 0), |pass| (pass.next_states, pass.next_bytes));
        let Some(states) = &self.states else { return };
        // The lists of the next states double as they grow, and the order of these takes about as much as they do.
        if 3 * (states.bytes() + next_bytes) > self.most_bytes
            || states.len().max(next) > problem.tuning.layers.most_states
        {
            (self.states, self.pass) = (None, None);
        }
    }

    /// The work that is done, and that which is expected to be left of so many `layers`.
    fn outlook(&self, layers: usize) -> (f64, f64) {
        if self.states.is_none() {
            return (self.work as f64, f64::INFINITY);
        }
        let (layer_work, done) = match self.pass.as_ref().filter(|pass| pass.begun > 0) {
            Some(pass) => (pass.work as f64 * pass.sorted.len() as f64 / pass.begun as f64, pass.work),
            None => (self.work as f64 / self.depth.max(1) as f64, 0),
        };
        let later = layers.saturating_sub(self.depth + 1);
        let growth = libm::pow(self.growth.max(1.0), later.min(GROWING_LAYERS) as f64);
        ((self.work + done) as f64, layer_work * (1.0 + later as f64 * growth) - done as f64)
    }
}

/// One thread's part in a sweep.
pub struct Sweeper<'a, A: Algebra> {
    sweep: Arc<Sweep<'a, A>>,
    /// Their number, once they are cut.
    layers: usize,
    work: u64,
    stats: BranchStats,
}

impl<'a, A: Algebra> Sweeper<'a, A> {
    pub fn new(sweep: Arc<Sweep<'a, A>>) -> Self {
        Self { sweep, layers: 0, work: 0, stats: BranchStats::default() }
    }
}

impl<A: Algebra> Worker for Sweeper<'_, A> {
    fn run(&mut self, work: u64, watch: &Watch) -> Result<Option<Counted>> {
        let (sweep, start, end) = (&*self.sweep, Instant::now(), self.work.saturating_add(work));
        let (layers, work) = sweep.layers(watch)?;
        (self.layers, self.work) = (layers.len(), self.work + work);
        let result = loop {
            watch.check()?;
            sweep.algebra.afford(watch)?;
            let front = sweep.front();
            match (&front.states, layers.get(front.depth)) {
                (Some(states), _) if states.len() == 0 => break Some(Counted::default()),
                (Some(states), None) => {
                    assert_eq!(states.len(), 1, "nothing is read after the last layer");
                    break Some(sweep.algebra.finish(states.value(0).clone(), watch)?);
                }
                (Some(_), Some(layer)) if self.work < end => {
                    self.work +=
                        sweep.advance(front, layer, WORK_PER_CHECK.min(end - self.work), &mut self.stats);
                }
                _ => break None,
            }
        };
        self.stats.time += start.elapsed();
        Ok(result)
    }

    fn work(&self) -> u64 {
        self.work
    }

    fn report(&mut self) -> (BranchStats, Vec<u32>) {
        (take(&mut self.stats), Vec::new())
    }

    fn progress(&self) -> f64 {
        let (done, left) = self.sweep.front().outlook(self.layers);
        done / (1.0 + done + left)
    }

    fn count_bits(&self) -> usize {
        0
    }

    fn is_listing(&self) -> bool {
        false
    }

    fn shrink_cache(&mut self, share: f64) {
        let mut front = self.sweep.front();
        front.most_bytes = (self.sweep.given_bytes as f64 * share) as usize;
        front.keep_to_limits(self.sweep.problem);
    }

    fn outlook(&self) -> Option<f64> {
        Some(self.sweep.front().outlook(self.layers).1)
    }
}

/// The states of a layer cannot be written as cubes.
impl<A: Algebra> HandsOver for Sweeper<'_, A> {
    fn path(&self) -> Vec<Literal> {
        Vec::new()
    }

    fn hand_over(&mut self, _: &[Literal], _: &Watch) -> Result<Option<Handover>> {
        Ok(None)
    }
}
