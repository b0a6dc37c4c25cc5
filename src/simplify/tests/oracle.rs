//! The solutions of a formula, by trying the values of its variables and all unfounded sets.

use crate::program::{Atom, Literal};
use crate::simplify::formula::Formula;

/// All subsets of the cyclic atoms are tried.
const MOST_CYCLIC: usize = 14;

type Holds<'a> = &'a dyn Fn(Literal) -> bool;

struct Constraint<'a> {
    variables: Vec<usize>,
    is_met: Box<dyn Fn(Holds<'_>) -> bool + 'a>,
}

fn constraints<'a>(formula: &'a Formula) -> Vec<Constraint<'a>> {
    let mut all = Vec::new();
    let mut add = |literals: Vec<Literal>, is_met: Box<dyn Fn(Holds<'_>) -> bool + 'a>| {
        let open = literals.into_iter().filter(|literal| !literal.is_constant());
        all.push(Constraint { variables: open.map(|literal| literal.atom().index()).collect(), is_met });
    };
    for clause in formula.clauses.iter() {
        add(clause.to_vec(), Box::new(|holds| clause.iter().any(|&literal| holds(literal))));
    }
    for terms in formula.supports.iter().map(|support| &support.terms) {
        let literals = terms.iter().flatten().copied().collect();
        add(literals, Box::new(|holds| terms.iter().any(|term| term.iter().all(|&literal| holds(literal)))));
    }
    for counter in &formula.counters {
        let sum = |holds: Holds<'_>| counter.terms.iter().filter(|t| holds(t.0)).map(|t| t.1).sum::<i64>();
        let terms = || counter.terms.iter().map(|term| term.0);
        add(terms().collect(), Box::new(move |holds| (counter.lower..=counter.upper).contains(&sum(holds))));
        for &(bound, literal) in &counter.thresholds {
            add(
                terms().chain([literal]).collect(),
                Box::new(move |holds| holds(literal) == (sum(holds) >= bound)),
            );
        }
    }
    all
}

fn has_unfounded_set(formula: &Formula, holds: Holds<'_>) -> bool {
    let cyclic: Vec<usize> = (0..formula.is_cyclic.len()).filter(|&atom| formula.is_cyclic[atom]).collect();
    let bit = |atom: Atom| cyclic.binary_search(&atom.index()).map_or(0, |place| 1u32 << place);
    let rules: Vec<(u32, u32)> = (formula.loop_rules.iter())
        .filter(|rule| rule.when.iter().all(|&literal| holds(literal)))
        .map(|rule| {
            let heads = rule.heads.iter().filter(|head| holds(head.1));
            let needs = heads.fold(0, |set, head| set | if bit(head.0) == 0 { 1 << 31 } else { bit(head.0) });
            (needs, rule.body.iter().fold(0, |set, &atom| set | bit(atom)))
        })
        .collect();
    (1..1u32 << cyclic.len()).any(|set| {
        rules.iter().all(|&(heads, body)| heads & !set != 0 || body & set != 0)
            && formula.loop_sums.iter().all(|sum| {
                let lost = sum.terms.iter().filter(|term| {
                    holds(term.when)
                        && term.member.is_none_or(|(atom, inside)| (set & bit(atom) != 0) == inside)
                });
                lost.map(|term| term.weight).sum::<u64>() > sum.slack
            })
    })
}

/// Takes a compact formula. `None` if there are too many to try.
pub fn solutions(formula: &Formula) -> Option<Vec<Vec<bool>>> {
    let cyclic = formula.is_cyclic.iter().filter(|&&is_cyclic| is_cyclic).count();
    if cyclic > MOST_CYCLIC {
        return None;
    }
    let (mut waiting, mut is_placed) = (constraints(formula), vec![false; formula.variables()]);
    let holds =
        |values: &[bool], l: Literal| (l.is_constant() || values[l.atom().index()]) == l.is_positive();
    let mut partial = vec![vec![false; formula.variables()]];
    loop {
        for constraint in
            waiting.extract_if(.., |constraint| constraint.variables.iter().all(|&v| is_placed[v]))
        {
            partial.retain(|values| (constraint.is_met)(&|literal| holds(values, literal)));
        }
        // The constraint that is closest to being checked goes next.
        let open = |constraint: &Constraint<'_>| {
            constraint.variables.iter().copied().filter(|&v| !is_placed[v]).collect()
        };
        let closest = waiting.iter().map(open).min_by_key(Vec::<usize>::len).map(|open| open[0]);
        let Some(next) = closest.or(is_placed.iter().position(|&is| !is)) else { break };
        if partial.len() > 1 << 13 {
            return None;
        }
        is_placed[next] = true;
        let half = partial.len();
        partial.extend_from_within(..);
        partial[half..].iter_mut().for_each(|values| values[next] = true);
    }
    partial.retain(|values| !has_unfounded_set(formula, &|literal| holds(values, literal)));
    Some(partial)
}
