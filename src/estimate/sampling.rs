//! Runs of sampled search and of sampled tables, under whichever strategy does best.
//!
//! The [`Strategy`] that does best gets most of the work, and its runs grow. All runs together give the lower bound:
//! which run comes next depends only on those before it, and one that is cut short counts as what it had.

use std::time::Instant;

use super::confidence::lower_from_runs;
use super::finding::{Estimator, Finding, Offer, Part};
use super::lookahead::{Beliefs, Sight, Tracker};
use super::orders::{packed, sweep};
use super::population::{Outcome, Run, Style};
use super::random::{Random, log_sum};
use super::route::Route;
use super::space::Space;
use super::strategy::{Strategy, Way, pooled};
use super::tables::Tables;
use super::tuning::Tuning;
use crate::branch::Walker;
use crate::error::Result;
use crate::tables::Sampler;
use crate::watch::{Bounds, Watch};

/// A run is cut short once it has taken so many times the work that it was meant to.
const OVERRUN: f64 = 6.0;
/// An estimate is settled if so many runs agree, and the larger half of them is within e^this of the smaller.
const SETTLED_RUNS: usize = 8;
const SETTLED_RISE: f64 = 0.3;
/// The estimates of strategies are averaged if their errors are within this factor of the least.
const AS_GOOD: f64 = 2.0;
/// The price of a strategy that trails grows at most by this factor with each run, so that each gets a few.
const PRICE_GROWTH: f64 = 1.5;
/// Its price doubles if all its runs are e^this too low, or if its paths all die this share of the way short.
const DEAR_GAP: f64 = 5.0;
const DEAR_SHORTFALL: f64 = 0.15;
/// A last run is planned to take this share of the time that is left.
const LAST_RUN: f64 = 0.7;
/// With more observed literals, the lower bounds of their parts would take longer than the runs.
const MOST_BOUNDED_PARTS: usize = 32;
/// About the memory of one path.
const PATH_BYTES: u64 = 2048;

/// What all samplers of a space share.
pub struct Guides {
    beliefs: Beliefs,
    /// In the order of the input and against it, constraint by constraint, and breadth first.
    routes: [Route; 4],
}

impl Guides {
    pub fn new(space: &Space, tuning: &Tuning, watch: &Watch) -> Result<Self> {
        let (given, reversed) = (space.support.clone(), space.support.iter().rev().copied().collect());
        let orders = [given, reversed, packed(space, &space.support), sweep(space, &space.support)];
        let routes = orders.map(|order| Route::new(space, order));
        let is_grouped = Vec::from_iter(routes[0].group_of.iter().map(Option::is_some));
        Ok(Self { beliefs: Beliefs::new(space, &is_grouped, tuning.belief_updates, watch)?, routes })
    }
}

pub struct Sampling<'a> {
    space: &'a Space,
    guides: &'a Guides,
    tuning: &'a Tuning,
    strategies: Vec<Strategy<'a>>,
    /// One for the strategies that check their options, whose learnt clauses would slow the others, and one for those.
    walkers: [Option<Walker<'a>>; 2],
    random: Random,
    risk: f64,
    /// Of all runs in their order: the totals, and for each observed literal the parts with it and without.
    totals: Vec<f64>,
    parts: Vec<[Vec<f64>; 2]>,
    heaviest: f64,
    /// That of the strategies that have turned out not to run.
    lost_work: f64,
}

