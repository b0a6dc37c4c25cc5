//! The searches of one question. They share the engine's work between its orders, and between threads.
//!
//! Searches take turns. On one thread, whose turn it is depends on counted work alone.

mod boxed;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use super::algebra::Counted;
use super::problem::Problem;
use super::search::Worker;
use super::strategy::{Lineup, Order, Strategy};
use super::team::{Team, team};
use crate::error::{Error, Result};
use crate::program::Literal;
use crate::question::{BranchStats, Question};
use crate::simplify::Formula;
use crate::watch::{Phase, Watch};

/// The most decisions that are kept for `explain`.
const MOST_SAMPLED: usize = 1 << 14;
/// The least bytes that caches need to work at all.
const LEAST_CACHE_BYTES: usize = 1 << 18;

/// How the orders take turns. None of this changes a result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Turns {
    /// A turn takes some hundredths of a second at most, so that a thread soon comes back for other work.
    pub longest: u64,
    /// The order that has accounted for more solutions is likely nearer its end, and gets so many times the work.
    pub lead: f64,
    /// The favourite of a formula gets so many times the work, unless it is `favourite_bits` behind.
    pub favourite_lead: f64,
    pub favourite_bits: usize,
    /// The forward order is sweeping if, after `sweep_work`, this share of its decisions lead to the cache.
    pub sweep_hits: f64,
    pub sweep_work: f64,
    /// The work after which a search that lists projections is taken at its word.
    pub listing_work: f64,
    /// Listing shows the true pace. So an order that is so many bits behind one that lists pays the ratio of their
    /// counts for its work, unless that one expects to be far from its end.
    pub listing_bits: usize,
    /// Cubes go to a listing of choices alone if it finds solutions 2^this times as fast as any other order, and expects
    /// no more than `sole_work`, some hours. A search with a cache could still overtake it, but hardly in cubes.
    pub sole_bits: f64,
    pub sole_work: f64,
    /// An order that can tell the work that it has left is on a par with a favourite once all orders have spent this
    /// share of that. The price of its work stays within `outlook_prices`.
    pub parity: f64,
    pub outlook_prices: [f64; 2],
    /// A time box waits for a sweep that expects to take up to so many more boxes. That expectation is mostly ten times
    /// too high, and cubes would share none of the sweep's states.
    pub sweep_boxes: f64,
}

impl Default for Turns {
    fn default() -> Self {
        Self {
            longest: 1_000_000,
            lead: 3.0,
            favourite_lead: 10.0,
            favourite_bits: 12,
            sweep_hits: 0.4,
            sweep_work: 5e6,
            listing_work: 1e7,
            listing_bits: 3,
            sole_bits: 6.0,
            sole_work: 1e12,
            parity: 0.05,
            sweep_boxes: 128.0,
            outlook_prices: [0.1, 32.0],
        }
    }
}

/// How searches divide their memory.
#[derive(Clone, Copy)]
pub struct Allotment {
    /// The searches of each order.
    helpers: usize,
    /// For the caches and learnt clauses of each formula.
    cache_bytes: usize,
}

impl Allotment {
    /// For so many `formulas` of one size at a time. Gives the bytes that they need if `memory` is less.
    pub fn new(formula: &Formula, formulas: usize, threads: usize, memory: Option<u64>) -> Result<Self, u64> {
        let [first, further] = Problem::bytes(formula);
        let least = formulas * first + further + LEAST_CACHE_BYTES;
        let left = memory
            .map_or(Some(usize::MAX / 2), |memory| (memory as usize).checked_sub(least))
            .ok_or(least as u64)?;
        let helpers = threads.min(1 + left / 8 / further.max(1)).max(1);
        // The rest is for blocks that the allocator keeps once they are freed.
        let cache_bytes = (left - 2 * (helpers - 1) * further + LEAST_CACHE_BYTES) / 3 * 2 / formulas;
        Ok(Self { helpers, cache_bytes })
    }
}

/// A formula to search.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub problem: &'a Problem,
    pub question: &'a Question,
    /// Only the solutions with these literals count.
    pub cube: &'a [Literal],
    /// Tells the caller which formula a result is of.
    pub tag: usize,
}

/// The result of a search, with the tag of its formula.
pub struct Found {
    pub counted: Counted,
    pub tag: usize,
}

/// The searches of one order on one formula.
struct Squad<'a> {
    order: Order,
    tag: usize,
    team: Team<'a>,
    /// Those that are not taking a turn, by the number that each has as a helper.
    idle: Vec<Option<Box<dyn Worker + 'a>>>,
    /// Its work, counted more while it trails. The squad with the least takes the next turn.
    charged: f64,
    count_bits: usize,
    is_favourite: bool,
    is_listing: bool,
    outlook: Option<f64>,
    spent: f64,
    stats: BranchStats,
}

#[derive(Default)]
struct State<'a> {
    squads: Vec<Squad<'a>>,
    spent: f64,
    progress: f64,
    count_bits: usize,
    stats: BranchStats,
    /// Some of the variables that were decided, each with the tag of its formula.
    sample: Vec<(usize, u32)>,
}

