//! The formulas of one request. The first is cheap to get. Later ones have been through the deep passes, which pay
//! only on a program that has proved hard. Each has the same answer.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::request::Request;
use super::settings::{Engine, Settings};
use crate::error::{Error, Result};
use crate::program::Program;
use crate::question::Question;
use crate::simplify::{self, Formula};
use crate::watch::{Phase, Status, Watch};
use crate::{branch, tables};

/// Upper estimates of the memory that simplification takes, without and with the deep passes.
const BYTES_PER_OCCURRENCE: u64 = 64;
const DEEP_BYTES_PER_OCCURRENCE: u64 = 600;
/// The work of the cheap passes.
const WORK_PER_OCCURRENCE: f64 = 20.0;
/// How often the deep passes may run, each time with more effort.
pub const DEPTHS: usize = 2;

pub struct Variant {
    pub formula: Formula,
    pub question: Question,
    /// The number of literal occurrences in `formula`, which the scheduler takes as the cost of one pass over it.
    pub size: usize,
    time: Duration,
    for_branch: OnceLock<branch::Problem>,
}

impl Variant {
    pub fn has_projection(&self) -> bool {
        self.formula.projection.is_some()
    }
}

pub struct Variants<'a> {
    pub request: &'a Request<'a>,
    pub settings: &'a Settings,
    /// By depth.
    all: [OnceLock<Variant>; 1 + DEPTHS],
}

impl<'a> Variants<'a> {
    pub fn new(request: &'a Request<'a>, settings: &'a Settings, watch: &Watch) -> Result<Self> {
        *watch.gauge.status() =
            Status { phase: Phase::Simplify, began: Some(Instant::now()), ..Status::default() };
        afford(request.program, watch)?;
        let variants = Self { request, settings, all: Default::default() };
        variants.make(0, 0, watch)?;
        Ok(variants)
    }

    /// Makes the variant of a `depth`, and tells what the deep passes have spent of `effort`.
    pub fn make(&self, depth: usize, effort: u64, watch: &Watch) -> Result<u64> {
        let (start, needs) = (Instant::now(), self.request.all_needs());
        let mut tuning = self.settings.tuning.simplify.clone();
        if self.settings.order.is_some() {
            tuning = tuning.keeping_graph();
        }
        // Only the branch engine lists choices, and a listing has no costs and no circuit.
        tuning.choices &= self.settings.engine != Some(Engine::Tables)
            && self.request.levels.is_empty()
            && !self.request.record;
        let (formula, spent) = simplify::simplify(self.request.program, &needs, &tuning, effort, watch)?;
        let question = self.request.question(&formula, &needs);
        self.all[depth].get_or_init(|| Variant {
            size: formula.size(),
            formula,
            question,
            time: start.elapsed(),
            for_branch: OnceLock::new(),
        });
        Ok(spent)
    }

    /// The work that making a variant takes without the deep passes.
    pub fn base_work(&self) -> f64 {
        WORK_PER_OCCURRENCE * self.request.program.size() as f64
    }

    pub fn can_deepen(&self, watch: &Watch) -> bool {
        let bytes = DEEP_BYTES_PER_OCCURRENCE * self.request.program.size() as u64;
        watch.memory.is_none_or(|limit| limit >= 2 * bytes)
    }

    pub fn get(&self, depth: usize) -> &Variant {
        self.all[depth].get().expect("a variant is made before it is used")
    }

    pub fn take(&mut self, depth: usize) -> Variant {
        self.all[depth].take().expect("a variant is made before it is used")
    }

    /// Of all variants together.
    pub fn time(&self) -> Duration {
        self.all.iter().filter_map(OnceLock::get).map(|variant| variant.time).sum()
    }

    pub fn for_tables(&self, depth: usize, watch: &Watch) -> Result<tables::Problem> {
        let Variant { formula, question, .. } = self.get(depth);
        tables::Problem::new(formula, question, &self.settings.tuning.tables, watch)
    }

    pub fn for_branch(&self, depth: usize, watch: &Watch) -> Result<&branch::Problem> {
        let Variant { formula, question, for_branch, .. } = self.get(depth);
        if let Some(problem) = for_branch.get() {
            return Ok(problem);
        }
        let tuning = &self.settings.tuning.branch;
        let chains = branch::Chains::new(self.request.program, formula, tuning, watch)?;
        let problem = branch::Problem::new(formula, question, chains, self.settings.seed, tuning, watch)?;
        Ok(for_branch.get_or_init(|| problem))
    }
}

pub fn afford(program: &Program, watch: &Watch) -> Result<()> {
    let bytes = BYTES_PER_OCCURRENCE * program.size() as u64;
    if watch.memory.is_some_and(|limit| limit < bytes) {
        return Err(too_large(program, bytes));
    }
    Ok(())
}

pub fn too_large(program: &Program, bytes: u64) -> Error {
    Error::MemoryLimit(format!(
        "the program itself does not fit the memory limit: its {} rules need about {} MB; raise the limit",
        program.rule_count(),
        bytes.div_ceil(1 << 20)
    ))
}