impl<'a> Sampling<'a> {
    pub fn new(
        space: &'a Space,
        (guides, tables): (&'a Guides, Option<&'a Tables<'a>>),
        tuning: &'a Tuning,
        random: Random,
        risk: f64,
    ) -> Self {
        let [given, reversed, packed, swept] = &guides.routes;
        let plain = |sight| Style { sight, is_tightest_first: false, is_checked: false };
        let [blind, near, far] = [Sight::Blind, Sight::Near, Sight::Far].map(plain);
        let paths = [
            (given, far),
            (given, near),
            (packed, near),
            (swept, near),
            (reversed, near),
            (given, Style { is_tightest_first: true, ..far }),
            (given, Style { is_tightest_first: true, ..blind }),
            (given, blind),
            (reversed, blind),
            (swept, blind),
            (given, Style { is_checked: true, ..blind }),
            (given, Style { is_checked: true, ..near }),
        ];
        let plans = tables
            .into_iter()
            .flat_map(|tables| (0..Sampler::PLANS).map(move |plan| Way::Tables(tables, plan)));
        let mut all =
            Vec::from_iter(paths.into_iter().map(|(route, style)| Way::Paths(route, style)).chain(plans));
        if let Some(only) = tuning.strategy {
            all = vec![all[only % all.len()]];
        } else {
            let may_look = tuning.lookahead && !space.sums.is_empty();
            all.retain(|&way| {
                let Way::Paths(route, style) = way else { return true };
                let is_repeated = !std::ptr::eq(route, given) && route.order == given.order;
                (may_look || style.sight == Sight::Blind)
                    && !(style.is_tightest_first && route.groups.is_empty())
                    && !is_repeated
            });
        }
        let path_work = 10.0 * (space.indexed.variables() + space.sums.len()) as f64;
        let strategy = |way| Strategy::new(way, path_work);
        Self {
            space,
            guides,
            tuning,
            strategies: all.into_iter().map(strategy).collect(),
            walkers: [None, None],
            random,
            risk,
            totals: Vec::new(),
            parts: vec![
                Default::default();
                if space.observed.len() > MOST_BOUNDED_PARTS { 0 } else { space.observed.len() }
            ],
            heaviest: f64::NEG_INFINITY,
            lost_work: 0.0,
        }
    }

    /// The best guess at the truth, by which strategies are judged.
    fn guess(&self) -> f64 {
        self.strategies.iter().map(Strategy::guess).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The strategy of the next run, and its work. Each gets work in inverse proportion to its price.
    fn next(&self) -> (usize, f64) {
        let (tuning, guess) = (self.tuning, self.guess());
        let mut ranking =
            Vec::from_iter(self.strategies.iter().enumerate().map(|(index, s)| (s.cost(guess), index, s)));
        ranking.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.2.depth.total_cmp(&a.2.depth)));
        let turns = ranking.into_iter().zip(0..).map(|((_, index, strategy), rank)| {
            let deviation = strategy.squared_error(guess).sqrt();
            let most = if rank == 0 { tuning.noisy_growth } else { tuning.noisy_growth / 2.0 };
            let growth = (tuning.steady_growth * deviation / tuning.steady_deviation)
                .min(most)
                .max(tuning.steady_growth);
            let work = match strategy.attempts {
                0 => strategy.path_work,
                _ => (growth * strategy.spent).max(tuning.first_run).max(strategy.path_work),
            };
            let behind = match strategy.gap(guess) {
                Some(gap) => gap / DEAR_GAP,
                None => f64::from(strategy.attempts > 0) * (1.0 - strategy.depth).max(0.0) / DEAR_SHORTFALL,
            };
            let price =
                tuning.lead.powi(rank).min(tuning.most_lead).min(PRICE_GROWTH.powi(strategy.attempts));
            (price * (1.0 + behind) * (strategy.spent + work), index, work)
        });
        let (_, index, work) = turns.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a strategy");
        (index, work)
    }

    #[cfg(test)]
    pub fn totals(&self) -> &[f64] {
        &self.totals
    }
}

