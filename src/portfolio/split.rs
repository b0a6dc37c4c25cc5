//! A count dealt out in shares that other processes or machines can take.

use dashu_ratio::RBig;
use serde::{Deserialize, Serialize};

use super::contest::Contest;
use super::contestants::Aim;
use super::request::Request;
use super::schedule::Contestant;
use super::settings::{Engine, Settings};
use super::tuning::Tuning;
use super::variants::{Variant, Variants};
use crate::branch::{self, Allotment, Chains, Entry, Lineup, Searches};
use crate::error::{Error, Result};
use crate::program::{Atom, Literal, Weight};
use crate::question::{Question, Stats};
use crate::simplify::Formula;
use crate::tables::{Diagnosis, Forecast, Problem, Slicer, Tree, slicing_variables};
use crate::threads::Threads;
use crate::values::{Precision, Subtotal, Sum};
use crate::watch::{Phase, Watch};

/// How long a contest may take that only chooses an engine. Every share may have to make its split anew.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Probe {
    /// The branch engine has about this long to prove itself, some tenths of a second. That is its share of a run of
    /// the tables that takes `run_factor` times as much.
    pub work: f64,
    pub run_factor: f64,
    /// If it does not, the tables take the slices up to this forecast, some hours on one core.
    pub most_for_slices: f64,
    /// The weight of the later deep passes. A whole count would come to them in the end, so a split does not wait.
    pub deep_prior: f64,
}

impl Default for Probe {
    fn default() -> Self {
        Self { work: 1.5e7, run_factor: 6.0, most_for_slices: 1e12, deep_prior: 2.0 }
    }
}

impl Probe {
    pub(super) fn aim(&self) -> Aim {
        Aim::Plan { most_price: self.work * self.run_factor }
    }
}

/// The simplified program with a division of the work. Depends on the program and the seed alone.
#[derive(Serialize, Deserialize)]
pub(crate) struct Split {
    formula: Formula,
    question: Question,
    tuning: Tuning,
    shares: u64,
    division: Division,
}

#[derive(Serialize, Deserialize)]
enum Division {
    Tables {
        tree: Tree,
        /// The variables whose values tell the shares apart.
        variables: Vec<u32>,
        /// Whether planning has shown that there is no solution. A slice may take far longer to see that.
        is_empty: bool,
        forecast: Forecast,
        diagnosis: Diagnosis,
    },
    /// A cube for each of the first shares.
    Branch(Cubes),
}

/// How the branch engine begins a count in parts.
#[derive(Serialize, Deserialize)]
pub(super) struct Cubes {
    pub cubes: Vec<Vec<Literal>>,
    pub seed: u64,
    chains: Chains,
    pub lineup: Lineup,
}

impl Cubes {
    /// About so many cubes of the formula of a `depth`, after the `contest` has been probed.
    pub fn new(
        variants: &Variants<'_>,
        contest: &Contest<'_>,
        depth: usize,
        wanted: usize,
        watch: &Watch,
    ) -> Result<Self> {
        let lineup = contest.branch.searches.as_ref().map_or(Lineup::All, Searches::lineup);
        let (problem, seed) = (variants.for_branch(depth, watch)?, variants.settings.seed);
        let cubes = branch::cubes(problem, lineup, wanted, seed, watch)?;
        Ok(Self { cubes, seed, chains: problem.chains().clone(), lineup })
    }

    pub fn problem(
        &self,
        formula: &Formula,
        question: &Question,
        tuning: &Tuning,
        watch: &Watch,
    ) -> Result<branch::Problem> {
        branch::Problem::new(formula, question, self.chains.clone(), self.seed, &tuning.branch, watch)
    }
}

impl Split {
    /// Takes a request for a count, with or without weights.
    pub fn new(request: &Request<'_>, shares: u64, settings: &Settings, watch: &Watch) -> Result<Self> {
        let (request, settings) = divisible(request, settings);
        let mut variants = Variants::new(&request, &settings, watch)?;
        let (division, depth) = divide(&variants, shares, watch)?;
        let Variant { formula, question, .. } = variants.take(depth);
        Ok(Self { formula, question, tuning: settings.tuning.clone(), shares, division })
    }

    pub fn shares(&self) -> u64 {
        self.shares
    }

