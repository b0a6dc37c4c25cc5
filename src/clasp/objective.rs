//! Minimize statements as single sums of positive weights.
//!
//! clasp can miss the optimum when it meets negative weights on several levels, and it makes such weights
//! itself from complementary literals. So it never gets more than one level. Neighbouring levels become
//! digits of one sum as long as that fits its integers, so that most programs need only one such sum.

use dashu_base::Gcd;

use super::rewrite::{MOST, overflow};
use crate::error::Result;
use crate::program::{Level, Literal};

/// The cost of a level is `offset + factor * digit`, for a digit from 0 to `greatest`.
struct Digit {
    offset: i64,
    factor: u64,
    greatest: u64,
}

/// Some neighbouring levels. Its sums are ordered as their costs are.
#[derive(Default)]
pub struct Objective {
    /// The weights add up to at most [`MOST`].
    pub terms: Vec<(Literal, u64)>,
    /// Lowest priority first.
    digits: Vec<Digit>,
}

impl Objective {
    /// Highest priority first, as `levels` are.
    pub fn of(levels: &[Level]) -> Result<Vec<Self>> {
        let mut objectives: Vec<Self> = Vec::new();
        // The weight of the next digit: one more than all lower ones can add up to.
        let mut scale = 1;
        for level in levels.iter().rev() {
            let (terms, digit) = positive_terms(level);
            if digit.greatest > MOST {
                return Err(overflow());
            }
            if objectives.is_empty() || scale * (digit.greatest + 1) - 1 > MOST {
                objectives.push(Self::default());
                scale = 1;
            }
            let objective = objectives.last_mut().expect("pushed above");
            objective.terms.extend(terms.into_iter().map(|(literal, weight)| (literal, weight * scale)));
            scale *= digit.greatest + 1;
            objective.digits.push(digit);
        }
        objectives.reverse();
        Ok(objectives)
    }

    /// The cost of each level for a sum of the terms, highest priority first.
    pub fn cost(&self, mut sum: u64) -> Vec<i64> {
        let mut cost = Vec::new();
        for digit in &self.digits {
            cost.push(digit.offset + (digit.factor * (sum % (digit.greatest + 1))) as i64);
            sum /= digit.greatest + 1;
        }
        cost.reverse();
        cost
    }
}

/// One term for each atom, with a positive weight: `w` for `not a` is `w` less `w` for `a`.
fn positive_terms(level: &Level) -> (Vec<(Literal, u64)>, Digit) {
    let mut sorted = level.terms.clone();
    sorted.sort_unstable();
    let (mut terms, mut offset) = (Vec::new(), 0);
    for group in sorted.chunk_by(|a, b| a.0.atom() == b.0.atom()) {
        let paid = |truth| {
            group
                .iter()
                .filter(|term| term.0.is_positive() == truth)
                .map(|term| i64::from(term.1))
                .sum::<i64>()
        };
        let (atom, when_true, when_false) = (group[0].0.atom(), paid(true), paid(false));
        offset += when_true.min(when_false);
        if when_true != when_false {
            let dearer = if when_true > when_false { atom.positive() } else { atom.negative() };
            terms.push((dearer, when_true.abs_diff(when_false)));
        }
    }
    let factor = terms.iter().map(|term| term.1).reduce(Gcd::gcd).unwrap_or(1);
    terms.iter_mut().for_each(|term| term.1 /= factor);
    let greatest = terms.iter().map(|term| term.1).sum();
    (terms, Digit { offset, factor, greatest })
}
