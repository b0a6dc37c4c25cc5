//! What an engine is asked about a formula, and what it answers. All engines share these terms.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::circuit::Circuit;
use crate::error::Result;
use crate::values::{Big, Objective, Real, Scalar, Tally, Weighing, with_weights};
use crate::watch::Watch;

/// Asks for the optimal solutions; under projection, for their different projections.
#[derive(Clone, Serialize, Deserialize)]
pub struct Question {
    pub objective: Objective,
    pub weights: Option<Weighing>,
    /// For each variable, whether it is projected onto. Only those that are have weights.
    pub projected: Option<Vec<bool>>,
    /// For each variable, whether its value matters. An engine may pass over another one that the rest decides.
    pub observed: Vec<bool>,
    /// Whether the answer is a circuit instead of a count and a weight.
    pub record: bool,
}

#[derive(Default)]
pub struct Answer {
    /// With a circuit, only the cost is filled in.
    pub tally: Tally,
    /// Missing in spite of weights if rounded numbers of both signs have cancelled.
    pub weight: Option<Real>,
    pub circuit: Option<Circuit>,
    /// If `circuit` is projected and leaves out observed variables: the solutions before projection.
    pub whole: Option<Circuit>,
}

impl Question {
    /// The answer for a formula without solutions.
    pub fn nothing(&self, variables: usize) -> Answer {
        let weight = self.weights.as_ref().and_then(|w| with_weights!(w, |w| w.real(&Default::default())));
        Answer { weight, circuit: self.record.then(|| Circuit::new(variables)), ..Answer::default() }
    }

    /// The answer from a circuit of just the solutions that are asked for.
    pub fn answer(
        &self,
        circuit: Circuit,
        whole: Option<Circuit>,
        cost: Vec<i64>,
        watch: &Watch,
    ) -> Result<Answer> {
        let mut answer = Answer { tally: Tally { cost, ..Tally::default() }, ..Answer::default() };
        if self.record {
            return Ok(Answer { circuit: Some(circuit), whole, ..answer });
        }
        answer.tally.count = circuit.total(|_| Big::one(), watch)?.to_natural();
        if let Some(weighing) = &self.weights {
            answer.weight = with_weights!(weighing, |weights| {
                weights
                    .real(&circuit.total(|literal| Clone::clone(&weights.literals[literal.index()]), watch)?)
            });
        }
        Ok(answer)
    }
}

/// Where the work of an answer went.
#[derive(Clone, Debug, Default)]
pub struct Stats {
    pub width: usize,
    pub nodes: usize,
    pub peak_rows: u64,
    /// The work of the tables that gave the result, in pairs of rows.
    pub pairs: u64,
    pub slices: u64,
    /// After simplification.
    pub variables: usize,
    pub simplify: Duration,
    pub decompose: Duration,
    pub tables: Duration,
    /// Whether clasp listed the solutions, so that no other field means anything.
    pub is_listed: bool,
    /// Set if branching gave the result.
    pub branch: Option<BranchStats>,
}

#[derive(Clone, Debug, Default)]
pub struct BranchStats {
    pub decisions: u64,
    pub conflicts: u64,
    pub components: u64,
    pub cache_hits: u64,
    pub evictions: u64,
    /// That of the best decomposition that has guided a search.
    pub width: Option<usize>,
    pub time: Duration,
}

impl BranchStats {
    pub fn add(&mut self, other: &Self) {
        self.decisions += other.decisions;
        self.conflicts += other.conflicts;
        self.components += other.components;
        self.cache_hits += other.cache_hits;
        self.evictions += other.evictions;
        self.time += other.time;
        self.width = self.width.into_iter().chain(other.width).min();
    }
}
