//! The answer sets of a task, as a circuit and perhaps a condition on a sum that the circuit does not know of.

use dashu_int::{IBig, UBig};

use super::names::Names;
use super::selection::{Selection, given};
use super::stream::Stream;
use super::sums::{Fractions, Sums};
use super::task::Task;
use super::top_sum::{TopSum, Values};
use crate::circuit::{Keep, Summed};
use crate::error::{Error, Result};
use crate::portfolio::{self, Request, Settings, Solved};
use crate::program::{Atom, Literal, Weight};
use crate::question::Stats;
use crate::values::{Big, Precision, Real, Scalar, Sum, Tally, Weighing, Weights, with_weights};
use crate::watch::{Phase, Watch};

pub struct Chosen {
    pub selection: Selection,
    /// Of the selection, only the answer sets with an allowed value of this sum count.
    pub sum: Option<TopSum>,
}

impl Task {
    /// As [`Task::select`], for a query that can take a sum at the top.
    pub fn choose(
        &self,
        names: Option<&Names>,
        settings: &Settings,
        watch: &Watch,
    ) -> Result<(Chosen, Stats)> {
        let plain = |(selection, stats)| (Chosen { selection, sum: None }, stats);
        if self.route.is_some() {
            // The minimal answer sets are a circuit in any case, so a bound needs no rival.
            let sum = self.bound_as_sum().filter(|_| self.projection.is_none());
            let bound = if sum.is_some() { Some(Vec::new()) } else { self.bound.clone() };
            let (selection, stats) = Self { bound, ..self.clone() }.select(names, settings, watch)?;
            return Ok((Chosen { selection, sum }, stats));
        }
        let request =
            Request { needs: self.needs(names), record: true, weights: None, ..self.request(settings) };
        Ok(match self.around_sum(&request, names, settings, watch)? {
            Some((solved, sum)) => {
                let stats = solved.stats.clone();
                (Chosen { selection: Selection::new(solved), sum }, stats)
            }
            None => plain(self.select(names, settings, watch)?),
        })
    }

    /// The cost bound of a task that has not made rules of it, if that is on one level.
    pub fn bound_as_sum(&self) -> Option<TopSum> {
        let (levels, bound) = (&self.ground().minimize, self.bound.as_deref()?);
        (levels.len().min(bound.len()) == 1 && self.takes_sum())
            .then(|| TopSum::of_bound(&levels[0], bound[0]))
    }

    /// A polynomial has no place for an optimum, nor for a sign.
    fn takes_sum(&self) -> bool {
        let weights = self.weights.iter().flatten().map(|(atom, weight)| (atom.positive(), weight));
        self.levels().is_empty() && !self.is_by_cost && !Weighing::is_signed(&Vec::from_iter(weights))
    }

    /// `None` without a large sum at the top. Else the circuit of the program below it, with that sum; or the answer
    /// to `request`, if that comes first, as it may where the sum leaves little to search.
    pub(super) fn around_sum(
        &self,
        request: &Request<'_>,
        names: Option<&Names>,
        settings: &Settings,
        watch: &Watch,
    ) -> Result<Option<(Solved, Option<TopSum>)>> {
        let weighted = self.weights.iter().flatten().map(|pair| pair.0);
        let is_projected =
            |atom| self.projection.as_ref().is_none_or(|atoms| atoms.binary_search(&atom).is_ok());
        let is_useful = |sum: &TopSum| {
            let is_read = !sum.allowed.is_all() || self.asked.iter().any(|asked| sum.decides(asked.1.atom()));
            is_read && sum.atoms().all(is_projected) && self.takes_sum()
        };
        let least_states = settings.tuning.portfolio.sums.least_states;
        // A given decomposition numbers the rules.
        let found = if settings.order.is_none() {
            TopSum::find(self.ground(), weighted, least_states, is_useful, watch)?
        } else {
            None
        };
        let mut needs = self.needs(names);
        let Some(sum) = found.filter(|sum| !self.varying_cost_atoms().any(|atom| sum.decides(atom))) else {
            return Ok(None);
        };
        for atoms in [&mut needs.kept].into_iter().chain(&mut needs.projection) {
            atoms.retain(|&atom| !sum.decides(atom));
        }
        needs.kept.extend(sum.atoms());
        let program = sum.relaxed(self.ground(), names.is_some());
        let relaxed = Request { program: &program, needs, levels: &[], weights: None, record: true };
        let (is_relaxed, solved) = portfolio::solve_relaxed(&relaxed, request, settings, watch)?;
        watch.gauge.status().phase = Phase::Circuit;
        Ok(Some((solved, is_relaxed.then_some(sum))))
    }
}

impl Chosen {
    pub fn sums(&self, task: &Task, watch: &Watch) -> Result<Sums> {
        if self.sum.is_none() {
            return task.sums(&self.selection, watch);
        }
        let literals = Vec::from_iter(task.asked.iter().map(|asked| asked.1));
        let one = Real { numerator: IBig::ONE, denominator: UBig::ONE, exponent: 0 };
        let natural = |real: Real| real.numerator.into_parts().1;
        let (count, counts) = self.weigh(&literals, |_| Big::one(), &one, watch)?;
        let weights =
            task.weights.as_ref().map(|given| self.weights(&literals, given, task.precision(), watch));
        let (weight, weights) = weights.transpose()?.unzip();
        let total = Sum { tally: Tally { count: natural(count), cost: Vec::new() }, weight };
        Ok(Sums { total, counts: counts.into_iter().map(natural).collect(), weights })
    }

