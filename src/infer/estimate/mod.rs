//! Bounds on probabilities. They go to the watch's gauge, where they outlast any stop.
//!
//! A stratified program gets its bounds from [`worlds`]. Beside that, and for any other program, the estimators of a
//! count work on the weighted program with the evidence. They still have an estimate where the evidence is too rare
//! for any world to meet it.

mod worlds;

use self::worlds::Worlds;
use super::session::Session;
use crate::error::{Error, Result};
use crate::estimate::random::Random;
use crate::estimate::{Estimator, Finding, combine, combine_share};
use crate::portfolio::{self, Goal, Request};
use crate::program::{Literal, Program};
use crate::values::Precision;
use crate::watch::{Bounds, Method};

/// The stream of random numbers that no estimator of a count has.
const STREAM: u64 = u64::MAX;

/// Posts what is known before any work: each probability is from 0 to 1.
pub fn begin(session: &Session<'_>, queries: &[(String, Literal)], confidence: f64) {
    post(session, queries, confidence, &[]);
}

fn post(session: &Session<'_>, queries: &[(String, Literal)], confidence: f64, findings: &[Finding]) {
    let certain = |value: f64| Bounds {
        lower: value,
        upper: value,
        estimate: Some(value),
        method: Method::Exact,
        is_settled: true,
    };
    let share = |(index, (text, literal)): (usize, &(String, Literal))| match *literal {
        Literal::TRUE => (text.clone(), certain(0.0)),
        Literal::FALSE => (text.clone(), certain(f64::NEG_INFINITY)),
        _ => (text.clone(), combine_share(findings, index)),
    };
    let probabilities = queries.iter().enumerate().map(share).collect();
    let evidence = match session.evidence[..] {
        [] => certain(0.0),
        // The weight of all answer sets is 1.
        _ if session.relevance.is_total() => {
            combine(&Vec::from_iter(findings.iter().map(Finding::of_total))).of_share()
        }
        _ => combine_share(findings, queries.len()),
    };
    let mut known = session.watch.gauge.known();
    (known.probabilities, known.evidence, known.confidence) = (probabilities, Some(evidence), confidence);
}

/// Bounds the probabilities of the queries on so many threads, until it is stopped. It fails if it finds that the
/// evidence is impossible. The session must have no costs.
pub fn estimate(
    session: &Session<'_>,
    queries: &[(String, Literal)],
    confidence: f64,
    lanes: usize,
) -> Result<()> {
    let Session { settings, watch, .. } = *session;
    let part = session.part(&Vec::from_iter(queries.iter().map(|query| query.1)))?;
    let observed = Vec::from_iter(queries.iter().map(|query| part.literal(query.1)));
    let evidence = Vec::from_iter(session.evidence.iter().map(|&literal| part.literal(literal)));
    // The worlds have one half of the risk, and the estimators of the count the other.
    let (risk, random) = ((1.0 - confidence) / 2.0, Random::new(settings.seed, STREAM));
    let worlds = match settings.tuning.estimate.worlds {
        true => Worlds::new(&part.ground, (&evidence, &observed), random, risk, watch)?,
        false => None,
    };
    let encoding = session.encode(&part)?;
    let weights = encoding.weights();
    let request = Request {
        weights: Some((&weights, Precision::Rounded)),
        levels: &[],
        ..Request::count(&encoding.program, settings)
    };
    let is_impossible = std::sync::atomic::AtomicBool::new(false);
    let report = |findings: &[Finding]| {
        let is_zero = |finding: &Finding| finding.bounds.upper == f64::NEG_INFINITY;
        is_impossible.store(findings.iter().any(is_zero), std::sync::atomic::Ordering::Relaxed);
        post(session, queries, confidence, findings);
    };
    let goal = Goal { risk, observed: &observed, lanes, report: &report };
    let worlds = worlds.map(|worlds| Box::new(worlds) as Box<dyn Estimator>);
    let ended = portfolio::estimate(&request, &goal, worlds, settings, watch);
    if is_impossible.into_inner() { Err(session.impossible()) } else { ended.map(drop) }
}

/// Refuses what no method can bound.
pub fn check(session: &Session<'_>) -> Result<()> {
    if session.has_costs() {
        let cause = "infer --estimate takes no minimize statement, since the optimum decides which worlds count; \
                     add --opt-mode=ignore to drop it";
        return Err(Error::Usage(cause.to_owned()));
    }
    Ok(())
}

/// The plain program that is counted for the `queries`, which shows the model's atoms.
pub fn counted_program(session: &Session<'_>, queries: &[Literal]) -> Result<Program> {
    let part = session.part(queries)?;
    let mut encoding = session.encode(&part)?;
    let is_reached =
        |literal: Literal| !literal.is_constant() && part.atoms.binary_search(&literal.atom()).is_ok();
    for named in session.model.atoms_where(is_reached) {
        encoding.program.add_output(named.text.as_bytes(), &[part.literal(named.literal)]);
    }
    Ok(encoding.program)
}
