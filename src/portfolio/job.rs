//! A count as tasks that repeat little work: the stages of the tables, or the time boxes of the branch engine.
//!
//! Unlike the slices of a [`Split`](super::Split), tasks take the results of others, so one process must plan them
//! and see them through.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use super::contest::Contest;
use super::request::Request;
use super::settings::Settings;
use super::split::{Cubes, divisible, probe, short_of_memory};
use super::tuning::Tuning;
use super::variants::{Variant, Variants};
use crate::branch::{self, Allotment, Entry, Lineup, Searches, Turns};
use crate::error::{Error, Result};
use crate::program::Literal;
use crate::question::{BranchStats, Question, Stats};
use crate::simplify::Formula;
use crate::tables::{Abort, Attempt, Dealt, Demand, Diagnosis, Problem, Stage, Staged, Supply, Tree};
use crate::threads::Threads;
use crate::values::{Subtotal, Sum};
use crate::watch::Watch;

/// How long the branch engine searches one cube before it hands over what is left.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Boxes {
    /// The shortest box, about a tenth of a second. A new search has to order its variables and fill its cache.
    pub least_work: f64,
    /// Later boxes have this share of the work that each shard has had, so that they stay few.
    pub share: f64,
    /// A box is so many times longer for each cube that waits for each shard. Cubes share no cache, and if that
    /// makes each as hard as the whole, dividing them would never end. A listing loses nothing in cubes, and is exempt.
    pub backlog_factor: f64,
    /// The last share of a box, which may be given up.
    pub spare: f64,
}

impl Default for Boxes {
    fn default() -> Self {
        Self { least_work: 5e6, share: 0.125, backlog_factor: 2.0, spare: 0.06 }
    }
}

/// How a job of the branch engine stands, for each shard: the work that is spent, and the cubes that wait.
#[derive(Clone, Copy)]
pub struct Load {
    pub spent: f64,
    pub waiting: f64,
}

/// What comes of a time box: the solutions of its cube are those of the `sum` and those of the `cubes`.
pub struct Boxed {
    pub sum: Sum,
    pub cubes: Vec<Vec<Literal>>,
    pub work: f64,
}

#[derive(Serialize, Deserialize)]
struct Content {
    formula: Formula,
    question: Question,
    tuning: Tuning,
    division: Division,
}

#[derive(Serialize, Deserialize)]
enum Division {
    Tables { tree: Tree, stages: Vec<Stage>, diagnosis: Diagnosis },
    Branch(Cubes),
}

pub(crate) struct Job {
    content: Content,
    /// That of the content. It seeds the checksums of all that the tasks pass on.
    pub checksum: u64,
    /// Made by the first task that needs them.
    staged: OnceLock<Staged>,
    searched: OnceLock<branch::Problem>,
}

/// What one task of a stage may use.
#[derive(Clone, Copy)]
pub struct Means<'a> {
    pub threads: Option<&'a Threads>,
    /// The tasks that share the memory of `watch`.
    pub tasks: usize,
    pub watch: &'a Watch,
}

impl Job {
    /// Takes a request for a count, with or without weights.
    pub fn new(request: &Request<'_>, demand: Demand, settings: &Settings, watch: &Watch) -> Result<Self> {
        let (request, settings) = divisible(request, settings);
        Self::of_variants(Variants::new(&request, &settings, watch)?, demand, watch)
    }

    pub(super) fn of_variants(mut variants: Variants<'_>, demand: Demand, watch: &Watch) -> Result<Self> {
        let (division, depth) = divide(&variants, demand, watch)?;
        let Variant { formula, question, .. } = variants.take(depth);
        let content = Content { formula, question, tuning: variants.settings.tuning.clone(), division };
        let mut job = Self { content, checksum: 0, staged: OnceLock::new(), searched: OnceLock::new() };
        job.checksum = XxHash64::oneshot(0, &job.to_bytes());
        Ok(job)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_stdvec(&self.content).expect("every list has a known length")
    }

