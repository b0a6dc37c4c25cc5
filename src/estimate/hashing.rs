//! Counts the solutions in a small cell of a random hash, as ApproxMC does (Chakraborty, Meel and Vardi 2016).
//!
//! It first *scouts* for the number of parities that leaves a few solutions. Only the cells after that go into the
//! bounds, and whether one does is settled before its hash is drawn.

use std::f64::consts::LN_2;

use super::confidence::{Cell, from_cells};
use super::finding::{Estimator, Finding, Offer};
use super::parity::Parities;
use super::random::{Random, log_sum};
use super::space::Space;
use super::tuning::Tuning;
use crate::branch::{Completion, Mark, Walker};
use crate::error::Result;
use crate::watch::{Bounds, Method, Watch};

/// A scout stops at so many solutions, and any other cell at so many times the size that it is meant to have.
const SCOUTED: usize = 6;
const OVERSIZE: f64 = 4.0;
/// Its weight is halved once a cell has taken this much work, and is so many times higher once cells are measured.
const PATIENCE: f64 = 1e7;
const GAIN: f64 = 4.0;
/// After so many cells the bounds close only slowly.
const ENOUGH_CELLS: usize = 64;

pub struct Hashing<'a> {
    space: &'a Space,
    tuning: &'a Tuning,
    random: Random,
    risk: f64,
    current: Option<Listing<'a>>,
    /// The most parities at which a scout was full, and the fewest at which one was empty.
    full_at: Option<usize>,
    empty_at: Option<usize>,
    /// The bits of the count by the last cell, once scouting is over.
    bits: Option<f64>,
    cells: Vec<Cell>,
    /// The most solutions of one cell.
    most_found: usize,
    count: Option<u64>,
    spent: f64,
}

/// The search of one cell.
struct Listing<'a> {
    parities: usize,
    cell: Parities<'a>,
    walker: Walker<'a>,
    root: Mark,
    limit: usize,
}

impl<'a> Hashing<'a> {
    pub fn new(space: &'a Space, tuning: &'a Tuning, random: Random, risk: f64) -> Self {
        Self {
            space,
            tuning,
            random,
            risk,
            current: None,
            full_at: None,
            empty_at: None,
            bits: None,
            cells: Vec::new(),
            most_found: 0,
            count: None,
            spent: 0.0,
        }
    }

    fn next_parities(&self, best: &Bounds) -> usize {
        if let Some(bits) = self.bits {
            return (bits - self.tuning.cell_size.log2()).round() as usize;
        }
        let hinted = best.estimate.map_or(0, |estimate| (estimate / LN_2) as usize);
        match (self.full_at, self.empty_at) {
            (None, None) => hinted.saturating_sub(1),
            (Some(full), None) => hinted.max(full + 2 + full / 4),
            (None, Some(empty)) => empty.saturating_sub(2 + empty / 8),
            (Some(full), Some(empty)) => full.midpoint(empty),
        }
    }

    fn begin(&mut self, best: &Bounds) -> Listing<'a> {
        let (parities, walker) = (self.next_parities(best), self.space.walker());
        let limit = if self.bits.is_some() { (OVERSIZE * self.tuning.cell_size) as usize } else { SCOUTED };
        let cell = Parities::random(&self.space.support, parities, &mut self.random);
        Listing { parities, cell, root: walker.mark(), walker, limit }
    }

    fn note(&mut self, cell: Cell) {
        tracing::debug!(?cell, is_scout = self.bits.is_none(), spent = self.spent, "hashing");
        let Cell { parities, found, is_whole } = cell;
        if parities == 0 && is_whole {
            self.count = Some(found as u64);
        }
        let bits = parities as f64 + (found as f64).max(0.5).log2();
        if self.bits.is_some() {
            self.cells.push(cell);
            self.bits = Some(bits);
            return;
        }
        match (found, is_whole) {
            (0, _) => self.empty_at = Some(parities),
            (_, false) => self.full_at = Some(parities),
            _ => self.bits = Some(bits),
        }
        if self.full_at.zip(self.empty_at).is_some_and(|(full, empty)| empty <= full + 2) {
            self.bits = Some(bits);
        }
    }
}

impl Estimator for Hashing<'_> {
    fn name(&self) -> &'static str {
        "hashing"
    }

    fn offer(&self, best: &Bounds) -> Option<Offer> {
        let fits = !self.space.has_weights
            && self.space.support.len() <= self.tuning.most_hashed
            && self.next_parities(best) <= self.tuning.most_parities;
        let overdue = self.current.as_ref().map_or(0.0, |listing| {
            listing.walker.work() as f64 / PATIENCE / (1 + listing.cell.found()) as f64
        });
        let is_measuring = self.bits.is_some() && self.cells.len() < ENOUGH_CELLS;
        let weight = self.tuning.hashing * if is_measuring { GAIN } else { 1.0 } / (1.0 + overdue).powi(2);
        (fits && weight > 0.0 && self.count.is_none()).then_some(Offer { step: 0.0, weight })
    }

    fn advance(&mut self, budget: f64, best: &Bounds, watch: &Watch) -> Result<()> {
        let mut listing = self.current.take().unwrap_or_else(|| self.begin(best));
        let Listing { parities, cell, walker, root, limit } = &mut listing;
        let end = walker.work() + budget as u64;
        let mut completion = Completion::Found;
        while completion == Completion::Found && cell.found() < *limit {
            watch.check()?;
            walker.undo(*root);
            completion = walker.complete(cell, end.saturating_sub(walker.work()), watch)?;
            if completion == Completion::Found {
                cell.exclude(walker);
                self.most_found = self.most_found.max(cell.found());
            }
        }
        if completion == Completion::Unknown {
            self.current = Some(listing);
        } else {
            self.spent += walker.work() as f64;
            let is_whole = completion == Completion::Impossible;
            self.note(Cell { parities: *parities, found: cell.found(), is_whole });
        }
        Ok(())
    }

    fn spent(&self) -> f64 {
        self.spent + self.current.as_ref().map_or(0.0, |listing| listing.walker.work() as f64)
    }

    fn finding(&self) -> Finding {
        let [lower, upper] = from_cells(&self.cells, self.risk / 2.0);
        let whole = self.cells.iter().filter(|cell| cell.is_whole);
        let found = whole.clone().map(|cell| cell.found).sum::<usize>() as f64;
        let covered = log_sum(whole.map(|cell| -LN_2 * cell.parities as f64));
        let (estimate, error) = match self.bits {
            Some(_) if found > 0.0 => (Some(found.ln() - covered), found.sqrt().recip()),
            bits => (bits.filter(|_| self.most_found > 0).map(|bits| bits * LN_2), 1.0),
        };
        let lower = lower.max((self.most_found as f64).ln());
        let bounds = Bounds { lower, upper, estimate, method: Method::Hashing, is_settled: false };
        Finding { bounds, error, count: self.count, ..Finding::at_most(upper) }
    }
}
