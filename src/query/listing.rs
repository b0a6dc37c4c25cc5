//! Weights, marginals and costs as sums over the answer sets that search lists.

use std::collections::BTreeMap;
use std::sync::Arc;

use dashu_int::{IBig, UBig};

use super::bound;
use super::sums::Sums;
use super::task::Task;
use crate::error::Result;
use crate::portfolio::race::ClaspJob;
use crate::program::{Atom, Literal};
use crate::values::{Real, Sum, Tally};

/// Looks up the atoms of one listed answer set after the other.
pub(crate) struct Truth(Vec<bool>);

impl Truth {
    pub fn new(task: &Task) -> Self {
        Self(vec![false; task.ground().atom_count()])
    }

    /// Calls `look` with just `atoms` true.
    pub fn with<T>(&mut self, atoms: &[Atom], look: impl FnOnce(&Self) -> T) -> T {
        atoms.iter().for_each(|atom| self.0[atom.index()] = true);
        let result = look(self);
        atoms.iter().for_each(|atom| self.0[atom.index()] = false);
        result
    }

    pub fn holds(&self, literal: Literal) -> bool {
        self.0[literal.atom().index()] == literal.is_positive()
    }
}

pub(crate) fn sum(task: &Task, search: &ClaspJob) -> Result<Sums> {
    // Over one common denominator, all weights are whole numbers.
    let mut denominator = UBig::ONE;
    let mut factors = Vec::new();
    for (atom, weight) in task.weights.iter().flatten() {
        search.watch.check()?;
        let (yes, no) = (&weight.when_true, &weight.when_false);
        denominator *= yes.denominator() * no.denominator();
        factors.push((
            atom.positive(),
            yes.numerator() * no.denominator(),
            no.numerator() * yes.denominator(),
        ));
    }
    let (mut tally, mut total) = (Tally::default(), IBig::ZERO);
    let mut sums = vec![(0u64, IBig::ZERO); task.asked.len()];
    let mut truth = Truth::new(task);
    let projection = task.projection.as_deref();
    for set in search.clasp.solve(
        task.ground(),
        task.optimize,
        projection,
        &task.visible(None),
        None,
        &search.watch,
    )? {
        let set = set?;
        truth.with(&set.atoms, |truth| {
            let weight: IBig =
                factors.iter().map(|(atom, yes, no)| if truth.holds(*atom) { yes } else { no }).product();
            for (_, sum) in task.asked.iter().zip(&mut sums).filter(|(asked, _)| truth.holds(asked.1)) {
                sum.0 += 1;
                sum.1 += &weight;
            }
            total += weight;
        });
        tally.add(Tally { count: UBig::ONE, cost: set.cost });
    }
    let real = |numerator| Real { numerator, denominator: denominator.clone(), exponent: 0 };
    let is_weighted = task.weights.is_some();
    Ok(Sums {
        total: Sum { tally, weight: is_weighted.then(|| real(total)) },
        counts: sums.iter().map(|sum| sum.0.into()).collect(),
        weights: is_weighted.then(|| sums.into_iter().map(|sum| real(sum.1)).collect()),
    })
}

/// Each cost within the task's bound, in ascending order, with its number of answer sets.
pub(crate) fn histogram(task: &Task, search: &ClaspJob) -> Result<Vec<(Vec<i64>, UBig)>> {
    let mut ground = task.ground().clone();
    task.bound.iter().for_each(|most| bound::at_most(Arc::make_mut(&mut ground), most));
    let (mut counts, mut truth) = (BTreeMap::<_, u64>::new(), Truth::new(task));
    let (projection, visible) = (task.projection.as_deref(), task.visible(None));
    for set in search.clasp.solve(&ground, false, projection, &visible, None, &search.watch)? {
        let cost =
            truth.with(&set?.atoms, |truth| bound::cost(&ground.minimize, |literal| truth.holds(literal)));
        *counts.entry(cost).or_default() += 1;
    }
    Ok(counts.into_iter().map(|(cost, count)| (cost, count.into())).collect())
}
