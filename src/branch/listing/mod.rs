//! Lists the solutions of a formula of [choices](crate::simplify::choices), by backtracking with forward checking
//! (Haralick and Elliott 1980) on words of bits.
//!
//! Nothing is learnt or cached. Where many choices exclude each other's options, the formula never splits and learnt
//! clauses seldom apply again, while a step on a [`board`] costs a hundredth of a node of the search.

mod board;
mod table;
mod walk;

use std::mem::take;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use self::board::{occupied, thinned};
pub use self::table::Table;
use self::walk::{Steps, Walk};
use super::WORK_PER_CHECK;
use super::algebra::{Algebra, Counted, Value};
use super::problem::Quantifier;
use super::search::{Handover, HandsOver, Worker};
use super::team::wait;
use super::tuning::Tuning;
use crate::error::Result;
use crate::kernel::{Kernel, ones};
use crate::program::Literal;
use crate::question::BranchStats;
use crate::watch::Watch;

/// Before a handover, the nodes are finished that are expected to take less than this share of the work so far.
const SLIGHT_SHARE: f64 = 1.0 / 16.0;

/// What the listers of one formula share.
pub struct Listing<'a, A: Algebra> {
    table: &'a Table,
    tuning: &'a Tuning,
    cube: &'a [Literal],
    algebra: Arc<A>,
    /// For each bit of a board, the value of its option.
    values: Vec<A::Value>,
    has_helpers: bool,
    pool: Mutex<Pool<A::Value>>,
}

struct Pool<V> {
    /// Those that wait for a thread, and the number of those that have one.
    walks: Vec<Walk>,
    taken: usize,
    total: Option<V>,
    work: u64,
    share: f64,
    /// The work and the share of two spans. They cover at least the last half of the work, since the first branches
    /// may be far cheaper than the rest.
    spans: [(u64, f64); 2],
}

impl<'a, A: Algebra> Listing<'a, A> {
    /// Takes a `cube` over the variables of choices.
    pub fn new(
        table: &'a Table,
        tuning: &'a Tuning,
        cube: &'a [Literal],
        algebra: Arc<A>,
        helpers: usize,
    ) -> Self {
        let mut values = vec![algebra.one(); table.bits.len()];
        for (word, (full, guards)) in table.full.iter().zip(&table.guards).enumerate() {
            for bit in ones(full ^ guards).map(|bit| 64 * word + bit) {
                values[bit] = algebra.extend(algebra.one(), [&Vec::from_iter(table.literals(bit)), &[]], &[]);
            }
        }
        let walks = vec![Walk::new(table.board(cube))];
        let pool =
            Mutex::new(Pool { walks, taken: 0, total: None, work: 0, share: 0.0, spans: [(0, 0.0); 2] });
        Self { table, tuning, cube, algebra, values, has_helpers: helpers > 1, pool }
    }

    fn pool(&self) -> MutexGuard<'_, Pool<A::Value>> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, total: &mut Option<A::Value>, value: A::Value) {
        *total = Some(match total.take() {
            Some(earlier) => self.algebra.join(earlier, value, Quantifier::Count),
            None => value,
        });
    }

    /// The value of a leaf, and the work that it took. It is the product over the choices of their projections.
    fn value(&self, board: &[u64]) -> (A::Value, u64) {
        let Table { lows, guards, counted, weighted, bits, .. } = self.table;
        let (mut product, mut work) = (self.algebra.one(), 1);
        for (word, &left) in board.iter().enumerate() {
            let (lows, guards) = (lows[word], guards[word]);
            let several = occupied(thinned(left, lows, guards), lows, guards) & counted[word];
            for guard in ones(several | weighted[word]) {
                let (mut options, mut sum) = (left & bits[64 * word + guard].field, None);
                while options != 0 {
                    let bit = 64 * word + options.trailing_zeros() as usize;
                    self.add(&mut sum, self.values[bit].clone());
                    (options, work) = (options & !bits[bit].class, work + 2);
                }
                product = self.algebra.multiply(product, sum.expect("each choice of a leaf has an option"));
            }
        }
        (product, work)
    }

    /// Takes a walk on for about `work`. `None` if none waits.
    fn advance(&self, work: u64) -> Option<Steps> {
        let mut pool = self.pool();
        let mut walk = pool.walks.pop()?;
        if self.has_helpers && pool.walks.is_empty() {
            pool.walks.extend(walk.split());
        }
        pool.taken += 1;
        drop(pool);
        let mut total = None;
        let steps = walk.run(self.table, Kernel::detect(self.tuning.listing.vectors), work, &mut |board| {
            let (value, work) = self.value(board);
            self.add(&mut total, value);
            work
        });
        let mut pool = self.pool();
        total.into_iter().for_each(|value| self.add(&mut pool.total, value));
        pool.walks.extend(walk.next_share().map(|_| walk));
        pool.taken -= 1;
        pool.note(steps);
        Some(steps)
    }

    fn counted(&self, total: Option<A::Value>, watch: &Watch) -> Result<Counted> {
        total.map_or(Ok(Counted::default()), |total| self.algebra.finish(total, watch))
    }
}

