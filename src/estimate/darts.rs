//! Draws each variable of the support on its own, by its weights, and sees if that has a solution.
//!
//! The chance of a hit is the total over [`Space::ceiling`], so this gives both bounds. It serves where solutions are
//! common, as in a network that mostly works.

use super::finding::{Estimator, Finding, Offer};
use super::random::{Random, log_sum};
use super::space::Space;
use super::tuning::Tuning;
use crate::branch::{Completion, Mark, Walker};
use crate::error::Result;
use crate::program::Literal;
use crate::watch::{Bounds, Watch};

/// It gives up if the estimate says that fewer than one in e^this many darts hit.
const RAREST: f64 = 14.0;
/// Its weight is so many times higher once some darts have hit.
const GAIN: f64 = 10.0;
const SOME_HITS: u64 = 4;

pub struct Darts<'a> {
    space: &'a Space,
    tuning: &'a Tuning,
    /// It is made for the first dart, with its mark.
    walker: Option<(Walker<'a>, Mark)>,
    random: Random,
    risk: f64,
    ceiling: f64,
    /// For each variable of the support, the chance that it is true.
    chances: Vec<f64>,
    /// A dart that is still to be judged. None is ever dropped, since those that take long may be those that hit.
    pending: Vec<Literal>,
    trials: u64,
    hits: u64,
    /// For each observed literal, the hits that hold it. Hits are independent draws of a solution by its weight.
    holding: Vec<u64>,
}

impl<'a> Darts<'a> {
    pub fn new(space: &'a Space, tuning: &'a Tuning, random: Random, risk: f64) -> Self {
        let weights = space.support.iter().map(|&variable| space.weights_of(variable));
        let chances = weights.map(|pair| (pair[0] - log_sum(pair)).exp()).collect();
        let (ceiling, pending) = (space.ceiling(), Vec::new());
        Self {
            space,
            tuning,
            walker: None,
            random,
            risk,
            ceiling,
            chances,
            pending,
            trials: 0,
            hits: 0,
            holding: vec![0; space.observed.len()],
        }
    }

    /// Judges one dart, for at most `work`.
    pub fn throw(&mut self, work: u64, watch: &Watch) -> Result<()> {
        let space = self.space;
        let (walker, root) = self.walker.get_or_insert_with(|| {
            let walker = space.walker();
            let root = walker.mark();
            (walker, root)
        });
        if self.pending.is_empty() {
            let draws = space.support.iter().zip(&self.chances);
            self.pending
                .extend(draws.map(|(v, &chance)| v.positive().signed(self.random.uniform() < chance)));
        }
        walker.undo(*root);
        let completion = match walker.assume(&self.pending) {
            true => walker.complete(&mut (), work, watch)?,
            false => Completion::Impossible,
        };
        if completion == Completion::Found {
            // Variables outside the support were taken at their greater weight, which a coin makes up for.
            let drawn: f64 = self.pending.iter().map(|literal| space.weights[literal.index()]).sum();
            let share = space.weight_of(walker) - drawn - space.most_beside(&space.support);
            if self.random.uniform() < share.exp() {
                self.hits += 1;
                self.holding
                    .iter_mut()
                    .zip(space.observe(walker))
                    .for_each(|(sum, holds)| *sum += u64::from(holds));
            }
        }
        if completion != Completion::Unknown {
            self.trials += 1;
            self.pending.clear();
        }
        Ok(())
    }
}

impl Estimator for Darts<'_> {
    fn name(&self) -> &'static str {
        "darts"
    }

    fn offer(&self, best: &Bounds) -> Option<Offer> {
        let is_hopeless = best.upper < self.ceiling - RAREST
            || best.is_settled && best.estimate < Some(self.ceiling - RAREST);
        let weight = self.tuning.darts * if self.hits >= SOME_HITS { GAIN } else { 1.0 };
        (!is_hopeless && weight > 0.0).then_some(Offer { step: 0.0, weight })
    }

    fn advance(&mut self, budget: f64, _: &Bounds, watch: &Watch) -> Result<()> {
        let end = self.spent() + budget;
        while self.spent() < end {
            watch.tick(64 * self.trials as usize)?;
            let left = (end - self.spent()) as u64;
            self.throw(left, watch)?;
        }
        Ok(())
    }

    fn spent(&self) -> f64 {
        let draws = self.trials * (4 + self.chances.len() as u64 / 2);
        (draws + self.walker.as_ref().map_or(0, |walker| walker.0.work())) as f64
    }

    fn finding(&self) -> Finding {
        let risk = self.risk / (1 + self.holding.len()) as f64;
        let mut finding = Finding::of_trials(self.hits, self.trials, risk);
        let Bounds { lower, upper, estimate, .. } = &mut finding.bounds;
        [lower, upper].into_iter().chain(estimate).for_each(|number| *number += self.ceiling);
        finding.shares = self.holding.iter().map(|&hits| Finding::of_trials(hits, self.hits, risk)).collect();
        finding
    }
}
