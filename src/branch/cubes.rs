//! Divides a search into cubes. Keeps the count: they are the leaves of a decision tree, so every solution lies in
//! exactly one, and only leaves that propagation refutes are left out.

use std::collections::BinaryHeap;

use super::listing;
use super::order::centrality;
use super::problem::{Problem, Quantifier};
use super::propagate::{Learning, Propagator};
use super::strategy::Lineup;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

const MOST_CUBES: usize = 4096;
/// The work of all look-aheads together, some tenths of a second, though each cube gets a few.
const WORK: u64 = 10_000_000;

/// At most `wanted` cubes. The one that leaves most variables open is cut next, at a variable near the centre of the
/// formula whose two values both set many others.
pub fn cubes(
    problem: &Problem,
    lineup: Lineup,
    wanted: usize,
    seed: u64,
    watch: &Watch,
) -> Result<Vec<Vec<Literal>>> {
    let Problem { constraints, occurrences, tuning, quantifiers, .. } = problem;
    let wanted = wanted.min(MOST_CUBES);
    if let Some(table) = problem.choices.as_ref().filter(|_| problem.lists_alone(lineup)) {
        return Ok(listing::cubes(table, tuning, wanted));
    }
    let mut propagator = Propagator::new(constraints, occurrences, Learning::Off, tuning);
    if propagator.start(&[]).and_then(|()| propagator.propagate()).is_err() {
        return Ok(Vec::new());
    }
    let centrality = centrality(problem, seed, watch)?;
    let mut variables: Vec<Atom> = (0..constraints.first_member as u32).map(Atom).collect();
    variables.retain(|variable| quantifiers[variable.index()] == Quantifier::Count);
    // A cube with a helper could not be listed.
    variables.retain(|&variable| problem.choices.as_ref().is_none_or(|table| table.has(variable)));
    variables.sort_by(|a, b| centrality[b.index()].total_cmp(&centrality[a.index()]));
    let root = propagator.mark();
    let (mut open, mut whole) = (BinaryHeap::from([(usize::MAX, Vec::new())]), Vec::new());
    // Cuts that refute one side add no cube, so they are bounded too.
    for _ in 0..8 * wanted {
        let Some((_, cube)) = (open.len() + whole.len() < wanted).then(|| open.pop()).flatten() else {
            break;
        };
        watch.check()?;
        propagator.backtrack(root);
        if cube.iter().any(|&literal| assume(&mut propagator, literal).is_none()) {
            continue;
        }
        let (mark, end) = (propagator.mark(), propagator.work + WORK / wanted as u64);
        let mut best: Option<(f32, Atom, [Option<usize>; 2])> = None;
        for &variable in &variables {
            if !propagator.is_open(variable) {
                continue;
            }
            let sides = [variable.positive(), variable.negative()].map(|literal| {
                let set = assume(&mut propagator, literal);
                propagator.backtrack(mark);
                set
            });
            let gain = |side: Option<usize>| side.map_or(0.0, |set| (set - mark.trail as usize) as f32);
            let score = gain(sides[0]) * gain(sides[1]) * centrality[variable.index()];
            if best.is_none_or(|best| score > best.0) {
                best = Some((score, variable, sides));
            }
            if propagator.work > end {
                break;
            }
        }
        let Some((_, variable, sides)) = best else {
            whole.push(cube);
            continue;
        };
        for (literal, set) in [variable.positive(), variable.negative()].into_iter().zip(sides) {
            open.extend(set.map(|set| (usize::MAX - set, [&cube[..], &[literal]].concat())));
        }
    }
    Ok(open.into_sorted_vec().into_iter().map(|leaf| leaf.1).chain(whole).collect())
}

/// The length of the trail with `literal`, unless that fails.
fn assume(propagator: &mut Propagator<'_>, literal: Literal) -> Option<usize> {
    if propagator.is_open(literal.atom()) {
        propagator.decide(literal);
    }
    (propagator.is_true(literal) && propagator.propagate().is_ok()).then_some(propagator.trail.len())
}