impl<V> Pool<V> {
    fn note(&mut self, Steps { work, share, .. }: Steps) {
        if 2 * self.spans[1].0 > self.work {
            self.spans = [self.spans[1], (0, 0.0)];
        }
        self.spans[1] = (self.spans[1].0 + work, self.spans[1].1 + share);
        (self.work, self.share) = (self.work + work, self.share + share);
    }

    /// The work that the whole would take at the recent pace.
    fn pace(&self) -> f64 {
        let [earlier, later] = self.spans;
        ((earlier.0 + later.0) as f64 / (earlier.1 + later.1)).min(f64::MAX)
    }
}

/// At most `wanted` cubes, which are the first nodes of the listing itself, so that it repeats no work in them.
pub fn cubes(table: &Table, tuning: &Tuning, wanted: usize) -> Vec<Vec<Literal>> {
    let (mut open, mut cubes) = (vec![Walk::new(table.full.clone())], Vec::new());
    // Nodes without solutions add no cube, so the steps are bounded too.
    for _ in 0..8 * wanted {
        let shares = open.iter().filter_map(Walk::next_share).enumerate();
        let largest = shares.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| open.len() + cubes.len() < wanted);
        let Some((index, _)) = largest else { break };
        let mut walk = open.swap_remove(index);
        let mut cube = walk.cubes().next().map(Vec::from_iter);
        walk.run(table, Kernel::detect(tuning.listing.vectors), 1, &mut |_| {
            cubes.extend(cube.take());
            0
        });
        open.extend(walk.split());
        open.extend(walk.next_share().map(|_| walk));
    }
    open.iter().flat_map(Walk::cubes).map(Vec::from_iter).chain(cubes).collect()
}

/// One thread's hand in a listing.
pub struct Lister<'a, A: Algebra> {
    listing: Arc<Listing<'a, A>>,
    work: u64,
    stats: BranchStats,
    sample: Vec<u32>,
}

impl<'a, A: Algebra> Lister<'a, A> {
    pub fn new(listing: Arc<Listing<'a, A>>) -> Self {
        Self { listing, work: 0, stats: BranchStats::default(), sample: Vec::new() }
    }
}

impl<A: Algebra> Worker for Lister<'_, A> {
    fn run(&mut self, work: u64, watch: &Watch) -> Result<Option<Counted>> {
        let (start, end) = (Instant::now(), self.work.saturating_add(work));
        while self.work < end {
            watch.check()?;
            let steps = self.listing.advance(WORK_PER_CHECK.min(end - self.work));
            let steps = steps.unwrap_or_else(|| Steps { work: wait(), ..Steps::default() });
            self.work += steps.work;
            self.stats.decisions += steps.decisions;
            self.stats.conflicts += steps.conflicts;
            self.sample.extend(steps.decided.map(|variable| variable.0));
            let pool = self.listing.pool();
            if pool.walks.is_empty() && pool.taken == 0 {
                self.stats.time += start.elapsed();
                return self.listing.counted(pool.total.clone(), watch).map(Some);
            }
        }
        self.stats.time += start.elapsed();
        Ok(None)
    }

    fn work(&self) -> u64 {
        self.work
    }

    fn report(&mut self) -> (BranchStats, Vec<u32>) {
        (take(&mut self.stats), take(&mut self.sample))
    }

    fn progress(&self) -> f64 {
        self.listing.pool().share.min(1.0)
    }

    fn count_bits(&self) -> usize {
        self.listing.pool().total.as_ref().map_or(0, Value::bits)
    }

    fn is_listing(&self) -> bool {
        true
    }

    fn shrink_cache(&mut self, _: f64) {}

    /// The first branch of a node with a witness is the larger by far, so shares then say nothing.
    fn outlook(&self) -> Option<f64> {
        let pool = self.listing.pool();
        (!self.listing.table.has_hidden).then(|| pool.pace() * (1.0 - pool.share).max(0.0))
    }
}

/// Keeps the count: the nodes are the open leaves of a decision tree, and all other leaves are in the total.
impl<A: Algebra> HandsOver for Lister<'_, A> {
    fn path(&self) -> Vec<Literal> {
        Vec::new()
    }

    fn hand_over(&mut self, _: &[Literal], watch: &Watch) -> Result<Option<Handover>> {
        let listing = &*self.listing;
        let (work, pace) = {
            let pool = listing.pool();
            (pool.work, pool.pace())
        };
        let is_slight = |pool: &Pool<_>| {
            let share = pool.walks.last().and_then(Walk::next_share);
            pool.work < 2 * work && share.is_some_and(|share| share * pace < SLIGHT_SHARE * work as f64)
        };
        while is_slight(&listing.pool()) {
            watch.check()?;
            listing.advance(1);
        }
        let pool = listing.pool();
        let cubes = pool.walks.iter().flat_map(Walk::cubes);
        let cubes: Vec<Vec<_>> =
            cubes.map(|cube| listing.cube.iter().copied().chain(cube).collect()).collect();
        if cubes.iter().any(|cube| cube.len() == listing.cube.len()) {
            return Ok(None);
        }
        Ok(Some(Handover { counted: listing.counted(pool.total.clone(), watch)?, cubes }))
    }
}
