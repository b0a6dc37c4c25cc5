//! A count dealt out in shares that other processes or machines can take.

use dashu_ratio::RBig;
use serde::{Deserialize, Serialize};

use super::branches::Branches;
use super::contest::{Aim, Contest, Outcome};
use super::planning::Move;
use super::request::Request;
use super::searching::{Room, Searching};
use super::settings::{Engine, Settings, Shares, Tuning};
use super::slices::{self, Slicer};
use super::variants::{Variant, Variants};
use crate::branch;
use crate::error::{Error, Result};
use crate::program::{Atom, Literal, Weight};
use crate::question::{Question, Stats};
use crate::simplify::Formula;
use crate::tables::{Diagnosis, Forecast, Problem, Tree};
use crate::threads::Threads;
use crate::values::{Precision, Subtotal, Sum};
use crate::watch::{Phase, Watch};

/// While the tables still plan, the branch engine goes on beside them up to this, some ten seconds.
const LONGEST_PROBE: f64 = 6e8;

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
        forecast: Forecast,
        diagnosis: Diagnosis,
    },
    /// A cube for each of the first shares.
    Branch { heights: Vec<u32>, cubes: Vec<Vec<Literal>>, seed: u64 },
}

impl Split {
    /// Takes a request for a count, with or without weights.
    pub fn new(request: &Request<'_>, shares: u64, settings: &Settings, watch: &Watch) -> Result<Self> {
        // Shares of both signs may cancel, and whoever adds them up cannot count again with more digits.
        let is_signed = |weights: &[(Atom, Weight)]| {
            weights.iter().any(|(_, weight)| weight.when_true < RBig::ZERO || weight.when_false < RBig::ZERO)
        };
        let weights = request
            .weights
            .map(|(own, precision)| (own, if is_signed(own) { Precision::Exact } else { precision }));
        let request = Request { weights, ..request.clone() };
        let mut variants = Variants::new(&request, settings, watch)?;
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
            Division::Tables { tree, variables, forecast, diagnosis } => {
                let (problem, threads) =
                    (&Problem::new(formula, question, &self.tuning.tables, watch)?, &Threads::new(threads));
                let plan = &problem.plan(tree.clone(), watch)?;
                let mut stats = problem.stats(plan);
                let slicer = Slicer { problem, question, plan, forecast: *forecast, threads, watch };
                let cubes = (share..1 << variables.len()).step_by(self.shares.max(1) as usize);
                let sum = slicer.count(variables, cubes, 0, &mut stats)?;
                Ok((sum.ok_or_else(|| diagnosis.error(watch))?, stats))
            }
            Division::Branch { heights, cubes, seed } => {
                watch.gauge.status().phase = Phase::Branch;
                let room = Room::new(formula, 1, threads, watch.memory).map_err(|_| short_of_memory())?;
                let problem = branch::Problem::new(
                    formula,
                    question,
                    heights.clone(),
                    *seed,
                    &self.tuning.branch,
                    watch,
                )?;
                let (mut branches, mut subtotal) =
                    (Branches::new(*seed, room.helpers, self.tuning.branch.first_turn), Subtotal::default());
                if let Some(cube) = cubes.get(share as usize) {
                    branches.enter((&problem, question, 0), problem.orders(), cube, room.cache_bytes);
                    subtotal = branches.run(threads, &|_| true, watch)?.expect("nothing stops it").0.subtotal;
                }
                let branch = branches.stats();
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

fn short_of_memory() -> Error {
    Error::MemoryLimit("the memory limit is too low for a slice of this program; raise the limit".to_owned())
}

/// Runs the contest until it is clear who takes the slices. Gives the depth of the formula if the branch engine does.
fn probe(contest: &mut Contest<'_>, shares: &Shares, watch: &Watch) -> Result<Option<usize>> {
    let mut end = shares.probe_work;
    loop {
        if let Some(Searching { branches, .. }) = &contest.searching
            && branches.spent() >= end
        {
            let is_hopeless = contest.planning.outlook() > shares.most_for_slices;
            match contest.planning.next(f64::INFINITY, !branches.is_sweeping()) {
                // A whole count would come to these passes, and they may bring the tables within reach.
                Some(deepen @ (Move::Deepen, _)) if is_hopeless => {
                    end = branches.spent() + shares.probe_work;
                    if contest.planning.make(deepen, false, watch)?.is_some() {
                        return Ok(None);
                    }
                }
                _ if is_hopeless => return Ok(Some(branches.leader())),
                Some((Move::Plan | Move::Deepen, _)) if branches.spent() < LONGEST_PROBE => {}
                _ => contest.retire_branches(),
            }
        }
        match contest.round(watch)? {
            Some(Outcome::Answered(_, depth)) => return Ok(Some(depth)),
            Some(Outcome::Planned) => return Ok(None),
            None => {}
        }
    }
}

/// Also gives the depth of the formula that is divided.
fn divide(variants: &Variants<'_>, shares: u64, watch: &Watch) -> Result<(Division, usize)> {
    let mut contest = Contest::new(variants, Aim::Plan, watch);
    let searched = probe(&mut contest, &variants.settings.tuning.portfolio, watch)?;
    let planning = &contest.planning;
    // The memory of one machine must not sway a split that others make too.
    if contest.is_swayed() {
        let is_by_tables = variants.settings.engine == Some(Engine::Tables) || searched.is_none();
        return Err(planning.failure(watch).filter(|_| is_by_tables).unwrap_or_else(short_of_memory));
    }
    let (Some((tables, depth)), Some(diagnosis), None) = (&planning.tables, planning.diagnosis(), searched)
    else {
        let (depth, seed) = (searched.unwrap_or(0), variants.settings.seed);
        let cubes = branch::cubes(variants.for_branch(depth, watch)?, shares as usize, seed, watch)?;
        return Ok((Division::Branch { heights: variants.heights(depth, watch)?, cubes, seed }, depth));
    };
    let plan = &tables.best.plan;
    if plan.layout.is_none() {
        return Err(diagnosis.error(watch));
    }
    // Unless the slices come out even, one more variable keeps the shares closer in size.
    let wanted = shares.max(1).ilog2() as usize + if shares.is_power_of_two() { 0 } else { 2 };
    let variables = slices::choose(&tables.problem, plan, &[], wanted.min(40));
    Ok((
        Division::Tables { tree: plan.tree.clone(), variables, forecast: tables.best.forecast, diagnosis },
        *depth,
    ))
}
