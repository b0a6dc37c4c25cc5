//! Slices. Fixing k variables gives 2^k runs with smaller tables. Keeps the count: every solution lies in
//! exactly one of them.

use std::cell::OnceCell;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::tuning::Planning;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::question::{Answer, Question, Stats};
use crate::tables::join::{Abort, Log, Meter};
use crate::tables::plan::Forecast;
use crate::tables::problem::{Attempt, Plan, Problem};
use crate::tables::run::Run;
use crate::threads::Threads;
use crate::values::{Subtotal, Sum};
use crate::watch::Watch;

/// Only this many of the costliest nodes have a say in which variables are fixed.
const VOTERS: usize = 4096;

pub struct Slicer<'a> {
    pub problem: &'a Problem,
    pub question: &'a Question,
    pub tuning: &'a Planning,
    pub plan: &'a Plan,
    pub forecast: Forecast,
    pub threads: &'a Threads,
    pub watch: &'a Watch,
}

/// `given` and up to `more` variables, each the one that halves the most work of those left.
pub fn slicing_variables(problem: &Problem, plan: &Plan, given: &[u32], more: usize) -> Vec<u32> {
    let (network, schedule) = (&problem.network, &plan.schedule);
    let mut nodes: Vec<usize> = (0..schedule.nodes.len()).collect();
    // Whole numbers, so that no rounding can change the choice.
    let bits = |node: usize| (4.0 * schedule.pairs[node]) as i64;
    nodes.sort_by_key(|&node| -bits(node));
    nodes.truncate(VOTERS);
    let variables =
        |node| schedule.bag(network, node).into_iter().filter(|&v| network.is_variable(v)).collect();
    let mut voters: Vec<(i64, Vec<u32>)> =
        nodes.into_iter().map(|node| (bits(node), variables(node))).collect();
    let mut chosen = Vec::new();
    while chosen.len() < given.len() + more {
        voters.retain(|voter| !voter.1.is_empty());
        let top = voters.iter().map(|voter| voter.0).max().unwrap_or(0);
        let mut votes: FxHashMap<u32, u64> = FxHashMap::default();
        for (bits, variables) in &voters {
            let below = (top - bits).min(160);
            let vote = [256u64, 215, 181, 152][below as usize % 4] << (40 - below / 4);
            variables.iter().for_each(|&variable| *votes.entry(variable).or_default() += vote);
        }
        let winner =
            votes.into_iter().max_by_key(|&(variable, votes)| (votes, variable)).map(|winner| winner.0);
        let Some(best) = given.get(chosen.len()).copied().or(winner) else { break };
        for (bits, variables) in &mut voters {
            if let Ok(index) = variables.binary_search(&best) {
                variables.remove(index);
                *bits -= 4;
            }
        }
        chosen.push(best);
    }
    chosen
}

impl Slicer<'_> {
    /// Whether no amount of slicing would bring an end.
    pub fn is_hopeless(&self) -> bool {
        self.plan.layout.is_none() || self.forecast.work > self.tuning.most_sliced_work
    }

    /// The whole count, of a plan that has run out of memory.
    pub fn count_in_halves(&self, stats: &mut Stats) -> Result<Option<Answer>> {
        if self.is_hopeless() || !Problem::is_a_sum(self.question) {
            return Ok(None);
        }
        Ok(self.count(&[], 0..1, 1, stats)?.map(|Sum { tally, weight }| Answer {
            tally,
            weight,
            ..Answer::default()
        }))
    }

    /// The sum over some `cubes`, each the values of the `given` variables. They are cut at `cuts` more
    /// variables, and further where memory is short. `None` if that does not help.
    pub fn count(
        &self,
        given: &[u32],
        cubes: impl Iterator<Item = u64> + Clone,
        cuts: usize,
        stats: &mut Stats,
    ) -> Result<Option<Sum>> {
        let start = Instant::now();
        let (fixed, chosen) = (given.len(), OnceCell::new());
        let variables = || {
            chosen.get_or_init(|| {
                slicing_variables(self.problem, self.plan, given, self.tuning.most_slice_depth)
            })
        };
        let literal = |depth: usize, value: bool| Atom(variables()[depth]).positive().signed(value);
        let whole = cubes.clone().count() as f64;
        let (mut total, mut depth, mut done) = (Subtotal::default(), fixed + cuts, 0.0);
        if cuts > 0 && depth > variables().len() {
            return Ok(None);
        }
        for cube in cubes {
            let mut pending: Vec<Vec<Literal>> =
                vec![(0..fixed).map(|bit| literal(bit, cube >> bit & 1 == 1)).collect()];
            while let Some(slice) = pending.pop() {
                if slice.len() < depth {
                    pending.extend(
                        [true, false].map(|value| [&slice[..], &[literal(slice.len(), value)]].concat()),
                    );
                    continue;
                }
                let share = (fixed as f64 - slice.len() as f64).exp2() / whole;
                let mut run =
                    Run::new(Meter::new(u64::MAX, self.plan.table_memory(self.watch)), Log::default());
                let attempt = Attempt {
                    fixed: &slice,
                    progress: done..done + share,
                    threads: Some(self.threads),
                    is_sequential: depth > fixed,
                    ..Attempt::new(self.question, self.watch)
                };
                match run.sum(self.problem, self.plan, attempt) {
                    Ok(subtotal) => {
                        total.add(subtotal);
                        stats.peak_rows = stats.peak_rows.max(run.log.peak_rows.into_inner());
                        stats.pairs += run.meter.work();
                        stats.slices += 1;
                        done += share;
                    }
                    Err(Abort::Error(error)) => return Err(error),
                    Err(_) if self.is_hopeless() || depth == variables().len() => {
                        return Ok(None);
                    }
                    Err(_) => {
                        // The other slices are about as large, so they start at the new depth.
                        depth += 1;
                        pending.push(slice);
                    }
                }
            }
        }
        stats.tables += start.elapsed();
        Ok(Some(total.into_sum(self.question.weights.as_ref())))
    }
}
