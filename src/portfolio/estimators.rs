//! The estimators as contestants. None has the answer, as a rule, so they take turns until the run is stopped.

use std::sync::{Mutex, PoisonError};

use super::request::Request;
use super::schedule::{Bid, Contestant, Ending, Round, Rule, Scheduler, Turn};
use super::settings::Settings;
use super::variants::Variants;
use crate::branch::Problem;
use crate::error::Result;
use crate::estimate::random::Random;
use crate::estimate::{
    Darts, Estimator, Finding, Guides, Hashing, Relaxation, Sampling, Space, Tables, Weighted, combine,
    guesses, logarithm, loosest_bound,
};
use crate::program::{Atom, Literal};
use crate::simplify::{self, Formula};
use crate::tables::Sampler;
use crate::threads::Threads;
use crate::values::Precision;
use crate::watch::{Bounds, Watch};

/// The memory of all estimators, in that of one search of the branch engine.
const SEARCHES: u64 = 4;
/// A round deals this share of the work so far. It is small, since the last round is cut off.
const ROUND_GROWTH: f64 = 0.1;
/// An estimator reports once its work has grown by this factor.
const REPORTING: f64 = 1.05;

/// What is wanted of the estimators.
pub struct Goal<'a> {
    /// The chance that any bound is ever wrong is at most this.
    pub risk: f64,
    /// Literals and constants whose share of the weight is wanted too.
    pub observed: &'a [Literal],
    /// The threads, each of which samples on its own.
    pub lanes: usize,
    /// Gets the latest findings of all methods.
    pub report: &'a (dyn Fn(&[Finding]) + Sync),
}

/// The findings so far: first the bound that needs no formula, then one for each estimator.
struct Board<'a> {
    findings: Mutex<Vec<Finding>>,
    goal: &'a Goal<'a>,
}

impl Board<'_> {
    fn post(&self, index: usize, finding: Finding) {
        let mut findings = self.findings.lock().unwrap_or_else(PoisonError::into_inner);
        let length = findings.len().max(index + 1);
        findings.resize(length, Finding::at_most(f64::INFINITY));
        findings[index] = finding;
        (self.goal.report)(&findings);
    }

    fn best(&self) -> Bounds {
        combine(&self.findings.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

struct EstimatorContestant<'a> {
    estimator: Box<dyn Estimator + 'a>,
    board: &'a Board<'a>,
    index: usize,
    /// Its work when it last reported.
    reported: f64,
    count: Option<u64>,
}

impl EstimatorContestant<'_> {
    fn report(&mut self) {
        let finding = self.estimator.finding();
        (self.reported, self.count) = (self.estimator.spent(), finding.count);
        self.board.post(self.index, finding);
    }
}

impl Contestant for EstimatorContestant<'_> {
    fn name(&self) -> &'static str {
        self.estimator.name()
    }

    fn bid(&self) -> Option<Bid> {
        let offer = self.estimator.offer(&self.board.best())?;
        Some(Bid { step: offer.step, prior: offer.weight, ..Bid::default() })
    }

    fn run(&mut self, turn: &Turn<'_>) -> Result<Ending> {
        let (start, mut best) = (self.spent(), self.board.best());
        while let Some(offer) = self.estimator.offer(&best) {
            let left = start + turn.budget - self.spent();
            if self.spent() > start && left <= offer.step {
                break;
            }
            self.estimator.advance(left.max(1.0), &best, turn.watch)?;
            if self.spent() > REPORTING * self.reported || self.estimator.offer(&best).is_none() {
                self.report();
                best = self.board.best();
            }
        }
        Ok(if self.count.is_some() || best.upper == f64::NEG_INFINITY {
            Ending::Done
        } else {
            Ending::Paused
        })
    }

    fn spent(&self) -> f64 {
        self.estimator.spent()
    }
}

/// The atoms in which answer sets differ if they count as two, and the weights of the request.
fn terms(request: &Request<'_>, watch: &Watch) -> Result<(Vec<Atom>, Option<Vec<Weighted>>)> {
    let mut candidates =
        request.needs.projection.clone().map_or_else(|| guesses(request.program, watch), Ok)?;
    candidates.sort_unstable();
    candidates.dedup();
    let weights = request.weights.map(|(weights, _)| {
        weights
            .iter()
            .map(|(atom, weight)| (*atom, [&weight.when_true, &weight.when_false].map(logarithm)))
            .collect()
    });
    Ok((candidates, weights))
}

/// A certain upper bound that takes one pass over the program. It holds whatever is minimized.
pub fn first_bound(request: &Request<'_>, watch: &Watch) -> Result<Finding> {
    let (candidates, weights) = terms(request, watch)?;
    Ok(Finding::at_most(loosest_bound(&candidates, weights.as_deref().unwrap_or_default())))
}

/// A formula that suits paths rather than tables: its variables are still the program's choices.
fn formula(request: &Request<'_>, kept: Vec<Atom>, settings: &Settings, watch: &Watch) -> Result<Formula> {
    let mut needs = request.needs.clone();
    needs.kept.extend(kept);
    let mut tuning = settings.tuning.simplify.clone();
    (tuning.projection, tuning.deep.projection) = (false, false);
    tuning.least_clique = tuning.least_clique.map(|least| least.min(3));
    let is_plain = request.program.cnf.is_some() || needs.projection.is_some();
    let effort = if is_plain { settings.tuning.estimate.deep_effort } else { 0 };
    Ok(simplify::simplify(request.program, &needs, &tuning, effort, watch)?.0)
}

