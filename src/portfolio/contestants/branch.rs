//! The branch engine as a contestant. It has no forecast.

use serde::{Deserialize, Serialize};

use crate::branch::{Allotment, Entry, Found, Lineup, Order, Problem, Searches, scout};
use crate::error::Result;
use crate::portfolio::schedule::{Bid, Contestant, Ending, Threading, Turn};
use crate::portfolio::variants::{Variants, too_large};
use crate::watch::{Phase, Watch};

/// The orders that sweep stay on the first formula, whose variables are the states that they go through. The other
/// follows the deep passes.
const FORMULAS: usize = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BranchBids {
    /// Its weight, and that while it sweeps through the stages of a program, at which it seldom fails.
    pub prior: f64,
    pub sweeping_prior: f64,
    /// The work of setting up a search, for each byte that it takes.
    pub setup_per_byte: f64,
    /// Beside the tables it has this share of the memory.
    pub memory_share: f64,
    /// Its caches shrink to this share of their size, which frees about `freed_share` of its memory.
    pub shrunk_share: f64,
    pub freed_share: f64,
    /// A scout may take this work for each literal of the formula, which is a few dives. It is sent once the searches
    /// have taken as much, and at least `scout_wait`, and have not shown more solutions than clasp can list.
    pub scout_work: f64,
    pub scout_wait: f64,
}

impl Default for BranchBids {
    fn default() -> Self {
        Self {
            prior: 1.0,
            sweeping_prior: 64.0,
            setup_per_byte: 0.15,
            memory_share: 1.0 / 3.0,
            shrunk_share: 0.125,
            freed_share: 0.6,
            scout_work: 60.0,
            scout_wait: 1e6,
        }
    }
}

pub struct BranchContestant<'a> {
    variants: &'a Variants<'a>,
    takes_part: bool,
    threads: usize,
    /// `None` until its first turn, and after it has given up its state.
    pub searches: Option<Searches<'a>>,
    /// The depth of the smallest formula so far, and of the smallest that is being searched.
    pub offered: usize,
    entered: usize,
    memory: Option<u64>,
    has_shrunk: bool,
    /// The bits that the scout has shown, once it has been sent.
    scouted_bits: Option<usize>,
    /// The work of setting up, and of searches that were given up.
    other_work: f64,
    pub found: Option<Found>,
}

impl<'a> BranchContestant<'a> {
    /// On one of `threads`, its course depends on counted work alone.
    pub fn new(
        variants: &'a Variants<'a>,
        takes_part: bool,
        has_rival: bool,
        threads: usize,
        watch: &Watch,
    ) -> Self {
        let share = if has_rival { variants.settings.tuning.portfolio.branch.memory_share } else { 1.0 };
        Self {
            variants,
            takes_part,
            threads,
            searches: None,
            offered: 0,
            entered: 0,
            memory: watch.memory.map(|memory| (memory as f64 * share) as u64),
            has_shrunk: false,
            scouted_bits: None,
            other_work: 0.0,
            found: None,
        }
    }

    /// The solutions are certain to number at least 2^(this - 1). Under costs, a cheaper solution may yet void all that
    /// were counted.
    pub fn count_bits(&self) -> usize {
        let searches = self.searches.as_ref().filter(|_| self.variants.request.levels.is_empty());
        searches.map_or(0, Searches::count_bits).max(self.scouted_bits.unwrap_or(0))
    }

    fn send_scout(&mut self, searches: &Searches<'a>, watch: &Watch) -> Result<()> {
        let Variants { request, settings, .. } = self.variants;
        let work = self.bids().scout_work * self.variants.get(0).size as f64;
        if self.scouted_bits.is_none()
            && self.found.is_none()
            && request.levels.is_empty()
            && searches.spent() >= work.max(self.bids().scout_wait)
            && searches.count_bits() <= settings.tuning.portfolio.clasp.listable_bits
        {
            let Entry { problem, question, .. } = self.entry(0, watch)?;
            let (bits, spent) = scout(problem, question, work as u64, settings.seed, watch)?;
            tracing::debug!(bits, work, spent, "scout");
            (self.scouted_bits, self.other_work) = (Some(bits), self.other_work + spent as f64);
        }
        Ok(())
    }

