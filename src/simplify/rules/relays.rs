//! Takes the atoms that only relay derivations off their cycle: edges between their ends, and a grounder's helpers.
//!
//! In `live(E) :- up(E), at(V), end(E,V).  at(V) :- live(E), end(E,V).` the ends can read each other under `up(E)`.
//! The cycle is then a plain graph, and relevance drops `live(E)` unless something else reads it.
//!
//! Keeps the count: a positive body atom may be replaced by the bodies of all its rules (Brass and Dix 1997). A
//! rule that then needs its own head derives nothing.

use super::recursion::{Body, Recursion};
use super::store::{Rules, is_normal};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head};
use crate::simplify::needs::Needs;
use crate::watch::Watch;

/// A relay reads at most so many atoms of its cycle, and feeds as many, so that the rules do not multiply.
pub const MOST_SIDES: usize = 3;

/// Tells whether anything changed.
pub fn bypass(rules: &mut Rules, recursion: &Recursion, needs: &Needs, watch: &Watch) -> Result<bool> {
    let program = &rules.program;
    let is_read = recursion.read_from_outside(program, needs);
    // The atoms that their cycle reads in any rule but a plain copy, and the copies of each.
    let (mut is_fixed, mut copies) = (vec![false; program.atom_count()], Vec::new());
    // A cycle with a disjunction is no graph, and there its helpers keep the bags small.
    let mut is_graph = vec![true; recursion.members.len()];
    for (index, rule) in program.rules().enumerate() {
        watch.tick(index)?;
        for &head in rule.head.iter().filter(|_| rule.kind == Head::Disjunction && rule.head.len() > 1) {
            recursion.cycle(head).inspect(|&cycle| is_graph[cycle as usize] = false);
        }
        for atom in
            rule.body.iter().filter(|&&literal| recursion.is_recursive(&rule, literal)).map(|l| l.atom())
        {
            if is_normal(&rule) && rule.sum.is_none() && rule.body.len() == 1 && rule.head[0] != atom {
                copies.push((atom.index(), index));
            } else {
                is_fixed[atom.index()] = true;
            }
        }
    }
    let copies = Lists::group(program.atom_count(), copies.iter().copied());
    let (mut added, mut is_replaced) = (rules.blank(), vec![false; program.rule_count()]);
    let graphs = recursion.members.iter().zip(is_graph).filter(|pair| pair.1);
    for (step, &atom) in graphs.flat_map(|pair| pair.0).enumerate() {
        watch.tick(step)?;
        let (readers, bodies) = (&copies[atom.index()], recursion.bodies(program, atom));
        if is_fixed[atom.index()] || !(1..=MOST_SIDES).contains(&readers.len()) {
            continue;
        }
        let Some(bodies) = bodies.collect::<Option<Vec<Body>>>() else { continue };
        let recursive: Vec<&Body> = bodies.iter().filter(|body| !body.inner.is_empty()).collect();
        let is_helper = readers.len() == 1 && !is_read[atom.index()];
        // An edge has a switch of its own. An arc that something reads is left to the unfolding of the formula,
        // which keeps it as the switch.
        let is_edge = recursive
            .iter()
            .all(|body| !body.condition.is_empty() && body.condition == recursive[0].condition)
            && bodies.len() <= MOST_SIDES + 1
            && recursive.len() > usize::from(is_read[atom.index()]);
        if !(is_helper || is_edge) || recursive.iter().any(|body| body.inner.len() > 1) {
            continue;
        }
        // Its neighbours stay, since this step has changed what they read or what reads them.
        let heads = || readers.iter().map(|&rule| (rule, program.rule(rule).head[0]));
        let neighbours = recursive.iter().map(|body| body.inner[0]).chain(heads().map(|reader| reader.1));
        neighbours.for_each(|neighbour| is_fixed[neighbour.index()] = true);
        for (rule, head) in heads() {
            is_replaced[rule] = true;
            for Body { inner, condition } in bodies.iter().filter(|body| !body.inner.contains(&head)) {
                let inner = inner.iter().copied().map(Atom::positive);
                added.derive(rules.sources[rule], head, inner.chain(condition.iter().copied()));
            }
        }
    }
    rules.replace(&is_replaced, &added);
    Ok(is_replaced.contains(&true))
}
