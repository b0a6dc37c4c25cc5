//! Bounds on a probability, over all ways to share out each world's probability among its answer sets
//! (Cozman and Mauá, *On the Semantics and Complexity of Probabilistic Logic Programs*, JAIR 2017).
//!
//! The upper probability U(f) is the weight of the worlds where some answer set has f: a count projected onto
//! the coins. The lower one is 1 − U(not f). That subtraction could cancel every digit, so the counts are exact.

use dashu_ratio::RBig;

use super::choices::add_rule;
use super::encode::Encoding;
use super::marginals::marginals;
use super::relevance::Part;
use super::session::{Session, fraction};
use crate::error::{Error, Result};
use crate::program::Literal;
use crate::values::{Precision, Real};

/// Each pair is a lower and an upper bound.
pub struct Bounds {
    pub probabilities: Vec<[Real; 2]>,
    pub evidence: [Real; 2],
}

pub fn bounds(session: &mut Session<'_>, queries: &[Literal]) -> Result<Bounds> {
    if session.has_costs() {
        let cause = "credal bounds are not defined with a minimize statement; drop it with --opt-mode=ignore";
        return Err(Error::Usage(cause.to_owned()));
    }
    if session.relevance.is_total() {
        let found = marginals(session, queries)?;
        let twice = |value: Real| [value.clone(), value];
        let probabilities = found.probabilities.into_iter().map(twice).collect();
        return Ok(Bounds { probabilities, evidence: twice(found.evidence) });
    }
    session.precision = Precision::Exact;
    let (part, evidence) = (session.part(&[])?, session.evidence.clone());
    let consistent = upper(session, &part, &[], true)?;
    if !consistent.is_one() {
        let cause = format!(
            "credal bounds need an answer set in every world, but worlds of probability {} have none",
            (RBig::ONE - consistent).to_f64().value()
        );
        return Err(Error::input(&session.model.name, None, cause));
    }
    let [least, most] = interval(session, &part, &evidence)?;
    if most.is_zero() {
        return Err(session.impossible());
    }
    let mut probabilities = Vec::new();
    for &query in queries {
        let part = session.part(&[query])?;
        let with = |literal| [&evidence[..], &[literal]].concat();
        let [lower_yes, upper_yes] = interval(session, &part, &with(query))?;
        let [lower_no, upper_no] = match evidence[..] {
            [] => [RBig::ONE - &upper_yes, RBig::ONE - &lower_yes],
            _ => interval(session, &part, &with(!query))?,
        };
        let lower = if upper_no.is_zero() { RBig::ONE } else { &lower_yes / (&lower_yes + upper_no) };
        let upper = if upper_yes.is_zero() { RBig::ZERO } else { &upper_yes / (&upper_yes + lower_no) };
        probabilities.push([lower, upper].map(real));
    }
    Ok(Bounds { probabilities, evidence: [least, most].map(real) })
}

/// The lower and the upper probability of a conjunction.
fn interval(session: &mut Session<'_>, part: &Part, all: &[Literal]) -> Result<[RBig; 2]> {
    if all.is_empty() {
        return Ok([RBig::ONE, RBig::ONE]);
    }
    Ok([RBig::ONE - upper(session, part, all, false)?, upper(session, part, all, true)?])
}

/// The probability of the worlds with an answer set in which the conjunction `holds`, or else does not.
fn upper(session: &mut Session<'_>, part: &Part, all: &[Literal], holds: bool) -> Result<RBig> {
    // Which row of a table applies can differ between the answer sets of one world.
    let mut encoding = Encoding::new(&part.ground, &|_| false, session.watch)?;
    let literals = all.iter().map(|&literal| part.literal(literal));
    if holds {
        encoding.require(literals);
    } else {
        add_rule(&mut encoding.program, None, literals);
    }
    let weights = encoding.weights();
    // The coins decide the atoms that have weights.
    let mut projection = Vec::from_iter(weights.iter().map(|weight| weight.0).chain(encoding.coins));
    projection.sort_unstable();
    projection.dedup();
    session.weight(&encoding.program, &weights, Some(projection)).map(fraction)
}

fn real(value: RBig) -> Real {
    let (numerator, denominator) = value.into_parts();
    Real { numerator, denominator, exponent: 0 }
}
