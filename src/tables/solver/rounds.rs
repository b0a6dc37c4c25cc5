//! One round of planning: new plans are put on trial, and all are ranked by what the trials have measured.
//!
//! Estimates alone can be off by orders of magnitude, since most states of a bag may never occur. So they are
//! fitted to the trials. Where they are poor, a round also tries plain orders, and tries the best few plans again
//! on a larger budget.

use super::Solver;
use super::trial::{Candidate, Trials};
use crate::error::Result;
use crate::tables::plan::Source;
use crate::threads::Threads;
use crate::watch::Watch;

impl Solver<'_> {
    /// Gives the work that it took.
    pub(super) fn plan_round(&mut self, threads: &Threads, watch: &Watch) -> Result<f64> {
        let least_budget = self.problem.tuning.node_work * self.best.plan.schedule.nodes.len() as u64;
        let budget = least_budget + (self.effort * self.tuning.trial_share) as u64;
        if self.rounds == 0 {
            let graph = (&self.problem.network, &self.problem.model);
            self.calibration.record(graph, &self.best.plan.schedule, &self.best.measures, watch)?;
        }
        let is_unsure = self.calibration.density() < self.tuning.sound_density || self.problem.tuning.races;
        let mut tried = self.propose([Source::Polish, Source::Restart], budget, threads, watch)?;
        let mut work = 2.0 * self.effort;
        let tries_more = is_unsure && self.rounds > 0;
        let is_open = |tried: &[Candidate]| tried.iter().all(|candidate| candidate.finished.is_none());
        if tries_more && is_open(&tried) && !std::mem::replace(&mut self.has_tried_plain, true) {
            tried.extend(self.propose([Source::Incidence, Source::Input], budget, threads, watch)?);
            work += self.effort;
        }
        for candidate in &tried {
            let graph = (&self.problem.network, &self.problem.model);
            self.calibration.record(graph, &candidate.plan.schedule, &candidate.measures, watch)?;
            work += candidate.work as f64;
            self.met_memory_limit |= candidate.met_memory_limit;
        }
        if tries_more && is_open(&tried) {
            let budget = least_budget + (self.effort * self.tuning.retrial_share) as u64;
            work += self.try_again(budget, threads, watch)?;
        }
        self.rivals.extend(tried);
        self.rank(is_unsure, watch)?;
        Ok(work)
    }

    /// New plans that have had a trial.
    fn propose(
        &self,
        sources: [Source; 2],
        budget: u64,
        threads: &Threads,
        watch: &Watch,
    ) -> Result<Vec<Candidate>> {
        let Self { problem, question, tuning, best, rounds, effort, planner: Some(planner), .. } = self
        else {
            return Ok(Vec::new());
        };
        let candidate = |source| -> Result<_> {
            let graph = (&problem.network, &problem.model);
            let tree = planner.propose(graph, &best.plan.schedule, source, *rounds, *effort, watch)?;
            let Some(tree) = tree else { return Ok(None) };
            let mut candidate = Candidate::untried(problem.plan(tree, watch)?, source);
            candidate.try_out(budget, Trials { problem, question, tuning, watch })?;
            let (width, estimate) = (candidate.plan.schedule.width, candidate.plan.schedule.work());
            tracing::debug!(?source, effort, width, estimate, candidate.forecast.work, "plan");
            Ok(Some(candidate))
        };
        let (first, second) = threads.both(|| candidate(sources[0]), || candidate(sources[1]));
        Ok([first?, second?].into_iter().flatten().collect())
    }

    /// Tries the best plan and its rivals on a larger budget, and gives the work.
    fn try_again(&mut self, budget: u64, threads: &Threads, watch: &Watch) -> Result<f64> {
        let Self { problem, question, tuning, best, rivals, calibration, .. } = self;
        let trials = Trials { problem, question, tuning, watch };
        let mut candidates: Vec<_> = [best].into_iter().chain(rivals).collect();
        candidates.retain(|candidate| candidate.would_advance(budget, tuning));
        let mut work = 0.0;
        for pair in candidates.chunks_mut(2) {
            let (first, second) = pair.split_at_mut(1);
            let again = |half: &mut [&mut Candidate]| {
                half.iter_mut().try_for_each(|candidate| candidate.try_out(budget, trials))
            };
            let (first, second) = threads.both(|| again(first), || again(second));
            first.and(second)?;
            for candidate in pair.iter() {
                let graph = (&problem.network, &problem.model);
                calibration.record(graph, &candidate.plan.schedule, &candidate.measures, watch)?;
                work += candidate.work as f64;
                self.met_memory_limit |= candidate.met_memory_limit;
            }
            if pair.iter().any(|candidate| candidate.finished.is_some()) {
                break;
            }
        }
        Ok(work)
    }

    /// Fits the model, judges all plans anew by it, and keeps the best of each source if `keeps_rivals`.
    fn rank(&mut self, keeps_rivals: bool, watch: &Watch) -> Result<()> {
        if self.problem.tuning.calibrates {
            self.problem.model.scales = self.calibration.scales();
        }
        self.best.reconsider(&self.problem, watch)?;
        for rival in &mut self.rivals {
            rival.reconsider(&self.problem, watch)?;
            if rival.rank() < self.best.rank() {
                std::mem::swap(rival, &mut self.best);
                // Its tables belong to the plan that has lost.
                self.running = None;
            }
        }
        self.rivals.sort_by(|a, b| a.forecast.work.total_cmp(&b.forecast.work));
        let (mut sources, most) =
            (vec![self.best.source], self.tuning.rival_factor * self.best.forecast.work);
        self.rivals.retain(|rival| {
            let stays = keeps_rivals
                && sources.len() <= self.tuning.rivals
                && !sources.contains(&rival.source)
                && rival.forecast.work <= most;
            sources.extend(stays.then_some(rival.source));
            stays
        });
        Ok(())
    }
}
