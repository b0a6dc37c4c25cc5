//! Marginals of a program that is a Bayesian network, by a junction tree over many-valued variables.
//!
//! The engines see such a program as bits and paths of decision trees, and pay several rows for each entry of a
//! table. Here [`tables`] reads the conditional probability tables off the choices, [`plan`] groups them into
//! cliques, and [`propagate`] sums them up the tree and takes the derivatives on the way down (Darwiche, *A
//! Differential Approach to Inference in Bayesian Networks*, JACM 2003). The numbers are those of the engines, and
//! nothing is subtracted or divided, so the digits are as certain.

mod plan;
mod propagate;
mod tables;

use dashu_base::Gcd;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use self::plan::Plan;
use self::propagate::{Trie, propagate};
use self::tables::Network;
use super::marginals::Weights;
use super::session::Session;
use crate::error::{Error, Result};
use crate::portfolio::Engine;
use crate::program::Literal;
use crate::question::Stats;
use crate::values::{Float, Precision, Scalar};

pub enum Attempt {
    Answered(Weights),
    /// It is a network, and that of fewer queries may be narrow enough.
    TooWide,
    NoNetwork,
}

pub fn attempt(session: &mut Session<'_>, queries: &[Literal]) -> Result<Attempt> {
    let (settings, watch) = (session.settings, session.watch);
    let tuning = &settings.tuning.networks;
    if !tuning.is_on
        || settings.engine == Some(Engine::Branch)
        || !session.relevance.is_total()
        || session.has_costs()
    {
        return Ok(Attempt::NoNetwork);
    }
    let part = session.part(queries)?;
    let Some(mut network) = Network::new(&part.ground, tuning, watch)? else { return Ok(Attempt::NoNetwork) };
    if !network.observe(session.evidence.iter().map(|&literal| part.literal(literal)), watch)? {
        return Err(session.impossible());
    }
    let Some(plan) = Plan::new(&network, tuning, settings.seed, watch)? else { return Ok(Attempt::TooWide) };
    let queries = Vec::from_iter(queries.iter().map(|&query| part.literal(query)));
    let weights = match session.precision {
        Precision::Exact => weigh(session, &network, &plan, &queries, whole_numbers),
        Precision::Rounded => weigh(session, &network, &plan, &queries, |chances| {
            (chances.iter().map(Float::new).collect(), UBig::ONE)
        }),
    };
    match weights {
        Err(Error::MemoryLimit(_)) => Ok(Attempt::TooWide),
        Ok(weights) if weights.evidence.numerator.is_zero() => Err(session.impossible()),
        weights => {
            if plan.width >= session.stats.width {
                session.stats = Stats { width: plan.width, nodes: plan.cliques.len(), ..Stats::default() };
            }
            weights.map(Attempt::Answered)
        }
    }
}

/// `convert` gives the numerators of a table's chances, and their denominator.
fn weigh<T: Scalar>(
    session: &Session<'_>,
    network: &Network,
    plan: &Plan,
    queries: &[Literal],
    convert: fn(&[RBig]) -> (Vec<T>, UBig),
) -> Result<Weights> {
    let (mut tries, mut denominators) = (Vec::new(), Vec::new());
    for table in &network.tables {
        session.watch.check()?;
        let (numerators, denominator) = convert(&table.chances);
        tries.push(Trie::of_table(table, numerators, network, plan));
        denominators.push(IBig::from(denominator));
    }
    let mut is_asked = vec![false; plan.sizes.len()];
    queries
        .iter()
        .filter_map(|&query| network.owner(query))
        .for_each(|(variable, _)| is_asked[variable] = true);
    let (total, marginals) = propagate(tries, plan, &is_asked, session.watch)?;
    let together = |&query: &Literal| {
        let Some((variable, value)) = network.owner(query) else {
            return if network.is_always(query) { total.clone() } else { T::default() };
        };
        // A variable with one value left is in no clique.
        let parts =
            if plan.sizes[variable] == 1 { std::slice::from_ref(&total) } else { &marginals[variable] };
        let mut sum = T::default();
        for (_, part) in network.domains[variable]
            .iter()
            .zip(parts)
            .filter(|&(&left, _)| (left == value) == query.is_positive())
        {
            sum.add(part.clone());
        }
        sum
    };
    let denominator = <IBig as Scalar>::product(denominators).into_parts().1;
    let real = |sum: T| sum.over(denominator.clone()).expect("nothing is negative, so nothing cancels");
    Ok(Weights { queries: queries.iter().map(together).map(real).collect(), evidence: real(total) })
}

fn whole_numbers(chances: &[RBig]) -> (Vec<IBig>, UBig) {
    let multiple =
        |common: UBig, chance: &RBig| chance.denominator() / (&common).gcd(chance.denominator()) * common;
    let common = chances.iter().fold(UBig::ONE, multiple);
    (chances.iter().map(|chance| chance.numerator() * (&common / chance.denominator())).collect(), common)
}
