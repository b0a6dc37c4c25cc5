//! The probabilities of queries, given the evidence.

use super::frontier::Frontier;
use super::network::{self, Attempt};
use super::session::{Session, ratio};
use super::sums::{self, Answered};
use crate::error::{Error, Result};
use crate::program::Literal;
use crate::values::Real;

/// Queries with at most this many connected choices are answered together in any case.
const FEW_CHOICES: usize = 12;
/// The queries whose size is looked at, to tell if the others add much.
const SAMPLE: usize = 6;

pub struct Marginals {
    pub probabilities: Vec<Real>,
    pub evidence: Real,
}

/// The weight of the answer sets with the evidence, and of those among them with each query.
pub struct Weights {
    pub evidence: Real,
    pub queries: Vec<Real>,
}

pub fn marginals(session: &mut Session<'_>, queries: &[Literal]) -> Result<Marginals> {
    if let Some(Answered { probabilities, weight }) = sums::attempt(session, queries)? {
        let open = Vec::from_iter(
            queries.iter().zip(&probabilities).filter(|pair| pair.1.is_none()).map(|pair| *pair.0),
        );
        let mut rest =
            if open.is_empty() { Vec::new() } else { marginals(session, &open)?.probabilities }.into_iter();
        let probabilities =
            probabilities.into_iter().filter_map(|known| known.or_else(|| rest.next())).collect();
        return Ok(Marginals { probabilities, evidence: session.probability_of_evidence(Some(weight))? });
    }
    let (mut probabilities, mut weight) = (Vec::with_capacity(queries.len()), None);
    let (mut pending, mut may_be_network) = (vec![queries], true);
    while let Some(group) = pending.pop().filter(|group| !group.is_empty() || session.evidence.is_empty()) {
        let attempt = match by_frontier(session, group)? {
            Some(weights) => Attempt::Answered(weights),
            None if may_be_network => network::attempt(session, group)?,
            None => Attempt::NoNetwork,
        };
        may_be_network = !matches!(attempt, Attempt::NoNetwork);
        let answer = match attempt {
            Attempt::Answered(weights) => Some(weights),
            _ => by_engines(session, group)?,
        };
        let Some(Weights { evidence, queries }) = answer else {
            let (first, second) = group.split_at(group.len() / 2);
            pending.extend([second, first]);
            continue;
        };
        probabilities.extend(queries.iter().map(|part| ratio(part, &evidence)));
        weight = Some(evidence);
    }
    Ok(Marginals { probabilities, evidence: session.probability_of_evidence(weight)? })
}

/// `None` unless many queries follow from a few atoms that can be counted together.
fn by_frontier(session: &mut Session<'_>, queries: &[Literal]) -> Result<Option<Weights>> {
    match Frontier::if_narrow(session, queries)? {
        Some(frontier) if belong_together(session, queries)? => {
            frontier.weigh(session, queries, frontier.most_states())
        }
        _ => Ok(None),
    }
}

/// `None` if the queries are better answered in smaller groups.
fn by_engines(session: &mut Session<'_>, queries: &[Literal]) -> Result<Option<Weights>> {
    if queries.len() > 1 && !belong_together(session, queries)? {
        return Ok(None);
    }
    match (by_circuit(session, queries), queries) {
        (Err(Error::MemoryLimit(_)), [_, _, ..]) => Ok(None),
        (Err(Error::MemoryLimit(_)), &[query]) if !session.has_costs() => {
            by_two_counts(session, query).map(Some)
        }
        (weights, _) => weights.map(Some),
    }
}

/// One circuit answers many queries for the price of one. But where they read different things, as the paths
/// between all pairs of nodes do, together they can be exponentially harder than each.
fn belong_together(session: &Session<'_>, queries: &[Literal]) -> Result<bool> {
    let Session { relevance, evidence, watch, .. } = session;
    let reach = |queries: &[Literal]| relevance.reach(queries.iter().chain(evidence).copied(), watch);
    let together = reach(queries)?;
    let (all, cyclic) = (relevance.most_choices(&together, watch)?, relevance.cyclic_atoms(&together));
    if all <= FEW_CHOICES {
        return Ok(true);
    }
    let sample = queries.iter().rev().step_by(queries.len().div_ceil(SAMPLE)).chain(&queries[..1]);
    for &query in sample {
        let alone = reach(&[query])?;
        // The reach from each of many sources reads the same choices, but has a closure to itself.
        let closure = relevance.cyclic_atoms(&alone);
        let shares_closure = closure <= FEW_CHOICES || 2 * cyclic <= 3 * closure;
        if shares_closure && 2 * all <= 3 * relevance.most_choices(&alone, watch)? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn by_circuit(session: &mut Session<'_>, queries: &[Literal]) -> Result<Weights> {
    let part = session.part(queries)?;
    let mut encoding = session.encode(&part)?;
    let literals: Vec<Literal> =
        queries.iter().map(|&query| encoding.observable(part.literal(query))).collect();
    let selection = session.select(&encoding, &literals)?;
    let (evidence, queries) =
        selection.weights(&literals, &encoding.weights(), session.precision, session.watch)?;
    Ok(Weights { evidence, queries })
}

/// As [`by_circuit`] without a circuit, which takes less memory and can be sliced.
pub(super) fn by_two_counts(session: &mut Session<'_>, query: Literal) -> Result<Weights> {
    let part = session.part(&[query])?;
    let mut encoding = session.encode(&part)?;
    let weights = encoding.weights();
    let total = session.weight(&encoding.program, &weights, None)?;
    if total.numerator.is_zero() {
        return Err(session.impossible());
    }
    encoding.require([part.literal(query)]);
    Ok(Weights { evidence: total, queries: vec![session.weight(&encoding.program, &weights, None)?] })
}