pub struct Searches<'a> {
    state: Mutex<State<'a>>,
    seed: u64,
    allotment: Allotment,
    /// The share of their bytes that caches may still use.
    cache_share: f64,
    first_turn: u64,
    turns: &'a Turns,
}

impl<'a> Searches<'a> {
    pub fn new(seed: u64, allotment: Allotment, first_turn: u64, turns: &'a Turns) -> Self {
        Self { state: Mutex::default(), seed, allotment, cache_share: 1.0, first_turn, turns }
    }

    fn state(&self) -> MutexGuard<'_, State<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts `orders` anew on a formula, over one cache.
    pub fn enter(&mut self, entry: Entry<'a>, orders: &[Order]) {
        let Entry { problem, question, cube, tag } = entry;
        let Allotment { helpers, cache_bytes } = self.allotment;
        let mut state = self.state();
        state.squads.retain(|squad| !orders.contains(&squad.order));
        let team = team(problem, question, cube, (orders, helpers), cache_bytes);
        let charged = state.squads.iter().map(|squad| squad.charged).fold(0.0, f64::max);
        let favourite = problem.favourite();
        let squad = |&order| Squad {
            order,
            tag,
            team: team.clone(),
            idle: Vec::new(),
            charged,
            count_bits: 0,
            is_favourite: favourite == Some(order),
            is_listing: false,
            outlook: None,
            spent: 0.0,
            stats: BranchStats::default(),
        };
        state.squads.extend(orders.iter().map(squad));
    }

    /// Takes turns on `threads` while `goes_on` holds of the work so far.
    pub fn run(
        &self,
        threads: usize,
        goes_on: &(dyn Fn(f64) -> bool + Sync),
        watch: &Watch,
    ) -> Result<Option<Found>> {
        let is_over = Arc::new(AtomicBool::new(false));
        let watch = watch.until(&is_over);
        let lane = || -> Result<Option<Found>> {
            let mut result = Ok(None);
            while matches!(result, Ok(None)) && goes_on(self.spent()) {
                result = self.turn(&watch);
            }
            match result {
                Ok(None) => Ok(None),
                Err(Error::Cancelled) if is_over.load(Relaxed) => Ok(None),
                ended => {
                    is_over.store(true, Relaxed);
                    ended
                }
            }
        };
        std::thread::scope(|scope| {
            let others = 1..threads.min(self.allotment.helpers);
            let others: Vec<_> =
                others.map_while(|_| std::thread::Builder::new().spawn_scoped(scope, lane).ok()).collect();
            let first = lane();
            let join = |other: std::thread::ScopedJoinHandle<'_, _>| {
                other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            others
                .into_iter()
                .map(join)
                .fold(first, |first, other| if matches!(first, Ok(None)) { other } else { first })
        })
    }

    fn turn(&self, watch: &Watch) -> Result<Option<Found>> {
        let mut state = self.state();
        let lead = state.squads.iter().map(|squad| squad.count_bits).max().unwrap_or(0);
        let keeps_up = |squad: &Squad<'_>| squad.count_bits + self.turns.favourite_bits >= lead;
        let has_favourite = state.squads.iter().any(|squad| squad.is_favourite && keeps_up(squad));
        let listing = state.squads.iter().filter(|squad| {
            squad.is_listing && squad.outlook.is_none_or(|left| self.is_near(left, state.spent))
        });
        let (spent, listed) = (state.spent, listing.map(|squad| squad.count_bits).max().unwrap_or(0));
        // A sweep may have given up.
        let ready =
            state.squads.iter_mut().enumerate().filter(|(_, squad)| squad.outlook != Some(f64::INFINITY));
        let least = ready.min_by(|a, b| a.1.charged.total_cmp(&b.1.charged));
        let (index, squad) = least.expect("an order has entered");
        let helper = squad.idle.iter().position(Option::is_some).unwrap_or(squad.idle.len());
        squad.idle.resize_with(squad.idle.len().max(helper + 1), || None);
        let (waiting, team, tag) = (squad.idle[helper].take(), squad.team.clone(), squad.tag);
        let strategy = Strategy { order: squad.order, seed: self.seed, helper: helper as u32 };
        let before = waiting.as_ref().map_or(0, |search| search.work());
        let work = before.max(self.first_turn).min(self.turns.longest);
        let price = match (squad.outlook, has_favourite) {
            (Some(left), _) => self.price_of(left, spent),
            (None, _) if squad.count_bits + self.turns.listing_bits <= listed => {
                libm::exp2((listed - squad.count_bits) as f64).min(self.turns.outlook_prices[1])
            }
            (None, true) if !squad.is_favourite => self.turns.favourite_lead,
            (None, false) if squad.count_bits < lead => self.turns.lead,
            _ => 1.0,
        };
        // Charged in advance, so that other threads see it.
        squad.charged += price * work as f64;
        drop(state);

        let mut search = waiting.unwrap_or_else(|| {
            let mut search = team(strategy);
            search.shrink_cache(self.cache_share);
            search
        });
        let result = search.run(work, watch);
        let (bits, done) = (search.count_bits(), (search.work() - before) as f64);
        let mut state = self.state();
        state.spent += done;
        (state.progress, state.count_bits) =
            (state.progress.max(search.progress()), state.count_bits.max(bits));
        if watch.gauge.status().phase == Phase::Branch {
            watch.gauge.set_done(state.progress);
        }
        let (stats, sample) = search.report();
        state.stats.add(&stats);
        if state.sample.len() < MOST_SAMPLED {
            state.sample.extend(sample.into_iter().map(|variable| (tag, variable)));
        }
        let squad = &mut state.squads[index];
        squad.charged += price * (done - work as f64);
        squad.count_bits = squad.count_bits.max(bits);
        (squad.is_listing, squad.outlook) = (squad.is_listing | search.is_listing(), search.outlook());
        squad.idle[helper] = Some(search);
        squad.spent += done;
        squad.stats.add(&stats);
        let BranchStats { decisions, conflicts, cache_hits, width, .. } = squad.stats;
        tracing::debug!(order = ?squad.order, tag, squad.spent, squad.outlook, decisions, conflicts, cache_hits, width, bits, "turn");
        Ok(result?.map(|counted| Found { counted, tag }))
    }

