//! The contestants of one request under one scheduler.
//!
//! A circuit or a split needs a steady schedule, so that the seed alone fixes the samples and the slices. For a count
//! the contestants race, since any winner has the same answer.

use std::f64::consts::LN_2;
use std::sync::atomic::Ordering::Relaxed;

use super::contestants::{Aim, BranchContestant, DeepContestant, TablesContestant};
use super::schedule::{Contestant, Round, Scheduler};
use super::settings::Engine;
use super::variants::Variants;
use crate::branch::Found;
use crate::error::{Error, Result};
use crate::question::{Answer, Stats};
use crate::watch::Watch;

/// The indices of the engines among the contestants.
const TABLES: usize = 0;
const BRANCH: usize = 1;

pub struct Contest<'a> {
    variants: &'a Variants<'a>,
    scheduler: Scheduler<'a>,
    pub tables: TablesContestant<'a>,
    pub branch: BranchContestant<'a>,
    pub deep: DeepContestant<'a>,
    /// Whether the deep passes would take part but for the memory limit.
    bars_deep_passes: bool,
}

/// The answer of a contest, with the depth of the formula that its circuit is over.
pub struct Prize {
    pub answer: Answer,
    pub stats: Stats,
    pub depth: usize,
}

impl<'a> Contest<'a> {
    pub fn new(variants: &'a Variants<'a>, aim: Aim, watch: &Watch) -> Self {
        let (settings, policy) = (variants.settings, &variants.settings.tuning.portfolio);
        let is_steady = variants.request.record || aim != Aim::Answer;
        // Whoever brings a decomposition wants it used.
        let engine = settings.engine.or(settings.order.as_ref().map(|_| Engine::Tables));
        let (has_tables, has_branch) = (engine != Some(Engine::Branch), engine != Some(Engine::Tables));
        let (wants_deep, can_deepen) =
            (policy.deep.is_on && settings.order.is_none(), variants.can_deepen(watch));
        let helpers = if is_steady { 1 } else { settings.threads.count() };
        Self {
            variants,
            scheduler: Scheduler::new(
                3,
                &policy.rule,
                (!is_steady).then_some(&policy.overtime),
                &settings.threads,
            ),
            tables: TablesContestant::new(variants, aim, has_tables),
            branch: BranchContestant::new(variants, has_branch, has_tables, helpers, watch),
            deep: DeepContestant::new(variants, wants_deep && can_deepen),
            bars_deep_passes: wants_deep && !can_deepen,
        }
    }

    /// Gives the winner.
    pub fn finish(&mut self, watch: &Watch) -> Result<Engine> {
        loop {
            if let Some(winner) = self.round(watch)? {
                return Ok(winner);
            }
        }
    }

    /// Gives the winner, if the round has one.
    pub fn round(&mut self, watch: &Watch) -> Result<Option<Engine>> {
        let Self { scheduler, tables, branch, deep, .. } = self;
        let round = scheduler.round(&mut [tables, branch, deep], watch);
        let Variants { request, settings, .. } = self.variants;
        if settings.posts_count {
            let mut known = watch.gauge.known();
            known.work = vec![("tables", tables.spent()), ("branch", branch.spent()), ("deep", deep.spent())];
            known.count_bits = known.count_bits.max(branch.count_bits());
            // The bounds that are kept on the side mostly show this long before a search does.
            let listable = settings.tuning.portfolio.clasp.listable_bits as f64 * LN_2;
            let is_past_listing =
                !known.is_weighted && known.total.is_some_and(|total| total.lower > listable);
            watch.evidence.is_past_listing.fetch_or(is_past_listing, Relaxed);
        }
        match round? {
            Round::Won(TABLES) => return Ok(Some(Engine::Tables)),
            Round::Won(_) => return Ok(Some(Engine::Branch)),
            Round::Lost => return Err(self.failure(watch)),
            Round::Open => {}
        }
        // A new formula is passed on between rounds, so that no turn depends on how far another has come.
        if branch.offered != deep.depth {
            (tables.offered, branch.offered) = (Some(deep.depth), deep.depth);
        }
        let is_past_listing = branch.count_bits() > settings.tuning.portfolio.clasp.listable_bits;
        watch.evidence.is_past_listing.fetch_or(is_past_listing, Relaxed);
        // Under costs, clasp's bounds may beat any cache.
        if let Some(searches) = branch.searches.as_ref().filter(|_| request.levels.is_empty()) {
            // A circuit may be wanted for a single answer set.
            let outruns_clasp = searches.is_sweeping() || searches.is_listing();
            watch.evidence.is_sweeping.fetch_or(outruns_clasp && !request.record, Relaxed);
        }
        Ok(None)
    }

    /// Why no engine can answer.
    pub fn failure(&self, watch: &Watch) -> Error {
        let [of_tables, of_branch] = [TABLES, BRANCH].map(|index| self.scheduler.failures[index].clone());
        match (of_tables.or_else(|| Some(self.tables.diagnosis()?.error(watch))), of_branch) {
            (Some(first), Some(second)) => {
                Error::MemoryLimit(format!("{first}\nbranching failed too: {second}"))
            }
            (first, second) => {
                first.or(second).expect("an engine stops only with a plan to blame or a failure")
            }
        }
    }

    /// Whether the memory limit may have changed the course of the contest, which another machine would not repeat.
    pub fn met_memory_limit(&self) -> bool {
        let was_hard = self.tables.solver.as_ref().is_none_or(|solver| solver.spent > 0.0);
        self.scheduler.met_memory_limit
            || self.bars_deep_passes && was_hard
            || self.tables.solver.as_ref().is_some_and(|solver| solver.met_memory_limit)
            || self.branch.searches.as_ref().is_some_and(|searches| searches.stats().evictions > 0)
    }

    /// The answer of the `winner`. Tables whose aim was a plan may have none.
    pub fn prize(&mut self, winner: Engine) -> Option<Prize> {
        let simplify = self.variants.time();
        if winner == Engine::Tables {
            let (answer, stats) = self.tables.answer.take()?;
            return Some(Prize { answer, stats: Stats { simplify, ..stats }, depth: self.tables.depth });
        }
        let Found { counted, tag: depth } = self.branch.found.take()?;
        let branch = self.branch.searches.as_ref().map(|searches| searches.stats());
        let of_tables = self.tables.solver.as_ref().map(|solver| solver.stats());
        let width =
            branch.as_ref().and_then(|stats| stats.width).or(of_tables.as_ref().map(|stats| stats.width));
        let variant = self.variants.get(depth);
        let stats = Stats {
            width: width.unwrap_or(0),
            variables: variant.formula.variables(),
            simplify,
            decompose: of_tables.map(|stats| stats.decompose).unwrap_or_default(),
            branch,
            ..Stats::default()
        };
        Some(Prize { answer: counted.into_answer(&variant.question), stats, depth })
    }
}