    fn bids(&self) -> &'a BranchBids {
        &self.variants.settings.tuning.portfolio.branch
    }

    fn setup_work(&self) -> f64 {
        self.bids().setup_per_byte * Problem::bytes(&self.variants.get(0).formula)[0] as f64
    }

    fn entry(&self, depth: usize, watch: &Watch) -> Result<Entry<'a>> {
        let (problem, question) =
            (self.variants.for_branch(depth, watch)?, &self.variants.get(depth).question);
        Ok(Entry { problem, question, cube: &[], tag: depth })
    }

    fn start(&mut self, watch: &Watch) -> Result<Searches<'a>> {
        let (variants, settings) = (self.variants, self.variants.settings);
        let allotment = Allotment::new(&variants.get(0).formula, FORMULAS, self.threads, self.memory)
            .map_err(|bytes| too_large(variants.request.program, bytes))?;
        let (first_turn, entry) = (settings.tuning.branch.first_turn, self.entry(0, watch)?);
        let mut searches = Searches::new(settings.seed, allotment, first_turn, &settings.tuning.turns);
        searches.enter(entry, &entry.problem.orders(&[], Lineup::All));
        (self.entered, self.has_shrunk, self.other_work) = (0, false, self.other_work + self.setup_work());
        Ok(searches)
    }

    fn search(
        &mut self,
        searches: &mut Searches<'a>,
        end: f64,
        turn: &Turn<'_>,
        watch: &Watch,
    ) -> Result<()> {
        if self.entered != self.offered && !searches.lists_by(Order::Vsads) {
            searches.enter(self.entry(self.offered, watch)?, &[Order::Vsads]);
            self.entered = self.offered;
        }
        let goes_on = |spent| spent < end && (turn.goes_on)();
        while self.found.is_none() && goes_on(searches.spent()) {
            let threads = (turn.threads)();
            self.found =
                searches.run(threads, &|spent| goes_on(spent) && (turn.threads)() == threads, watch)?;
        }
        self.send_scout(searches, watch)
    }
}

impl Contestant for BranchContestant<'_> {
    fn name(&self) -> &'static str {
        "branch"
    }

    fn bid(&self) -> Option<Bid> {
        let bids = Some(self.bids()).filter(|_| self.takes_part)?;
        let first_turn = self.variants.settings.tuning.branch.first_turn as f64;
        let step = if self.searches.is_none() { self.setup_work() + first_turn } else { 0.0 };
        let prior = if self.searches.as_ref().is_some_and(Searches::is_sweeping) {
            bids.sweeping_prior
        } else {
            bids.prior
        };
        // A circuit takes most of the memory, and cannot shrink.
        let freed = if self.variants.request.record { 0.0 } else { bids.freed_share };
        let memory = self.memory.unwrap_or(0);
        let caches = (memory as f64 * freed) as u64;
        let (bytes, cache_bytes) = if self.has_shrunk { (memory - caches, 0) } else { (memory, caches) };
        Some(Bid { step, prior, threading: Threading::Elastic, bytes, cache_bytes, ..Bid::default() })
    }

    fn run(&mut self, turn: &Turn<'_>) -> Result<Ending> {
        if turn.is_last_chance && self.searches.is_none() {
            self.memory = turn.watch.memory;
        }
        let (watch, before) = (&Watch { memory: self.memory, ..turn.watch.clone() }, self.spent());
        let mut searches = self.searches.take().map_or_else(|| self.start(watch), Ok)?;
        if (turn.threads)() == self.variants.settings.threads.available() {
            watch.gauge.status().phase = Phase::Branch;
        }
        // It always gets somewhere, even if setting up has taken the budget.
        let end = (before + turn.budget - self.other_work).max(searches.spent() + 1.0);
        let searched = self.search(&mut searches, end, turn, watch);
        self.searches = Some(searches);
        if let Err(crate::Error::MemoryLimit(_)) = searched {
            self.release();
        }
        searched.map(|()| if self.found.is_some() { Ending::Done } else { Ending::Paused })
    }

    fn spent(&self) -> f64 {
        self.other_work + self.searches.as_ref().map_or(0.0, Searches::spent)
    }

    fn shrink_caches(&mut self) {
        let share = self.bids().shrunk_share;
        if let Some(searches) = self.searches.as_mut().filter(|_| !self.has_shrunk) {
            searches.shrink_caches(share);
            self.has_shrunk = true;
        }
    }

    fn release(&mut self) {
        self.other_work += self.searches.take().map_or(0.0, |searches| searches.spent());
    }
}
