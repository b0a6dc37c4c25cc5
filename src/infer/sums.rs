//! Queries and evidence on a large sum, such as `loss(L) :- L = #sum { … }`: one pass gives all its values.

use super::encode::Encoding;
use super::session::{Session, ratio};
use crate::error::{Error, Result};
use crate::program::Literal;
use crate::query::chosen::Chosen;
use crate::query::top_sum::TopSum;
use crate::values::Real;

pub struct Answered {
    /// The probability of each query, but for those that have nothing to do with the sum.
    pub probabilities: Vec<Option<Real>>,
    /// The weight of the answer sets with the evidence.
    pub weight: Real,
}

/// `None` unless the queries or the evidence read a large sum at the top of the program.
pub fn attempt(session: &mut Session<'_>, queries: &[Literal]) -> Result<Option<Answered>> {
    let (program, least_states) =
        (&session.model.ground.program, session.settings.tuning.portfolio.sums.least_states);
    // A cost bound is a sum that the model lacks.
    if session.has_costs() || program.minimize.is_empty() && !TopSum::may_be_in(program, least_states) {
        return Ok(None);
    }
    let mut part = session.part(queries)?;
    let [queries, evidence] = [queries, &session.evidence]
        .map(|literals| Vec::from_iter(literals.iter().map(|&literal| part.literal(literal))));
    let of_choices = part
        .ground
        .choices
        .iter()
        .flat_map(|choice| choice.heads().chain(choice.body.iter().map(|it| it.atom())));
    let is_useful = |sum: &TopSum| {
        !sum.allowed.is_all() || queries.iter().chain(&evidence).any(|it| sum.decides(it.atom()))
    };
    let Some(mut sum) =
        TopSum::find(&part.ground.program, of_choices, least_states, is_useful, session.watch)?
    else {
        return Ok(None);
    };
    part.ground.program = sum.relaxed(&part.ground.program, false);
    let mut encoding = Encoding::new(&part.ground, &|_| true, session.watch)?;
    for literal in evidence {
        match sum.truth(literal) {
            Some(truth) => sum.allowed = sum.allowed.and(&truth),
            None => encoding.require([literal]),
        }
    }
    let is_taken =
        Vec::from_iter(queries.iter().map(|query| sum.decides(query.atom()) || !sum.allowed.is_all()));
    if !is_taken.contains(&true) && sum.allowed.is_all() {
        return Ok(None);
    }
    let taken = queries.iter().zip(&is_taken).filter(|pair| *pair.1);
    let literals = Vec::from_iter(taken.map(|(&query, _)| encoding.observable(query)));
    let below = literals.iter().copied().filter(|literal| !sum.decides(literal.atom()));
    let observed = Vec::from_iter(below.chain(sum.atoms().map(|atom| atom.positive())));
    let weighed = session.select(&encoding, &observed).and_then(|selection| {
        Chosen { selection, sum: Some(sum) }.weights(
            &literals,
            &encoding.weights(),
            session.precision,
            session.watch,
        )
    });
    let (weight, parts) = match weighed {
        Err(Error::MemoryLimit(_)) => return Ok(None),
        weighed => weighed?,
    };
    if weight.numerator.is_zero() {
        return Err(session.impossible());
    }
    let mut parts = parts.iter().map(|part| ratio(part, &weight));
    let probabilities =
        is_taken.into_iter().map(|is_taken| is_taken.then(|| parts.next()).flatten()).collect();
    Ok(Some(Answered { probabilities, weight }))
}