impl Estimator for Sampling<'_> {
    fn name(&self) -> &'static str {
        "sampling"
    }

    fn offer(&self, _: &Bounds) -> Option<Offer> {
        (self.tuning.sampling > 0.0 && !self.strategies.is_empty())
            .then(|| Offer { step: self.next().1, weight: self.tuning.sampling })
    }

    fn advance(&mut self, _: f64, _: &Bounds, watch: &Watch) -> Result<()> {
        let ((index, mut work), start) = (self.next(), Instant::now());
        let strategy = &mut self.strategies[index];
        // A run that the time limit cuts off is lost.
        if let Some((deadline, speed)) = watch.deadline.filter(|_| watch.pace.is_none()).zip(strategy.speed) {
            work = work.min(LAST_RUN * speed * deadline.saturating_duration_since(start).as_secs_f64());
            work = work.max(strategy.path_work);
        }
        let fitting = watch.memory.map_or(usize::MAX, |memory| (memory / PATH_BYTES) as usize);
        let least = if let Way::Tables(..) = strategy.way { self.tuning.least_pairs } else { 1 };
        let size =
            ((work / strategy.path_work) as usize).max(least).min(self.tuning.most_paths).min(fitting).max(1);
        work = work.max(least as f64 * strategy.path_work / 10.0);
        let most_work = (OVERRUN * work.max(self.tuning.first_run)) as u64;
        let outcome = match strategy.way {
            Way::Paths(route, style) => {
                let walker =
                    self.walkers[usize::from(style.is_checked)].get_or_insert_with(|| self.space.walker());
                let tracker = Tracker::new(&self.guides.beliefs, style.sight, &route.starts);
                let run = Run::new(
                    self.space,
                    (route, style, self.tuning),
                    walker,
                    tracker,
                    &mut self.random,
                    watch,
                );
                run.estimate(size, most_work)?
            }
            Way::Tables(tables, plan) => {
                let Some(outcome) = tables.run(plan, size, most_work, self.random.word(), watch)? else {
                    self.lost_work += self.strategies.remove(index).spent;
                    return Ok(());
                };
                outcome
            }
        };
        let Outcome { total, depth, is_cut, .. } = outcome;
        tracing::debug!(
            index,
            size,
            log10 = total / std::f64::consts::LN_10,
            depth,
            is_cut,
            outcome.work,
            "sampling"
        );

        self.totals.push(total);
        for (all, part) in self.parts.iter_mut().zip(&outcome.parts) {
            all.iter_mut().zip(part).for_each(|(all, &part)| all.push(part));
        }
        self.heaviest = self.heaviest.max(outcome.heaviest);
        // A run is charged in full, so that short ones do not pile up.
        strategy.spent += work.max(outcome.work as f64);
        // Paths that die early are cheap, but more of them would live longer.
        let reached = if total.is_finite() { 1.0 } else { depth.clamp(if is_cut { 0.1 } else { 0.3 }, 1.0) };
        strategy.path_work = outcome.work as f64 / size as f64 / reached;
        (strategy.depth, strategy.attempts) = (depth, strategy.attempts + 1);
        strategy.speed = Some(outcome.work as f64 / start.elapsed().as_secs_f64().max(1e-6));
        if !is_cut {
            strategy.runs.push((size, outcome));
        }
        Ok(())
    }

    fn spent(&self) -> f64 {
        self.strategies.iter().map(|strategy| strategy.spent).sum::<f64>() + self.lost_work
    }

    fn finding(&self) -> Finding {
        let risk = self.risk / (1 + 2 * self.parts.len()) as f64;
        let lower = lower_from_runs(&self.totals, risk).max(self.heaviest);
        let guess = self.guess();
        let errors = Vec::from_iter(self.strategies.iter().map(|strategy| (strategy.error(guess), strategy)));
        let Some(&(least, leader)) = errors.iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Finding::at_most(f64::INFINITY);
        };
        let good = errors.iter().filter(|pair| pair.0 <= AS_GOOD * least && least.is_finite());
        let good = Vec::from_iter(good.map(|(error, strategy)| (-2.0 * error.ln(), strategy.largest_runs())));
        let mean = |value: &dyn Fn(&Outcome) -> f64| match good.len() {
            0 => f64::NEG_INFINITY,
            _ => {
                let terms = Vec::from_iter(good.iter().map(|(weight, runs)| weight + pooled(runs, value)));
                log_sum(terms) - log_sum(good.iter().map(|pair| pair.0))
            }
        };
        let (total, runs) = (mean(&|outcome| outcome.total), leader.largest_runs());
        let (smaller, larger) = runs.split_at(runs.len() / 2);
        let rise = pooled(larger, |outcome| outcome.total) - pooled(smaller, |outcome| outcome.total);
        let agrees = leader.squared_error(guess).sqrt() < self.tuning.steady_deviation;
        let is_settled = runs.len() >= SETTLED_RUNS && agrees && rise.abs() < SETTLED_RISE;
        // No scatter shows the solutions that all runs miss, which the other methods cannot.
        let error = least + if is_settled { 0.02 } else { 0.2 };
        let estimate = Some(total.max(lower)).filter(|estimate| estimate.is_finite());
        let part = |index: usize| {
            [0, 1].map(|side| Part {
                lower: self
                    .parts
                    .get(index)
                    .map_or(f64::NEG_INFINITY, |all| lower_from_runs(&all[side], risk)),
                estimate: mean(&|outcome| outcome.parts[index][side]),
            })
        };
        let bounds = Bounds { lower, estimate, is_settled, ..Bounds::at_most(f64::INFINITY) };
        let parts = (0..self.space.observed.len()).map(part).collect();
        Finding { bounds, error, parts, ..Finding::at_most(f64::INFINITY) }
    }
}