    pub fn fractions(&self, task: &Task, watch: &Watch) -> Result<Fractions> {
        // Only the counts tell which atoms are brave and cautious.
        if self.sum.is_some() {
            self.sums(task, watch).map(Fractions::from)
        } else {
            task.fractions(&self.selection, watch)
        }
    }

    /// Whether it is known that clasp could not list the answer sets in months.
    pub fn is_beyond_listing(&self, watch: &Watch) -> bool {
        self.sum.is_none() && self.selection.is_beyond_listing(watch)
    }

    /// As [`Selection::weights`], with a sum.
    pub fn weights(
        &self,
        literals: &[Literal],
        weights: &[(Atom, Weight)],
        precision: Precision,
        watch: &Watch,
    ) -> Result<(Real, Vec<Real>)> {
        let weighing =
            Weighing::new(self.selection.variables(), &given(&self.selection.atoms, weights), precision);
        with_weights!(&weighing, |weights| {
            let unit = weights.real(&Scalar::one()).expect("weights that are not negative never cancel");
            self.weigh(literals, |literal| Clone::clone(&weights.literals[literal.index()]), &unit, watch)
        })
    }

    pub fn samples(&self, task: &Task, seed: u64, watch: &Watch) -> Result<Stream> {
        let Some(sum) = &self.sum else { return Stream::samples(task, &self.selection, seed, watch) };
        let weights = given(&self.selection.atoms, task.weights.as_deref().unwrap_or_default());
        let weights = Weights::rounded(self.selection.variables(), &weights);
        let summed = self.summed(sum, |literal| weights.literals[literal.index()], Keep::All, watch)?;
        let allowed = if weights.constant.is_zero() { Values::default() } else { sum.allowed.clone() };
        let samples = summed.samples(move |value| allowed.contains(value), seed);
        Stream::of_engine(task, &self.selection, self.selection.decode(samples).map(Ok), watch)
    }

    fn summed<T: Scalar>(
        &self,
        sum: &TopSum,
        weight: impl Fn(Literal) -> T,
        keep: Keep,
        watch: &Watch,
    ) -> Result<Summed> {
        let objective = self.selection.objective(std::slice::from_ref(&sum.terms));
        let most = sum.allowed.ranges().last().map_or(i64::MIN, |range| range.end - 1);
        Summed::new(&*self.selection.circuit(watch)?, &objective, most, weight, keep, watch)
            .map_err(with_advice)
    }

    /// The total, and the part of it that holds each literal, in multiples of `unit`.
    fn weigh<T: Scalar>(
        &self,
        literals: &[Literal],
        weight: impl Fn(Literal) -> T,
        unit: &Real,
        watch: &Watch,
    ) -> Result<(Real, Vec<Real>)> {
        let sum = self.sum.as_ref().expect("there is a sum");
        let is_open = |&literal: &Literal| {
            !sum.decides(literal.atom()) && !self.selection.atoms.literal(literal).is_constant()
        };
        let keep = if literals.iter().any(is_open) { Keep::All } else { Keep::Root };
        let summed = self.summed(sum, weight, keep, watch)?;
        let real = |number: &UBig, exponent: i64| Real {
            numerator: &unit.numerator * number,
            denominator: unit.denominator.clone(),
            exponent: unit.exponent + exponent,
        };
        let (values, (totals, exponent)) = (summed.values().to_vec(), summed.running_totals());
        let of_values = |chosen: &Values| {
            let before = |value| &totals[values.partition_point(|&other| other < value)];
            real(&chosen.ranges().iter().map(|range| before(range.end) - before(range.start)).sum(), exponent)
        };
        let total = of_values(&sum.allowed);
        let parts = if keep == Keep::All {
            summed.marginals(|value| sum.allowed.contains(value)).map_err(with_advice)?
        } else {
            Vec::new()
        };
        let part = |(step, &literal): (usize, &Literal)| {
            watch.tick(step)?;
            Ok(match sum.truth(literal).ok_or_else(|| self.selection.atoms.literal(literal)) {
                Ok(truth) => of_values(&truth.and(&sum.allowed)),
                Err(Literal::TRUE) => total.clone(),
                Err(Literal::FALSE) => real(&UBig::ZERO, 0),
                Err(open) => real(&parts[open.index()].0, parts[open.index()].1),
            })
        };
        let parts = literals.iter().enumerate().map(part).collect::<Result<_>>()?;
        Ok((total, parts))
    }
}

fn with_advice(error: Error) -> Error {
    match error {
        Error::MemoryLimit(cause) => {
            Error::MemoryLimit(format!("{cause}. Try a higher limit, or weights in coarser units"))
        }
        error => error,
    }
}
