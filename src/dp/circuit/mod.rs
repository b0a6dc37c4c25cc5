//! Kept tables: for each node, which rows of its children make which of its own.
//!
//! Choosing one edge into the root's row, and so on down to the leaves, spells out a solution, and each
//! solution in exactly one way. Assumptions, optimality and projection each turn such a trace into another;
//! counts, weights, marginals, samples and answer sets are passes over one.

mod assignment;
mod enumerate;
mod passes;
mod project;
mod sample;
mod trace;
mod weights;

use std::sync::Arc;
use std::time::Instant;

use dashu_int::{IBig, UBig};

pub(crate) use self::assignment::Assignment;
use self::assignment::Decoder;
pub(crate) use self::enumerate::AnswerSets;
pub(crate) use self::sample::Samples;
use self::trace::{Frame, Trace};
use self::weights::Weighing;
use super::diagnosis::Diagnosis;
use super::planner::Finished;
use super::prepared::{Prepared, Purpose};

use super::threads::Threads;
use super::values::{Counts, Float, Real, Scalar};
use super::{Settings, Stats};
use crate::error::{Error, Result};
use crate::program::{Atom, Literal, Program, Weight};
use crate::tally::Tally;
use crate::watch::Watch;

#[derive(Clone)]
pub(crate) struct Circuit {
    trace: Trace,
    /// The variables that stand for the visible atoms.
    visible: Arc<[Atom]>,
}

impl Circuit {
    /// `visible` are all atoms that a later call mentions.
    pub fn new(
        program: &Program,
        visible: &[Atom],
        settings: &Settings,
        watch: &Watch,
    ) -> Result<(Self, Stats)> {
        let threads = Threads::new(settings.threads);
        let Prepared { problem, planned, mut stats } =
            Prepared::new(program, Purpose::Circuit(visible), settings, &threads, watch)?;
        let start = Instant::now();
        let Some(Finished { root, .. }) = planned.finished else {
            return Err(Diagnosis::new(program, &problem, &planned.plan).error(watch));
        };
        let frame = Arc::new(Frame { problem, schedule: planned.plan.schedule });
        let visible = frame.variables(visible).into();
        let trace = Trace::trimmed(frame, root.map(|root| root.into_records()).unwrap_or_default(), watch)?;
        stats.tables += start.elapsed();
        Ok((Self { trace, visible }, stats))
    }

    /// The answer sets that satisfy the assumptions, then the optimal ones of those, then their projections.
    pub fn select(
        &self,
        assumptions: &[Literal],
        projection: Option<&[Atom]>,
        watch: &Watch,
    ) -> Result<Selection> {
        let frame = &self.trace.frame;
        let (mut trace, mut cost) = (self.trace.assuming(assumptions), Vec::new());
        if !frame.problem.objective.is_empty() || projection.is_some() {
            (trace, cost) = trace.optimal(watch)?;
        }
        let mut decoder = Decoder { frame: frame.clone(), whole: None };
        if let Some(projection) = projection {
            let mut is_projected = vec![false; frame.problem.network.variables];
            frame.variables(projection).iter().for_each(|variable| is_projected[variable.index()] = true);
            let projected = project::project(&trace, &is_projected, watch)?;
            let is_enough = self.visible.iter().all(|variable| is_projected[variable.index()]);
            decoder.whole = (!is_enough).then(|| (trace, is_projected.into()));
            trace = projected;
        }
        Ok(Selection { trace, cost, decoder })
    }
}

/// Some answer sets of a circuit. Under projection, only projection atoms have weights and marginals.
#[derive(Clone)]
pub(crate) struct Selection {
    trace: Trace,
    cost: Vec<i64>,
    decoder: Decoder,
}

fn ones(leaf: super::values::Leaf<'_>) -> Counts {
    Counts::ones(1 << leaf.variables.len())
}

/// Floats cannot be trusted where terms may cancel.
fn is_signed(weights: &[(Atom, Weight)]) -> bool {
    weights.iter().any(|(_, weight)| {
        [&weight.when_true, &weight.when_false].iter().any(|w| *w.numerator() < IBig::ZERO)
    })
}

impl Selection {
    pub fn cost(&self) -> &[i64] {
        &self.cost
    }

    pub fn tally(&self, watch: &Watch) -> Result<Tally> {
        let count = passes::total(&self.trace, ones, watch)?.unwrap_or_default();
        Ok(Tally { count, cost: self.cost.clone() })
    }

    /// The tally, and for each literal the number of answer sets that hold it.
    pub fn marginals(&self, literals: &[Literal], watch: &Watch) -> Result<(Tally, Vec<UBig>)> {
        let (count, counts) = passes::marginals(&self.trace, ones, literals, watch)?;
        Ok((Tally { count, cost: self.cost.clone() }, counts))
    }

    pub fn weight(&self, weights: &[(Atom, Weight)], exact: bool, watch: &Watch) -> Result<Real> {
        Ok(self.weighted_marginals(&[], weights, exact, watch)?.0)
    }

    /// The total weight, and for each literal the weight of the answer sets that hold it.
    pub fn weighted_marginals(
        &self,
        literals: &[Literal],
        weights: &[(Atom, Weight)],
        exact: bool,
        watch: &Watch,
    ) -> Result<(Real, Vec<Real>)> {
        let network = &self.trace.frame.problem.network;
        if exact || is_signed(weights) {
            self.weigh(&Weighing::exact(network, weights), literals, watch)
        } else {
            self.weigh(&Weighing::<Float>::rounded(network, weights), literals, watch)
        }
    }

    fn weigh<T: Scalar>(
        &self,
        weighing: &Weighing<T>,
        literals: &[Literal],
        watch: &Watch,
    ) -> Result<(Real, Vec<Real>)> {
        let leaf = |leaf: super::values::Leaf<'_>| weighing.leaf(leaf);
        let (total, parts) = if literals.is_empty() {
            (passes::total(&self.trace, leaf, watch)?.unwrap_or_default(), Vec::new())
        } else {
            passes::marginals(&self.trace, leaf, literals, watch)?
        };
        Ok((weighing.real(&total), parts.iter().map(|part| weighing.real(part)).collect()))
    }

    pub fn answer_sets(&self, watch: &Watch) -> Result<AnswerSets> {
        Ok(AnswerSets::new(self.trace.without_dead_ends(watch)?, self.decoder.clone()))
    }

    /// Independent samples without end, or none if the total weight is 0.
    pub fn samples(&self, weights: &[(Atom, Weight)], seed: u64, watch: &Watch) -> Result<Samples> {
        if is_signed(weights) {
            return Err(Error::Usage("samples need weights that are not negative".to_owned()));
        }
        Samples::new(self.trace.without_dead_ends(watch)?, self.decoder.clone(), weights, seed, watch)
    }
}
