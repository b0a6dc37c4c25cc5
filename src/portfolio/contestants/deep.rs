//! The deep passes as a contestant. They never have the answer, but they make new formulas for the engines.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::portfolio::schedule::{Bid, Contestant, Ending, Turn};
use crate::portfolio::variants::{DEPTHS, Variants};
use crate::watch::Phase;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeepBids {
    /// Whether the deep passes take part.
    pub is_on: bool,
    /// Their most work at each depth: a fifth of a second, and two. Less than `least_share` of it is not worth a try.
    pub efforts: [f64; DEPTHS],
    pub least_share: f64,
    /// Their weight at each depth. The first often pays, and so comes early.
    pub priors: [f64; DEPTHS],
    /// The engines are offered a formula that has at most this share of the variables or literals of the last.
    pub shrinkage: f64,
}

impl Default for DeepBids {
    fn default() -> Self {
        Self { is_on: true, efforts: [1e7, 1e8], least_share: 0.25, priors: [4.0, 0.2], shrinkage: 0.95 }
    }
}

pub struct DeepContestant<'a> {
    variants: &'a Variants<'a>,
    bids: &'a DeepBids,
    /// The depths that have been tried, or are not worth it.
    tried: usize,
    /// That of the smallest formula so far.
    pub depth: usize,
    spent: f64,
}

impl<'a> DeepContestant<'a> {
    pub fn new(variants: &'a Variants<'a>, takes_part: bool) -> Self {
        let bids = &variants.settings.tuning.portfolio.deep;
        Self { variants, bids, tried: if takes_part { 0 } else { DEPTHS }, depth: 0, spent: 0.0 }
    }
}

impl Contestant for DeepContestant<'_> {
    fn name(&self) -> &'static str {
        "deep"
    }

    fn bid(&self) -> Option<Bid> {
        let step =
            self.bids.least_share * self.bids.efforts.get(self.tried)? + 2.0 * self.variants.base_work();
        Some(Bid { step, prior: self.bids.priors[self.tried], ..Bid::default() })
    }

    fn run(&mut self, turn: &Turn<'_>) -> Result<Ending> {
        let (variants, base, depth) = (self.variants, self.variants.base_work(), self.tried + 1);
        let effort = (turn.largest_step - base).min(self.bids.efforts[self.tried] + base) as u64;
        turn.watch.gauge.status().phase = Phase::Simplify;
        // Passes that fail for memory are not tried again.
        self.tried = DEPTHS;
        let spent = variants.make(depth, effort, turn.watch)?;
        self.spent += spent as f64 + base;
        let [old, new] = [self.depth, depth].map(|depth| variants.get(depth));
        let has_shrunk = |old: usize, new: usize| (new as f64) < self.bids.shrinkage * old as f64;
        let is_better = has_shrunk(old.formula.variables(), new.formula.variables())
            || has_shrunk(old.size, new.size)
            || old.has_projection() && !new.has_projection();
        tracing::debug!(depth, effort, spent, old = old.size, new = new.size, is_better, "deep passes");
        if is_better {
            self.depth = depth;
            // More effort helps only passes that ran out of it.
            self.tried = if 2 * spent < effort { DEPTHS } else { depth };
        }
        Ok(Ending::Paused)
    }

    fn spent(&self) -> f64 {
        self.spent
    }
}
