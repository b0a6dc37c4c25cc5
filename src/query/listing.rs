//! Weights, marginals and costs as sums over the answer sets that search lists.

use std::collections::BTreeMap;
use std::sync::Arc;

use dashu_int::{IBig, UBig};

use super::bound;
use super::distribution::Rows;
use super::selection::Selection;
use super::sums::Sums;
use super::task::Task;
use crate::circuit::Circuit;
use crate::clasp::AnswerSets;
use crate::error::{Error, Result};
use crate::portfolio::race::ClaspJob;
use crate::program::{Atom, Literal};
use crate::values::{Real, Sum, Tally};
use crate::watch::Watch;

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

/// The true atoms of each answer set.
pub(crate) fn collect(sets: AnswerSets, watch: &Watch) -> Result<Vec<Vec<u32>>> {
    let (mut all, mut bytes) = (Vec::new(), 0);
    for set in sets {
        let atoms = Vec::from_iter(set?.atoms.iter().map(|atom| atom.0));
        bytes += 64 + size_of_val(&atoms[..]) as u64;
        if watch.memory.is_some_and(|limit| bytes > limit / 4) {
            return Err(Error::MemoryLimit(format!(
                "a list of over {} answer sets does not fit the memory limit",
                all.len()
            )));
        }
        all.push(atoms);
    }
    Ok(all)
}

/// The answer sets of a task as a circuit. Under projection, one for each.
pub(crate) fn select(task: &Task, search: &ClaspJob) -> Result<Selection> {
    let (ClaspJob { clasp, watch, .. }, ground) = (search, task.ground());
    let mut visible = Vec::from_iter((0..ground.atom_count()).map(Atom::new));
    if task.projection.is_some() {
        visible = task.visible(Some(task.program.original.names(watch)?));
        visible.extend(task.levels().iter().flat_map(|level| &level.terms).map(|term| term.0.atom()));
        visible.sort_unstable();
        visible.dedup();
    }
    let sets = clasp.solve(ground, task.optimize, task.projection.as_deref(), &visible, None, watch)?;
    let circuit = Circuit::of_sets(ground.atom_count(), &visible, collect(sets, watch)?, watch)?;
    Selection::of_atoms(circuit).narrowed(&[], task.levels(), watch)
}

/// The weights of a task over one common denominator, which makes them whole numbers.
struct WholeWeights {
    factors: Vec<(Literal, IBig, IBig)>,
    denominator: UBig,
}

impl WholeWeights {
    fn new(task: &Task, watch: &Watch) -> Result<Self> {
        let (mut denominator, mut factors) = (UBig::ONE, Vec::new());
        for (atom, weight) in task.weights.iter().flatten() {
            watch.check()?;
            let (yes, no) = (&weight.when_true, &weight.when_false);
            denominator *= yes.denominator() * no.denominator();
            factors.push((
                atom.positive(),
                yes.numerator() * no.denominator(),
                no.numerator() * yes.denominator(),
            ));
        }
        Ok(Self { factors, denominator })
    }

    fn of(&self, truth: &Truth) -> IBig {
        self.factors.iter().map(|(atom, yes, no)| if truth.holds(*atom) { yes } else { no }).product()
    }

    fn real(&self, numerator: IBig) -> Real {
        Real { numerator, denominator: self.denominator.clone(), exponent: 0 }
    }
}

pub(crate) fn sum(task: &Task, search: &ClaspJob) -> Result<Sums> {
    let weights = WholeWeights::new(task, &search.watch)?;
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
            let weight = weights.of(truth);
            for (_, sum) in task.asked.iter().zip(&mut sums).filter(|(asked, _)| truth.holds(asked.1)) {
                sum.0 += 1;
                sum.1 += &weight;
            }
            total += weight;
        });
        tally.add(Tally { count: UBig::ONE, cost: set.cost });
    }
    let real = |numerator| weights.real(numerator);
    let is_weighted = task.weights.is_some();
    Ok(Sums {
        total: Sum { tally, weight: is_weighted.then(|| real(total)) },
        counts: sums.iter().map(|sum| sum.0.into()).collect(),
        weights: is_weighted.then(|| sums.into_iter().map(|sum| real(sum.1)).collect()),
    })
}

pub(crate) fn costs(task: &Task, search: &ClaspJob) -> Result<Rows> {
    let mut ground = task.ground().clone();
    task.bound.iter().for_each(|most| bound::at_most(Arc::make_mut(&mut ground), most));
    let (mut rows, mut truth) = (BTreeMap::<_, (u64, IBig)>::new(), Truth::new(task));
    let (projection, visible) = (task.projection.as_deref(), task.visible(None));
    let weights = WholeWeights::new(task, &search.watch)?;
    for set in search.clasp.solve(&ground, false, projection, &visible, None, &search.watch)? {
        truth.with(&set?.atoms, |truth| {
            let row = rows.entry(bound::cost(&ground.minimize, |literal| truth.holds(literal))).or_default();
            row.0 += 1;
            row.1 += weights.of(truth);
        });
    }
    let counts = Some(rows.values().map(|row| row.0.into()).collect());
    let (costs, sums) = rows.into_iter().map(|(cost, row)| (cost, row.1.into_parts().1)).unzip();
    Ok(Rows { costs, counts, weights: task.weights.is_some().then(|| (sums, weights.real(IBig::ONE))) })
}
