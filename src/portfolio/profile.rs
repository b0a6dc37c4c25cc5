//! A run that keeps where its work went, for `explain`.

use std::time::{Duration, Instant};

use super::contest::Contest;
use super::request::Request;
use super::settings::{Engine, Settings};
use super::variants::Variants;
use crate::error::{Error, Result};
use crate::program::Program;
use crate::question::{BranchStats, Stats};
use crate::simplify::Origin;
use crate::tables::{self, Abort, Attempt, Log, Meter, Run};
use crate::values::Tally;
use crate::watch::{PAIRS_PER_SECOND, Watch};

/// The tables get this share of the patience if the branch engine has the answer.
const RUNNER_UP: u32 = 10;

pub(crate) struct Profile {
    pub tables: tables::Profile,
    /// If the branch engine had a turn.
    pub branch: Option<BranchProfile>,
}

pub(crate) struct BranchProfile {
    pub stats: BranchStats,
    /// What a sample of the decisions was about.
    pub decided: Vec<Origin>,
    /// If it finished before the tables would have run.
    pub tally: Option<Tally>,
}

/// Plans and branches for at most `patience`, and then builds tables for as long, but passes over joins that would
/// take longer than that alone. Each step takes at most half of the time that is left, so that there is some for the
/// page.
pub(crate) fn profile(
    program: &Program,
    settings: &Settings,
    patience: Duration,
    watch: &Watch,
) -> Result<Profile> {
    let engine = settings.engine.filter(|&engine| engine == Engine::Tables);
    let settings = &Settings { engine, ..settings.clone() };
    let request = Request::count(program, settings);
    let variants = Variants::new(&request, settings, watch)?;
    let mut contest = Contest::new(&variants, settings.tuning.portfolio.probe.aim(), watch);
    // The page needs a plan, however long the first one takes.
    contest.tables.take_offer(watch)?;
    let impatient = |patience: Duration| {
        let half_left = watch.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()) / 2);
        let patience = half_left.map_or(patience, |time| time.min(patience));
        (Watch { deadline: Instant::now().checked_add(patience), ..watch.clone() }, patience)
    };
    let tally = match contest.finish(&impatient(patience).0) {
        Ok(Engine::Branch) => contest.prize(Engine::Branch).map(|prize| prize.answer.tally),
        Ok(Engine::Tables) | Err(Error::TimeLimit | Error::MemoryLimit(_)) => None,
        Err(error) => return Err(error),
    };
    let (impatient, patience) = impatient(if tally.is_some() { patience / RUNNER_UP } else { patience });
    let branch = contest.branch.searches.take().map(|searches| {
        let origin = |(depth, variable): (usize, u32)| {
            variants.get(depth).formula.origins.get(variable as usize).copied()
        };
        let decided = searches.sample().into_iter().filter_map(origin).collect();
        BranchProfile { stats: searches.stats(), decided, tally }
    });

    let solver = contest.tables.solver.as_ref().expect("the tables have taken the first formula");
    let (problem, best, start) = (&solver.problem, &solver.best, Instant::now());
    let node_limit = (patience.as_secs_f64() * PAIRS_PER_SECOND) as u64;
    let attempt = Attempt { node_limit, progress: 0.0..1.0, ..Attempt::new(solver.question, &impatient) };
    let mut run = Run::new(Meter::new(u64::MAX, best.plan.table_memory(watch)), Log::measuring(true));
    let tally = match run.answer(problem, &best.plan, attempt) {
        Ok(answer) => Some(answer.tally),
        Err(Abort::Error(Error::Cancelled)) => return Err(Error::Cancelled),
        Err(_) => None,
    };
    let stats = Stats {
        simplify: variants.time(),
        tables: start.elapsed(),
        pairs: run.meter.work(),
        slices: 1,
        ..solver.stats()
    };
    let tables = tables::Profile::new(problem, &best.plan, &best.forecast, &run.log.into_measures(), stats);
    Ok(Profile { tables: tables::Profile { tally, ..tables }, branch })
}
