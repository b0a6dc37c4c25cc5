//! One pass over a plan, from the leaves to the answer. It owns what it has built, so it can pause and go on.

use super::column::{Column, Goal, Record};
use super::join::{Abort, Log, Meter, Shelf};
use super::problem::{Attempt, Plan, Problem};
use super::trace::{Projection, Trace};
use crate::question::{Answer, Question};
use crate::values::{Subtotal, Sum, Tally};

pub struct Run {
    /// Its budget and its limit on bytes may be changed between calls.
    pub meter: Meter,
    pub log: Log,
    shelf: Shelf,
    /// Set once all tables are built, while their projection is under way.
    traced: Option<Traced>,
}

struct Traced {
    records: Vec<Record>,
    /// That of every solution.
    cost: Vec<i64>,
    projection: Projection,
}

impl Run {
    pub fn new(meter: Meter, log: Log) -> Self {
        Self { meter, log, shelf: Shelf::default(), traced: None }
    }

    /// After [`Abort::Paused`] or [`Abort::Memory`] it may be called again, with the same plan and question.
    pub fn answer(&mut self, problem: &Problem, plan: &Plan, attempt: Attempt<'_>) -> Result<Answer, Abort> {
        let Attempt { question, watch, .. } = attempt;
        if Problem::is_a_sum(question) {
            let Sum { tally, weight } = self.sum(problem, plan, attempt)?.into_sum(question.weights.as_ref());
            return Ok(Answer { tally, weight, ..Answer::default() });
        }
        let (network, schedule) = (&problem.network, &plan.schedule);
        let Traced { records, cost, mut projection } = match self.traced.take() {
            Some(traced) => traced,
            None => {
                let goal = Goal { objective: &question.objective, weights: None, record: true };
                let Some(root) = problem.root(plan, attempt, goal, &self.meter, &self.log, &self.shelf)?
                else {
                    return Ok(question.nothing(network.variables));
                };
                let cost = question.objective.levels(root.costs.row(0));
                let records = Trace::trimmed(network, schedule, root.into_records(), watch)?.records;
                Traced { records, cost, projection: Projection::default() }
            }
        };
        let trace = Trace { network, schedule, records };
        let project = |projected: &Vec<bool>| projection.resume(&trace, projected, &self.meter, watch);
        match question.projected.as_ref().map(project).transpose() {
            Ok(projected) => Ok(trace.answer(projected, question, cost, watch)?),
            Err(Abort::Paused) => {
                self.traced = Some(Traced { records: trace.records, cost, projection });
                Err(Abort::Paused)
            }
            Err(abort) => Err(abort),
        }
    }

    /// The count and the weight, for a question that [`Problem::is_a_sum`].
    pub fn sum(&mut self, problem: &Problem, plan: &Plan, attempt: Attempt<'_>) -> Result<Subtotal, Abort> {
        let question = attempt.question;
        let root = problem.root(plan, attempt, Goal::sum(question), &self.meter, &self.log, &self.shelf)?;
        Ok(root.map(|root| subtotal(&root, question)).unwrap_or_default())
    }
}

/// The value of the one row of the `root`.
pub(super) fn subtotal(root: &Column, question: &Question) -> Subtotal {
    let count = root.counts().expect("no records were asked for").get(0);
    Subtotal {
        tally: Tally { count, cost: question.objective.levels(root.costs.row(0)) },
        weight: root.weight(0),
    }
}
