//! A plan on trial: its cheap nodes are run, and give a forecast for the rest.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::tuning::Planning;
use crate::error::Result;
use crate::question::{Answer, Question};
use crate::tables::join::{Abort, Log, Meter};
use crate::tables::plan::{Forecast, Measure, Source};
use crate::tables::problem::{Attempt, Plan, Problem};
use crate::tables::run::Run;
use crate::watch::Watch;

/// A run or trial that has reached the answer.
pub struct Finished {
    pub answer: Answer,
    pub peak_rows: u64,
    pub work: u64,
    pub time: Duration,
}

impl Finished {
    pub fn new(answer: Answer, run: &Run, time: Duration) -> Self {
        Self { answer, peak_rows: run.log.peak_rows.load(Relaxed), work: run.meter.work(), time }
    }
}

pub struct Candidate {
    pub plan: Plan,
    pub forecast: Forecast,
    pub(super) finished: Option<Finished>,
    pub(super) source: Source,
    /// What its last trial saw, and the work that it took.
    pub(super) measures: Vec<Measure>,
    pub(super) work: u64,
    /// Whether the memory limit cut that trial short.
    pub(super) met_memory_limit: bool,
}

/// What all trials of one problem share.
#[derive(Clone, Copy)]
pub(super) struct Trials<'a> {
    pub problem: &'a Problem,
    pub question: &'a Question,
    pub tuning: &'a Planning,
    pub watch: &'a Watch,
}

/// The lower the better, field by field.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Rank {
    is_open: bool,
    is_too_wide: bool,
    /// Forecasts are noisy and estimates are biased, so this is the sum of the bits of both.
    pub bits: f64,
}

impl Candidate {
    pub(super) fn untried(plan: Plan, source: Source) -> Self {
        let forecast = Forecast::trusting(&plan.schedule);
        Self {
            plan,
            forecast,
            finished: None,
            source,
            measures: Vec::new(),
            work: 0,
            met_memory_limit: false,
        }
    }

    pub(super) fn try_out(&mut self, budget: u64, trials: Trials<'_>) -> Result<()> {
        let Trials { problem, question, tuning, watch } = trials;
        let mut run = Run::new(Meter::new(budget, self.plan.table_memory(watch)), Log::measuring(false));
        let attempt =
            Attempt { node_limit: (budget / tuning.trial_parts).max(1), ..Attempt::new(question, watch) };
        let start = Instant::now();
        match run.answer(problem, &self.plan, attempt) {
            Ok(answer) => self.finished = Some(Finished::new(answer, &run, start.elapsed())),
            Err(Abort::Error(error)) => return Err(error),
            Err(stop) => self.met_memory_limit = matches!(stop, Abort::Memory) && self.plan.layout.is_some(),
        }
        (self.work, self.measures) = (run.meter.work().min(budget), run.log.into_measures());
        self.forecast = Forecast::new(&self.plan.schedule, &self.measures, self.work);
        Ok(())
    }

    /// Whether a trial on `budget` would get further than the last.
    pub(super) fn would_advance(&self, budget: u64, tuning: &Planning) -> bool {
        let skipped =
            self.measures.iter().filter(|measure| measure.rows.is_none()).map(|measure| measure.pairs);
        self.plan.layout.is_some()
            && budget >= 2 * self.work
            && skipped.max().is_none_or(|pairs| pairs <= budget / tuning.trial_parts)
    }

    /// After the model has changed.
    pub(super) fn reconsider(&mut self, problem: &Problem, watch: &Watch) -> Result<()> {
        self.plan.schedule.estimate(&problem.network, &problem.model, watch)?;
        self.forecast = Forecast::new(&self.plan.schedule, &self.measures, self.work);
        Ok(())
    }

    pub(super) fn rank(&self) -> Rank {
        let bits = libm::log2(self.forecast.work) + libm::log2(self.plan.schedule.work());
        Rank { is_open: self.finished.is_none(), is_too_wide: self.plan.layout.is_none(), bits }
    }
}
