//! The solutions that all methods explore, with their weights.

use std::f64::consts::LN_2;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::random::log_sum;
use super::support::independent;
use super::tuning::Tuning;
use crate::branch::{Indexed, Sum, Walker};
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::simplify::Formula;
use crate::watch::Watch;

/// An atom with its weights when true and when false.
pub type Weighted = (Atom, [f64; 2]);

/// Each assignment of `support` that has a solution counts once, with the weight of that solution.
pub struct Space {
    pub indexed: Indexed,
    /// Open variables in which solutions differ if they count as two. The `support` is as good, and a part of them.
    pub candidates: Vec<Atom>,
    pub support: Vec<Atom>,
    /// For each variable, whether the support decides it. Only under projection are there others.
    pub is_decided: Vec<bool>,
    /// For each literal.
    pub weights: Vec<f64>,
    /// The open variables that have a weight other than 1, and the weight of all that is fixed.
    pub weighted: Vec<Atom>,
    pub constant: f64,
    pub has_weights: bool,
    /// Constraints that every solution meets, with sorted terms, and clauses that found atoms on cycles.
    pub sums: Vec<Sum>,
    pub foundations: Vec<Sum>,
    /// Literals and constants whose share of the weight is wanted too.
    pub observed: Vec<Literal>,
}

/// The logarithm of a number's magnitude.
pub fn logarithm(number: &RBig) -> f64 {
    let of = |natural: &UBig| {
        let shift = natural.bit_len().saturating_sub(100);
        (natural >> shift).to_f64().value().ln() + shift as f64 * LN_2
    };
    of(&number.numerator().unsigned_abs()) - of(number.denominator())
}

/// A certain upper bound that needs no formula. Solutions that count as two differ in the sorted `candidates`.
pub fn loosest_bound(candidates: &[Atom], weights: &[Weighted]) -> f64 {
    let change = |&(atom, [yes, no]): &Weighted| match candidates.binary_search(&atom) {
        Ok(_) => log_sum([yes, no]) - LN_2,
        Err(_) => yes.max(no),
    };
    candidates.len() as f64 * LN_2 + weights.iter().map(change).sum::<f64>()
}

impl Space {
    /// `guesses` are atoms in which any two answer sets differ. The formula has kept them, and those of `weights` and
    /// `observed`. `None` if the total is seen to be 0.
    pub fn new(
        formula: &Formula,
        guesses: Option<&[Atom]>,
        weights: Option<&[(Literal, [f64; 2])]>,
        observed: &[Literal],
        tuning: &Tuning,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let (mut of_literals, mut constant) = (vec![0.0; 2 * formula.variables()], 0.0);
        for &(literal, pair) in weights.unwrap_or_default() {
            for (literal, weight) in [literal, !literal].into_iter().zip(pair) {
                match literal {
                    Literal::TRUE => constant += weight,
                    Literal::FALSE => {}
                    open => of_literals[open.index()] += weight,
                }
            }
        }
        // Keeps the total: a solution with a literal of weight 0 adds nothing.
        let weightless = (0..of_literals.len()).filter(|&index| of_literals[index] == f64::NEG_INFINITY);
        let units = Vec::from_iter(weightless.map(|index| !Literal::from_index(index)));
        let indexed = Indexed::new(formula, &units, watch)?;
        let Some(root) = Walker::new(&indexed).filter(|_| constant.is_finite()) else { return Ok(None) };
        watch.check()?;
        of_literals.resize(2 * indexed.variables(), 0.0);
        constant += root.trail().iter().map(|literal| of_literals[literal.index()]).sum::<f64>();

        let all = (0..formula.variables()).map(Atom::new);
        let mut candidates: Vec<Atom> = match (&formula.projection, guesses) {
            (Some(projection), _) => projection.clone(),
            (None, Some(guesses)) => {
                let literals = guesses.iter().map(|atom| formula.atoms.literal(atom.positive()));
                literals.filter(|literal| !literal.is_constant()).map(Literal::atom).collect()
            }
            (None, None) => all.clone().collect(),
        };
        candidates.retain(|&variable| root.is_open(variable));
        candidates.sort_unstable();
        candidates.dedup();
        let mut is_decided = vec![formula.projection.is_none(); indexed.variables()];
        candidates.iter().for_each(|variable| is_decided[variable.index()] = true);
        let has_weight =
            |v: &Atom| [v.positive(), v.negative()].iter().any(|l| of_literals[l.index()] != 0.0);
        let weighted = all.filter(|&variable| root.is_open(variable)).filter(has_weight).collect();

        let is_plain = |sum: &Sum| sum.terms.iter().all(|term| indexed.is_plain(term.0.atom()));
        let (sums, foundations) = root.sums().into_iter().partition(is_plain);
        watch.check()?;
        let sums = folded(sums);
        let support = match tuning.definitions {
            true => independent(&candidates, &sums, indexed.variables(), watch)?,
            false => candidates.clone(),
        };
        Ok(Some(Self {
            indexed,
            candidates,
            support,
            is_decided,
            weights: of_literals,
            weighted,
            constant,
            has_weights: weights.is_some(),
            sums,
            foundations,
            observed: observed.to_vec(),
        }))
    }

    pub fn walker(&self) -> Walker<'_> {
        Walker::new(&self.indexed).expect("a space has survived propagation")
    }

    /// The weights of a variable when true and when false.
    pub fn weights_of(&self, variable: Atom) -> [f64; 2] {
        [variable.positive(), variable.negative()].map(|literal| self.weights[literal.index()])
    }

    /// The weight of the solution on the walker's trail.
    pub fn weight_of(&self, solution: &Walker<'_>) -> f64 {
        let weight =
            |&variable: &Atom| self.weights_of(variable)[usize::from(solution.is_true(variable.negative()))];
        self.constant + self.weighted.iter().map(weight).sum::<f64>()
    }

    /// For each observed literal, whether the solution on the walker's trail holds it.
    pub fn observe(&self, solution: &Walker<'_>) -> impl Iterator<Item = bool> {
        self.observed.iter().map(|&l| if l.is_constant() { l == Literal::TRUE } else { solution.is_true(l) })
    }

    /// The most that all variables but the sorted `free` ones add to a weight.
    pub fn most_beside(&self, free: &[Atom]) -> f64 {
        let others = self.weighted.iter().filter(|variable| free.binary_search(variable).is_err());
        self.constant
            + others.map(|&variable| self.weights_of(variable)).map(|[yes, no]| yes.max(no)).sum::<f64>()
    }

    /// The total if every assignment of the support were a solution of the greatest weight: an upper bound.
    pub fn ceiling(&self) -> f64 {
        let either = self.support.iter().map(|&variable| log_sum(self.weights_of(variable)));
        self.most_beside(&self.support) + either.sum::<f64>()
    }
}

/// Makes one sum of those over the same terms, such as "at least one" and "at most one".
fn folded(mut sums: Vec<Sum>) -> Vec<Sum> {
    sums.iter_mut().for_each(|sum| sum.terms.sort_unstable());
    sums.sort_unstable_by(|a, b| a.terms.cmp(&b.terms));
    sums.dedup_by(|next, kept| {
        let folds = next.terms == kept.terms;
        if folds {
            (kept.lower, kept.upper) = (kept.lower.max(next.lower), kept.upper.min(next.upper));
        }
        folds
    });
    sums
}