/// The solutions of a request; `None` if they are seen to have a total of 0.
pub(crate) fn space(
    request: &Request<'_>,
    observed: &[Literal],
    settings: &Settings,
    watch: &Watch,
) -> Result<Option<Space>> {
    let (candidates, weights) = terms(request, watch)?;
    // All variables of a CNF are guesses, and the passes may well drop those that others define.
    let is_guessed = request.needs.projection.is_none() && request.program.cnf.is_none();
    let guesses = is_guessed.then_some(&candidates[..]);
    let open = observed.iter().filter(|literal| !literal.is_constant()).map(|literal| literal.atom());
    let weighted = weights.iter().flatten().map(|pair| pair.0);
    let kept = guesses.into_iter().flatten().copied().chain(weighted).chain(open).collect();
    super::variants::afford(request.program, watch)?;
    let formula = formula(request, kept, settings, watch)?;
    let bytes = SEARCHES * Problem::bytes(&formula)[0] as u64;
    if watch.memory.is_some_and(|memory| memory < bytes) {
        return Err(super::variants::too_large(request.program, bytes));
    }
    let translate =
        |literal: Literal| if literal.is_constant() { literal } else { formula.atoms.literal(literal) };
    let weights =
        weights.map(|all| Vec::from_iter(all.iter().map(|(atom, pair)| (translate(atom.positive()), *pair))));
    let observed = Vec::from_iter(observed.iter().copied().map(translate));
    Space::new(&formula, guesses, weights.as_deref(), &observed, &settings.tuning.estimate, watch)
}

/// `None` if the request is none for sampled tables, which give a plain total alone.
pub(crate) fn tables<'a>(request: &'a Request<'a>, settings: &'a Settings) -> Option<Tables<'a>> {
    let tuning = &settings.tuning.estimate;
    let make = move |watch: &Watch| {
        let weights = Some((request.weights.map_or(&[][..], |weights| weights.0), Precision::Rounded));
        let request = Request { weights, ..request.clone() };
        let mut variants = Variants::new(&request, settings, watch)?;
        let problem = variants.for_tables(0, watch)?;
        Sampler::new(problem, variants.take(0).question, settings.seed, watch)
    };
    let setup = tuning.table_setup * request.program.size() as f64;
    (tuning.tables && request.needs.projection.is_none()).then(|| Tables::new(setup, make))
}

/// Bounds the total of a request that has no costs and no negative weights, until it is stopped or the tuning's work
/// is spent. Gives the count if a request without weights turns out to have few solutions.
///
/// A `guest` is an estimator of the caller's, with a risk of its own. It needs no formula, and so has the first turn.
pub fn estimate(
    request: &Request<'_>,
    goal: &Goal<'_>,
    mut guest: Option<Box<dyn Estimator + '_>>,
    settings: &Settings,
    watch: &Watch,
) -> Result<Option<u64>> {
    assert!(request.levels.is_empty(), "an optimum is a constraint by now");
    let (tuning, board) = (&settings.tuning.estimate, &Board { findings: Mutex::default(), goal });
    let first = first_bound(request, watch)?;
    board.post(0, first.clone());
    if let Some(guest) = &mut guest {
        guest.advance(tuning.first_run + request.program.size() as f64, &board.best(), watch)?;
        board.post(1, guest.finding());
    }
    let none = request.weights.is_none().then_some(0);
    let Some(space) = &space(request, goal.observed, settings, watch)? else {
        board.post(0, Finding::at_most(f64::NEG_INFINITY));
        return Ok(none);
    };
    board.post(0, Finding::at_most(space.ceiling().min(first.bounds.upper)));
    let guides = &Guides::new(space, tuning, watch)?;
    let tables = tables(request, settings).filter(|_| goal.observed.is_empty());
    tracing::debug!(
        support = space.support.len(),
        candidates = space.candidates.len(),
        sums = space.sums.len()
    );

    // The three methods that may err have a third of the risk each.
    let (risk, random) = (goal.risk / 3.0, |stream: usize| Random::new(settings.seed, stream as u64));
    let mut estimators: Vec<Box<dyn Estimator>> = Vec::new();
    estimators.extend(guest.map(|guest| guest as Box<dyn Estimator>));
    estimators.push(Box::new(Relaxation::new(space, tuning)));
    for lane in 0..goal.lanes {
        estimators.push(Box::new(Sampling::new(
            space,
            (guides, tables.as_ref()),
            tuning,
            random(2 + lane),
            risk / goal.lanes as f64,
        )));
    }
    estimators.push(Box::new(Darts::new(space, tuning, random(0), risk)));
    estimators.push(Box::new(Hashing::new(space, tuning, random(1), risk)));
    let enter =
        |(estimator, index)| EstimatorContestant { estimator, board, index, reported: 0.0, count: None };
    let mut contestants = Vec::from_iter(estimators.into_iter().zip(1..).map(enter));
    let threads = Threads::new(goal.lanes);
    let rule = Rule {
        first_round: tuning.first_run,
        growth: ROUND_GROWTH,
        ..settings.tuning.portfolio.rule.clone()
    };
    let mut scheduler = Scheduler::new(contestants.len(), &rule, None, &threads);
    let watch =
        &Watch { memory: watch.memory.map(|memory| memory / (1 + goal.lanes as u64)), ..watch.clone() };
    let mut round = Ok(Round::Open);
    while round == Ok(Round::Open)
        && contestants.iter().map(Contestant::spent).sum::<f64>() < tuning.most_work
    {
        let mut players = Vec::from_iter(contestants.iter_mut().map(|player| player as &mut dyn Contestant));
        round = scheduler.round(&mut players, watch);
    }
    contestants.iter_mut().for_each(EstimatorContestant::report);
    let count = contestants.iter().find_map(|contestant| contestant.count);
    round.map(|_| count.or(none.filter(|_| board.best().upper == f64::NEG_INFINITY)))
}