    /// Trusts that `bytes` are from [`Self::to_bytes`] of the same version.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let content = postcard::from_bytes(bytes).ok()?;
        Some(Self {
            content,
            checksum: XxHash64::oneshot(0, bytes),
            staged: OnceLock::new(),
            searched: OnceLock::new(),
        })
    }

    /// None if the branch engine has the job.
    pub fn stages(&self) -> &[Stage] {
        match &self.content.division {
            Division::Tables { stages, .. } => stages,
            Division::Branch(_) => &[],
        }
    }

    pub(super) fn staged(&self, watch: &Watch) -> Result<&Staged> {
        let Content { formula, question, tuning, division: Division::Tables { tree, .. } } = &self.content
        else {
            unreachable!("only the tables have stages")
        };
        if let Some(staged) = self.staged.get() {
            return Ok(staged);
        }
        let problem = Problem::new(formula, question, &tuning.tables, watch)?;
        let staged = Staged::new(problem, tree.clone(), self.checksum, watch)?;
        Ok(self.staged.get_or_init(|| staged))
    }

    /// One task of a stage, with a supply for each input. `emit` gets its result, in one part unless memory is short.
    pub fn run(
        &self,
        stage: usize,
        supplies: &[&dyn Supply],
        Means { threads, tasks, watch }: Means<'_>,
        emit: &mut dyn FnMut(Dealt) -> Result<()>,
    ) -> Result<Stats> {
        let (staged, mut stats) = (self.staged(watch)?, Stats::default());
        let attempt = Attempt { threads, is_sequential: true, ..Attempt::new(&self.content.question, watch) };
        let memory = staged.table_memory(watch) / tasks;
        let result = staged.run((self.stages(), stage), supplies, attempt, memory, emit, &mut stats);
        result.map(|()| stats).map_err(|abort| self.error(abort, watch))
    }

    /// The same from runs of pieces to a run for each bucket.
    pub fn run_in_memory(
        &self,
        stage: usize,
        inputs: &[Vec<&[u8]>],
        means: Means<'_>,
    ) -> Result<Vec<Vec<u8>>> {
        let pieces: Vec<Pieces<'_>> = inputs.iter().map(|runs| Pieces(runs)).collect();
        let supplies: Vec<&dyn Supply> = pieces.iter().map(|pieces| pieces as _).collect();
        let mut buckets = vec![Vec::new(); self.stages()[stage].buckets()];
        self.run(stage, &supplies, means, &mut |dealt| {
            buckets.iter_mut().zip(dealt.buckets()).for_each(|(bucket, run)| bucket.extend_from_slice(run));
            Ok(())
        })?;
        Ok(buckets)
    }

    /// The answer, from the result of the last stage. Its stats have no work in them.
    pub fn sum(&self, supply: &dyn Supply, watch: &Watch) -> Result<(Sum, Stats)> {
        let (staged, question) = (self.staged(watch)?, &self.content.question);
        let subtotal = staged.sum(supply, question, watch).map_err(|abort| self.error(abort, watch))?;
        Ok((subtotal.into_sum(question.weights.as_ref()), staged.stats()))
    }

    /// Those that the branch engine starts with.
    pub fn cubes(&self) -> &[Vec<Literal>] {
        match &self.content.division {
            Division::Tables { .. } => &[],
            Division::Branch(division) => &division.cubes,
        }
    }

    /// One time box of the branch engine.
    pub fn search(&self, cube: &[Literal], load: Load, threads: usize, watch: &Watch) -> Result<Boxed> {
        let Content { formula, question, tuning, division: Division::Branch(division) } = &self.content
        else {
            unreachable!("only the branch engine has cubes")
        };
        let allotment = Allotment::new(formula, 1, threads, watch.memory).map_err(|_| short_of_memory())?;
        let problem = match self.searched.get() {
            Some(problem) => problem,
            None => {
                let problem = division.problem(formula, question, tuning, watch)?;
                self.searched.get_or_init(|| problem)
            }
        };
        let Boxes { least_work, share, backlog_factor, spare } = tuning.portfolio.boxes;
        let backlog = if division.lineup == Lineup::ListingAlone { 0.0 } else { load.waiting };
        let work = least_work.max(share * load.spent) * libm::pow(backlog_factor, backlog);
        // A search looks up only between turns.
        let turns = Turns {
            longest: tuning.turns.longest.min((work * spare / 2.0) as u64).max(1),
            ..tuning.turns.clone()
        };
        let mut searches = Searches::new(division.seed, allotment, tuning.branch.first_turn, &turns);
        searches.enter(Entry { problem, question, cube, tag: 0 }, &problem.orders(cube, division.lineup));
        let left = searches.run_boxed(work, spare, threads, watch)?;
        let sum = left.counted.subtotal.into_sum(question.weights.as_ref());
        Ok(Boxed { sum, cubes: left.cubes, work: searches.spent() })
    }

    /// The sum of no time boxes, to which each is added.
    pub fn nothing(&self) -> (Sum, Stats) {
        let Content { formula, question, .. } = &self.content;
        let stats = Stats {
            variables: formula.variables(),
            branch: Some(BranchStats::default()),
            ..Stats::default()
        };
        (Subtotal::default().into_sum(question.weights.as_ref()), stats)
    }

    fn error(&self, abort: Abort, watch: &Watch) -> Error {
        match (abort, &self.content.division) {
            (Abort::Error(error), _) => error,
            (Abort::Memory, Division::Tables { diagnosis, .. }) => diagnosis.error(watch),
            (other, _) => unreachable!("a task has no budget, and yet ended with {other:?}"),
        }
    }
}

/// Also gives the depth of the formula that is divided.
fn divide(variants: &Variants<'_>, demand: Demand, watch: &Watch) -> Result<(Division, usize)> {
    let tuning = &variants.settings.tuning.portfolio.probe;
    let mut contest = Contest::new(variants, tuning.aim(), watch);
    let searched = probe(&mut contest, tuning, watch)?;
    let planned =
        contest.tables.solver.as_ref().zip(contest.tables.diagnosis()).filter(|_| searched.is_none());
    let Some((solver, diagnosis)) = planned else {
        let depth = searched.unwrap_or(0);
        return Ok((Division::Branch(Cubes::new(variants, &contest, depth, demand.shards, watch)?), depth));
    };
    let best = &solver.best;
    let stages = Stage::cut(&solver.problem, &best.plan, best.forecast, demand, watch)?;
    Ok((Division::Tables { tree: best.plan.tree.clone(), stages, diagnosis }, contest.tables.depth))
}

/// Runs of pieces in memory.
pub struct Pieces<'a>(pub &'a [&'a [u8]]);

impl Supply for Pieces<'_> {
    fn read(&self, visit: &mut dyn FnMut(&[u8]) -> Result<(), Abort>) -> Result<(), Abort> {
        self.0.iter().try_for_each(|run| visit(run))
    }

    fn damaged(&self) -> Error {
        Error::input("<shard>", None, "the shard is damaged, or belongs to another stage or count")
    }
}