    /// One share, from 0. With more shares than slices, the last ones are empty.
    pub fn count(&self, share: u64, threads: usize, watch: &Watch) -> Result<(Sum, Stats)> {
        let (formula, question) = (&self.formula, &self.question);
        match &self.division {
            Division::Tables { tree, variables, is_empty, forecast, diagnosis } => {
                let (problem, threads) =
                    (&Problem::new(formula, question, &self.tuning.tables, watch)?, &Threads::new(threads));
                let plan = &problem.plan(tree.clone(), watch)?;
                let mut stats = problem.stats(plan);
                let tuning = &self.tuning.planning;
                let slicer = Slicer { problem, question, tuning, plan, forecast: *forecast, threads, watch };
                let cubes =
                    (share..u64::from(!is_empty) << variables.len()).step_by(self.shares.max(1) as usize);
                let sum = slicer.count(variables, cubes, 0, &mut stats)?;
                Ok((sum.ok_or_else(|| diagnosis.error(watch))?, stats))
            }
            Division::Branch(division @ Cubes { cubes, seed, .. }) => {
                watch.gauge.status().phase = Phase::Branch;
                let allotment =
                    Allotment::new(formula, 1, threads, watch.memory).map_err(|_| short_of_memory())?;
                let problem = division.problem(formula, question, &self.tuning, watch)?;
                let mut searches =
                    Searches::new(*seed, allotment, self.tuning.branch.first_turn, &self.tuning.turns);
                let mut subtotal = Subtotal::default();
                if let Some(cube) = cubes.get(share as usize) {
                    searches.enter(
                        Entry { problem: &problem, question, cube, tag: 0 },
                        &problem.orders(cube, division.lineup),
                    );
                    subtotal =
                        searches.run(threads, &|_| true, watch)?.expect("nothing stops it").counted.subtotal;
                }
                let branch = searches.stats();
                let (width, variables) = (branch.width.unwrap_or(0), formula.variables());
                let stats = Stats { width, variables, branch: Some(branch), ..Stats::default() };
                Ok((subtotal.into_sum(question.weights.as_ref()), stats))
            }
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_stdvec(self).expect("every list has a known length")
    }

    /// Trusts that `bytes` are from [`Self::to_bytes`] of the same version.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}

/// The request and the settings for a count in parts.
pub(super) fn divisible<'a>(request: &Request<'a>, settings: &Settings) -> (Request<'a>, Settings) {
    // Shares of both signs may cancel, and whoever adds them up cannot count again with more digits.
    let is_signed = |weights: &[(Atom, Weight)]| {
        weights.iter().any(|(_, weight)| weight.when_true < RBig::ZERO || weight.when_false < RBig::ZERO)
    };
    let weights = request
        .weights
        .map(|(weights, precision)| (weights, if is_signed(weights) { Precision::Exact } else { precision }));
    let request = Request { weights, ..request.clone() };
    let mut settings = settings.clone();
    let policy = &mut settings.tuning.portfolio;
    policy.deep.priors[1..].fill(policy.probe.deep_prior);
    (request, settings)
}

pub(super) fn short_of_memory() -> Error {
    Error::MemoryLimit("the memory limit is too low for a slice of this program; raise the limit".to_owned())
}

/// Runs the contest until it is clear who takes the shares. Gives the depth of the formula if the branch engine does.
pub(super) fn probe(contest: &mut Contest<'_>, probe: &Probe, watch: &Watch) -> Result<Option<usize>> {
    loop {
        let winner = contest.round(watch)?;
        let is_hopeless =
            contest.tables.answer.is_none() && contest.tables.expected_work() > probe.most_for_slices;
        match (winner, &contest.branch.searches) {
            (Some(Engine::Branch), _) => return Ok(contest.branch.found.as_ref().map(|found| found.tag)),
            (Some(Engine::Tables), searches) => {
                return Ok(searches.as_ref().filter(|_| is_hopeless).map(Searches::leader));
            }
            (None, Some(searches)) if is_hopeless && searches.spent() >= probe.work => {
                // The deep passes may yet bring the tables within reach, but not ahead of a sweep.
                let awaits_plan = contest.tables.bid().is_some() && contest.tables.offered.is_some();
                if searches.is_sweeping() || contest.deep.bid().is_none() && !awaits_plan {
                    return Ok(Some(searches.leader()));
                }
            }
            (None, _) => {}
        }
    }
}

/// Also gives the depth of the formula that is divided.
fn divide(variants: &Variants<'_>, shares: u64, watch: &Watch) -> Result<(Division, usize)> {
    let tuning = &variants.settings.tuning.portfolio.probe;
    let mut contest = Contest::new(variants, tuning.aim(), watch);
    let searched = probe(&mut contest, tuning, watch)?;
    let planned =
        contest.tables.solver.as_ref().zip(contest.tables.diagnosis()).filter(|_| searched.is_none());
    // The memory of one machine must not change a split that others make too.
    if contest.met_memory_limit() {
        return Err(planned.map_or_else(short_of_memory, |(_, diagnosis)| diagnosis.error(watch)));
    }
    let Some((solver, diagnosis)) = planned else {
        let depth = searched.unwrap_or(0);
        return Ok((Division::Branch(Cubes::new(variants, &contest, depth, shares as usize, watch)?), depth));
    };
    let (plan, forecast) = (&solver.best.plan, solver.best.forecast);
    // Unless the slices come out even, one more variable keeps the shares closer in size.
    let wanted = shares.max(1).ilog2() as usize + if shares.is_power_of_two() { 0 } else { 2 };
    let variables = slicing_variables(&solver.problem, plan, &[], wanted.min(40));
    let is_empty = contest.tables.answer.as_ref().is_some_and(|(answer, _)| answer.tally.count.is_zero());
    Ok((
        Division::Tables { tree: plan.tree.clone(), variables, is_empty, forecast, diagnosis },
        contest.tables.depth,
    ))
}
