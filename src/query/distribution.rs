//! The number and the weight of the answer sets at each cost.

use std::fmt::Write;

use dashu_int::UBig;

use super::selection::{Selection, given};
use super::task::Task;
use crate::circuit::Histogram;
use crate::error::{Error, Result};
use crate::program::{Atom, Literal, Weight};
use crate::values::{Big, Precision, Real, Scalar, Weighing, Weights, with_weights};
use crate::watch::Watch;

/// Each cost within the bound, in ascending order, and what the answer sets of that cost come to.
#[derive(Default)]
pub struct Rows {
    pub costs: Vec<Vec<i64>>,
    pub counts: Option<Vec<UBig>>,
    /// Whole multiples of the unit that follows them.
    pub weights: Option<(Vec<UBig>, Real)>,
}

impl Rows {
    pub fn of_selection(task: &Task, selection: &Selection, watch: &Watch) -> Result<Self> {
        let (costs, counts) = histogram(task, selection, |_| Big::one(), watch)?.rows.into_iter().unzip();
        let mut rows = Self { costs, counts: Some(counts), weights: None };
        if task.weights.is_some() {
            let Self { costs, weights, .. } = Self::without_counts(task, selection, watch)?;
            let (weights, unit) = weights.expect("the task has weights");
            // A cost that occurs may still weigh nothing.
            let mut weighed = costs.into_iter().zip(weights).peekable();
            let weight =
                |cost: &Vec<i64>| weighed.next_if(|row| row.0 == *cost).map(|row| row.1).unwrap_or_default();
            rows.weights = Some((rows.costs.iter().map(weight).collect(), unit));
        }
        Ok(rows)
    }

    /// The costs that have some weight.
    pub fn without_counts(task: &Task, selection: &Selection, watch: &Watch) -> Result<Self> {
        let weights = given(&selection.atoms, task.weights.as_deref().unwrap_or_default());
        let precision = if task.exact { Precision::Exact } else { Precision::Rounded };
        with_weights!(&Weighing::new(selection.variables(), &weights, precision), |weights| {
            let weight = |literal: Literal| Clone::clone(&weights.literals[literal.index()]);
            let Histogram { rows, exponent } = histogram(task, selection, weight, watch)?;
            let mut unit = weights.real(&Scalar::one()).expect("weights that are not negative never cancel");
            unit.exponent += exponent;
            let (costs, weights) = rows.into_iter().filter(|_| !unit.numerator.is_zero()).unzip();
            Ok(Self { costs, counts: None, weights: Some((weights, unit)) })
        })
    }
}

/// Refuses weights that are no shares of a whole. `query` is the subject of the message.
pub fn check_signs(query: &str, weights: &[(Atom, Weight)]) -> Result<()> {
    if Weighing::is_signed(&Vec::from_iter(weights.iter().map(|(atom, weight)| (atom.positive(), weight)))) {
        return Err(Error::Usage(format!("{query} needs weights that are not negative")));
    }
    Ok(())
}

fn histogram<T: Scalar>(
    task: &Task,
    selection: &Selection,
    weight: impl Fn(Literal) -> T,
    watch: &Watch,
) -> Result<Histogram> {
    let (objective, bound) =
        (selection.objective(&task.ground().minimize), task.bound.as_deref().unwrap_or_default());
    match selection.circuit(watch)?.histogram(&objective, bound, weight, watch) {
        Err(Error::MemoryLimit(_)) => {
            let mut cause =
                "the rows of all different costs do not fit the memory limit. Try a higher limit, or only \
                             the costs up to a bound, with --opt-mode=enum,BOUND"
                    .to_owned();
            // Under a bound these would be the moments of other answer sets than were asked for.
            let moments = if bound.is_empty() {
                moments(task, selection, watch).unwrap_or_default()
            } else {
                Vec::new()
            };
            for (level, (mean, deviation)) in task.ground().minimize.iter().zip(moments) {
                let [mean, deviation] =
                    [mean, deviation].map(|value| format!("{value:.8e}").parse().unwrap_or(value));
                _ = write!(
                    cause,
                    "\nAt priority {}, the mean is {mean} and the deviation {deviation}",
                    level.priority
                );
            }
            Err(Error::MemoryLimit(cause))
        }
        result => result,
    }
}

/// The mean and the deviation of each level.
fn moments(task: &Task, selection: &Selection, watch: &Watch) -> Result<Vec<(f64, f64)>> {
    let (circuit, mut all) = (selection.circuit(watch)?, Vec::new());
    let weights = given(&selection.atoms, task.weights.as_deref().unwrap_or_default());
    let weights = Weights::rounded(circuit.variables(), &weights);
    for level in task.ground().minimize.iter().filter(|_| !weights.constant.is_zero()) {
        let (mut constant, mut costs) = (0, vec![0; 2 * circuit.variables()]);
        for &(literal, cost) in &level.terms {
            match selection.atoms.literal(literal) {
                Literal::TRUE => constant += i64::from(cost),
                Literal::FALSE => {}
                open => costs[open.index()] += i64::from(cost),
            }
        }
        let moments = circuit.moments(&costs, |literal| weights.literals[literal.index()], watch)?;
        all.extend(moments.map(|(mean, deviation)| (constant as f64 + mean, deviation)));
    }
    Ok(all)
}