    /// That of an order with so much work `left`, once all have `spent` so much.
    fn price_of(&self, left: f64, spent: f64) -> f64 {
        let [least, most] = self.turns.outlook_prices;
        (self.turns.parity * left / spent.max(1.0)).clamp(least, most)
    }

    /// Whether such an order is so near its end that it pays no more than any other.
    fn is_near(&self, left: f64, spent: f64) -> bool {
        self.price_of(left, spent) <= 1.0
    }

    /// Holds all caches, now and later, to this `share` of their bytes.
    pub fn shrink_caches(&mut self, share: f64) {
        self.cache_share = share;
        let mut state = self.state();
        let searches = state.squads.iter_mut().flat_map(|squad| &mut squad.idle).flatten();
        searches.for_each(|search| search.shrink_cache(share));
    }

    pub fn spent(&self) -> f64 {
        self.state().spent
    }

    /// Without costs, the solutions are certain to number at least 2^(this - 1).
    pub fn count_bits(&self) -> usize {
        self.state().count_bits
    }

    /// Whether an order is sweeping through the stages of a program, and meets its states again and again; or whether a
    /// listing is near its end. Either seldom fails.
    pub fn is_sweeping(&self) -> bool {
        let state = self.state();
        state.squads.iter().any(|squad| {
            (squad.is_favourite && squad.order == Order::Forward
                || squad.outlook.is_some_and(|left| self.is_near(left, state.spent)))
                && squad.spent >= self.turns.sweep_work
                && (!squad.order.has_cache()
                    || squad.stats.cache_hits as f64 > self.turns.sweep_hits * squad.stats.decisions as f64)
        })
    }

    /// Whether some order has long been listing. clasp would do the same at a higher price for each conflict.
    pub fn is_listing(&self) -> bool {
        self.lists_by(Order::Vsads) || self.lists_by(Order::Choices)
    }

    /// Whether this `order` has. A smaller formula would then hardly repay a new start of it.
    pub fn lists_by(&self, order: Order) -> bool {
        let lists = |squad: &Squad<'_>| squad.is_listing && squad.spent >= self.turns.listing_work;
        self.state().squads.iter().any(|squad| squad.order == order && lists(squad))
    }

    /// The orders that have proved worth a start in each cube.
    pub fn lineup(&self) -> Lineup {
        let state = self.state();
        // The bits of the solutions that a squad finds for each unit of work.
        let pace = |squad: &Squad<'_>| squad.count_bits as f64 - libm::log2(squad.spent.max(1.0));
        let (listing, others): (Vec<_>, Vec<_>) =
            state.squads.iter().partition(|squad| squad.order == Order::Choices);
        let leads = listing.iter().any(|listing| {
            listing.outlook.is_some_and(|left| left <= self.turns.sole_work)
                && others.iter().all(|other| pace(other) + self.turns.sole_bits <= pace(listing))
        });
        if leads { Lineup::ListingAlone } else { Lineup::All }
    }

    /// The tag of the order that looks best.
    pub fn leader(&self) -> usize {
        let promise = |squad: &&Squad<'_>| {
            squad.count_bits + self.turns.favourite_bits * usize::from(squad.is_favourite)
        };
        self.state().squads.iter().max_by_key(promise).map_or(0, |squad| squad.tag)
    }

    pub fn sample(&self) -> Vec<(usize, u32)> {
        self.state().sample.clone()
    }

    /// Of all searches together.
    pub fn stats(&self) -> BranchStats {
        self.state().stats.clone()
    }
}
