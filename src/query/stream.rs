//! Answer sets one after the other, from a circuit or from clasp.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use dashu_int::IBig;

use super::bound;
use super::listing::Truth;
use super::names::{Name, Names};
use super::selection::{Assignment, Selection};
use super::task::Task;
use crate::error::Result;
use crate::portfolio::race::ClaspJob;
use crate::program::{Atom, Literal, Program, Weight};
use crate::values::{Real, Scalar};
use crate::watch::Watch;

/// What a query tells of one answer set.
pub struct Found {
    /// The names that the answer set shows, in ascending order.
    pub shown: Vec<Name>,
    pub cost: Vec<i64>,
    /// Only in order of weight.
    pub weight: Option<Real>,
    /// Only in order of cost: the literals of the projected atoms.
    pub projection: Vec<Literal>,
}

pub struct Stream {
    pub sets: Box<dyn Iterator<Item = Result<Found>> + Send>,
    /// Whether one more comes at no cost. Search might take as long again.
    pub looks_ahead: bool,
}

/// Reads a [`Found`] off the truth of the atoms.
struct Reader {
    names: Arc<Names>,
    /// The program with the minimize statements, if the answer sets differ in cost.
    costs: Option<Arc<Program>>,
    projected: Vec<Atom>,
    /// The weights, if the answer sets come in their order.
    weights: Option<Vec<(Atom, Weight)>>,
}

impl Reader {
    fn new(task: &Task, watch: &Watch) -> Result<Self> {
        Ok(Self {
            names: task.program.original.names(watch)?.clone(),
            costs: task.has_varying_costs().then(|| task.ground().clone()),
            projected: task.projection.clone().filter(|_| task.is_by_cost).unwrap_or_default(),
            weights: task.weights.clone().filter(|_| task.is_by_weight),
        })
    }

    fn read(&self, optimum: &[i64], holds: impl Fn(Literal) -> bool + Copy) -> Found {
        let literal = |atom: &Atom| atom.positive().signed(holds(atom.positive()));
        Found {
            shown: self.names.select(holds),
            cost: self
                .costs
                .as_ref()
                .map_or_else(|| optimum.to_vec(), |program| bound::cost(&program.minimize, holds)),
            weight: self.weights.as_ref().map(|weights| weight(weights, holds)),
            projection: self.projected.iter().map(literal).collect(),
        }
    }
}

fn weight(weights: &[(Atom, Weight)], holds: impl Fn(Literal) -> bool) -> Real {
    let factors = weights
        .iter()
        .map(|(atom, weight)| if holds(atom.positive()) { &weight.when_true } else { &weight.when_false });
    let (above, below): (Vec<IBig>, Vec<IBig>) =
        factors.map(|factor| (factor.numerator().clone(), factor.denominator().clone().into())).unzip();
    Real {
        numerator: Scalar::product(above),
        denominator: <IBig as Scalar>::product(below).into_parts().1,
        exponent: 0,
    }
}

impl Stream {
    /// `sets` are some of `selection`.
    pub fn of_engine(
        task: &Task,
        selection: &Selection,
        sets: impl Iterator<Item = Result<Assignment>> + Send + 'static,
        watch: &Watch,
    ) -> Result<Self> {
        let (reader, optimum) = (Reader::new(task, watch)?, selection.cost().to_vec());
        let sets = sets.map(move |set| set.map(|set| reader.read(&optimum, |literal| set.holds(literal))));
        Ok(Self { sets: Box::new(sets), looks_ahead: true })
    }

    pub fn all(task: &Task, selection: &Selection, watch: &Watch) -> Result<Self> {
        Self::of_engine(task, selection, selection.answer_sets(watch)?.map(Ok), watch)
    }

    pub fn samples(task: &Task, selection: &Selection, seed: u64, watch: &Watch) -> Result<Self> {
        let samples = selection.samples(task.weights.as_deref().unwrap_or_default(), seed, watch)?;
        Self::of_engine(task, selection, selection.decode(samples).map(Ok), watch)
    }

    pub fn of_search(task: &Task, limit: Option<u64>, search: &ClaspJob) -> Result<Self> {
        let (reader, mut truth) = (Reader::new(task, &search.watch)?, Truth::new(task));
        let (projection, visible) = (task.projection.as_deref(), task.visible(Some(&reader.names)));
        let sets =
            search.clasp.solve(task.ground(), task.optimize, projection, &visible, limit, &search.watch)?;
        let sets = sets.map(move |set| {
            set.map(|set| {
                truth.with(&set.atoms, |truth| reader.read(&set.cost, |literal| truth.holds(literal)))
            })
        });
        Ok(Self { sets: Box::new(sets), looks_ahead: false })
    }

    /// Returns once search has won the race. A stream has one source, so search wins with all that was asked
    /// for, or else by showing that answer sets keep coming while the engine has none.
    pub fn with_lead(self, search: &ClaspJob) -> Result<Self> {
        const LEAD: usize = 1000;
        const PATIENCE: Duration = Duration::from_secs(2);
        let (mut first, mut rest, start) = (Vec::new(), self.sets.fuse(), Instant::now());
        while !search.is_alone.load(Relaxed) && first.len() < LEAD && start.elapsed() < PATIENCE {
            let Some(set) = rest.next() else { break };
            first.push(Ok(set?));
        }
        Ok(Self { sets: Box::new(first.into_iter().chain(rest)), ..self })
    }
}
