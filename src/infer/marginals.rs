//! The probabilities of queries, given the evidence.

use super::frontier;
use super::session::{Session, ratio};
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

pub fn marginals(session: &mut Session<'_>, queries: &[Literal]) -> Result<Marginals> {
    let (mut probabilities, mut weight) = (Vec::with_capacity(queries.len()), None);
    let mut pending = vec![queries];
    while let Some(group) = pending.pop() {
        let halves = group.split_at(group.len() / 2);
        let answer = match group {
            [] if !session.evidence.is_empty() => break,
            [_, _, ..] if !belong_together(session, group)? => None,
            _ => match by_circuit(session, group) {
                Err(Error::MemoryLimit(_)) if group.len() > 1 => None,
                Err(Error::MemoryLimit(_)) if group.len() == 1 && !session.has_costs() => {
                    Some(by_two_counts(session, group[0])?)
                }
                answer => Some(answer?),
            },
        };
        match answer {
            Some((total, parts)) => {
                probabilities.extend(parts.iter().map(|part| ratio(part, &total)));
                weight = Some(total);
            }
            None => pending.extend([halves.1, halves.0]),
        }
    }
    Ok(Marginals { probabilities, evidence: session.probability_of_evidence(weight)? })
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

/// The weight of the evidence, and that together with each query.
fn by_circuit(session: &mut Session<'_>, queries: &[Literal]) -> Result<(Real, Vec<Real>)> {
    if let Some(weights) = frontier::weights(session, queries)? {
        return Ok(weights);
    }
    let part = session.part(queries)?;
    let mut encoding = session.encode(&part)?;
    let literals: Vec<Literal> =
        queries.iter().map(|&query| encoding.observable(part.literal(query))).collect();
    let selection = session.select(&encoding, &literals)?;
    selection.weights(&literals, &encoding.weights(), session.precision, session.watch)
}

/// The same without a circuit, which takes less memory and can be sliced.
pub(super) fn by_two_counts(session: &mut Session<'_>, query: Literal) -> Result<(Real, Vec<Real>)> {
    let part = session.part(&[query])?;
    let mut encoding = session.encode(&part)?;
    let weights = encoding.weights();
    let total = session.weight(&encoding.program, &weights, None)?;
    if total.numerator.is_zero() {
        return Err(session.impossible());
    }
    encoding.require([part.literal(query)]);
    Ok((total, vec![session.weight(&encoding.program, &weights, None)?]))
}
